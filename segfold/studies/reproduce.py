"""Rerun the paper's evaluation: a CSV and a figure for each study, and the table of claims."""

import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from segfold.errors import ConfigError
from segfold.studies.earlier import keep_copies, would_lose
from segfold.studies.paper import cases
from segfold.studies.paper.cases import Case
from segfold.studies.paper.claims import judge
from segfold.studies.paper.findings import Findings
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
    """Those of every study's CSV, each with its `study`."""
    claims: list[Row]
    notes: list[str]


def _cost(study: Study, result: PointResult) -> float | None:
    stats = result.stats
    return (stats["cycles"] / stats["macs"] if study.per_product else stats["cycles"]) if stats else None


def _findings(study: Study, listed: Sequence[Case], results: Mapping[Point, PointResult]) -> Findings:
    left_out = {
        case.group: str(results[case.point].status) for case in listed if not results[case.point].stats
    }
    findings = Findings({}, {}, left_out)
    for case in (case for case in listed if case.group not in left_out):
        for side, cost in (
            (findings.ours, _cost(study, results[case.point])),
            (findings.published, case.published),
        ):
            if cost:
                side.setdefault(case.group, {})[case.variant] = cost
    return findings


def _rows(study: Study, listed: Sequence[Case], results: Mapping[Point, PointResult]) -> list[Row]:
    references = {case.group: case for case in listed if case.variant == study.reference}
    metric = "cycles_per_mac" if study.per_product else "cycles"
    rows = []
    for case in listed:
        result, reference = results[case.point], references[case.group]
        cost, reference_cost = _cost(study, result), _cost(study, results[reference.point])
        rows.append(
            {
                **dict(zip(study.group_columns, case.group, strict=True)),
                study.variant_column: case.variant,
                "status": result.status,
                metric: cost,
                f"published_{metric}": case.published,
                "speedup": reference_cost / cost if reference_cost and cost else None,
                "published_speedup": (
                    reference.published / case.published if reference.published and case.published else None
                ),
                **result_columns(result),
            }
        )
    return rows


def _notes(rows: Sequence[Row], quick: bool) -> list[str]:
    notes = ["A quick run has small generated inputs, so it judges no claim."] if quick else []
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
    with atomic_path(out / "claims.md") as scratch:
        scratch.write_text("\n".join([table, *(f"{note}\n" for note in notes)]), encoding="utf-8")


def _draw(name: str, findings: Findings, out: Path) -> None:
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
    points = [case.point for own in listed.values() for case in own]
    files = {name: _files(out, name) for name in (*listed, "claims")}
    matrices = (file for product in {point.product for point in points} for file in product.files())
    check_not_inputs(itertools.chain(*files.values()), itertools.chain(inputs, matrices))
    run = run_points(points, Store(out), jobs=jobs, scheduler=scheduler)
    tables = {name: _rows(STUDIES[name], own, run.results) for name, own in listed.items()}
    findings = {name: _findings(STUDIES[name], own, run.results) for name, own in listed.items()}
    claims = [claim for name in listed for claim in judge(name, findings[name], quick=quick)]
    lost = [name for name, rows in (tables | {"claims": claims}).items() if would_lose(files[name][0], rows)]
    keep_copies(out, [path for name in lost for path in files[name]])
    with progress.task("Drawing"):
        for name, rows in tables.items():
            write_csv(out / f"{name}.csv", rows)
            _draw(name, findings[name], out)
    all_rows = [{"study": name, **row} for name, rows in tables.items() for row in rows]
    notes = _notes(all_rows, quick)
    _write_claims(out, claims, notes)
    return Reproduction(run, all_rows, claims, notes)
