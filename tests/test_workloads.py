"""The script that measures workloads by kind."""

import numpy as np
import pytest
from click.testing import CliRunner
from scipy import sparse

from segfold import simulate

LIST = """kind,name,a,b,spada
graph,ring,ring.npz,,1
graph,features,ring.npz,"random:40x3,density=1",1
large,grid,stencil:9x9,,1
"""


def run(script, folder, *flags):
    main = script("measure_workloads").main
    return CliRunner().invoke(main, flags, env={"SEGFOLD_WORKLOADS": str(folder)}, catch_exceptions=False)


def test_a_folder_is_measured_and_written_by_kind(script, tmp_path):
    sparse.save_npz(tmp_path / "ring.npz", sparse.csr_array(np.roll(np.eye(40), 1, axis=0)))
    (tmp_path / "workloads.csv").write_text(LIST)
    assert run(script, tmp_path, "--write").exit_code == 0
    ours, spada = (simulate("stencil:9x9", arch=arch).stats.cycles for arch in ("segfold", "spada"))
    row = script("doc_blocks").read_row
    assert row("results.md", "workloads", "graph", "features")["Products"] == "120"
    assert row("results.md", "workloads", "large")["Spada"] == f"{spada:,}"
    assert list(row("../README.md", "kinds", "large").values())[1:4:2] == [
        f"{spada / ours:.2f}x",
        f"{int(ours > spada)} of 1",
    ]


@pytest.mark.parametrize(
    ("text", "reason"), [(None, "cannot read"), ("kind,name\nx,y\n", "needs the columns"), (LIST, "ring.npz")]
)
def test_a_bad_folder_is_refused(script, tmp_path, text, reason):
    if text:
        (tmp_path / "workloads.csv").write_text(text)
    result = run(script, tmp_path)
    assert result.exit_code == 1 and reason in result.output


def test_the_generators_make_what_they_say(script):
    workloads = script("workloads")
    layer = workloads.pruned_layer(50, 200, 0.1, seed=1)
    lengths = np.diff(layer.indptr)
    assert layer.nnz == 1000 and lengths.max() > 4 * lengths.min()
    assert workloads.grid_operator(6, 3).nnz == 7 * 6**3 - 6 * 6**2
    assert workloads.prolongation(6, 3).shape == (6**3, 2**3)
