"""scripts/benchmark.py, on a repository whose `segfold run` only reports made-up times."""

import subprocess

import pytest
from click.testing import CliRunner

COMMAND = """
import json, sys, time
LOOPS, RTL_VALUE, SLEEPS = {}
matrix = sys.argv[2]
if matrix == "missing":
    sys.exit("no such matrix")
time.sleep(600 * (matrix == SLEEPS))
if "--out" in sys.argv:
    value = RTL_VALUE if "rtl" in sys.argv else 1.0
    print(value, file=open(sys.argv[sys.argv.index("--out") + 1], "w"))
print(json.dumps(dict(sim_seconds=LOOPS.get(matrix, 1), macs=8000, cycles=400, counters=dict())))
"""


@pytest.fixture
def benchmark(script, tmp_path, monkeypatch):
    """Runs the script, given what the commit and the checkout report."""
    main = script("benchmark").main
    monkeypatch.setattr("benchmark.ROOT", tmp_path)
    (tmp_path / "segfold").mkdir()
    (tmp_path / "segfold" / "__init__.py").touch()

    def run(words, checkout=({}, 1.0, ""), commit=({}, 1.0, "")):
        (tmp_path / "segfold" / "__main__.py").write_text(COMMAND.format(commit))
        for command in ("init", "add .", "-c user.name=test -c user.email=test@example.org commit -m old"):
            subprocess.run(["git", *command.split()], cwd=tmp_path, check=True, capture_output=True)
        (tmp_path / "segfold" / "__main__.py").write_text(COMMAND.format(checkout))
        return CliRunner().invoke(main, [*words.split(), "--repeats=1"], catch_exceptions=False)

    return run


def cells(result, matrix):
    (line,) = (line for line in result.stdout.splitlines() if f"| {matrix} |" in line)
    return [cell.strip() for cell in line.split("|")[3:-1]]


def test_rates_and_ratios_are_of_the_checkout_against_the_commit(benchmark):
    result = benchmark(
        "a b --level cl --against HEAD", ({"a": 1, "b": 4}, 1.0, ""), ({"a": 8, "b": 8}, 1.0, "")
    )
    products, cycles, loop, _, _, their_loop, _, _, ratio, _ = cells(result, "geomean")
    assert (products, cycles, loop, their_loop, ratio) == ("4,000", "200", "2.00", "8.00", "0.250")


def test_a_commit_that_is_over_the_limit_has_no_figures(benchmark):
    result = benchmark("a b --level fl --against HEAD --limit 0.1", commit=({}, 1.0, "a"))
    assert cells(result, "a")[5:] == cells(result, "b")[5:] == cells(result, "geomean")[5:] == [""] * 5
    assert cells(result, "b")[0] == "8,000"


@pytest.mark.parametrize("level", ["window=fl", "fl,array=cl"])
def test_a_mix_with_fl_runs_on_one_small_matrix(benchmark, level):
    result = benchmark(f"--level {level} --against HEAD", commit=({"bcspwr06": 20}, 1.0, ""))
    assert cells(result, "bcspwr06")[8] == "0.0500"
    assert "fv1" not in result.stdout


def test_the_manual_gets_only_the_checkouts_figures(benchmark, script, monkeypatch):
    monkeypatch.setattr("benchmark.MATRICES", ("a", "b"))
    monkeypatch.setattr("benchmark.SIZES", ())
    benchmark("--against HEAD --write", ({"a": 1, "b": 4}, 1.0, ""))
    blocks = script("doc_blocks")
    geomean = blocks.read_row("results.md", "speed", "`rtl`", "geomean")
    assert (geomean["Loop, s"], list(geomean)[-1]) == ("2.00", "MB")
    assert blocks.read_table("results.md", "first run")[0] == ["Level", "First run, s"]
    assert "200 at CL, and 200 in Verilated RTL" in blocks.read_block("../README.md", "results")


def test_a_part_of_the_benchmark_is_not_written(benchmark):
    assert "--write takes the whole benchmark" in benchmark("--level cl --write").stderr


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("a --level cl --level rtl", "rtl and cl differ on a"),
        ("missing --level cl", "no such matrix"),
        ("a --against nowhere", "cannot read the commit nowhere"),
    ],
)
def test_a_fault_is_named(benchmark, words, message):
    result = benchmark(words, checkout=({}, 1.0000001, ""))
    assert result.exit_code == 1
    assert message in result.stderr
