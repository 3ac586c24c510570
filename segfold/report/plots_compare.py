"""The chart of `segfold compare`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from matplotlib.ticker import EngFormatter, MaxNLocator

from segfold.report import plots


def draw_comparison(path: Path, title: str, runs: Sequence[Mapping[str, Any]]) -> None:
    """One panel each for cycles, DRAM traffic and, if two models report it, energy."""
    panels: dict[str, list[float | None]] = {
        "Cycles": [run["cycles"] for run in runs],
        "DRAM traffic (bytes)": [run["dram_read_bytes"] + run["dram_write_bytes"] for run in runs],
    }
    energies = [run["energy"]["total_pj"] * 1e-12 if run.get("energy") else None for run in runs]
    if plots.worth_a_panel([energies]):
        panels["Energy (J)"] = energies
    short = EngFormatter(places=1, sep=" ")
    with plots.chart([path], 1 + 3 * len(panels), 1.2 + 0.3 * len(runs)) as figure:
        row = figure.subplots(1, len(panels), sharey=True)
        for axes, (label, values) in zip(row, panels.items(), strict=True):
            drawn = axes.barh([run["arch"] for run in runs], [v or 0 for v in values], color=plots.COLOURS)
            axes.bar_label(drawn, ["no model" if v is None else short(v) for v in values], padding=2)
            axes.xaxis.set_major_locator(MaxNLocator(4))
            axes.margins(x=0.25)
            axes.set_xlim(left=0)
            axes.xaxis.set_major_formatter(EngFormatter())
            axes.set_xlabel(label)
        row[0].invert_yaxis()
        figure.suptitle(title)
