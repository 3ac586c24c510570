import json
import signal
import subprocess
import sys

import numpy as np
import pytest
from click.testing import CliRunner

from segfold import load_config, read_matrix, simulate
from segfold.cli.main import main

BANNER = "%%MatrixMarket matrix coordinate real general\n"


def run(*arguments):
    return CliRunner().invoke(main, ["run", *map(str, arguments)], catch_exceptions=False)


@pytest.fixture
def a_file(tmp_path):
    path = tmp_path / "a.mtx"
    path.write_text(BANNER + "2 3 4\n1 1 1.5\n1 3 -2\n2 2 0\n2 3 4\n")
    return path


def test_json_and_out(a_file, tmp_path):
    result = run(a_file, "--json", "--out", tmp_path / "c.mtx", "--set", "array.rows=2")
    stats = json.loads(result.stdout)
    expected = {"format_version": 1, "macs": 5, "nnz_a": 3, "nnz_b": 3, "nnz_c": 4, "verified": True}
    assert stats | expected == stats
    assert stats["zeros_dropped_a"] == 1
    assert min(stats[key] for key in ("cycles", "dram_read_bytes", "dram_write_bytes", "sim_seconds")) > 0
    assert load_config(stats["config"]) == load_config(None, ["array.rows=2"])
    np.testing.assert_array_equal(read_matrix(tmp_path / "c.mtx").toarray(), [[6.25, -8], [-8, 16]])


def test_second_operand_and_pattern_values(a_file, tmp_path):
    b_file = tmp_path / "b.mtx"
    b_file.write_text(BANNER + "3 1 2\n1 1 7\n3 1 9\n")
    result = run(a_file, b_file, "--values", "pattern", "--set", "dtype=int8", "--out", tmp_path / "c.mtx")
    assert result.exit_code == 0
    np.testing.assert_array_equal(read_matrix(tmp_path / "c.mtx").toarray(), [[2], [1]])


def test_table(a_file):
    table = run(a_file).stdout
    cycles = simulate(a_file).stats.cycles
    for text in (f"{cycles} ns at 1 GHz", "1 stored zeros dropped", "verified against SciPy", "utilisation"):
        assert text in table
    for label in (
        "Lost cycles",
        "B reuse",
        "Rows per multicast",
        "rows dealt freely",
        "Displacement",
        "Folds",
        "Spills",
        "Cache hits",
        "Lower bound, DRAM",
    ):
        assert label in table


def test_fl_has_no_cycles(a_file):
    assert json.loads(run(a_file, "--level", "fl", "--json").stdout)["cycles"] is None
    assert "FL has no timing" in run(a_file, "--level", "fl").stdout


@pytest.mark.parametrize("arch", ["spada", "flexagon-gust"])
def test_baseline(a_file, arch):
    stats = json.loads(run(a_file, "--arch", arch, "--json").stdout)
    assert (stats["arch"], stats["verified"], stats["macs"]) == (arch, True, 5)
    assert f"{arch} at CL" in run(a_file, "--arch", arch).stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent.mtx"], "absent.mtx"),
        (["stencil:2x2", "stencil:3x3"], "A is 4 x 4 and B is 9 x 9"),
        (["stencil:2x2", "--set", "array.row=2"], "array.rows"),
        (["stencil:2x2", "--out", "no/such/c.mtx"], "there is no folder"),
        (["stencil:2x2", "--refine", "array"], "COMPONENT=LEVEL"),
        (["stencil:2x2", "--vcd", "wave.vcd"], "--level rtl"),
        (["stencil:2x2", "--level", "rtl", "--set", "array.mapping=ideal"], "array.mapping"),
    ],
)
def test_bad_input_names_its_cause(arguments, message):
    result = run(*arguments)
    assert result.exit_code != 0
    assert message in result.stderr
    assert not result.stdout


def test_bad_energy_table_fails_before_the_run(monkeypatch):
    monkeypatch.setenv("SEGFOLD_ENERGY_TABLE", "absent.yaml")
    monkeypatch.setattr("segfold.simulation.prepare_job", None)
    assert "cannot read the energy table absent.yaml" in run("stencil:2x2").stderr


def test_help_lists_the_commands():
    text = CliRunner().invoke(main, ["--help"]).stdout
    assert all(f"  {name} " in text for name in ("run", "info", "config"))
    assert "  options " not in text


def test_ctrl_c_stops_the_compiled_loop(tmp_path):
    slow = ["--set=dram.model=fixed", "--set=dram.latency=10000", "--set=dram.outstanding=1"]
    command = [sys.executable, "-m", "segfold", "run", "stencil:600x600", "--out=c.mtx", *slow]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
        try:
            next(line for line in process.stderr if line.startswith("Simulating"))
            process.send_signal(signal.SIGINT)
            assert process.wait(timeout=60) == 130
        finally:
            process.kill()
        assert process.stderr.read() == "Interrupted.\n"
    assert not list(tmp_path.iterdir())
