"""The report's heat map. Its scale is logarithmic, so that PEs in 1% of use differ beside a busy one."""

import math
from typing import NamedTuple

from segfold.native.compiled import Array

_DECADES = 2


class Shade(NamedTuple):
    label: str
    """A percentage, without its sign."""
    heat: float
    """From 0 to 1."""


class HeatMap(NamedTuple):
    cells: list[list[Shade]]
    scale: list[Shade]


def _shade(share: float, hottest: float) -> Shade:
    if not share:
        return Shade("0", 0)
    percent = float(f"{100 * share:.2g}")
    label = f"{percent:.{max(0, 1 - math.floor(math.log10(percent)))}f}"
    return Shade(label, max(0, 1 + math.log10(share / hottest) / _DECADES))


def heat_map(shares: Array) -> HeatMap:
    """Each figure has two significant digits."""
    hottest = float(shares.max())
    marks = [hottest / 10 ** (half / 2) for half in reversed(range(2 * _DECADES + 1))] if hottest else [0]
    cells = [[_shade(share, hottest) for share in row] for row in shares.tolist()]
    return HeatMap(cells, [_shade(mark, hottest) for mark in marks])
