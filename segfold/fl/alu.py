"""The arithmetic of a PE, on patterns of bits."""

from collections.abc import Sequence
from itertools import repeat

from segfold.arch.layout import WORD_MASK
from segfold.datatypes.datatype import Datatype


class Alu:
    def __init__(self, datatype: Datatype) -> None:
        multiplier, adder = datatype.multiplier, datatype.adder
        self._multiply, self._add = (
            datatype.multiply_with(multiplier.fl or multiplier.cl),
            adder.fl or adder.cl,
        )

    def multiply(self, a: int, values: Sequence[int]) -> list[int]:
        """The products of one operand with several."""
        return [*map(self._multiply, repeat(int(a)), map(int, values))]

    def add(self, x: int, y: int) -> int:
        return self._add(x, y) & WORD_MASK
