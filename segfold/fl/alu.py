"""The arithmetic of a PE. Links carry patterns of bits, and inside a PE row they are Python numbers."""

from array import array
from collections.abc import Sequence
from typing import Any, TypeAlias

from segfold.arch.layout import WORD_MASK

Number: TypeAlias = Any
"""A float with the precision of fp32, or an int."""


class Fp32:
    """A double holds enough bits that rounding its result gives what fp32 hardware gives."""

    def numbers(self, words: Sequence[int]) -> Sequence[Number]:
        return array("f", array("I", words).tobytes())

    def words(self, numbers: Sequence[Number]) -> list[int]:
        return array("I", array("f", numbers).tobytes()).tolist()

    def multiply(self, a: int, values: Sequence[int]) -> Sequence[Number]:
        """The products of one operand with several, all given as bits."""
        factor, *others = self.numbers([a, *values])
        return array("f", [factor * other for other in others])

    def add(self, x: Number, y: Number) -> Number:
        return array("f", (x + y,))[0]


class Int8:
    """Sums wrap at 32 bits, which they may as well do when they leave."""

    def numbers(self, words: Sequence[int]) -> Sequence[Number]:
        return words

    def words(self, numbers: Sequence[Number]) -> list[int]:
        return [number & WORD_MASK for number in numbers]

    def multiply(self, a: int, values: Sequence[int]) -> Sequence[Number]:
        factor, *others = array("b", bytes([a, *values]))
        return [factor * other for other in others]

    def add(self, x: Number, y: Number) -> Number:
        return x + y


ALUS: dict[str, Fp32 | Int8] = {"fp32": Fp32(), "int8": Int8()}
