"""Rerun the paper's evaluation: a CSV and a figure for each study, and the table of claims."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from segfold.errors import ConfigError
from segfold.studies.earlier import keep_copies, would_lose
from segfold.studies.paper import cases
from segfold.studies.paper.cases import BESIDE, JUDGED, PRESETS, Case, column_of
from segfold.studies.paper.claims import judge
from segfold.studies.paper.findings import ByPreset, Findings, Side
from segfold.studies.points import Point, PointResult
from segfold.studies.runner import Run, run_points
from segfold.studies.store import Store
from segfold.studies.tables import Row, result_columns, write_csv
from segfold.support import progress
from segfold.support.files import atomic_path, check_not_inputs
from segfold.support.manual import markdown_table


class Study(NamedTuple):
    cases: Callable[[bool], Iterable[Case]]
    """The figure has the same name as this function."""
    group_columns: tuple[str, ...]
    variant_column: str
    reference: Any
    """The variant that the CSV's speedups are relative to."""
    per_product: bool = False


_SYNTHETIC = ("size", "density")
STUDIES = {
    "overall": Study(cases.overall, ("matrix",), "arch", "spada"),
    "nonsquare": Study(cases.nonsquare, ("matrix",), "arch", "spada"),
    "direction": Study(cases.direction, ("matrix", "density_s"), "direction", 1),
    "mapping": Study(cases.mapping, ("matrix",), "mapping", "zero_offset"),
    "breakdown": Study(cases.breakdown, ("matrix",), "step", "base"),
    "multicast": Study(cases.multicast, _SYNTHETIC, "width", 4),
    "window": Study(cases.window, _SYNTHETIC, "window", 32),
    "k-order": Study(cases.k_order, _SYNTHETIC, "k_order", "dynamic"),
    "density": Study(cases.density, _SYNTHETIC, "arch", "spada", per_product=True),
    "asymmetric": Study(cases.asymmetric, ("density_sparser", "density_denser"), "operand_a", "sparser"),
}


class Reproduction(NamedTuple):
    run: Run
    rows: list[Row]
    """The labels, status and error of each point of each study."""
    claims: list[Row]
    notes: list[str]


def _cost(study: Study, result: PointResult) -> float | None:
    stats = result.stats
    return (stats["cycles"] / stats["macs"] if study.per_product else stats["cycles"]) if stats else None


def findings_of(study: Study, listed: Sequence[Case], results: Mapping[Point, PointResult]) -> ByPreset:
    left_out = {
        case.group: str(results[point].status)
        for case in listed
        for point in case.points.values()
        if not results[point].stats
    }

    def side(cost_of: Callable[[Case], float | None]) -> Side:
        found: Side = {}
        for case in listed:
            if case.group not in left_out and (cost := cost_of(case)):
                found.setdefault(case.group, {})[case.variant] = cost
        return found

    def findings(preset: str) -> Findings:
        ours = side(lambda case: _cost(study, results[case.points[preset]]))
        return Findings(ours, side(lambda case: case.published), left_out)

    return {preset: findings(preset) for preset in PRESETS}


def _labels(study: Study, case: Case) -> Row:
    return {**dict(zip(study.group_columns, case.group, strict=True)), study.variant_column: case.variant}


def _speedup(reference_cost: float | None, cost: float | None) -> float | None:
    return reference_cost / cost if reference_cost and cost else None


def _rows(study: Study, listed: Sequence[Case], results: Mapping[Point, PointResult]) -> list[Row]:
    references = {case.group: case for case in listed if case.variant == study.reference}
    metric = "cycles_per_mac" if study.per_product else "cycles"
    rows = []
    for case in listed:
        reference = references[case.group]
        judged, beside = (results[case.points[preset]] for preset in PRESETS)
        judged_reference, beside_reference = (results[reference.points[preset]] for preset in PRESETS)
        rows.append(
            {
                **_labels(study, case),
                "status": judged.status,
                metric: _cost(study, judged),
                f"published_{metric}": case.published,
                "speedup": _speedup(_cost(study, judged_reference), _cost(study, judged)),
                "published_speedup": _speedup(reference.published, case.published),
                column_of("status", BESIDE): beside.status,
                column_of(metric, BESIDE): _cost(study, beside),
                column_of("speedup", BESIDE): _speedup(_cost(study, beside_reference), _cost(study, beside)),
                **result_columns(judged),
                "error": judged.error or beside.error,
            }
        )
    return rows


def _outcomes(name: str, listed: Sequence[Case], results: Mapping[Point, PointResult]) -> Iterator[Row]:
    """A row for each point. A baseline's belongs to neither preset."""
    for case in listed:
        for point, preset in {point: preset for preset, point in case.points.items()}.items():
            labels = _labels(STUDIES[name], case) | ({"preset": preset} if point.arch == "segfold" else {})
            yield {"study": name, **labels, "status": results[point].status, "error": results[point].error}


def _tally(claims: Sequence[Row]) -> str:
    judged, beside = (
        sum(claim[column_of("holds", preset)] == "yes" for claim in claims) for preset in PRESETS
    )
    return f"Claims that hold: {judged} of {len(claims)} with {JUDGED}, and {beside} with {BESIDE}."


def _notes(rows: Sequence[Row], claims: Sequence[Row], quick: bool) -> list[str]:
    notes = ["A quick run has small generated inputs, so it judges no claim." if quick else _tally(claims)]
    for status in ("missing", "failed"):
        if names := {
            row.get("matrix", f"points of {row['study']}") for row in rows if row["status"] == status
        }:
            notes.append(f"{status.title()}, and left out on both sides: {', '.join(sorted(names))}.")
    return notes


def _write_claims(out: Path, claims: Sequence[Row], notes: Sequence[str]) -> None:
    write_csv(out / "claims.csv", claims)
    header = [column.replace("_", " ").capitalize() for column in claims[0]]
    table = markdown_table(header, (claim.values() for claim in claims))
    legend = f'"Ours" and "Holds" are with the preset {JUDGED}.'
    with atomic_path(out / "claims.md") as scratch:
        scratch.write_text("\n".join([table, *(f"{note}\n" for note in (legend, *notes))]), encoding="utf-8")


def _draw(name: str, findings: ByPreset, out: Path) -> None:
    from segfold.studies.paper import figures

    getattr(figures, STUDIES[name].cases.__name__)([out / f"{name}.png", out / f"{name}.pdf"], findings)


def _files(out: Path, name: str) -> list[Path]:
    """A table, and what shows it."""
    return [out / f"{name}.{kind}" for kind in (("csv", "md") if name == "claims" else ("csv", "png", "pdf"))]


def reproduce(
    names: Sequence[str],
    out: Path,
    *,
    quick: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    inputs: Iterable[str | Path] = (),
) -> Reproduction:
    """Run these studies, or all if none is named, and write their files into `out`, but not over `inputs`."""
    for name in names:
        if name not in STUDIES:
            raise ConfigError(f"unknown study {name}. The studies are {', '.join(STUDIES)}")
    listed = {name: list(study.cases(quick)) for name, study in STUDIES.items() if name in names or not names}
    points = [point for own in listed.values() for case in own for point in case.points.values()]
    files = {name: _files(out, name) for name in (*listed, "claims")}
    matrices = (file for product in {point.product for point in points} for file in product.files())
    check_not_inputs(itertools.chain(*files.values()), itertools.chain(inputs, matrices))
    run = run_points(points, Store(out), jobs=jobs, scheduler=scheduler)
    tables = {name: _rows(STUDIES[name], own, run.results) for name, own in listed.items()}
    findings = {name: findings_of(STUDIES[name], own, run.results) for name, own in listed.items()}
    claims = [claim for name in listed for claim in judge(name, findings[name], quick=quick)]
    lost = [name for name, rows in (tables | {"claims": claims}).items() if would_lose(files[name][0], rows)]
    keep_copies(out, [path for name in lost for path in files[name]])
    with progress.task("Drawing"):
        for name, rows in tables.items():
            write_csv(out / f"{name}.csv", rows)
            _draw(name, findings[name], out)
    outcomes = [row for name, own in listed.items() for row in _outcomes(name, own, run.results)]
    notes = _notes(outcomes, claims, quick)
    _write_claims(out, claims, notes)
    return Reproduction(run, outcomes, claims, notes)
