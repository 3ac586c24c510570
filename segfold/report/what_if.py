"""The changes that `segfold run --explain` tried, in words, for the terminal and the page."""

from collections.abc import Mapping
from typing import Any

from segfold.config.keys import spelled
from segfold.cost.synthesis.report import UM2_PER_MM2
from segfold.stats import Stats


def _area(entry: Mapping[str, Any]) -> str:
    if entry["area_um2"] is None:
        return "no RTL"
    if "dram.channels" in entry["set"]:
        return "off chip"
    return f"{entry['area_um2'] / UM2_PER_MM2:+.4f} mm2" if entry["area_um2"] else "none"


def what_if_rows(stats: Stats) -> list[dict[str, str]]:
    return [
        {
            "With --set": spelled(entry["set"]),
            "Cycles": f"{entry['cycles']:,}",
            "Saved": f"{entry['saved_cycles']:,}",
            "Share": f"{entry['saved_cycles'] / stats.cycles:.1%}",
            "Added area": _area(entry),
        }
        for entry in stats.what_if
    ]


def what_if_note(stats: Stats) -> str:
    own = ", with our components in place of yours" if stats.components.keys() - {"dram"} else ""
    return f"Each line is a run with that one change, so the savings do not add up. Areas are estimates{own}."
