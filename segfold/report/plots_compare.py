"""The chart of `segfold compare`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from matplotlib.ticker import EngFormatter, MaxNLocator

from segfold.report import plots


def draw_comparison(path: Path, title: str, runs: Sequence[Mapping[str, Any]]) -> None:
    """One panel each for cycles, DRAM traffic and energy."""
    panels = {
        "Cycles": [run["cycles"] for run in runs],
        "DRAM traffic (bytes)": [run["dram_read_bytes"] + run["dram_write_bytes"] for run in runs],
        "Energy (J)": [run["energy"]["total_pj"] * 1e-12 for run in runs],
    }
    short = EngFormatter(places=1, sep=" ")
    with plots.chart([path], 1 + 3 * len(panels), 1.2 + 0.3 * len(runs)) as figure:
        row = figure.subplots(1, len(panels), sharey=True)
        for axes, (label, values) in zip(row, panels.items(), strict=True):
            drawn = axes.barh([run["arch"] for run in runs], values, color=plots.COLOURS)
            axes.bar_label(drawn, [short(value) for value in values], padding=2)
            axes.xaxis.set_major_locator(MaxNLocator(4))
            axes.margins(x=0.25)
            axes.set_xlim(left=0)
            axes.xaxis.set_major_formatter(EngFormatter())
            axes.set_xlabel(label)
        row[0].invert_yaxis()
        figure.suptitle(title)
