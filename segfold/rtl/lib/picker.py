"""A one-hot multiplexer, for reading a few items out of a row of registers."""

from collections.abc import Sequence
from itertools import chain, zip_longest
from typing import Any

from pymtl3 import Component, InPort, OutPort, Wire, connect, update, zext


class Picker(Component):
    """Shows on `picked[lane]` the one item i with `mask[i]` set and i mod `lanes` = lane, or else zero."""

    def construct(s, kind: Any, count: int, lanes: int) -> None:
        groups = -(-count // lanes)
        places = groups * lanes
        s.mask = InPort(count)
        s.item = [[InPort(kind) for _ in range(lanes)] for _ in range(groups)]
        s.picked = [OutPort(kind) for _ in range(lanes)]

        s.chosen = Wire(places)
        s.bits = Wire(kind.nbits)
        s.merged = Wire(kind.nbits)

        @update
        def up_pick() -> None:
            s.bits @= 0
            for lane in range(lanes):
                s.chosen @= zext(s.mask, places) >> lane
                s.merged @= 0
                if s.mask != 0:
                    for group in range(groups):
                        s.bits @= 0
                        if s.chosen[0]:
                            s.bits @= s.item[group][lane]
                        s.merged @= s.merged | s.bits
                        s.chosen @= s.chosen >> lanes
                s.picked[lane] @= s.merged

    def choose_among(s, items: Sequence[Any]) -> None:
        """Connect the items, while the parent is being constructed."""
        for port, item in zip_longest(chain(*s.item), items):
            connect(port, port.get_type()() if item is None else item)
