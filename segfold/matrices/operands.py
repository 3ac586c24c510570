"""Make two matrices fit for the datapath, or say why they are not."""

import warnings
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from segfold.errors import MatrixError
from segfold.matrices import product
from segfold.matrices.canonical import to_entries
from segfold.support import progress

Dtype = Literal["fp32", "int8"]
Values = Literal["stored", "pattern"]

_STORAGE = {"fp32": np.float32, "int8": np.int8}
_PATTERN = 'use --values pattern (values="pattern") to set all values to 1'


@dataclass(frozen=True, eq=False)
class Operands:
    """A and B as sorted CSR without duplicates or stored zeros, in float32 or int8."""

    a: sparse.csr_array
    b: sparse.csr_array
    zeros_dropped_a: int
    zeros_dropped_b: int
    macs: int


def prepare(
    a: Any, b: Any = None, *, dtype: Dtype, values: Values = "stored", in_memory: bool = True
) -> Operands:
    """Convert copies of A and B (default: A transposed) to the datapath's type, or raise MatrixError.

    `in_memory=False` is for a product that will not run in this process, and so need not fit its memory.
    """
    if dtype not in _STORAGE:
        raise MatrixError(f"dtype is {dtype!r}, but must be 'fp32' or 'int8'")
    if values not in ("stored", "pattern"):
        raise MatrixError(f"values is {values!r}, but must be 'stored' or 'pattern'")
    a, zeros_a = _operand("A", a, dtype, values)
    b, zeros_b = (a.T.tocsr(), zeros_a) if b is None else _operand("B", b, dtype, values)
    _check_shapes(a, b)
    macs = product.check_work(a, b, in_memory=in_memory)
    _check_sums(a, b, dtype)
    if dtype == "fp32":
        _warn_of_underflow(a, b)
    return Operands(a, b, zeros_a, zeros_b, macs)


@progress.task("Converting a matrix")
def _operand(name: str, given: Any, dtype: Dtype, values: Values) -> tuple[sparse.csr_array, int]:
    try:
        matrix = to_entries(given).tocsr()
    except MatrixError as error:
        raise MatrixError(f"{name}: {error}") from None
    stored = matrix.nnz
    matrix.eliminate_zeros()
    if values == "pattern":
        matrix.data = np.ones(matrix.nnz, _STORAGE[dtype])
    else:
        matrix.data = _narrowed(name, matrix, dtype)
    return matrix, stored - matrix.nnz


def _narrowed(name: str, matrix: sparse.csr_array, dtype: Dtype) -> NDArray[Any]:
    def first_of(bad: NDArray[np.bool_], fault: str) -> str:
        first = int(bad.argmax())
        row = np.searchsorted(matrix.indptr, first, side="right") - 1
        others = f" (and so are {bad.sum() - 1:,} more)" if bad.sum() > 1 else ""
        return f"{name}[{row}, {matrix.indices[first]}] = {matrix.data[first]} is {fault}{others}"

    def refuse(bad: NDArray[np.bool_], fault: str, way_out: str) -> None:
        if bad.any():
            raise MatrixError(f"{first_of(bad, fault)}; {way_out}, or {_PATTERN}")

    data = matrix.data
    if data.dtype.kind == "c":
        refuse(data.imag != 0, "complex, but the datapath is real", "take the real part")
        data = data.real
    refuse(np.isnan(data), "NaN", "remove such entries")
    refuse(np.isinf(data), "infinite", "remove such entries")
    if dtype == "int8":
        refuse(data != np.rint(data), "not an integer, as int8 needs", "use --set dtype=fp32")
        refuse((data < -128) | (data > 127), "outside int8's -128 to 127", "use --set dtype=fp32")
        return np.asarray(data, np.int8)
    with np.errstate(over="ignore", under="ignore"):
        narrow = np.ascontiguousarray(data, np.float32)
    refuse(np.isinf(narrow), "too large for fp32", "scale the matrix")
    refuse(narrow == 0, "too small for fp32, which would make it 0", "scale the matrix")
    coarse = np.abs(narrow) < np.finfo(np.float32).smallest_normal
    # Only an error beyond fp32's usual rounding is a loss.
    coarse[coarse] = np.abs(narrow[coarse] / data[coarse] - 1) > 2.0**-24
    if coarse.any():
        fault = "subnormal in fp32, where it loses precision"
        warnings.warn(f"{first_of(coarse, fault)}; scale the matrix", RuntimeWarning, stacklevel=5)
    return narrow


def _check_shapes(a: sparse.csr_array, b: sparse.csr_array) -> None:
    if a.shape[1] != b.shape[0]:
        way_out = "transpose B, or leave" if a.shape[1] == b.shape[1] else "leave"
        square = a.shape[0] == a.shape[1] or b.shape[0] == b.shape[1]
        edges = ". A list of edges is square, unless it is read with --format triplets" * square
        raise MatrixError(
            f"A is {a.shape[0]} x {a.shape[1]} and B is {b.shape[0]} x {b.shape[1]}, but B needs as many "
            f"rows as A has columns; {way_out} B out to multiply A by its own transpose{edges}"
        )


def _check_sums(a: sparse.csr_array, b: sparse.csr_array, dtype: Dtype) -> None:
    """Refuse if an entry of C overflows in some order of summation: the schedule picks the order."""
    if not a.nnz or not b.nnz:
        return
    terms = int(np.diff(a.indptr).max())
    if dtype == "int8":
        highest, lowest = 2.0**31 - 1, -(2.0**31)
    else:
        # Each product and each addition may round up by half a unit in the last place.
        highest = float(np.finfo(np.float32).max) / (1 + 2.0**-24) ** terms
        lowest = -highest
    if terms * _largest(a) * _largest(b) <= highest:
        return
    a, b = a.astype(np.float64), b.astype(np.float64)
    b_magnitude = abs(b)
    suspects = np.flatnonzero(abs(a) @ b_magnitude.max(axis=1).toarray().ravel() > highest)
    a = a[suspects]
    for rows in product.row_blocks(a, b, "Checking the range of C"):
        magnitude, signed = abs(a[rows]) @ b_magnitude, a[rows] @ b
        for extreme in ((signed + magnitude).tocoo() / 2, (signed - magnitude).tocoo() / 2):
            for at in np.flatnonzero((extreme.data > highest) | (extreme.data < lowest))[:1]:
                what = "32 bits; use --set dtype=fp32" if dtype == "int8" else "fp32; scale the matrices"
                raise MatrixError(
                    f"the sum for C[{suspects[rows][extreme.row[at]]}, {extreme.col[at]}] can reach "
                    f"{extreme.data[at]:.10g}, which overflows {what}, or {_PATTERN}"
                )


@np.errstate(under="ignore", over="ignore")
def _warn_of_underflow(a: sparse.csr_array, b: sparse.csr_array) -> None:
    if np.abs(a.data).min(initial=1) * np.abs(b.data).min(initial=1):
        return
    least = np.full(b.shape[0], np.inf, np.float32)
    np.minimum.at(least, b.tocoo().row, np.abs(b.data))
    for at in np.flatnonzero(a.data * least[a.indices] == 0)[:1]:
        k = a.indices[at]
        product = f"A[{a.tocoo().row[at]}, {k}] = {a.data[at]:g} times {least[k]:g} in row {k} of B"
        warnings.warn(f"{product} underflows to 0 in fp32; scale the matrices", RuntimeWarning, stacklevel=5)


def _largest(matrix: sparse.csr_array) -> float:
    return max(float(matrix.data.max()), -float(matrix.data.min()))
