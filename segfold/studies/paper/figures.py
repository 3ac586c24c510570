"""The figure of each study. Matplotlib is imported with this module."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from segfold.report import plots
from segfold.studies.paper import cases
from segfold.studies.paper.findings import (
    ByPreset,
    Findings,
    Side,
    geomean,
    mean_ratio,
    only,
    ratios,
    with_best_flexagon,
)

Paths = Sequence[Path]
Rows = list[tuple[SubFigure, Findings]]
Speedups = Mapping[str, tuple[Any, Any]]
"""For each series, the variants whose costs are divided."""

_NAMES = {
    "segfold": "SegFold",
    "spada": "Spada",
    "flexagon-op": "Flexagon, outer product",
    "flexagon-gust": "Flexagon, Gustavson",
    "segment_bc": "+ SegmentBC",
    "spatial_folding": "+ spatial folding",
    "ipm": "+ IPM",
    "select_a": "+ SelectA",
}


def _both(findings: Findings, view: Callable[[Side], Any]) -> tuple[Any, Any]:
    return view(findings.ours), view(findings.published)


def _panels(row: Figure | SubFigure, count: int, *, sharey: bool = False) -> list[Axes]:
    """At least one, so that a study without results still has a figure."""
    return list(row.subplots(1, max(1, count), sharey=sharey, squeeze=False)[0])


def _speedups(findings: Findings, side: Side, variants: tuple[Any, Any]) -> list[float | None]:
    """One for each group, and their geomean."""
    gains = ratios(side, *variants)
    return [*map(gains.get, [*findings.ours, *findings.left_out]), geomean(gains.values())]


def _draw_speedups(
    axes: Axes, findings: Findings, ours: plots.Series, published: plots.Series, *beside: plots.Series
) -> None:
    names = [", ".join(map(str, group)) for group in (*findings.ours, *findings.left_out)]
    plots.bars_or_dots(axes, [*names, "geomean"], ours, published, *beside)
    for place, status in enumerate(findings.left_out.values(), len(findings.ours)):
        transform = axes.get_xaxis_transform()
        axes.text(place, 0.03, status, transform=transform, rotation=90, ha="center", color="gray")
    axes.axvline(len(names) - 0.5, color="gray", linewidth=0.7, linestyle=":")
    plots.mark_parity(axes)


def _draw_presets(axes: Axes, by_preset: ByPreset, variants: tuple[Any, Any], label: str) -> None:
    """One speedup, with the presets side by side."""
    judged = by_preset[cases.JUDGED]
    ours = {preset: _speedups(judged, findings.ours, variants) for preset, findings in by_preset.items()}
    _draw_speedups(axes, judged, ours, {cases.JUDGED: _speedups(judged, judged.published, variants)})
    axes.set_ylabel(label)


def _several_speedups(paths: Paths, by_preset: ByPreset, speedups: Speedups, label: str) -> None:
    judged = by_preset[cases.JUDGED]

    def series(side: Side) -> plots.Series:
        return {name: _speedups(judged, side, variants) for name, variants in speedups.items()}

    of_presets = [series(findings.ours) for findings in by_preset.values()]
    with _chart(paths, by_preset, 9, 3) as rows:
        for (row, findings), ours in zip(rows, of_presets, strict=True):
            axes = row.subplots()
            _draw_speedups(axes, findings, ours, series(findings.published), *of_presets)
            axes.set_ylabel(label)


@contextmanager
def _chart(paths: Paths, by_preset: ByPreset, width: float, height: float) -> Iterator[Rows]:
    """A row of that height for each preset. A panel gets the same range in both."""
    with plots.chart(paths, width, height * len(by_preset)) as figure:
        rows = figure.subfigures(len(by_preset), squeeze=False)[:, 0]
        for row, preset in zip(rows, by_preset, strict=True):
            row.suptitle(f"Preset {preset}", fontweight="bold")
        yield list(zip(rows, by_preset.values(), strict=True))
        for column in zip(*(row.axes for row in rows), strict=True):
            _share_range(column)


def _share_range(panels: Sequence[Axes]) -> None:
    limits = [limit for axes in panels for limit in axes.get_ylim()]
    for axes in panels:
        axes.set_ylim(min(limits), max(limits))


def overall(paths: Paths, by_preset: ByPreset) -> None:
    by_preset = {
        preset: Findings(*_both(findings, with_best_flexagon), findings.left_out)
        for preset, findings in by_preset.items()
    }
    sides = {preset: findings.ours for preset, findings in by_preset.items()}
    sides["published"] = by_preset[cases.JUDGED].published
    baselines = {"spada": "Over Spada", "flexagon": "Over Flexagon's best dataflow"}
    with plots.chart(paths, 10.5, 4) as figure:
        for axes, (baseline, title) in zip(figure.subplots(1, 2), baselines.items(), strict=True):
            _draw_presets(axes, by_preset, (baseline, "segfold"), "SegFold's speedup")
            means = {name: mean_ratio(side, baseline, "segfold") for name, side in sides.items()}
            shown = ", ".join(f"{name} {mean:.2f}x" for name, mean in means.items() if mean)
            axes.set_title(f"{title}\n{shown}")
        figure.suptitle(
            "A x Aᵀ on 256 multipliers, with all our memory traffic counted. "
            "Above the line at 1, SegFold is the faster"
        )


def nonsquare(paths: Paths, by_preset: ByPreset) -> None:
    judged = by_preset[cases.JUDGED]
    shapes = {"Tall": cases.TALL_K | cases.QUICK_TALL_K, "Wide": cases.WIDE_K | cases.QUICK_WIDE_K}
    shapes = {title: names for title, names in shapes.items() if only(judged.ours, names)}
    with plots.chart(paths, 7.5, 3.2) as figure:
        for axes, (title, names) in zip(_panels(figure, len(shapes)), shapes.items(), strict=False):
            left_out = {group: status for group, status in judged.left_out.items() if group[0] in names}
            part = {
                preset: Findings(only(findings.ours, names), only(findings.published, names), left_out)
                for preset, findings in by_preset.items()
            }
            _draw_presets(axes, part, ("spada", "segfold"), "SegFold's speedup over Spada")
            axes.set_title(f"{title} matrices, A x Aᵀ")


def direction(paths: Paths, by_preset: ByPreset) -> None:
    groups = by_preset[cases.JUDGED].ours
    names, densities = (list(dict.fromkeys(group[part] for group in groups)) for part in (0, 1))

    def series(side: Side) -> plots.Series:
        gains = ratios(side, 1, 2)
        shape = {name: "wide" if name in cases.WIDE_K | cases.QUICK_WIDE_K else "tall" for name in names}
        return {f"{name} ({shape[name]})": [gains.get((name, d)) for d in densities] for name in names}

    with _chart(paths, by_preset, 6.5, 3.4) as rows:
        for row, findings in rows:
            axes = row.subplots()
            plots.lines(axes, densities, *_both(findings, series), log=True)
            plots.mark_parity(axes)
            axes.set(xlabel="Density of the random square matrix S", ylabel="Speedup of S x Aᵀ over A x S")


def mapping(paths: Paths, by_preset: ByPreset) -> None:
    speedups = {"IPM": ("zero_offset", "ipm"), "ideal": ("zero_offset", "ideal")}
    _several_speedups(paths, by_preset, speedups, "Speedup over zero offset")


def breakdown(paths: Paths, by_preset: ByPreset) -> None:
    speedups = {_NAMES[step]: ("base", step) for step in cases.BREAKDOWN_STEPS if step != "base"}
    _several_speedups(paths, by_preset, speedups, "Speedup over the base")


def k_order(paths: Paths, by_preset: ByPreset) -> None:
    with plots.chart(paths, 5, 3.2) as figure:
        axes = figure.subplots()
        _draw_presets(axes, by_preset, ("dynamic", "fixed"), "Performance with a fixed k order")
        axes.set_xlabel("Size, density")


def _sensitivity(paths: Paths, by_preset: ByPreset, values: Sequence[int], usual: int, label: str) -> None:
    densities = sorted({density for _, density in by_preset[cases.JUDGED].ours})
    with _chart(paths, by_preset, 7, 2.9) as rows:
        for row, findings in rows:
            panels = _panels(row, len(densities), sharey=True)
            for axes, density in zip(panels, densities, strict=False):
                groups = [group for group in findings.ours if group[1] == density]
                ours, published = (
                    {
                        f"size {group[0]}": [ratios(side, v, usual).get(group) for v in values]
                        for group in groups
                    }
                    for side in (findings.ours, findings.published)
                )
                plots.lines(axes, values, ours, published)
                axes.set(title=f"Density {density}", xlabel=label, ylabel=f"Cycles, relative to {usual}")
                axes.label_outer()
            panels[0].set_ylim(bottom=0)


def multicast(paths: Paths, by_preset: ByPreset) -> None:
    _sensitivity(paths, by_preset, cases.WIDTHS, 4, "Multicast width")


def window(paths: Paths, by_preset: ByPreset) -> None:
    _sensitivity(paths, by_preset, cases.WINDOWS, 32, "Window size")


def density(paths: Paths, by_preset: ByPreset) -> None:
    points = Counter(size for size, _ in by_preset[cases.JUDGED].ours)
    sizes = sorted(size for size, densities in points.items() if densities > 1)
    with _chart(paths, by_preset, max(6, 3.4 * len(sizes)), 3.5) as rows:
        for row, findings in rows:
            panels = _panels(row, len(sizes))
            for axes, size in zip(panels, sizes, strict=False):
                ours, published = (
                    {
                        _NAMES[arch]: [side.get((size, share), {}).get(arch) for share in cases.DENSITIES]
                        for arch in cases.DENSITY_ARCHITECTURES
                    }
                    for side in (findings.ours, findings.published)
                )
                plots.lines(axes, cases.DENSITIES, ours, published, log=True)
                axes.tick_params(axis="x", labelrotation=60)
                axes.set(title=f"Size {size}", xlabel="Density")
            _share_range(panels)
            panels[0].set_ylabel("Cycles per product")


def asymmetric(paths: Paths, by_preset: ByPreset) -> None:
    judged = by_preset[cases.JUDGED]
    sparser, denser = (sorted({group[part] for group in judged.ours}) for part in (0, 1))
    sides = {preset: findings.ours for preset, findings in by_preset.items()}
    if plots.worth_a_panel([list(ratios(judged.published, "sparser", "denser").values())]):
        sides["published"] = judged.published
    with plots.chart(paths, 4.2 * len(sides), 4.4) as figure:
        for axes, (title, side) in zip(figure.subplots(1, len(sides)), sides.items(), strict=True):
            plots.ratio_map(axes, denser, sparser, ratios(side, "sparser", "denser"))
            axes.set(
                title=title, xlabel="Density of the denser matrix", ylabel="Density of the sparser matrix"
            )
        figure.suptitle("Cycles with the sparser matrix as A, over cycles with the denser one as A")
