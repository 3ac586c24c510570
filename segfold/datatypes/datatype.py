"""All that there is to know of a number format. docs/datatypes.md is its manual."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from segfold.datatypes.operators import FP32_ADDER, SUM_BITS, Operator
from segfold.errors import ComponentError
from segfold.native.compiled import Array

OWN_CODES = 0x100
"""The register DTYPE shows a user's datatype as this plus its `bits`."""
SCALE = "scale the matrix"
# The reference is rounded too, in float64.
_UNIT_ROUNDOFF = 2.0**-24 + 2.0**-52
_SMALLEST_SUBNORMAL = 2.0**-149
_MOST_BITS_OF_A_TABLE = 16


class Objection(NamedTuple):
    values: Array
    """True for each value that it concerns."""
    fault: str
    way_out: str
    refuses: bool = True
    """Otherwise it is a warning."""


class Datatype:
    """Operands of `bits` bits, whose products are added in words of 32.

    A subclass gives `bits`, `decode` and a `multiplier`. The defaults add in fp32.
    """

    name: ClassVar[str]
    """In messages. By default the class's."""
    bits: ClassVar[int]
    multiplier: ClassVar[Operator]
    adder: ClassVar[Operator] = FP32_ADDER
    sum_type: ClassVar[type] = np.float32
    """What a word of C is read as: np.float32 or np.int32."""
    product_bits: ClassVar[int] = SUM_BITS
    """A narrower product waits in narrower FIFOs, and is extended by its sign where it is added."""
    priced_as: ClassVar[str] = "fp32"
    """The column of the energy table that is scaled to its widths, and its multiplier in estimated areas."""

    def __init_subclass__(cls) -> None:
        cls.name = vars(cls).get("name", cls.__name__)

    def decode(self, words: Array) -> Array:
        """The number that each pattern of bits stands for. One that stands for none gives NaN."""
        raise ComponentError(f"{type(self).__name__} needs a method `decode`")

    def round(self, values: Array) -> Array:
        """The nearest numbers of the format, with ties to the even word, and infinity for an overflow."""
        numbers, words = self._table
        # Past either end, the last step is taken once more.
        numbers = np.r_[2 * numbers[0] - numbers[1], numbers, 2 * numbers[-1] - numbers[-2]]
        is_even = np.r_[words[0] + 1, words, words[-1] + 1] % 2 == 0
        upper = np.searchsorted(numbers, values).clip(1, len(numbers) - 1)
        middle = (numbers[upper - 1] + numbers[upper]) / 2
        nearest = upper - ((values < middle) | (values == middle) & ~is_even[upper])
        numbers[[0, -1]] = -np.inf, np.inf
        rounded: Array = numbers[nearest]
        return rounded

    def encode(self, values: Array) -> Array:
        """The bits of numbers that `round` has given."""
        numbers, words = self._table
        encoded: Array = words[np.searchsorted(numbers, values)]
        return encoded

    def error_bound(self, products: Any, magnitudes: Any) -> Any:
        """How far an entry of C may lie from the exact sum of its products, in any order of adding.

        It has that many `products`, whose absolute values add up to `magnitudes`. Both may be arrays.
        In fp32, each product passes through at most as many roundings, and may underflow.
        """
        return np.expm1(products * np.log1p(_UNIT_ROUNDOFF)) * magnitudes + products * _SMALLEST_SUBNORMAL

    def objections(self, values: Array, rounded: Array) -> Iterator[Objection]:
        """Why some of the user's values, which are finite and not 0, do not suit the format."""
        yield Objection(~np.isfinite(rounded), f"too large for {self.name}", SCALE)
        yield Objection(rounded == 0, f"too small for {self.name}, and is dropped", SCALE, refuses=False)

    @property
    def code(self) -> int:
        """What the register DTYPE shows."""
        return OWN_CODES + self.bits

    @property
    def reports_accuracy(self) -> bool:
        """Whether a run also measures C against the product of the values as they were given."""
        return True

    @property
    def value_type(self) -> type:
        """What the host keeps rounded values in."""
        return self.sum_type

    @property
    def adds_late(self) -> bool:
        """A sum that takes two cycles needs a twin in each PE, and makes a bank write a cycle later."""
        return self.adder.cycles == 2

    def sums(self, words: Any) -> Array:
        """The entries of C that have these bits."""
        return np.asarray(words, np.uint32).view(self.sum_type)

    def multiply_with(self, multiply: Callable[[int, int], int]) -> Callable[[int, int], int]:
        """One of the multiplier's functions, with its product as the word that an adder takes."""
        sign, mask = 1 << self.product_bits - 1, (1 << SUM_BITS) - 1
        low = 2 * sign - 1
        return lambda a, b: ((multiply(a, b) & low ^ sign) - sign) & mask

    @cached_property
    def _table(self) -> tuple[Array, Array]:
        """Every number of the format in rising order, and the first word that stands for it."""
        if self.bits > _MOST_BITS_OF_A_TABLE:
            raise ComponentError(
                f"{type(self).__name__} has {self.bits} bits, so it needs `round` and `encode`"
            )
        words = np.arange(1 << self.bits, dtype=np.uint32)
        with np.errstate(invalid="ignore"):
            numbers = np.asarray(self.decode(words), np.float64)
        is_number = np.isfinite(numbers)
        numbers, first = np.unique(numbers[is_number], return_index=True)
        return numbers, words[is_number][first]
