"""The figure of each study. Matplotlib is imported with this module."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes

from segfold.report import plots
from segfold.studies.paper import cases
from segfold.studies.paper.findings import (
    Findings,
    Side,
    geomean,
    mean_ratio,
    only,
    ratios,
    with_best_flexagon,
)

Paths = Sequence[Path]
Speedups = Mapping[str, tuple[Any, Any]]
"""For each series, the variants whose costs are divided."""

_OUR_MODELS = "our models, with all memory traffic counted"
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


def _draw_speedups(axes: Axes, findings: Findings, speedups: Speedups, label: str) -> None:
    """A group for each matrix, and one for the geomean."""
    groups = [*findings.ours, *findings.left_out]

    def series(side: Side) -> plots.Series:
        found = {name: ratios(side, *variants) for name, variants in speedups.items()}
        return {name: [*map(gains.get, groups), geomean(gains.values())] for name, gains in found.items()}

    names = [", ".join(map(str, group)) for group in groups]
    plots.bars_or_dots(axes, [*names, "geomean"], *_both(findings, series))
    for place, status in enumerate(findings.left_out.values(), len(findings.ours)):
        transform = axes.get_xaxis_transform()
        axes.text(place, 0.03, status, transform=transform, rotation=90, ha="center", color="gray")
    axes.axvline(len(groups) - 0.5, color="gray", linewidth=0.7, linestyle=":")
    plots.mark_parity(axes)
    axes.set_ylabel(label)


def overall(paths: Paths, findings: Findings) -> None:
    findings = Findings(*_both(findings, with_best_flexagon), findings.left_out)
    baselines = {"spada": "Over Spada", "flexagon": "Over Flexagon's best dataflow"}
    with plots.chart(paths, 9, 3.7) as figure:
        for axes, (baseline, title) in zip(figure.subplots(1, 2), baselines.items(), strict=True):
            ours, published = (mean_ratio(side, baseline, "segfold") for side in findings[:2])
            _draw_speedups(axes, findings, {_OUR_MODELS: (baseline, "segfold")}, "SegFold's speedup")
            mean = f": {ours:.2f}x" if ours else ""
            axes.set_title(title + mean + (f" (published {published:.2f}x)" if published else ""))
        figure.suptitle("A x Aᵀ on 256 multipliers. Above the line at 1, SegFold is the faster")


def nonsquare(paths: Paths, findings: Findings) -> None:
    shapes = {"Tall": cases.TALL_K | cases.QUICK_TALL_K, "Wide": cases.WIDE_K | cases.QUICK_WIDE_K}
    shapes = {title: names for title, names in shapes.items() if only(findings.ours, names)}
    with plots.chart(paths, 6.5, 3.2) as figure:
        row = figure.subplots(1, max(1, len(shapes)), squeeze=False)[0]
        for axes, (title, names) in zip(row, shapes.items(), strict=False):
            left_out = {group: status for group, status in findings.left_out.items() if group[0] in names}
            part = Findings(only(findings.ours, names), only(findings.published, names), left_out)
            _draw_speedups(axes, part, {_OUR_MODELS: ("spada", "segfold")}, "SegFold's speedup over Spada")
            axes.set_title(f"{title} matrices, A x Aᵀ")


def direction(paths: Paths, findings: Findings) -> None:
    names, densities = (list(dict.fromkeys(group[part] for group in findings.ours)) for part in (0, 1))

    def series(side: Side) -> plots.Series:
        gains = ratios(side, 1, 2)
        shape = {name: "wide" if name in cases.WIDE_K | cases.QUICK_WIDE_K else "tall" for name in names}
        return {f"{name} ({shape[name]})": [gains.get((name, d)) for d in densities] for name in names}

    with plots.chart(paths, 6.5, 4) as figure:
        axes = figure.subplots()
        plots.lines(axes, densities, *_both(findings, series), log=True)
        plots.mark_parity(axes)
        axes.set(xlabel="Density of the random square matrix S", ylabel="Speedup of S x Aᵀ over A x S")


def mapping(paths: Paths, findings: Findings) -> None:
    speedups = {"IPM": ("zero_offset", "ipm"), "ideal": ("zero_offset", "ideal")}
    with plots.chart(paths, 8, 3.3) as figure:
        _draw_speedups(figure.subplots(), findings, speedups, "Speedup over zero offset")


def breakdown(paths: Paths, findings: Findings) -> None:
    speedups = {_NAMES[step]: ("base", step) for step in cases.BREAKDOWN_STEPS if step != "base"}
    with plots.chart(paths, 9, 3.5) as figure:
        _draw_speedups(figure.subplots(), findings, speedups, "Speedup over the base")


def k_order(paths: Paths, findings: Findings) -> None:
    with plots.chart(paths, 5, 3.2) as figure:
        axes = figure.subplots()
        _draw_speedups(axes, findings, {"ours": ("dynamic", "fixed")}, "Performance with a fixed k order")
        axes.set_xlabel("Size, density")


def _sensitivity(paths: Paths, findings: Findings, values: Sequence[int], default: int, label: str) -> None:
    densities = sorted({density for _, density in findings.ours})
    with plots.chart(paths, 7, 3.3) as figure:
        row = figure.subplots(1, max(1, len(densities)), sharey=True, squeeze=False)[0]
        for axes, density in zip(row, densities, strict=False):
            groups = [group for group in findings.ours if group[1] == density]
            ours, published = (
                {
                    f"size {group[0]}": [ratios(side, v, default).get(group) for v in values]
                    for group in groups
                }
                for side in (findings.ours, findings.published)
            )
            plots.lines(axes, values, ours, published)
            axes.set(title=f"Density {density}", xlabel=label, ylabel=f"Cycles, relative to {default}")
            axes.label_outer()
        row[0].set_ylim(bottom=0)


def multicast(paths: Paths, findings: Findings) -> None:
    _sensitivity(paths, findings, cases.WIDTHS, 4, "Multicast width")


def window(paths: Paths, findings: Findings) -> None:
    _sensitivity(paths, findings, cases.WINDOWS, 32, "Window size")


def density(paths: Paths, findings: Findings) -> None:
    points = Counter(size for size, _ in findings.ours)
    sizes = sorted(size for size, densities in points.items() if densities > 1)
    with plots.chart(paths, max(6, 3.4 * len(sizes)), 3.8) as figure:
        row = figure.subplots(1, max(1, len(sizes)), squeeze=False)[0]
        for axes, size in zip(row, sizes, strict=False):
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
        limits = [limit for axes in row for limit in axes.get_ylim()]
        for axes in row:
            axes.set_ylim(min(limits), max(limits))
        row[0].set_ylabel("Cycles per product")


def asymmetric(paths: Paths, findings: Findings) -> None:
    sparser, denser = (sorted({group[part] for group in findings.ours}) for part in (0, 1))
    sides = {"Ours": findings.ours, "Published": findings.published}
    if not plots.worth_a_panel([list(ratios(findings.published, "sparser", "denser").values())]):
        del sides["Published"]
    with plots.chart(paths, 3.5 + 2.5 * len(sides), 4.4) as figure:
        row = figure.subplots(1, len(sides), squeeze=False)[0]
        for axes, (title, side) in zip(row, sides.items(), strict=True):
            plots.ratio_map(axes, denser, sparser, ratios(side, "sparser", "denser"))
            axes.set(
                title=title, xlabel="Density of the denser matrix", ylabel="Density of the sparser matrix"
            )
        figure.suptitle("Cycles with the sparser matrix as A, over cycles with the denser one as A")
