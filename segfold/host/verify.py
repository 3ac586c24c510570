"""The check of a computed C against SciPy.

The structure must match exactly, with sums that cancel kept as stored zeros. Each value must lie within the
datatype's error bound of the float64 product of the rounded operands.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.linalg import norm
from scipy import sparse

from segfold.datatypes.datatype import Datatype
from segfold.matrices.operands import Operands
from segfold.matrices.product import blocks_of, product_counts, row_blocks
from segfold.native.compiled import Array

_ENTRIES_PER_BLOCK = 1 << 18


class Verdict(NamedTuple):
    ok: bool
    reason: str = ""
    """The first difference, if there is one."""


def _split_by_sign(b: Any) -> Any:
    """B's positive entries, and below them its negative ones."""
    is_negative = b.data < 0
    before = np.zeros(b.nnz + 1, b.indptr.dtype)
    np.cumsum(is_negative, out=before[1:])
    negatives, positives = before[b.indptr], b.nnz - before[-1]
    indptr = np.concatenate((b.indptr - negatives, positives + negatives[1:]))
    order = np.argsort(is_negative, kind="stable")
    arrays = b.data[order].astype(np.complex128), b.indices[order], indptr
    return sparse.csr_array(arrays, shape=(2 * b.shape[0], b.shape[1]))


def _reference(a: Any, split_b: Any) -> Any:
    """The sorted product, with sum(a b) as its real part and sum(|a| |b|) as its imaginary part.

    SciPy drops the entries that are zero, and none of these is. Sums of int8 products are exact.
    """
    data, indices = np.empty((a.nnz, 2), np.complex128), np.empty((a.nnz, 2), a.indices.dtype)
    data[:, 0] = a.data
    np.abs(data[:, 0].real, out=data[:, 0].imag)
    np.conjugate(data[:, 0], out=data[:, 1])
    indices[:, 0], indices[:, 1] = a.indices, a.indices + a.shape[1]
    doubled = sparse.csr_array(
        (data.ravel(), indices.ravel(), 2 * a.indptr), shape=(a.shape[0], 2 * a.shape[1])
    )
    product = doubled @ split_b
    product.sort_indices()
    return product


def _are_right(a: Any, b: Any, values: Array, reference: Any, datatype: Datatype) -> Array:
    errors, magnitudes = np.abs(values - reference.data.real), reference.data.imag
    # What is close enough for one product is so for more, and counting them takes another product.
    right: Array = errors <= datatype.error_bound(1, magnitudes)
    if not right.all():
        right = errors <= datatype.error_bound(product_counts(a, b).data, magnitudes)
    return right


def _keys(matrix: Any) -> Array:
    rows = np.repeat(np.arange(matrix.shape[0], dtype=np.int64), np.diff(matrix.indptr))
    keys: Array = rows * matrix.shape[1] + matrix.indices
    return keys


def _wrong_structure(keys: Array, found: Array) -> tuple[int, str]:
    for wrong, what in (
        (np.setdiff1d(keys, found), "is missing"),
        (np.setdiff1d(found, keys), "should not exist"),
    ):
        if len(wrong):
            return int(wrong[0]), what
    return int(found[np.argmax(np.diff(found) <= 0)]), "is repeated or out of order"


def _first_difference(a: Any, b: Any, split_b: Any, c: Any, datatype: Datatype) -> tuple[int, str] | None:
    reference = _reference(a, split_b)
    if not (np.array_equal(c.indptr, reference.indptr) and np.array_equal(c.indices, reference.indices)):
        return _wrong_structure(_keys(reference), _keys(c))
    if (right := _are_right(a, b, c.data, reference, datatype)).all():
        return None
    at = np.argmin(right)
    expected = reference.data[at].real.astype(np.int64 if datatype.sum_type is np.int32 else np.float64)
    return int(_keys(c)[at]), f"is {c.data[at]}, and SciPy gives {expected}"


def _rows(matrix: Any, rows: slice) -> Any:
    """`matrix[rows]`, without its search for columns."""
    indptr = matrix.indptr[rows.start : rows.stop + 1]
    entries = slice(indptr[0], indptr[-1])
    arrays = matrix.data[entries], matrix.indices[entries], indptr - indptr[0]
    return sparse.csr_array(arrays, shape=(len(indptr) - 1, matrix.shape[1]))


def verify(operands: Operands, c: Any) -> Verdict:
    """Check a sorted CSR array against the product of the operands."""
    a, b = operands.a, operands.b
    shape = (a.shape[0], b.shape[1])
    if c.shape != shape:
        return Verdict(False, f"C has shape {c.shape}, not {shape}")
    split_b = _split_by_sign(b)
    # SciPy's product takes time in proportion to N, so wide products get larger blocks.
    for rows in blocks_of(a.indptr[1:] + c.indptr[1:], max(_ENTRIES_PER_BLOCK, 2 * shape[1])):
        if difference := _first_difference(_rows(a, rows), b, split_b, _rows(c, rows), operands.datatype):
            row, col = divmod(difference[0], shape[1])
            return Verdict(False, f"C[{rows.start + row}, {col}] {difference[1]}")
    return Verdict(True)


def _errors(a: Any, b: Any, c: Any) -> tuple[float, float]:
    """Of C against A x B in float64: the ratio of their Frobenius norms, and the largest of any entry."""
    a, b = a.astype(np.float64), b.astype(np.float64)
    wrong = whole = largest = 0.0
    for rows in row_blocks(a, b, "Measuring the error of C"):
        exact = a[rows] @ b
        errors = np.abs((c[rows] - exact).data)
        wrong, whole = math.hypot(wrong, norm(errors)), math.hypot(whole, norm(exact.data))
        largest = max(largest, float(errors.max(initial=0)))
    return wrong / whole if whole else float(wrong > 0), largest


def accuracy(operands: Operands, c: Any) -> dict[str, float] | None:
    """`stats["accuracy"]` of a C that has passed the check."""
    if operands.given is None:
        return None
    relative, largest = _errors(*operands.given, c)
    arithmetic, _ = _errors(operands.a, operands.b, c)
    return {"relative_error": relative, "largest_error": largest, "arithmetic_error": arithmetic}
