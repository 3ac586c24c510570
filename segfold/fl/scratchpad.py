"""A PE row's scratchpad: a hash table for the entries of a virtual row that its PEs have no room for."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import Any

from segfold.arch import hashing, sizes
from segfold.arch.unit_messages import ScratchpadRequest, ScratchpadResponse
from segfold.config.schema import Config
from segfold.fl.alu import ALUS, Number
from segfold.fl.drain import beats_of, piece_of
from segfold.fl.unit import FunctionalUnit


def _scramble(number: int, at: int, bits: int) -> int:
    word, tables = 0, iter(hashing.TABLES)
    while number:
        word ^= next(tables)[number % hashing.DIGIT_VALUES]
        number >>= hashing.DIGIT_BITS
    return (word >> at) % (1 << bits)


def hash_of(widths: hashing.HashWidths, col: int) -> tuple[int, int, int]:
    """A column's bank, its first slot before that is taken modulo the size of the table, and its jump."""
    index, low = divmod(col, 1 << widths.bank_bits)
    block, place = divmod(index, 1 << widths.block_bits)
    own_bits = widths.own_jump_bits
    return (
        low ^ _scramble(index, hashing.BANK_AT, widths.bank_bits),
        place ^ _scramble(block, hashing.SHUFFLE_AT, widths.shuffle_bits),
        _scramble(index, hashing.OWN_JUMP_AT, own_bits)
        | _scramble(block, hashing.BLOCK_JUMP_AT, widths.jump_bits - own_bits) << own_bits,
    )


class Scratchpad:
    """Serves one virtual row at a time, which stops at the column `limit`."""

    def __init__(self, config: Config) -> None:
        self.array, self.alu = config.array, ALUS[config.dtype]
        self.widths = hashing.hash_widths(config.array)
        self.begin(whole=False)

    def begin(self, whole: bool) -> None:
        """Start a virtual row, which has the `whole` of each bank or half."""
        self.whole = whole
        self.col_in: dict[tuple[int, int], int] = {}
        self.sums: dict[int, Number] = {}
        self.limit: int | None = None

    def wanted(self, cols: Sequence[int]) -> int:
        """How many of these rising columns lie below the limit."""
        return len(cols) if self.limit is None else bisect_left(cols, self.limit)

    def give_up(self, col: int) -> None:
        """Leave this column, and all above it, to another pass."""
        self.limit = col if self.limit is None else min(col, self.limit)

    def slots_for(self, col: int) -> Iterator[tuple[int, int]]:
        """The slots that a column tries, with steps that grow by one from its jump."""
        bank, home, jump = hash_of(self.widths, col)
        size = self.array.bank_half * (2 if self.whole else 1)
        steps = range(jump + 1, jump + min(sizes.PROBES, size))
        return ((bank, slot % size) for slot in accumulate(steps, initial=home) if size)

    def update(self, col: int, value: Number) -> bool:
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

    def entries(self) -> dict[int, Number]:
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
        scratchpad.update(int(request.col), *scratchpad.alu.numbers([int(request.value)]))
        if request.last:
            entries = scratchpad.entries()
            yield {"announces": True, **piece_of(len(entries), scratchpad.limit)._asdict()}
            words = scratchpad.alu.words(list(entries.values()))
            for cols, values in beats_of(list(entries), words, s.config.drain_width):
                yield {"valid": (1 << len(cols)) - 1, "col": cols, "value": values}
