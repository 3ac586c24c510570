import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

from segfold.matrices import load_matrix, prepare
from segfold.verilog import tools
from segfold.verilog.export.folder import export_design
from segfold.verilog.simulate.build import Options
from tests.components.support import small

SMALL_YAML = """
extends: plain
array: {rows: 4, cols: 4, scratchpad_depth: 4}
controller: {window: 8, lookahead: 4}
multicast: {width: 2}
cache: {size: 1536, ways: 2, line: 64, banks: 4}
"""
SMALL = small()
# One build serves the comparison with CL and the tests of tiles.
ORIGINAL = small(
    array__rows=4,
    array__cols=5,
    array__scratchpad_depth=24,
    array__scratchpad_banks=2,
    array__column_bits=10,
    array__eager_claims=True,
    controller__dealing="tiles",
    controller__whole_groups=True,
    multicast__width=3,
    cache__pointer_size=1024,
    dram__write_ports=3,
    dtype="int8",
)
QUICK = Options(optimize=False)
MATRIX = "random:40x40,density=0.15,seed=1"


def operands_for(config, a=MATRIX, b=None):
    values = "pattern" if config.dtype == "int8" else "stored"
    return prepare(load_matrix(a), b and load_matrix(b), dtype=config.dtype, values=values)


def random_operands(config, seed):
    """Signed values, rows of very different lengths, and some empty rows."""
    dice = np.random.default_rng(seed)

    def matrix(rows, cols):
        values = dice.integers(-128, 128, (rows, cols)) * (1 if config.dtype == "int8" else dice.random())
        return sparse.csr_array(values * (dice.random((rows, cols)) < 0.5 * dice.random((rows, 1)) ** 3))

    m, k, n = dice.integers(20, 60, 3)
    return prepare(matrix(m, k), matrix(k, n), dtype=config.dtype)


def needs(tool):
    return pytest.mark.skipif(not shutil.which(tool), reason=f"{tool} is not installed")


full_size = pytest.mark.skipif(
    not os.environ.get("SEGFOLD_FULL_SIZE"), reason="set SEGFOLD_FULL_SIZE=1: it takes a minute or more"
)


def run(folder, *command):
    return subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)


def export(config, folder, **options):
    """The design, without a test bench."""
    export_design(config, folder, dict, **options)


def assert_notices_one_wrong_bit(folder, *simulator):
    expected = folder / "testbench" / "expected_c.hex"
    lines = expected.read_text().split()
    last = len(lines) - 1
    lines[last] = f"{int(lines[last], 16) ^ 1 << 32:0{len(lines[last])}x}"
    expected.write_text("\n".join(lines) + "\n")
    failing = run(folder, *simulator)
    assert failing.returncode != 0 and "PASS" not in failing.stdout
    assert f"FAIL: word 1 of line {last} of C" in failing.stdout


def use_verilators_makefile(monkeypatch):
    """Set the environment for a tool that runs `verilator` and `make` itself."""
    monkeypatch.setenv("PATH", str(Path(tools.verilator().command[-1]).parent), prepend=os.pathsep)
    # The wheel's makefile names the tools of the machine that built it.
    compiler = tools.compiler().command[0]
    make = f"CXX={compiler} LINK={compiler} AR=ar PYTHON3={sys.executable} CFG_CXXFLAGS_PCH_I=-include"
    # One file that is not optimised builds soonest.
    monkeypatch.setenv("MAKEFLAGS", f"{make} OPT_FAST=-O0 OPT_GLOBAL=-O0 VM_PARALLEL_BUILDS=0")
