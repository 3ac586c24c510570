"""A multiplier or an adder at all three levels, and the two adders that we have."""

from collections.abc import Callable
from struct import Struct
from typing import NamedTuple

import numpy as np

from segfold.datatypes.circuits.fp32 import Fp32Adder
from segfold.datatypes.circuits.integers import Int32Adder
from segfold.native.compiled import logic

SUM_BITS = 32
_SUM_MASK = (1 << SUM_BITS) - 1
# In the native format, unlike the others, a float that is too large becomes infinity.
_WORD, _FLOAT, TWO_WORDS, TWO_FLOATS = map(Struct, ("I", "f", "2I", "2f"))


class Operator(NamedTuple):
    """Its functions take two patterns of bits, as integers that are not negative, and return one."""

    cl: Callable[[int, int], int]
    """Numba compiles it."""
    rtl: type | None = None
    """A PyMTL3 component without parameters. It has the inputs `a` and `b`, and `product` or `sum`."""
    cycles: int = 1
    """1 if `rtl` is combinational. 2 if it has a register, which loads while its input `en` is high."""
    fl: Callable[[int, int], int] | None = None
    """Any Python. By default FL runs `cl`."""
    register_bits: int = SUM_BITS
    """Written by one multiplication, for the estimate of energy."""


@logic
def float_of(word: int) -> float:
    """The number whose fp32 has these bits."""
    return np.float64(np.uint32(word).view(np.float32))


@logic
def word_of(number: float) -> int:
    """The bits of the nearest fp32. A sum or product of two, made in float64, is rounded as fp32's is."""
    return int(np.int64(np.float32(number).view(np.uint32)))


def quick_word_of(number: float) -> int:
    """`word_of` for FL, without NumPy's slow scalars."""
    word: int = _WORD.unpack(_FLOAT.pack(number))[0]
    return word


@logic
def add_fp32(a: int, b: int) -> int:
    return word_of(float_of(a) + float_of(b))


def _add_fp32_at_fl(a: int, b: int) -> int:
    x, y = TWO_FLOATS.unpack(TWO_WORDS.pack(a, b))
    return quick_word_of(x + y)


@logic
def add_int32(a: int, b: int) -> int:
    return (int(a) + int(b)) & _SUM_MASK


FP32_ADDER = Operator(add_fp32, Fp32Adder, cycles=2, fl=_add_fp32_at_fl)
INT32_ADDER = Operator(add_int32, Int32Adder)
