"""A sweep: every combination of a spec's matrices, architectures, configs, grid and components."""

import functools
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
from segfold.errors import ConfigError, SegFoldError
from segfold.studies.earlier import columns_of, keep_copies, values_of, would_lose
from segfold.studies.own_classes import DATATYPE, Own, datatype_class
from segfold.studies.plotted import plotted_rows
from segfold.studies.points import Point, Product, failure
from segfold.studies.runner import Run, run_points
from segfold.studies.spec import Spec
from segfold.studies.store import Store
from segfold.studies.tables import Row, result_columns, write_csv
from segfold.support import progress
from segfold.support.files import check_not_inputs

MAX_POINTS = 1_000_000
_COMPONENT = re.compile(r"components\.\w+")


class _Design(NamedTuple):
    labels: Row
    config: Config | ConfigError
    own: Own = ()

    def point(self, product: Product, arch: str) -> Point | None:
        """None if it cannot be built. A baseline has none of SegFold's components."""
        if isinstance(self.config, ConfigError):
            return None
        own = tuple(one for one in self.own if arch == "segfold" or one.component == DATATYPE)
        return Point(product, arch, self.config, own)


def _configured(spec: Spec) -> list[_Design]:
    """A combination that cannot be built becomes a failed point. A value that fits none is an error."""
    designs = []
    for name, *values in itertools.product(spec.configs, *spec.grid.values()):
        settings = dict(zip(spec.grid, values, strict=True))
        config: Config | ConfigError
        try:
            config = load_config(spec.configs[name], settings)
        except ConfigError as error:
            config = ConfigError(f"grid: {str(error).partition(': ')[2]}")
        designs.append(_Design({"config": name, **settings}, config))
    usable = {pair for labels, config, _ in designs if isinstance(config, Config) for pair in labels.items()}
    for labels, config, _ in designs:
        if isinstance(config, ConfigError) and not usable.issuperset(labels.items()):
            raise config
    return designs


def _designs(spec: Spec) -> list[_Design]:
    designs, read_once = [], functools.cache(datatype_class)
    combinations = itertools.product(*spec.components.values())
    for (labels, config, _), choices in itertools.product(_configured(spec), combinations):
        chosen = dict(zip(spec.components, choices, strict=True))
        own = tuple(one for column, choice in chosen.items() for one in spec.components[column][choice])
        own += read_once(config.dtype) if isinstance(config, Config) else ()
        designs.append(_Design(labels | chosen, config, own))
    return designs


def _areas(points: list[Point], liberty: Path) -> dict[tuple[Config, Own], float]:
    from segfold.studies.area import measure_areas

    designs = dict.fromkeys((point.config, point.own) for point in points if point.arch == "segfold")
    if not (areas := measure_areas(designs, liberty)):
        raise ConfigError("--liberty measures SegFold's RTL, and no point of this sweep has any")
    return areas


def _write_pareto(out: Path, rows: list[Row], keys: list[str]) -> None:
    from segfold.report.plots_sweep import draw_pareto
    from segfold.studies.area import design_rows

    if designs := design_rows(rows, keys):
        write_csv(out / "pareto.csv", designs)
        draw_pareto(out, designs, ["config", *keys])


def _files(out: Path, keys: Iterable[str], pareto: bool) -> list[Path]:
    """All that a sweep over these keys may write, beside its store."""
    plots = ["cycles", *keys] + ["pareto"] * pareto
    names = ["sweep.csv"] + ["pareto.csv"] * pareto
    return [out / name for name in names + [f"{plot}.{kind}" for plot in plots for kind in ("png", "pdf")]]


def _earlier_files(out: Path) -> list[Path]:
    """The columns of the CSV that is there say which plots belong to it."""
    columns = columns_of(out / "sweep.csv")
    if "status" not in columns:
        return [out / "sweep.csv"]
    keys = [key for key in columns[: columns.index("status")] if key in KEYS or _COMPONENT.fullmatch(key)]
    return _files(out, keys, "area_um2" in columns)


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


def _write(out: Path, spec: Spec, rows: list[Row], pareto: bool) -> None:
    earlier = _earlier_files(out)
    if would_lose(out / "sweep.csv", rows):
        keep_copies(out, earlier)
    write_csv(out / "sweep.csv", rows)
    with _in_place_of([path for path in earlier if path.name != "sweep.csv"]):
        if any(row["cycles"] for row in rows):
            with progress.task("Drawing"):
                from segfold.report.plots_sweep import draw_sweep

                draw_sweep(out, plotted_rows(spec, rows), list(spec.axes))
        if pareto:
            _write_pareto(out, rows, list(spec.axes))


def run_sweep(
    spec: Spec,
    out: Path,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    liberty: Path | None = None,
    inputs: Iterable[str | Path] = (),
) -> tuple[list[Row], Run]:
    """Write `sweep.csv` and the plots into `out`, and return the rows. `liberty` adds areas.

    Neither `inputs` nor the files that the spec names may be among the outputs.
    """
    spec = _named_as_before(spec, out)
    outputs = _files(out, spec.axes, bool(liberty)) + _earlier_files(out)
    check_not_inputs(outputs, itertools.chain(inputs, spec.files()))
    count = math.prod(map(len, (spec.matrices, spec.architectures, spec.configs, *spec.axes.values())))
    if count > MAX_POINTS:
        raise ConfigError(f"the sweep has {count:,} points, and the limit is {MAX_POINTS:,}")
    grid = list(itertools.product(spec.matrices.items(), spec.architectures, _designs(spec)))
    points = [point for (_, product), arch, design in grid if (point := design.point(product, arch))]
    store = Store(out)
    areas = _areas(points, liberty) if liberty else {}
    run = run_points(points, store, jobs=jobs, scheduler=scheduler)
    rows = []
    for (name, product), arch, design in grid:
        point = design.point(product, arch)
        result = run.results[point] if point else failure(str(design.config))
        rows.append({"matrix": name, "arch": arch, **design.labels, **result_columns(result)})
        if liberty:
            rows[-1]["area_um2"] = (
                areas.get((point.config, point.own)) if point and arch == "segfold" else None
            )
    _write(out, spec, rows, bool(liberty))
    return rows, run
