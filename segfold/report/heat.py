"""The report's heat map. Its scale is logarithmic, so that PEs in 1% of use differ beside a busy one."""

import math
from typing import NamedTuple

from segfold.native.compiled import Array

# The hottest share over the coolest that the scale spans.
_LEAST_SPAN, _MOST_SPAN = 2, 100
_MARKS = 5


class Shade(NamedTuple):
    label: str
    """A percentage, without its sign."""
    heat: float
    """From 0 to 1."""


class HeatMap(NamedTuple):
    cells: list[list[Shade]]
    scale: list[Shade]


def _shade(share: float, hottest: float, span: float) -> Shade:
    if not share:
        return Shade("0", 0)
    percent = float(f"{100 * share:.2g}")
    label = f"{percent:.{max(0, 1 - math.floor(math.log10(percent)))}f}"
    return Shade(label, max(0, 1 + math.log(share / hottest, span)))


def heat_map(shares: Array) -> HeatMap:
    """Each figure has two significant digits."""
    hottest = float(shares.max())
    span = min(max(hottest / shares[shares > 0].min(initial=1), _LEAST_SPAN), _MOST_SPAN)
    marks = [hottest / span ** (step / (_MARKS - 1)) for step in reversed(range(_MARKS if hottest else 1))]
    cells = [[_shade(share, hottest, span) for share in row] for row in shares.tolist()]
    return HeatMap(cells, [_shade(mark, hottest, span) for mark in marks])
