"""Our four datatypes."""

from collections.abc import Iterator
from struct import Struct
from typing import Any

import numpy as np

from segfold.datatypes.circuits.fp32 import INFINITY, Fp32Multiplier
from segfold.datatypes.circuits.halves import Bf16Multiplier, Fp16Multiplier
from segfold.datatypes.circuits.integers import Int8Multiplier
from segfold.datatypes.datatype import SCALE, Datatype, Objection
from segfold.datatypes.operators import (
    INT32_ADDER,
    TWO_FLOATS,
    TWO_WORDS,
    Operator,
    float_of,
    quick_word_of,
    word_of,
)
from segfold.native.compiled import Array, logic

_TWO_SHORTS, _TWO_HALVES = Struct("2H"), Struct("2e")
_FP16_INFINITY = 0x7C00


class _Stock(Datatype):
    """A user's subclass of one of ours is a datatype of their own."""

    @property
    def code(self) -> int:
        return STOCK.index(type(self)) if type(self) in STOCK else super().code

    @property
    def reports_accuracy(self) -> bool:
        return type(self) not in (Fp32, Int8)


class _Float(_Stock):
    smallest_normal: float
    unit_roundoff: float

    def objections(self, values: Array, rounded: Array) -> Iterator[Objection]:
        yield from super().objections(values, rounded)
        coarse = (np.abs(rounded) < self.smallest_normal) & (rounded != 0)
        # Only an error beyond the usual rounding is a loss.
        coarse[coarse] = np.abs(rounded[coarse] / values[coarse] - 1) > self.unit_roundoff
        yield Objection(coarse, f"subnormal in {self.name}, where it loses precision", SCALE, refuses=False)


@logic
def _multiply_fp32(a: int, b: int) -> int:
    return word_of(float_of(a) * float_of(b))


def _multiply_fp32_at_fl(a: int, b: int) -> int:
    x, y = TWO_FLOATS.unpack(TWO_WORDS.pack(a, b))
    return quick_word_of(x * y)


class Fp32(_Float):
    name, bits, priced_as = "fp32", 32, "fp32"
    smallest_normal, unit_roundoff = 2.0**-126, 2.0**-24
    # Between its stages it holds two half products and an operand.
    multiplier = Operator(_multiply_fp32, Fp32Multiplier, 2, _multiply_fp32_at_fl, register_bits=115)

    def decode(self, words: Array) -> Array:
        return np.asarray(words, np.uint32).view(np.float32)

    def round(self, values: Array) -> Array:
        return np.asarray(values, np.float32)

    def encode(self, values: Array) -> Array:
        return np.asarray(values, np.float32).view(np.uint32)

    def objections(self, values: Array, rounded: Array) -> Iterator[Objection]:
        # There is no wider format to turn to, so a value is never dropped.
        yield Objection(rounded == 0, f"too small for {self.name}, which would make it 0", SCALE)
        yield from super().objections(values, rounded)


@logic
def _multiply_int8(a: int, b: int) -> int:
    return ((int(a) ^ 0x80) - 0x80) * ((int(b) ^ 0x80) - 0x80) & 0xFFFF


class Int8(_Stock):
    name, bits, priced_as = "int8", 8, "int8"
    sum_type, product_bits, adder = np.int32, 16, INT32_ADDER
    multiplier = Operator(_multiply_int8, Int8Multiplier, 2, register_bits=16)

    def decode(self, words: Array) -> Array:
        return np.asarray(words).astype(np.uint8).view(np.int8)

    def round(self, values: Array) -> Array:
        return values if values.dtype.kind == "i" else np.rint(values)

    def encode(self, values: Array) -> Array:
        return np.asarray(values, np.int8).view(np.uint8)

    def error_bound(self, products: Any, magnitudes: Any) -> Any:
        return 0 * magnitudes

    def objections(self, values: Array, rounded: Array) -> Iterator[Objection]:
        way_out = f"use --set dtype={Fp32.name}"
        yield Objection(values != rounded, f"not an integer, as {self.name} needs", way_out)
        yield Objection((values < -128) | (values > 127), f"outside {self.name}'s -128 to 127", way_out)

    @property
    def value_type(self) -> type:
        return np.int8


@logic
def _multiply_bf16(a: int, b: int) -> int:
    return word_of(float_of(int(a) << 16) * float_of(int(b) << 16))


class Bf16(_Float):
    """The upper half of an fp32."""

    name, bits, priced_as = "bf16", 16, "bf16"
    smallest_normal, unit_roundoff = Fp32.smallest_normal, 2.0**-8
    multiplier = Operator(
        _multiply_bf16,
        Bf16Multiplier,
        2,
        lambda a, b: _multiply_fp32_at_fl(a << 16, b << 16),
        register_bits=29,
    )

    def decode(self, words: Array) -> Array:
        return (np.asarray(words, np.uint32) << 16).view(np.float32)


@logic
def _fp16(word: int) -> float:
    """Its fields are moved to those of an fp32, whose bias is 112 more. That holds for subnormals too."""
    moved = (int(word) & 0x8000) << 16 | (int(word) & 0x7FFF) << 13
    return float_of(moved | INFINITY * (word & _FP16_INFINITY == _FP16_INFINITY)) * 2.0**112


@logic
def _multiply_fp16(a: int, b: int) -> int:
    return word_of(_fp16(a) * _fp16(b))


def _multiply_fp16_at_fl(a: int, b: int) -> int:
    x, y = _TWO_HALVES.unpack(_TWO_SHORTS.pack(a, b))
    return quick_word_of(x * y)


class Fp16(_Float):
    """IEEE 754 half precision."""

    name, bits, priced_as = "fp16", 16, "fp16"
    smallest_normal, unit_roundoff = 2.0**-14, 2.0**-11
    multiplier = Operator(_multiply_fp16, Fp16Multiplier, 2, _multiply_fp16_at_fl, register_bits=32)

    def decode(self, words: Array) -> Array:
        return np.asarray(words).astype(np.uint16).view(np.float16).astype(np.float32)


STOCK: tuple[type[Datatype], ...] = (Fp32, Int8, Bf16, Fp16)
"""In the order of their codes, so a new one comes last."""
