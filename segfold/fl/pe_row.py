"""A PE row: SegmentBC with spatial and temporal folding. Each element settles before the next enters."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass

from segfold.arch import sizes
from segfold.arch.transactions import Scope
from segfold.config.schema import Config
from segfold.fl.alu import ALUS, Number
from segfold.fl.ipm import look_up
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


class PeRow:
    """The virtual row runs through a path of `length` PEs. PE p holds `cols[p]` and `values[p]`, in order.

    The path is longer or shorter than the row while it has a loan with a neighbour, its `partner`.
    """

    def __init__(self, config: Config, events: Events) -> None:
        self.array, self.alu, self.events = config.array, ALUS[config.dtype], events
        self.length = self.own_pes = config.array.cols
        self.cols: list[int] = []
        self.values: list[Number] = []
        self.scratchpad = Scratchpad(config)
        self.neighbours: list[PeRow] = []
        self.partner: PeRow | None = None
        self.first_col = 0

    def begin(self, scope: Scope) -> None:
        self.first_col = scope.first_col
        self.scratchpad.begin(scope.whole)

    def take(self, cols: Sequence[int], products: Sequence[Number]) -> None:
        """Merge into the virtual row those products of a segment that belong to this pass."""
        if self.first_col or self.scratchpad.limit is not None:
            in_pass = slice(bisect_left(cols, self.first_col), self.scratchpad.wanted(cols))
            cols, products = cols[in_pass], products[in_pass]
        if not cols:
            return
        start = look_up(self.cols, cols[0]) if self.array.mapping != "zero_offset" else 0
        # The shifter puts the elements at consecutive positions, from where the IPM says.
        for position, (col, product) in enumerate(zip(cols, products, strict=True), start):
            if self.array.segment_bc:
                self.merge(position, col, product)
            elif col // self.own_pes == self.first_col // self.own_pes:
                self.merge(bisect_left(self.cols, col), col, product, moves=False)
            else:
                # Without SegmentBC, a pass takes one aligned tile of columns, each in a PE of its own.
                self.scratchpad.give_up(col)

    def merge(self, position: int, col: int, value: Number, moves: bool = True) -> None:
        """An element passes the smaller columns. It adds to an equal one, or shifts the larger ones on."""
        cols, events = self.cols, self.events
        held, at = len(cols), bisect_left(cols, col)
        # Once the path is full, an element beyond its last column goes straight to the end.
        if moves and position < at < self.length:
            events.hops += at - position
        if at < held and cols[at] == col:
            self.values[at] = self.alu.add(self.values[at], value)
            return
        cols.insert(at, col)
        self.values.insert(at, value)
        events.shifts += moves * (held - at)
        if held == self.length and not self.grow():
            self.spill(cols.pop(), self.values.pop())
        elif held >= self.own_pes:
            events.folds += 1

    def spill(self, col: int, value: Number) -> None:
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
        return min(free, sizes.claim(self.array)) if free > 0 else 0

    def give_back(self) -> None:
        """The borrowed PEs' entries move to the scratchpad, which may hold the same columns."""
        if self.partner and self.length > self.own_pes:
            while len(self.cols) > self.own_pes:
                self.spill(self.cols.pop(), self.values.pop())
            for row in (self.partner, self):
                row.length, row.partner = row.own_pes, None

    def drain(self) -> tuple[list[int], list[int]]:
        """End the virtual row. Return the columns below the scratchpad's limit, and their values as bits."""
        self.give_back()
        self.events.reruns += self.scratchpad.limit is not None
        spilled = self.scratchpad.entries()
        cols, values = [*self.cols, *spilled], [*self.values, *spilled.values()]
        self.cols, self.values = [], []
        return cols, self.alu.words(values)
