"""The index-to-PE mapper: a binary search over a copy of a virtual row's columns, which may be stale.

A PE's column only falls. So a key below a column proves the next position legal, however old it is, and
even if the keys around it are out of order.
"""

from segfold.arch.hooks import NO_KEY
from segfold.cl.masks import update
from segfold.config.schema import MAX_COLS
from segfold.native.compiled import Array, Record, logic, record
from segfold.native.vectors import each_vector, load

IPM = record(("key", "u4", (2 * MAX_COLS,)))


def root_stride(positions: int) -> int:
    """The first step of a search among this many positions."""
    return 1 << (positions - 1).bit_length() >> 1


@logic
def start_of(s: Record, keys: Array, col: int) -> int:
    """A legal start position for `col`, found with one key from each level of the tree."""
    position, stride = 0, s.root_stride
    while stride:
        position += stride * (keys[position + stride - 1] < col)
        stride >>= 1
    return position


@logic
def write(ipm: Record, length: int, positions: int, cols: Array) -> None:
    for at in each_vector(length):
        update(ipm.key, at, positions, load(cols, at))


@logic
def clear(ipm: Record, length: int, positions: int) -> None:
    for at in each_vector(length):
        update(ipm.key, at, positions, NO_KEY)
