"""A sweep: every combination of a spec's matrices and workloads, architectures and designs."""

import itertools
import math
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from segfold.config import Config, load_config
from segfold.config.keys import KEYS
from segfold.config.loader import OLD_NAME_OF_DEFAULT
from segfold.cost.synthesis.report import UM2_PER_MM2
from segfold.errors import ConfigError, SegFoldError
from segfold.studies.area import AREA_COLUMNS, areas_of, design_rows
from segfold.studies.designs import Design, designs_of
from segfold.studies.earlier import columns_of, keep_copies, values_of, would_lose
from segfold.studies.own_classes import Own
from segfold.studies.plotted import plotted_rows
from segfold.studies.points import PointResult, Workload, failure
from segfold.studies.runner import Run
from segfold.studies.spec import Spec
from segfold.studies.store import Store
from segfold.studies.tables import Row, result_columns, write_csv
from segfold.studies.workloads import Results, run_cases, total_of
from segfold.support import progress
from segfold.support.files import check_not_inputs

MAX_POINTS = 1_000_000
_COMPONENT = re.compile(r"components\.\w+")

Areas = dict[tuple[Config, Own], Row]


class Swept(NamedTuple):
    rows: list[Row]
    """Those of sweep.csv."""
    designs: list[Row]
    """Those of pareto.csv."""
    run: Run


def _areas(designs: list[Design], liberty: Path | None, limit_um2: float | None) -> Areas:
    built = [(config, own) for _, config, own in designs if isinstance(config, Config)]
    areas = areas_of(built, liberty)
    if not areas and (liberty or limit_um2):
        flag = "--liberty" if liberty else "--max-area"
        raise ConfigError(f"{flag} measures SegFold's RTL, and no point of this sweep has any that it can")
    if limit_um2 and (least := min(area["chip_area_um2"] for area in areas.values())) > limit_um2:
        raise ConfigError(
            f"no design fits {limit_um2 / UM2_PER_MM2:g} mm2: the smallest whole chip takes "
            f"{least / UM2_PER_MM2:.3f} mm2"
        )
    if limit_um2 and (unknown := sum(design not in areas for design in built)):
        progress.note(f"{unknown} of the designs have no area. They run, but none counts as within the limit")
    return areas


def _files(out: Path, keys: Iterable[str], *, pareto: bool, steps: bool) -> list[Path]:
    """All that a sweep over these keys may write, beside its store."""
    plots = ["cycles", *keys] + ["pareto"] * pareto
    names = ["sweep.csv"] + ["pareto.csv"] * pareto + ["steps.csv"] * steps
    return [out / name for name in names + [f"{plot}.{kind}" for plot in plots for kind in ("png", "pdf")]]


def _earlier_files(out: Path) -> list[Path]:
    """The columns of the CSV that is there say which plots belong to it."""
    columns = columns_of(out / "sweep.csv")
    if "status" not in columns:
        return [out / "sweep.csv"]
    keys = [key for key in columns[: columns.index("status")] if key in KEYS or _COMPONENT.fullmatch(key)]
    return _files(out, keys, pareto="area_um2" in columns, steps="steps" in columns)


@contextmanager
def _in_place_of(earlier: Sequence[Path]) -> Iterator[None]:
    """Remove those of the files that the block does not replace, since they show other results."""
    before = {path: path.stat() for path in earlier if path.is_file()}
    try:
        yield
    finally:
        for path, status in before.items():
            try:
                if os.path.samestat(status, path.stat()):
                    path.unlink()
            except OSError as error:
                raise SegFoldError(f"cannot remove the outdated {path}: {error.strerror}") from error


def _named_as_before(spec: Spec, out: Path) -> Spec:
    """A table that calls the default preset by its old name goes on doing so, unless the spec names it."""
    if spec.names_configs or values_of(out / "sweep.csv", "config") != {OLD_NAME_OF_DEFAULT}:
        return spec
    return replace(spec, configs={OLD_NAME_OF_DEFAULT: load_config()})


def _write(out: Path, spec: Spec, rows: list[Row], steps: list[Row], designs: list[Row]) -> None:
    earlier, keys = _earlier_files(out), list(spec.axes)
    tables = {"sweep.csv": rows, "steps.csv": steps, "pareto.csv": designs}
    foreign = [
        path for name in tables if tables[name] and (path := out / name).is_file() and path not in earlier
    ]
    if foreign or would_lose(out / "sweep.csv", rows) or (steps and would_lose(out / "steps.csv", steps)):
        keep_copies(out, earlier + foreign)
    write_csv(out / "sweep.csv", tables.pop("sweep.csv"))
    with _in_place_of([path for path in earlier if path.name != "sweep.csv"]):
        for name, table in tables.items():
            if table:
                write_csv(out / name, table)
        if any(row["cycles"] for row in rows):
            with progress.task("Drawing"):
                from segfold.report.plots_sweep import draw_pareto, draw_sweep

                draw_sweep(out, plotted_rows(spec, rows), keys)
                if designs:
                    draw_pareto(out, designs, ["config", *keys])


def _step_rows(name: str, labels: Row, workload: Workload, results: Results, out: Path) -> Iterator[Row]:
    for step in workload:
        result = results[step.name]
        c_file = result.c_file and result.c_file.relative_to(out).as_posix()
        which = {"workload": name, "step": step.name, "repeat": step.repeat}
        yield {**which, **labels, **result_columns(result), "c_file": c_file}


def _check(spec: Spec, out: Path, inputs: Iterable[str | Path]) -> None:
    outputs = _files(out, spec.axes, pareto=True, steps=bool(spec.workloads)) + _earlier_files(out)
    check_not_inputs(outputs, itertools.chain(inputs, spec.files()))
    count = math.prod(map(len, (spec.architectures, spec.configs, *spec.axes.values())))
    count *= sum(map(len, spec.all_workloads().values()))
    if count > MAX_POINTS:
        raise ConfigError(f"the sweep has {count:,} points, and the limit is {MAX_POINTS:,}")


def run_sweep(
    spec: Spec,
    out: Path,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    liberty: Path | None = None,
    limit_um2: float | None = None,
    inputs: Iterable[str | Path] = (),
) -> Swept:
    """Write the tables and plots into `out`. Areas are estimated or, with `liberty`, synthesised.

    A design whose whole chip is over `limit_um2` does not run.
    Neither `inputs` nor the files that the spec names may be among the outputs.
    """
    spec = _named_as_before(spec, out)
    _check(spec, out, inputs)
    designs, store = designs_of(spec), Store(out)
    areas = _areas(designs if "segfold" in spec.architectures else [], liberty, limit_um2)

    def area_of(design: Design) -> Row:
        return areas.get((design.config, design.own), {}) if isinstance(design.config, Config) else {}

    grid = []
    for (name, workload), arch, design in itertools.product(
        spec.all_workloads().items(), spec.architectures, designs
    ):
        fits = area_of(design).get("chip_area_um2", 0) <= (limit_um2 or math.inf)
        grid.append((name, arch, design, design.case(workload, arch) if fits else None))
    results, run = run_cases([case for *_, case in grid if case], store, jobs=jobs, scheduler=scheduler)
    rows, steps = [], list[Row]()
    for name, arch, design, case in grid:
        labels = {"arch": arch, **design.labels}
        if not case:
            result = PointResult("too_large") if area_of(design) else failure(str(design.config))
        elif name in spec.matrices:
            result = results[case][name]
        else:
            result = total_of(case.workload, results[case])
            steps += _step_rows(name, labels, case.workload, results[case], out)
        row = {"matrix": name, **labels, **result_columns(result)}
        row |= {"steps": len(spec.workloads[name])} if name in spec.workloads else {}
        rows.append(row | dict.fromkeys(AREA_COLUMNS) | (area_of(design) if arch == "segfold" else {}))
    measured = design_rows(rows, list(spec.axes))
    _write(out, spec, rows, steps, measured)
    return Swept(rows, measured, run)
