"""A PE row's scratchpad: a hash table for the entries of a virtual row that its PEs have no room for."""

from collections.abc import Iterator
from itertools import accumulate
from typing import Any

from segfold.arch import sizes
from segfold.arch.unit_messages import scratchpad_streams
from segfold.config.schema import ArrayConfig, Config
from segfold.fl.drain import beats_of, piece_of
from segfold.fl.pe import Entry, add
from segfold.fl.unit import FunctionalUnit


def _xor_of_digits(number: int, digit_bits: int) -> int:
    folded = 0
    while number and digit_bits:
        number, digit = divmod(number, 1 << digit_bits)
        folded ^= digit
    return folded


def _table_size(array: ArrayConfig, whole: bool) -> int:
    return array.bank_half * (2 if whole else 1)


def bank_of(array: ArrayConfig, col: int) -> int:
    return _xor_of_digits(col, array.banks.bit_length() - 1)


def home_of(array: ArrayConfig, col: int, whole: bool = True) -> int:
    """The first slot that a column tries. Columns that share it in the whole bank share it in a half."""
    return _xor_of_digits(col // array.banks, sizes.hash_bits(array)) % max(1, _table_size(array, whole))


class Scratchpad:
    """Serves one virtual row, which has the `whole` of each bank or half. It stops at the column `limit`."""

    def __init__(self, config: Config, whole: bool) -> None:
        self.dtype, self.array, self.whole = config.dtype, config.array, whole
        self.slots: dict[tuple[int, int], Entry] = {}
        self.limit: int | None = None

    def wants(self, col: int) -> bool:
        return self.limit is None or col < self.limit

    def give_up(self, col: int) -> None:
        """Leave this column, and all above it, to another pass."""
        if self.wants(col):
            self.limit = col

    def slots_for(self, col: int) -> list[tuple[int, int]]:
        """The slots that a column tries, with steps that grow by one."""
        bank, home = bank_of(self.array, col), home_of(self.array, col, self.whole)
        size = _table_size(self.array, self.whole)
        return [(bank, (home + ahead) % size) for ahead in accumulate(range(min(sizes.PROBES, size)))]

    def update(self, element: Entry) -> bool:
        """Add the element to its column, or insert it. False if a column had to be given up."""
        if not self.wants(element.col):
            return True
        tried = self.slots_for(element.col)
        for slot in tried:
            held = self.slots.get(slot)
            if held is None or held.col == element.col:
                value = add(self.dtype, held.value, element.value) if held else element.value
                self.slots[slot] = Entry(element.col, value)
                return True
        largest = max(tried, key=self.slots.__getitem__, default=None)
        if largest is not None and self.slots[largest].col > element.col:
            self.slots[largest], element = element, self.slots[largest]
        self.give_up(element.col)
        return False

    def entries(self) -> list[Entry]:
        return [entry for entry in self.slots.values() if self.wants(entry.col)]


class ScratchpadFL(FunctionalUnit):
    streams = scratchpad_streams

    def begin(s) -> None:
        s.scratchpad: Scratchpad | None = None

    def respond(s, request: Any) -> Iterator[dict[str, Any]]:
        s.scratchpad = s.scratchpad or Scratchpad(s.config, bool(request.whole))
        s.scratchpad.update(Entry(int(request.col), int(request.value)))
        if request.last:
            entries = s.scratchpad.entries()
            yield {"announces": True, **piece_of(entries, s.scratchpad.limit)}
            yield from beats_of(entries, s.config.drain_width)
            s.scratchpad = None
