import math

import pytest

from segfold import simulate
from segfold.matrices import MatrixUnavailableError, load_matrix
from segfold.studies.paper.cases import PRESETS
from segfold.studies.paper.claims import judge
from segfold.studies.paper.findings import Findings
from segfold.studies.points import failure
from segfold.studies.reproduce import STUDIES
from segfold.studies.worker import evaluate
from tests.studies.support import published_side, read_csv, segfold


def claims_on(study, ours, published):
    for costs in ours.values():
        if "segfold" in costs and study != "density":
            costs["segfold-authors-accounting"] = costs["segfold"] / 2
    return judge(study, dict.fromkeys(PRESETS, Findings(ours, published, {})), quick=False)


@pytest.mark.parametrize(
    ("study", "figures"),
    [
        ("overall", ["1.95x", "1.95x", "3.89x", "5.30x", "5.30x", "10.59x"]),
        ("nonsquare", ["1.42x", "1.42x", "2.83x"]),
        ("mapping", ["1.20x", "1.2%"]),
        ("breakdown", ["3.03x", "select_a", "1.19x"]),
        ("k-order", ["0.667"]),
    ],
)
def test_the_published_data_give_the_papers_figures(study, figures):
    claims = claims_on(study, published_side(study), published_side(study))
    assert [claim["ours"] for claim in claims] == figures
    assert {claim["holds"] for claim in claims} == {"yes"}


@pytest.mark.parametrize("study", ["direction", "window", "density", "asymmetric"])
def test_the_published_data_show_the_papers_trends(study):
    claims = claims_on(study, published_side(study), published_side(study))
    assert {claim["holds"] for claim in claims} == {"yes"}


@pytest.mark.parametrize("study", STUDIES)
def test_claims_fail_where_nothing_gains_and_are_open_without_data(study):
    flat = {group: dict.fromkeys(costs, 1.0) for group, costs in published_side(study).items()}
    assert "no" in {claim["holds"] for claim in claims_on(study, flat, {})}
    assert {claim["holds"] for claim in claims_on(study, {}, {})} == {"no data"}


def test_each_preset_has_its_own_value_and_verdict():
    fixed = {"original": 2, "default": 3}
    by_preset = {
        name: Findings({(1, 1): {"dynamic": 2, "fixed": cost}}, {}, {}) for name, cost in fixed.items()
    }
    (claim,) = judge("k-order", by_preset, quick=False)
    assert (claim["ours"], claim["holds"]) == ("1.000", "no")
    assert (claim["ours_with_default"], claim["holds_with_default"]) == ("0.667", "yes")


def test_every_real_point_of_segfold_has_a_published_value():
    # The authors have no SegFold result for these sizes and densities.
    gaps = {(512, 1.0), (768, 0.4), (768, 1.0)}
    for name, study in STUDIES.items():
        cases = [case for case in study.cases(False) if case.group not in gaps]
        unpublished = {case.variant for case in cases if not case.published}
        assert unpublished <= {"spada", "flexagon-ip", "flexagon-gust", "segfold-authors-accounting"}, name


def test_quick_needs_only_generators():
    products = {case.points["original"].product for study in STUDIES.values() for case in study.cases(True)}
    kinds = {source.partition(":")[0] for product in products for source in product[:2] if source}
    assert kinds == {"random", "stencil", "powerlaw"}


def test_a_missing_matrix_is_listed_and_left_out_on_both_sides(tmp_path, monkeypatch):
    def load(name):
        if name.endswith("Franz6"):
            raise MatrixUnavailableError("no Franz6 here")
        return load_matrix("random:60x20,density=0.1")

    monkeypatch.setattr("segfold.studies.runner.load_matrix", load)
    result = segfold("reproduce", "nonsquare", "--out", tmp_path, "-j", 1)
    assert result.exit_code == 0
    assert "Missing, and left out on both sides: Franz6." in (tmp_path / "claims.md").read_text()
    rows = {(row["matrix"], row["arch"]): row for row in read_csv(tmp_path / "nonsquare.csv")}
    assert rows["Franz6", "spada"]["status"] == "missing"
    assert rows["psse1", "segfold"]["published_cycles"] == "28338"
    speedup = int(rows["psse1", "spada"]["cycles"]) / int(rows["psse1", "segfold"]["cycles"])
    assert float(rows["psse1", "segfold"]["speedup"]) == pytest.approx(speedup)
    claim = read_csv(tmp_path / "claims.csv")[0]
    assert claim["ours"] == f"{speedup:.2f}x"
    assert claim["published_data"] == f"{math.sqrt(231132 / 155388 * 35723 / 28338):.2f}x"
    # Every name gave the same matrix: two presets with two accountings, and Spada once.
    assert "5 simulated" in result.stdout
    ours, spada = rows["psse1", "segfold"], rows["psse1", "spada"]
    for column, preset in (("cycles", "original"), ("cycles_with_default", "default")):
        assert int(ours[column]) == simulate(load("psse1"), config=preset).stats.cycles
    speedup = int(spada["cycles"]) / int(ours["cycles_with_default"])
    assert float(ours["speedup_with_default"]) == pytest.approx(speedup)
    assert claim["ours_with_default"] == f"{speedup:.2f}x"


def test_a_point_that_fails_only_with_default_is_reported(tmp_path, monkeypatch):
    def run(tasks, _):
        for task in tasks:
            yield task.key, failure("broken") if task.config.controller.dealing == "free" else evaluate(task)

    monkeypatch.setattr("segfold.studies.runner.run_locally", run)
    result = segfold("reproduce", "k-order", "--quick", "--out", tmp_path)
    assert result.exit_code == 1
    assert "preset=default and 3 more: broken" in result.stderr
    assert "4 of 8 points failed" in result.stderr
    rows = read_csv(tmp_path / "k-order.csv")
    assert {(row["status"], row["status_with_default"], row["error"]) for row in rows} == {
        ("ok", "failed", "broken")
    }


def test_every_study_finishes_with_no_matrix_at_all(tmp_path, monkeypatch):
    def load(name):
        raise MatrixUnavailableError("offline")

    monkeypatch.setattr("segfold.studies.runner.load_matrix", load)
    assert segfold("reproduce", "--out", tmp_path).exit_code == 0
    assert {claim["holds"] for claim in read_csv(tmp_path / "claims.csv")} == {"no data"}
    assert all((tmp_path / f"{name}.{kind}").exists() for name in STUDIES for kind in ("csv", "pdf", "png"))


def test_an_unknown_study(tmp_path):
    result = segfold("reproduce", "fig8", "--out", tmp_path)
    assert result.exit_code == 1
    assert "The studies are overall, " in result.stderr
