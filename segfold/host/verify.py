"""The check of a computed C against SciPy.

The structure must match exactly, with sums that cancel kept as stored zeros. Integer values must match
exactly. An fp32 sum of n products, added in any order, must lie within

    ((1 + u)**n - 1) * sum(|a| |b|) + n * 2**-149,    u = 2**-24,

of the float64 result: each product passes through at most n roundings, and may underflow.
"""

from collections.abc import Iterable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from segfold.compiled import Array
from segfold.matrices.operands import Operands
from segfold.matrices.product import product_counts

_ENTRIES_PER_BLOCK = 1 << 20
# The reference is rounded too, in float64.
UNIT_ROUNDOFF = 2.0**-24 + 2.0**-52
SMALLEST_SUBNORMAL = 2.0**-149


class Verdict(NamedTuple):
    ok: bool
    reason: str = ""
    """The first difference, if there is one."""


def _blocks(indptr: Array, entries: int) -> Iterable[tuple[int, int]]:
    """Cut rows into runs of about that many entries."""
    targets = np.arange(entries, indptr[-1], entries)
    return pairwise(np.unique([0, *np.searchsorted(indptr, targets), len(indptr) - 1]).tolist())


def _keys(matrix: Any) -> Array:
    rows = np.repeat(np.arange(matrix.shape[0], dtype=np.int64), np.diff(matrix.indptr))
    keys: Array = rows * matrix.shape[1] + matrix.indices
    return keys


def _values_at(product: Any, keys: Array) -> Array:
    """SciPy drops the entries that cancel, so put its values back among all the keys."""
    product.sort_indices()
    if product.nnz == len(keys):
        return np.asarray(product.data)
    values = np.zeros(len(keys), product.dtype)
    values[np.searchsorted(keys, _keys(product))] = product.data
    return values


def _first_difference(a: Any, b: Any, c: Any) -> tuple[int, str] | None:
    counts = product_counts(a, b)
    keys, found = _keys(counts), _keys(c)
    if not np.array_equal(keys, found):
        for wrong, what in (
            (np.setdiff1d(keys, found), "is missing"),
            (np.setdiff1d(found, keys), "should not exist"),
        ):
            if len(wrong):
                return int(wrong[0]), what
        return int(found[np.argmax(np.diff(found) <= 0)]), "is repeated or out of order"
    expected = _values_at(a @ b, keys)
    if a.dtype == np.int64:
        right = c.data == expected
    else:
        growth = np.expm1(counts.data * np.log1p(UNIT_ROUNDOFF))
        bound = growth * _values_at(abs(a) @ abs(b), keys) + counts.data * SMALLEST_SUBNORMAL
        right = np.abs(c.data - expected) <= bound
    if right.all():
        return None
    at = np.argmin(right)
    return int(keys[at]), f"is {c.data[at]}, and SciPy gives {expected[at]}"


def verify(operands: Operands, c: Any) -> Verdict:
    """Check a sorted CSR array against the product of the operands."""
    shape = (operands.a.shape[0], operands.b.shape[1])
    if c.shape != shape:
        return Verdict(False, f"C has shape {c.shape}, not {shape}")
    exact = np.int64 if operands.a.dtype == np.int8 else np.float64
    a, b = operands.a.astype(exact), operands.b.astype(exact)
    # SciPy's product takes time in proportion to N, so wide products get larger blocks.
    for first, end in _blocks(c.indptr, max(_ENTRIES_PER_BLOCK, shape[1])):
        if difference := _first_difference(a[first:end], b, c[first:end]):
            row, col = divmod(difference[0], shape[1])
            return Verdict(False, f"C[{first + row}, {col}] {difference[1]}")
    return Verdict(True)
