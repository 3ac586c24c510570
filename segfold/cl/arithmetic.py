"""A datatype's multiplier and adder in the array.

They are called back, so that one compiled array serves every datatype. Our two adders work in every cycle of
every PE, so those are compiled in, for 16 PEs at a time.
"""

import functools
from collections.abc import Callable

from segfold.arch.layout import WORD_MASK
from segfold.arch.transactions import Elements
from segfold.cl.records import record_of
from segfold.datatypes.datatype import Datatype
from segfold.datatypes.operators import add_fp32, add_int32
from segfold.native.callbacks import call_back, callback
from segfold.native.compiled import Record, integers, logic, record
from segfold.native.vectors import WIDTH, Vector, add_floats, each_bit, load, store

_INT32, _FP32 = range(2)
OPERANDS = record(*integers("a"), ("b", record_of(Elements)))
"""The multiplier replaces each value of `b` by its product with `a`."""
ADDER = record(
    # One of ours, or a callback. That adds the `addends` to the `sums` of the mask `wanted`.
    *integers("code", "is_late", "wanted"),
    *((name, "u4", (WIDTH,)) for name in ("sums", "addends")),
)


@functools.cache
def _multiplying(datatype: Datatype) -> Callable[[Record], None]:
    multiply = logic(datatype.multiply_with(logic(datatype.multiplier.cl)))

    def multiply_segment(segment: Record) -> None:
        a, values = segment.a, segment.b.value
        # Adding 0 makes a word of 32 bits the integer of 64 that a user's function expects.
        for i in range(segment.b.count):
            values[i] = multiply(a, values[i] + 0)

    return multiply_segment


@functools.cache
def _adding(datatype: Datatype) -> Callable[[Record], None]:
    add = logic(datatype.adder.cl)

    def add_wanted(adder: Record) -> None:
        for i in each_bit(adder.wanted):
            adder.sums[i] = add(adder.sums[i] + 0, adder.addends[i] + 0) & WORD_MASK

    return add_wanted


def multiplier_of(datatype: Datatype) -> int:
    return callback(_multiplying(datatype), OPERANDS)


def configure(adders: Record, datatype: Datatype) -> None:
    """Set up one record of ADDER, or an array of them."""
    ours: dict[object, int] = {add_int32: _INT32, add_fp32: _FP32}
    is_ours = datatype.adder.cl in ours
    adders["code"] = ours[datatype.adder.cl] if is_ours else callback(_adding(datatype), ADDER)
    adders["is_late"] = datatype.adds_late


@logic
def add_vectors(adder: Record, wanted: int, a: Vector, b: Vector) -> Vector:
    """Only the sums whose bit is set in `wanted` carry meaning."""
    if adder.code == _FP32:
        return add_floats(a, b)
    if adder.code == _INT32:
        return a + b
    adder.wanted = wanted & ((1 << WIDTH) - 1)
    store(adder.sums, 0, a)
    store(adder.addends, 0, b)
    call_back(adder.code, adder)
    return load(adder.sums, 0)


@logic
def add(adder: Record, is_wanted: bool, a: int, b: int) -> int:
    if adder.code == _FP32:
        return add_fp32(a, b)
    if adder.code == _INT32:
        return add_int32(a, b)
    adder.wanted, adder.sums[0], adder.addends[0] = is_wanted, a, b
    call_back(adder.code, adder)
    return int(adder.sums[0])
