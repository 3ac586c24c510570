"""A PE row: SegmentBC with spatial and temporal folding. Each element settles before the next enters."""

from collections import Counter
from itertools import zip_longest

from segfold.arch import sizes
from segfold.config.schema import Config
from segfold.fl.ipm import Ipm
from segfold.fl.pe import Action, Entry, Pe
from segfold.fl.scratchpad import Scratchpad
from segfold.fl.shifter import place


class PeRow:
    """`path` lists the PEs that its virtual row runs through. It has a loan with one `partner` at a time."""

    def __init__(self, config: Config, events: Counter[str]) -> None:
        self.config, self.array, self.events = config, config.array, events
        self.pes = [Pe(config.dtype) for _ in range(config.array.cols)]
        self.path = self.pes
        self.neighbours: list[PeRow] = []
        self.partner: PeRow | None = None
        self.ipm = Ipm()
        self.begin(first_col=0, whole=False)

    def begin(self, first_col: int, whole: bool) -> None:
        self.first_col, self.scratchpad = first_col, Scratchpad(self.config, whole)

    def take(self, products: list[Entry]) -> None:
        """Merge into the virtual row those products of a segment that belong to this pass."""
        elements = [entry for entry in products if entry.col >= self.first_col]
        if not self.array.segment_bc:
            self.into_tile(elements)
            return
        elements = [entry for entry in elements if self.scratchpad.wants(entry.col)]
        start = self.ipm.look_up(elements[0].col) if elements and self.array.mapping != "zero_offset" else 0
        end = len(self.path)
        for element, position in zip_longest(elements, place(start, len(elements), end)):
            last = self.path[-1].held
            is_far = position is None or (last is not None and last.col < element.col)
            self.merge(end if is_far else position, element)

    def into_tile(self, elements: list[Entry]) -> None:
        """Without SegmentBC, a pass takes one aligned tile of columns."""
        for element in elements:
            tile, position = divmod(element.col, self.array.cols)
            if tile == self.first_col // self.array.cols:
                self.pes[position].merge(element)
            else:
                self.scratchpad.give_up(element.col)

    def merge(self, position: int, element: Entry) -> None:
        """Move an element along the path until a PE absorbs it. It spills only if the path cannot grow."""
        while position < len(self.path) or self.grow():
            action, forwarded = self.path[position].merge(element)
            if action in (Action.KEPT, Action.SHIFTED):
                self.ipm.update(position, element.col)
            self.events["hops"] += action == Action.PASSED
            self.events["shifts"] += action == Action.SHIFTED
            self.events["folds"] += action == Action.KEPT and position >= len(self.pes)
            if forwarded is None:
                return
            position, element = position + 1, forwarded
        self.spill(element)

    def spill(self, element: Entry) -> None:
        self.events["spills"] += 1
        self.events["overflows"] += not self.scratchpad.update(element)

    def grow(self) -> bool:
        """Recall the PEs that this row has lent, or else claim a neighbour's. False if there are none."""
        if self.partner and len(self.path) < len(self.pes):
            self.partner.give_back()
            return True
        for lender in self.neighbours:
            is_free = lender is self.partner or not (self.partner or lender.partner)
            if is_free and (spare := lender.spare()):
                # The path turns at the end of the row, and runs back through the lender.
                self.path, lender.path = self.path + spare[::-1], lender.path[: -len(spare)]
                self.partner, lender.partner = lender, self
                self.events["loans"] += 1
                return True
        return False

    def spare(self) -> list[Pe]:
        """The free PEs at the end of the path that one claim gets."""
        free = [pe for pe in self.path[len(self.pes) - self.array.reach :] if pe.held is None]
        return free[-sizes.claim(self.array) :]

    def give_back(self) -> None:
        """The borrowed PEs' entries move to the scratchpad, which may hold the same columns."""
        if self.partner and len(self.path) > len(self.pes):
            for entry in filter(None, [pe.drain() for pe in self.path[len(self.pes) :]]):
                self.spill(entry)
            self.ipm.clear(len(self.pes))
            for row in (self.partner, self):
                row.path, row.partner = row.pes, None

    def drain(self) -> list[Entry]:
        """End the virtual row. Its entries are those below the scratchpad's limit."""
        self.give_back()
        self.ipm.clear()
        self.events["reruns"] += self.scratchpad.limit is not None
        return [*filter(None, [pe.drain() for pe in self.path]), *self.scratchpad.entries()]
