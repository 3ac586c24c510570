"""A PE row: SegmentBC with spatial and temporal folding. Each element settles before the next enters."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from segfold.arch.hooks import NO_KEY, RowSizes, row_sizes
from segfold.arch.transactions import Scope
from segfold.config.schema import Config
from segfold.fl.alu import Alu
from segfold.fl.scratchpad import Scratchpad


@dataclass(slots=True)
class Events:
    """Those of the array's counters that need no clock."""

    macs: int = 0
    repeated_macs: int = 0
    hops: int = 0
    shifts: int = 0
    folds: int = 0
    loans: int = 0
    spills: int = 0
    overflows: int = 0
    reruns: int = 0


def lend(s: RowSizes, free: int, lent: int, has_segment: bool, is_starting: bool) -> int:
    """How many of the free PEs at the end of its path a row gives for one claim."""
    return min(free, s.claim)


class PeRow:
    """The virtual row runs through a path of `length` PEs. PE p holds `cols[p]` and `values[p]`, in order.

    The path is longer or shorter than the row while it has a loan with a neighbour, its `partner`.
    """

    def __init__(self, config: Config, events: Events, hooks: Any) -> None:
        """`hooks` is the array's class."""
        self.array, self.alu, self.events = config.array, Alu(config.datatype), events
        self.hooks, self.sizes = hooks, row_sizes(config.array)
        self.length = self.own_pes = config.array.cols
        self.has_ipm = config.array.mapping != "zero_offset"
        self.cols: list[int] = []
        self.values: list[int] = []
        self.scratchpad = Scratchpad(config, hooks)
        self.neighbours: list[PeRow] = []
        self.partner: PeRow | None = None
        self.first_col = 0

    def begin(self, scope: Scope) -> None:
        self.first_col = scope.first_col
        self.scratchpad.begin(scope.whole)

    def take(self, cols: Sequence[int], products: Sequence[int]) -> None:
        """Merge into the virtual row those products of a segment that belong to this pass."""
        if self.first_col or self.scratchpad.limit is not None:
            in_pass = slice(bisect_left(cols, self.first_col), self.scratchpad.wanted(cols))
            cols, products = cols[in_pass], products[in_pass]
        if not self.array.segment_bc:
            self.into_tile(cols, products)
        elif cols:
            self.merge(self.start_of(int(cols[0])), cols, products)

    def start_of(self, col: int) -> int:
        if not (self.has_ipm and self.cols):
            return 0
        keys = self.cols + [NO_KEY] * (self.sizes.positions - len(self.cols))
        return max(0, min(int(self.hooks.start_of(self.sizes, keys, col)), len(self.cols)))

    def merge(self, start: int, arriving: Sequence[int], products: Sequence[int]) -> None:
        """The shifter puts the elements at consecutive positions from `start`.

        Each passes the smaller columns. It adds to an equal one, or takes its place and shifts the rest on.
        """
        cols, values, events = self.cols, self.values, self.events
        for place, col in enumerate(arriving):
            held, at = len(cols), bisect_left(cols, col, start)
            # Once the path is full, an element beyond its last column goes straight to the end.
            if start + place < at < self.length:
                events.hops += at - start - place
            if at < held and cols[at] == col:
                values[at] = self.alu.add(values[at], products[place])
                continue
            cols.insert(at, col)
            values.insert(at, products[place])
            events.shifts += held - at
            if held == self.length and not self.grow():
                self.spill(cols.pop(), values.pop())
            elif held >= self.own_pes:
                events.folds += 1

    def into_tile(self, cols: Sequence[int], products: Sequence[int]) -> None:
        """Without SegmentBC, a pass takes one aligned tile of columns, each in a PE of its own."""
        for col, product in zip(cols, products, strict=True):
            if col // self.own_pes != self.first_col // self.own_pes:
                self.scratchpad.give_up(col)
            elif col in self.cols:
                at = self.cols.index(col)
                self.values[at] = self.alu.add(self.values[at], product)
            else:
                self.cols.append(col)
                self.values.append(product)

    def spill(self, col: int, value: int) -> None:
        self.events.spills += 1
        self.events.overflows += not self.scratchpad.update(col, value)

    def grow(self) -> bool:
        """Recall the PEs that this row has lent, or else claim a neighbour's. False if there are none."""
        if self.partner and self.length < self.own_pes:
            self.partner.give_back()
            return True
        for lender in self.neighbours:
            is_free = lender is self.partner or not (self.partner or lender.partner)
            if is_free and (spare := lender.spare()):
                self.length, lender.length = self.length + spare, lender.length - spare
                self.partner, lender.partner = lender, self
                self.events.loans += 1
                return True
        return False

    def spare(self) -> int:
        """How many free PEs at the end of the path one claim gets."""
        free = self.length - max(len(self.cols), self.own_pes - self.array.reach)
        if free <= 0:
            return 0
        # Without time, no segment is ever on its way.
        spare = int(self.hooks.lend(self.sizes, free, self.own_pes - self.length, False, False))
        return max(0, min(spare, free))

    def give_back(self) -> None:
        """The borrowed PEs' entries move to the scratchpad, which may hold the same columns."""
        if self.partner and self.length > self.own_pes:
            while len(self.cols) > self.own_pes:
                self.spill(self.cols.pop(), self.values.pop())
            for row in (self.partner, self):
                row.length, row.partner = row.own_pes, None

    def drain(self) -> tuple[list[int], list[int]]:
        """End the virtual row. Return the columns below the scratchpad's limit, and their values."""
        self.give_back()
        self.events.reruns += self.scratchpad.limit is not None
        spilled = self.scratchpad.entries()
        cols, values = [*self.cols, *spilled], [*self.values, *spilled.values()]
        self.cols, self.values = [], []
        return cols, values
