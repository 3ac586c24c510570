"""The plots of a sweep, drawn from its rows. A row has None for a key or config that its design ignores."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from statistics import geometric_mean
from typing import Any

from segfold.cost.synthesis.report import UM2_PER_MM2
from segfold.report import plots

Rows = Sequence[Mapping[str, Any]]
_PANELS_PER_ROW = 3
_MOST_LINES = 12
_MOST_BAR_GROUPS = 60
_MOST_NUMBERED = 10


def _values(rows: Rows, column: str) -> list[Any]:
    return list(dict.fromkeys(row[column] for row in rows if row[column] is not None))


def _by_design(rows: Rows) -> dict[str, list[Mapping[str, Any]]]:
    """The rows of each architecture and base config, named by whichever of the two varies."""
    varying = [column for column in ("arch", "config") if len(_values(rows, column)) > 1] or ["arch"]
    designs = defaultdict(list)
    for row in rows:
        designs[", ".join(row[column] for column in varying if row[column] is not None)].append(row)
    return designs


def _cycles(rows: Rows, *columns: str) -> dict[tuple[Any, ...], list[int | None]]:
    found = defaultdict(list)
    for row in rows:
        found[tuple(row[column] for column in columns)].append(row["cycles"])
    return found


def _geomean(values: Sequence[float | None]) -> float | None:
    """None if a value is missing: the mean of the others would not compare with its neighbours."""
    return geometric_mean(filter(None, values)) if values and all(values) else None


def _over_least(values: Sequence[float | None]) -> list[float | None]:
    least = min(filter(None, values), default=1)
    return [value / least if value else None for value in values]


def _paths(out: Path, name: str) -> list[Path]:
    return [out / f"{name}.png", out / f"{name}.pdf"]


def _draw_cycles(out: Path, rows: Rows, has_grid: bool) -> None:
    matrices = _values(rows, "matrix")
    series: dict[str, list[float | None]] = {}
    for design, own in _by_design(rows).items():
        cycles = _cycles(own, "matrix")
        series[design] = [min(filter(None, cycles[matrix,]), default=None) for matrix in matrices]
    if len(matrices) > _MOST_BAR_GROUPS:
        matrices = [f"geomean of {len(matrices)} matrices"]
        series = {design: [_geomean(values)] for design, values in series.items()}
    width = min(24, max(5, 1.5 + len(matrices) * (0.25 + 0.12 * len(series))))
    with plots.chart(_paths(out, "cycles"), width, 4) as figure:
        axes = figure.subplots()
        plots.bars_or_dots(axes, matrices, series)
        axes.set_ylabel("Cycles, at the best point of the grid" if has_grid else "Cycles")


def _key_panels(rows: Rows, key: str, values: Sequence[Any]) -> dict[str, plots.Series]:
    """By its title, the lines of each design that has cycles at two or more values of the key."""
    matrices = _values(rows, "matrix")
    panels: dict[str, plots.Series] = {}
    for design, own in _by_design(rows).items():
        cycles = _cycles(own, "matrix", key)
        series = {matrix: [_geomean(cycles[matrix, value]) for value in values] for matrix in matrices}
        if len(series) > _MOST_LINES:
            design += f", geomean of {len(series)} matrices"
            series = {design: [_geomean(column) for column in zip(*series.values(), strict=True)]}
        if plots.worth_a_panel(series.values()):
            panels[design] = {name: _over_least(line) for name, line in series.items()}
    return panels


def _draw_key(out: Path, rows: Rows, key: str, averaged: Sequence[str]) -> None:
    values = _values(rows, key)
    values = values if isinstance(values[0], str) else sorted(values)
    if not (panels := _key_panels(rows, key, values)):
        return
    across = min(len(panels), _PANELS_PER_ROW)
    down = math.ceil(len(panels) / across)
    with plots.chart(_paths(out, key), max(5, 1 + 3.2 * across), 1 + 2.8 * down) as figure:
        for place, (title, series) in enumerate(panels.items(), 1):
            axes = figure.add_subplot(down, across, place)
            plots.lines(axes, values, series)
            axes.set(title=title, xlabel=key, ylabel="Cycles, relative to the lowest")
        if averaged:
            figure.suptitle(f"Geomean over {', '.join(averaged)}")


def draw_sweep(out: Path, rows: Rows, keys: Sequence[str]) -> None:
    """`cycles` compares the designs on each matrix, and each key that varies gets a plot named after it."""
    varying = [key for key in keys if len(_values(rows, key)) > 1]
    _draw_cycles(out, rows, bool(varying))
    for key in varying:
        _draw_key(out, rows, key, [other for other in varying if other != key])


def draw_pareto(out: Path, designs: Rows, keys: Sequence[str]) -> None:
    """Designs along the front are numbered, and listed beside it with their values of the keys that vary."""
    varying = [key for key in keys if len({design[key] for design in designs}) > 1]

    def places(chosen: Rows) -> tuple[list[float], list[float]]:
        return [row["chip_area_um2"] / UM2_PER_MM2 for row in chosen], [
            row["geomean_cycles"] for row in chosen
        ]

    front = sorted(
        (design for design in designs if design["pareto"]), key=lambda design: design["chip_area_um2"]
    )
    with plots.chart(_paths(out, "pareto"), 9 if varying else 6, 4.2) as figure:
        axes = figure.subplots()
        axes.step(*places(front), "o-", where="post", color=plots.COLOURS[0], label="Pareto front")
        if others := [design for design in designs if not design["pareto"]]:
            axes.scatter(*places(others), s=16, color="grey", label="other designs")
        count = min(len(front), _MOST_NUMBERED) if varying else 0
        numbered = [front[round(n * (len(front) - 1) / max(1, count - 1))] for n in range(count)]
        lines = [*varying, ""]
        for number, (design, x, y) in enumerate(zip(numbered, *places(numbered), strict=True), 1):
            axes.annotate(
                str(number), (x, y), xytext=(-5, -5), textcoords="offset points", ha="right", va="top"
            )
            lines.append(
                f"{number}:  " + ", ".join(plots.shorten(plots.spell(design[key])) for key in varying)
            )
        axes.text(1.03, 1, "\n".join(lines), transform=axes.transAxes, va="top", size=8)
        axes.set(
            xlabel=f"Whole chip (mm²), by {designs[0]['area_from']}",
            ylabel="Cycles, geomean over the matrices",
        )
        axes.margins(0.08)
        axes.grid()
