"""A sweep: every combination of a spec's matrices, architectures, configs and grid."""

import itertools
import math
from pathlib import Path
from typing import NamedTuple

from segfold import progress
from segfold.config import Config, load_config
from segfold.errors import ConfigError
from segfold.studies.plotted import plotted_rows
from segfold.studies.points import Point, failure
from segfold.studies.runner import Run, run_points
from segfold.studies.spec import Spec
from segfold.studies.store import Store
from segfold.studies.tables import Row, result_columns, write_csv

MAX_POINTS = 1_000_000


class _Design(NamedTuple):
    labels: Row
    config: Config | ConfigError


def _designs(spec: Spec) -> list[_Design]:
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
    usable = {pair for labels, config in designs if isinstance(config, Config) for pair in labels.items()}
    for labels, config in designs:
        if isinstance(config, ConfigError) and not usable.issuperset(labels.items()):
            raise config
    return designs


def _areas(points: list[Point], liberty: Path) -> dict[Config, float]:
    from segfold.studies.area import measure_areas

    configs = dict.fromkeys(point.config for point in points if point.arch == "segfold")
    if not (areas := measure_areas(configs, liberty)):
        raise ConfigError("--liberty measures SegFold's RTL, and no point of this sweep has any")
    return areas


def _write_pareto(out: Path, rows: list[Row], keys: list[str]) -> None:
    from segfold.report.plots_sweep import draw_pareto
    from segfold.studies.area import design_rows

    if designs := design_rows(rows, keys):
        write_csv(out / "pareto.csv", designs)
        draw_pareto(out, designs, ["config", *keys])


def run_sweep(
    spec: Spec,
    out: Path,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    liberty: Path | None = None,
) -> tuple[list[Row], Run]:
    """Write `sweep.csv` and the plots into `out`, and return the rows. `liberty` adds areas."""
    count = math.prod(map(len, (spec.matrices, spec.architectures, spec.configs, *spec.grid.values())))
    if count > MAX_POINTS:
        raise ConfigError(f"the sweep has {count:,} points, and the limit is {MAX_POINTS:,}")
    grid = list(itertools.product(spec.matrices.items(), spec.architectures, _designs(spec)))
    points = [
        Point(product, arch, config) for (_, product), arch, (_, config) in grid if isinstance(config, Config)
    ]
    store = Store(out)
    areas = _areas(points, liberty) if liberty else {}
    run = run_points(points, store, jobs=jobs, scheduler=scheduler)
    rows = []
    for (name, product), arch, (labels, config) in grid:
        result = (
            run.results[Point(product, arch, config)] if isinstance(config, Config) else failure(str(config))
        )
        rows.append({"matrix": name, "arch": arch, **labels, **result_columns(result)})
        if liberty:
            rows[-1]["area_um2"] = (
                areas.get(config) if arch == "segfold" and isinstance(config, Config) else None
            )
    write_csv(out / "sweep.csv", rows)
    if any(row["cycles"] for row in rows):
        with progress.task("Drawing"):
            from segfold.report.plots_sweep import draw_sweep

            draw_sweep(out, plotted_rows(spec, rows), list(spec.grid))
    if liberty:
        _write_pareto(out, rows, list(spec.grid))
    return rows, run
