import json

import pytest

from segfold import simulate, simulation
from segfold.host.verify import Verdict
from segfold.report.table import format_energy
from tests.studies.support import segfold

MATRIX = "random:40,density=0.1"


def test_compare_equals_single_runs():
    report = json.loads(segfold("compare", MATRIX, "--set", "array.rows=4", "--dataflows", "--json").stdout)
    assert {run["arch"]: run["cycles"] for run in report["runs"]} == {
        arch: simulate(MATRIX, arch=arch, config={"array.rows": 4}).stats.cycles
        for arch in simulation.ARCHITECTURES
    }
    assert [result["verified"] for result in report["dataflows"]] == [True] * 4


def test_the_table_and_the_chart_have_every_energy(tmp_path):
    result = segfold("compare", MATRIX, "--dataflows", "--chart", tmp_path / "chart.svg")
    for arch in simulation.ARCHITECTURES:
        assert format_energy(simulate(MATRIX, arch=arch).stats.energy["total_pj"]) in result.stdout
    assert result.stdout.count("verified") == 9
    assert "leaves out" in result.stdout and "multipliers differ" not in result.stdout
    assert "Energy" in (tmp_path / "chart.svg").read_text()


def test_unlike_numbers_of_multipliers_are_pointed_out():
    assert "segfold 64, spada 256" in segfold("compare", MATRIX, "--set=array.rows=4").stdout
    assert (
        "differ"
        not in segfold("compare", MATRIX, "--set=array.rows=4", "--set=baseline.follow_array=on").stdout
    )


def test_an_empty_product(tmp_path):
    result = segfold("compare", "random:5,density=0", "--dataflows", "--chart", tmp_path / "chart.png")
    assert result.exit_code == 0
    assert result.stdout.startswith("0 products")


def test_a_wrong_product_fails_and_draws_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(simulation, "verify", lambda *_: Verdict(False, "C[0, 0] is missing"))
    result = segfold("compare", MATRIX, "--chart", tmp_path / "chart.png")
    assert result.exit_code == 1
    assert "WRONG" in result.stdout
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("name", "cause"), [("c.txt", "must end in"), ("none/c.png", "there is no folder")])
def test_a_chart_that_cannot_be_written(tmp_path, name, cause):
    assert cause in segfold("compare", MATRIX, "--chart", tmp_path / name).stderr
