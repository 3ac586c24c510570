"""A PE row's scratchpad: a hash table for the entries of a virtual row that its PEs have no room for."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import Any

from segfold.arch import sizes
from segfold.arch.hooks import row_sizes
from segfold.arch.unit_messages import ScratchpadRequest, ScratchpadResponse
from segfold.config.schema import Config
from segfold.fl import hashing
from segfold.fl.alu import Alu
from segfold.fl.drain import beats_of, piece_of
from segfold.fl.unit import FunctionalUnit


class Scratchpad:
    """Serves one virtual row at a time, which stops at the column `limit`."""

    def __init__(self, config: Config, hooks: Any = hashing) -> None:
        self.array, self.alu = config.array, Alu(config.datatype)
        self.hooks, self.sizes = hooks, row_sizes(config.array)
        self.begin(whole=False)

    def begin(self, whole: bool) -> None:
        """Start a virtual row, which has the `whole` of each bank or half."""
        self.whole = whole
        self.col_in: dict[tuple[int, int], int] = {}
        self.sums: dict[int, int] = {}
        self.limit: int | None = None

    def wanted(self, cols: Sequence[int]) -> int:
        """How many of these rising columns lie below the limit."""
        return len(cols) if self.limit is None else bisect_left(cols, self.limit)

    def give_up(self, col: int) -> None:
        """Leave this column, and all above it, to another pass."""
        self.limit = col if self.limit is None else min(col, self.limit)

    def slots_for(self, col: int) -> Iterator[tuple[int, int]]:
        """The slots that a column tries, with steps that grow by one from its jump."""
        hooks, s = self.hooks, self.sizes
        bank, home = hooks.bank_of(s, col) % (1 << s.bank_bits), hooks.slot_of(s, col) % (1 << s.slot_bits)
        jump = hooks.jump_of(s, col) % (1 << s.jump_bits)
        size = self.array.bank_half * (2 if self.whole else 1)
        steps = range(jump + 1, jump + min(sizes.PROBES, size))
        return ((bank, slot % size) for slot in accumulate(steps, initial=home) if size)

    def update(self, col: int, value: int) -> bool:
        """Add the element to its column, or insert it. False if a column had to be given up."""
        if self.limit is not None and col >= self.limit:
            return True
        if col in self.sums:
            self.sums[col] = self.alu.add(self.sums[col], value)
            return True
        for slot in self.slots_for(col):
            if slot not in self.col_in:
                self.col_in[slot], self.sums[col] = col, value
                return True
        largest = max(self.slots_for(col), key=self.col_in.__getitem__, default=None)
        if largest is not None and self.col_in[largest] > col:
            self.sums[col] = value
            self.col_in[largest], col = col, self.col_in[largest]
            del self.sums[col]
        self.give_up(col)
        return False

    def entries(self) -> dict[int, int]:
        return {col: value for col, value in self.sums.items() if self.limit is None or col < self.limit}


class ScratchpadFL(FunctionalUnit):
    request, response = ScratchpadRequest, ScratchpadResponse

    def begin(s) -> None:
        s.scratchpad, s.begun = Scratchpad(s.config), False

    def respond(s, request: Any) -> Iterator[dict[str, Any]]:
        scratchpad = s.scratchpad
        if not s.begun:
            scratchpad.begin(bool(request.whole))
        s.begun = not request.last
        scratchpad.update(int(request.col), int(request.value))
        if request.last:
            entries = scratchpad.entries()
            yield {"announces": True, **piece_of(len(entries), scratchpad.limit)._asdict()}
            for cols, values in beats_of(list(entries), list(entries.values()), s.config.drain_width):
                yield {"valid": (1 << len(cols)) - 1, "col": cols, "value": values}
