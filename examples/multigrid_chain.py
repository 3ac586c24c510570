"""The coarse operators of a multigrid solver, R x A x P on two levels, as a chain on SegFold and on Spada.

python multigrid_chain.py
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import norm

import segfold

SIDE, COARSENING = 81, 3
# R is P transposed. The solver is set up again in each of 20 time steps.
SPEC = """
architectures: [segfold, spada]
workloads:
  setup:
    - {name: AP, a: A.npz, b: P1.npz, repeat: 20}
    - {name: A1, a: P1.npz, transpose: a, b: "step:AP", repeat: 20}
    - {name: A1P, a: "step:A1", b: P2.npz, repeat: 20}
    - {name: A2, a: P2.npz, transpose: a, b: "step:A1P", repeat: 20}
"""


def poisson(side):
    line = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(side, side))
    return sparse.csr_array(sparse.kronsum(line, line))


def prolongation(side):
    """Squares of 3 x 3 points become one, and a step of Jacobi smooths their edges."""
    line = sparse.kron(sparse.eye_array(side // COARSENING), np.ones((COARSENING, 1)))
    squares = sparse.kron(line, line, format="csr")
    return sparse.csr_array(squares - poisson(side) @ squares / 6)


def main(folder):
    a, p1, p2 = poisson(SIDE), prolongation(SIDE), prolongation(SIDE // COARSENING)
    for name, matrix in (("A", a), ("P1", p1), ("P2", p2)):
        sparse.save_npz(folder / f"{name}.npz", matrix)
    (folder / "multigrid.yaml").write_text(SPEC)
    command = [sys.executable, "-m", "segfold", "compare", "multigrid.yaml", "--out", "kept", "--json"]
    done = subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, check=True)
    (workload,) = json.loads(done.stdout)["workloads"]

    exact = p2.T @ (p1.T @ a @ p1) @ p2
    for total, last in zip(workload["totals"], workload["steps"][-1]["runs"], strict=True):
        error = norm(segfold.read_matrix(folder / last["c_file"]) - exact) / norm(exact)
        if not error < 1e-5:
            sys.exit(f"the chain on {total['arch']} is {error:.1e} away from SciPy's")
        traffic = total["dram_read_bytes"] + total["dram_write_bytes"]
        print(
            f"{total['arch']}: {total['cycles']} cycles, {traffic} bytes, "
            f"{total['energy']['total_pj'] / 1e6:.0f} uJ, and {error:.1e} from SciPy's R x A x P"
        )
    ours, spada = workload["totals"]
    print(f"SegFold's speedup over Spada is {spada['cycles'] / ours['cycles']:.2f}x")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
