"""Fibers, which are runs of (column, value) elements sorted by column, and the arithmetic on them.

A value is a 32-bit word that holds a float32 or an int32, so one compile serves both datapaths.
"""

from collections.abc import Callable
from typing import NamedTuple, cast

import numpy as np
from scipy import sparse

from segfold.native.compiled import Array, logic, record

ELEMENT = record(("column", np.int32), ("value", np.int32))

wide = cast(Callable[[int], int], np.int64)
"""For arguments: Numba compiles a function again for each constant or narrower integer that it is given."""
_word = cast(Callable[[int | np.int32], int], np.int32)


class Fibers(NamedTuple):
    """A matrix by rows: fiber i is `elements[starts[i] : starts[i + 1]]`."""

    starts: Array
    elements: Array


def is_integer(matrix: sparse.csr_array) -> bool:
    return bool(matrix.dtype.kind == "i")


def to_fibers(matrix: sparse.csr_array) -> Fibers:
    elements = np.empty(matrix.nnz, ELEMENT)
    elements["column"] = matrix.indices
    elements["value"] = matrix.data if is_integer(matrix) else matrix.data.view(np.int32)
    return Fibers(matrix.indptr.astype(np.int64), elements)


def to_matrix(lengths: Array, elements: Array, columns: int, integer: bool) -> sparse.csr_array:
    starts = np.zeros(len(lengths) + 1, np.int32)
    np.cumsum(lengths, out=starts[1:])
    values = elements["value"].copy().view(np.int32 if integer else np.float32)
    return sparse.csr_array((values, elements["column"].copy(), starts), shape=(len(lengths), columns))


def longest_row(matrix: sparse.csr_array) -> int:
    return int(np.diff(matrix.indptr).max(initial=0))


@logic
def multiply(x: int, y: int, integer: bool) -> int:
    if integer:
        return _word(x * y)
    return _word(np.float32(np.int32(x).view(np.float32) * np.int32(y).view(np.float32)).view(np.int32))


@logic
def add(x: int, y: int, integer: bool) -> int:
    if integer:
        return _word(x + y)
    return _word(np.float32(np.int32(x).view(np.float32) + np.int32(y).view(np.float32)).view(np.int32))


@logic
def copy(source: Array, target: Array) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@logic
def _merge_pair(left: Array, right: Array, out: Array, integer: bool) -> int:
    """One node of a merge tree: it passes the head with the smaller column, or the sum of equal ones."""
    one = np.uint64(1)  # Unsigned indices spare the test for negative ones.
    i = j = length = np.uint64(0)
    while i < np.uint64(len(left)) and j < np.uint64(len(right)):
        x, y = left[i], right[j]
        takes_left, takes_right = x.column <= y.column, y.column <= x.column
        total = add(x.value, y.value, integer)
        alone = x.value if takes_left else y.value
        out[length].value = total if takes_left == takes_right else alone
        out[length].column = min(x.column, y.column)
        i += np.uint64(takes_left)
        j += np.uint64(takes_right)
        length += one
    rest = left[i:] if i < np.uint64(len(left)) else right[j:]
    copy(rest, out[length:])
    return int(np.int64(length)) + len(rest)


@logic
def merge_tree(inputs: Array, starts: Array, spare: Array, out: Array, integer: bool) -> int:
    """Merge the fibers that `starts` marks in `inputs`, level by level, into `out`. Return its length.

    `inputs`, `spare` and all of `starts` but its last entry are overwritten.
    """
    count, end = len(starts) - 1, starts[-1]
    while True:
        target = out if count <= 2 else spare
        length = 0
        for left in range(0, count, 2):
            middle = starts[left + 1] if left + 1 < count else end
            stop = starts[left + 2] if left + 2 < count else end
            merged = _merge_pair(inputs[starts[left] : middle], inputs[middle:stop], target[length:], integer)
            starts[left // 2] = length
            length += merged
        if count <= 2:
            return length
        inputs, spare, count, end = spare, inputs, (count + 1) // 2, length
