import sys
from pathlib import Path

import pytest

from tests.verilog.support import MATRIX, assert_notices_one_wrong_bit, needs, run, use_verilators_makefile

pytestmark = [needs("make"), needs("perl")]


@pytest.fixture
def fusesoc(tmp_path, monkeypatch):
    """Runs a target of the export in the current folder, as docs/verilog.md says."""
    use_verilators_makefile(monkeypatch)
    settings = tmp_path / "fusesoc.conf"
    settings.write_text(f"[main]\ncache_root = {tmp_path / 'cache'}\nlibrary_root = {tmp_path / 'cores'}\n")
    command = (sys.executable, "-m", "fusesoc.main", "--config", settings, "--cores-root", ".", "run")
    return lambda target, *words: run(".", *command, "--work-root", "work", "--target", target, *words)


def test_the_test_bench_passes_and_notices_one_wrong_bit(segfold, fusesoc):
    assert segfold("export", "--out", ".", "--matrix", MATRIX).exit_code == 0
    sim = fusesoc("sim", "segfold_top", "--verilator_options=-fno-expand")
    assert sim.returncode == 0 and "PASS" in sim.stdout, sim.stdout
    assert_notices_one_wrong_bit(Path("work"), "./Vsegfold_tb")


def test_the_axi_core_passes_lint_as_verilog_2005(segfold, fusesoc):
    assert segfold("export", "--out", ".", "--bus", "axi4", "--language", "verilog").exit_code == 0
    lint = fusesoc("lint", "segfold_axi")
    assert lint.returncode == 0, lint.stdout
    assert "-Wall" in next(Path("work").glob("*.vc")).read_text()
    assert fusesoc("sim", "--setup", "segfold_axi").returncode == 0
    sources = {Path(word).name for word in next(Path("work").glob("*.vc")).read_text().split()}
    assert {"segfold_axi.v", "segfold.c", "segfold_axi_tb.cpp"} <= sources
