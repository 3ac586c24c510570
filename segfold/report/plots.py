"""The style of every chart, and the kinds of chart. Our results are filled, and published ones hollow."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from segfold.support.files import atomic_path

Series = Mapping[str, Sequence[float | None]]
"""One value for each category, by the name of the series. None leaves a gap."""

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#999999", "#F0E442")
_MARKERS = "osD^vP"
_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": "#E2E2E2",
    "legend.frameon": False,
    "pdf.fonttype": 42,
    "svg.hashsalt": "segfold",
    "text.parse_math": False,
}
_NO_DATE = {".pdf": {"CreationDate": None}, ".svg": {"Date": None}}
_PUBLISHED_POINT: dict[str, Any] = {
    "linestyle": "none",
    "marker": "D",
    "markersize": 3.5,
    "markerfacecolor": "white",
    "color": "black",
    "markeredgewidth": 0.8,
}
_LEGEND_COLUMNS_PER_INCH = 0.65
_LONGEST_LABEL = 40
_LONGEST_LEVEL_LABEL = 12
_GROUP_WIDTH = 0.8
_WIDEST_BAR_SPAN = 20


@contextmanager
def chart(paths: Sequence[Path], width: float, height: float) -> Iterator[Figure]:
    """Yield a figure of that many inches, and save it in the format of each path's suffix."""
    with matplotlib.rc_context(_STYLE):
        figure = Figure((width, height), layout="constrained")
        yield figure
        _add_legend(figure)
        for path in paths:
            with atomic_path(path) as scratch:
                suffix = path.suffix.lower()  # Behind a link, the scratch file may have another.
                figure.savefig(scratch, format=suffix[1:], dpi=160, metadata=_NO_DATE.get(suffix))


def _add_legend(figure: Figure) -> None:
    handles: dict[str, Any] = {}
    for axes in figure.axes:
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True):
            handles.setdefault(label, handle)
    if len(handles) > 1:
        labels = sorted(handles, key="published".__eq__)
        rows = math.ceil(len(labels) / max(1, int(figure.get_figwidth() * _LEGEND_COLUMNS_PER_INCH)))
        columns = math.ceil(len(labels) / rows)
        figure.legend([handles[label] for label in labels], labels, loc="outside lower center", ncols=columns)


def shorten(label: str) -> str:
    half = _LONGEST_LABEL // 2 - 1
    return label if len(label) <= _LONGEST_LABEL else f"{label[:half]}…{label[-half:]}"


def spell(value: object) -> str:
    """As in a spec: `true`, but a class's name in its own case."""
    return value if isinstance(value, str) else str(value).lower()


def _numbers(values: Sequence[float | None]) -> list[float]:
    return [value or math.nan for value in values]


def _plain(value: float, _: object = None) -> str:
    for suffix, size in (("G", 1e9), ("M", 1e6), ("k", 1e3)):
        if value >= size:
            return f"{value / size:g}{suffix}"
    return f"{value:g}"


def _present(*tables: Series) -> list[float]:
    return [value for table in tables for series in table.values() for value in series if value] or [1]


def worth_a_panel(series: Iterable[Sequence[float | None]]) -> bool:
    """Whether one of the series has two values. A lone value has nothing to be compared with."""
    return any(sum(map(bool, values)) >= 2 for values in series)


def _marks(index: int, size: float) -> dict[str, Any]:
    return {
        "color": COLOURS[index % len(COLOURS)],
        "marker": _MARKERS[index % len(_MARKERS)],
        "markersize": size,
    }


def _log_y(axes: Axes, *tables: Series) -> None:
    values = _present(*tables)
    axes.set_yscale("log")
    axes.set_ylim(min(values) / 1.3, max(values) * 1.3)
    span = max(values) / min(values)
    steps = (1, 1.5, 2, 3, 4, 5, 7) if span < 8 else (1, 2, 5) if span < 3000 else (1,)
    axes.yaxis.set_major_locator(LogLocator(subs=steps))
    axes.yaxis.set_major_formatter(FuncFormatter(_plain))
    axes.yaxis.set_minor_formatter(NullFormatter())


def _groups(axes: Axes, categories: Sequence[str], ours: Series, published: Series) -> list[list[float]]:
    """Label the categories, and draw the published values. Return the places of each of our series."""
    width = _GROUP_WIDTH / max(1, len(ours))
    firsts = [(index + 0.5) * width - _GROUP_WIDTH / 2 for index in range(len(ours))]
    places = [[first + group for group in range(len(categories))] for first in firsts]
    for name, own in zip(ours, places, strict=True):
        if any(published.get(name, ())):
            axes.plot(own, _numbers(published[name]), label="published", **_PUBLISHED_POINT)
    axes.set_xticks(range(len(categories)), map(shorten, categories), rotation=30, ha="right")
    axes.set_xlim(-0.6, max(1, len(categories)) - 0.4)
    axes.grid(axis="y")
    return places


def bars(axes: Axes, categories: Sequence[str], ours: Series, published: Series | None = None) -> None:
    """Groups of bars, with a diamond for each published value.

    A bar's length is read as its value, so the axis is linear and starts at 0. For a log axis, use `dots`.
    """
    places = _groups(axes, categories, ours, published or {})
    for index, (name, values) in enumerate(ours.items()):
        colour, hatch = COLOURS[index % len(COLOURS)], ("", "////", "....")[index // len(COLOURS) % 3]
        width = _GROUP_WIDTH / len(ours)
        axes.bar(places[index], _numbers(values), width, label=name, color=colour, hatch=hatch)
    axes.set_ylim(bottom=0)


def dots(axes: Axes, categories: Sequence[str], ours: Series, published: Series | None = None) -> None:
    """As `bars`, for values too far apart for a linear axis: a mark for each, on a log axis."""
    places = _groups(axes, categories, ours, published or {})
    for index, (name, values) in enumerate(ours.items()):
        axes.plot(places[index], _numbers(values), label=name, linestyle="none", **_marks(index, size=5))
    for group in range(0, len(categories), 2):
        axes.axvspan(group - 0.5, group + 0.5, color="#F4F4F4", linewidth=0, zorder=0)
    _log_y(axes, ours, published or {})
    axes.set_title("log scale", loc="left", size=8, color="gray")


def bars_or_dots(
    axes: Axes, categories: Sequence[str], ours: Series, published: Series | None = None, *beside: Series
) -> None:
    """Bars, unless the shortest would be too short to read, here or in panels `beside` on the same axis."""
    values = _present(ours, published or {}, *beside)
    draw = dots if max(values) > _WIDEST_BAR_SPAN * min(values) else bars
    draw(axes, categories, ours, published)


def lines(
    axes: Axes, xs: Sequence[Any], ours: Series, published: Series | None = None, *, log: bool = False
) -> None:
    """A line for each series, dashed if published. Positive numbers get a log axis."""
    published = published or {}
    numeric = bool(xs) and all(type(x) in (int, float) and x > 0 for x in xs)
    places = list(xs if numeric else range(len(xs)))
    for index, (name, values) in enumerate(ours.items()):
        style = _marks(index, size=4)
        axes.plot(places, _numbers(values), label=shorten(name), linewidth=1.4, **style)
        if any(published.get(name, ())):
            axes.plot(
                places, _numbers(published[name]), "--", linewidth=0.9, markerfacecolor="white", **style
            )
    if any(any(values) for values in published.values()):
        key = Line2D(
            [], [], linestyle="--", linewidth=0.9, marker="o", markersize=4, color="black", mfc="white"
        )
        key.set_label("published")
        axes.add_line(key)
    if numeric:
        axes.set_xscale("log")
        axes.tick_params(axis="x", which="minor", bottom=False, labelbottom=False)
    labels = [shorten(spell(x)) for x in xs]
    slanted: dict[str, Any] = {"rotation": 20, "ha": "right"}
    axes.set_xticks(
        places, labels, **(slanted if max(map(len, labels), default=0) > _LONGEST_LEVEL_LABEL else {})
    )
    axes.grid(axis="y")
    if log:
        _log_y(axes, ours, published)


def ratio_map(axes: Axes, xs: Sequence[float], ys: Sequence[float], ratios: Mapping[Any, float]) -> None:
    """Cells keyed by (y, x), with their value written in: blue below 1 and red above."""
    cells = [[ratios.get((y, x), math.nan) for x in xs] for y in ys]
    if ratios:
        axes.imshow(cells, cmap="RdBu_r", norm=LogNorm(1 / 3, 3), origin="lower", aspect="auto")
    for (y, x), ratio in ratios.items():
        colour = "black" if 0.5 < ratio < 2 else "white"
        axes.text(xs.index(x), ys.index(y), f"{ratio:.2f}", ha="center", va="center", size=8, color=colour)
    axes.set_xticks(range(len(xs)), map(str, xs), rotation=30)
    axes.set_yticks(range(len(ys)), map(str, ys))


def mark_parity(axes: Axes) -> None:
    axes.axhline(1, color="black", linewidth=0.7)
