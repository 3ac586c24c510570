"""Make two matrices fit for the datapath, or say why they are not."""

import warnings
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from segfold.datatypes.datatype import SCALE, Datatype, Objection
from segfold.datatypes.names import datatype_of, name_of, own_labels
from segfold.errors import MatrixError, SegFoldError
from segfold.matrices import product
from segfold.matrices.canonical import to_entries
from segfold.support import progress
from segfold.support.loading import blaming

Values = Literal["stored", "pattern"]

_PATTERN = 'use --values pattern (values="pattern") to set all values to 1'


@dataclass(frozen=True, eq=False)
class Operands:
    """A and B as sorted CSR without duplicates or stored zeros, with their values rounded to the datatype."""

    a: sparse.csr_array
    b: sparse.csr_array
    zeros_dropped_a: int
    zeros_dropped_b: int
    macs: int
    dtype: str
    given: tuple[sparse.csr_array, sparse.csr_array] | None = None
    """A and B before rounding, if the datatype reports its accuracy."""

    @property
    def datatype(self) -> Datatype:
        return datatype_of(self.dtype)


def prepare(
    a: Any, b: Any = None, *, dtype: Any, values: Values = "stored", in_memory: bool = True
) -> Operands:
    """Convert copies of A and B (default: A transposed) to the datapath's type, or raise MatrixError.

    `in_memory=False` is for a product that will not run in this process, and so need not fit its memory.
    """
    try:
        dtype = name_of(dtype)
    except ValueError as error:
        raise MatrixError(str(error)) from None
    if values not in ("stored", "pattern"):
        raise MatrixError(f"values is {values!r}, but must be 'stored' or 'pattern'")
    datatype = datatype_of(dtype)
    with blaming(*own_labels(dtype)):
        a, zeros_a, given_a = _operand("A", a, datatype, values)
        if b is None:
            b, zeros_b, given_b = a.T.tocsr(), zeros_a, None if given_a is None else given_a.T.tocsr()
        else:
            b, zeros_b, given_b = _operand("B", b, datatype, values)
        _check_shapes(a, b)
        macs = product.check_work(a, b, in_memory=in_memory)
        _check_sums(a, b, datatype)
    if datatype.sum_type is np.float32:
        _warn_of_underflow(a, b)
    return Operands(a, b, zeros_a, zeros_b, macs, dtype, None if given_a is None else (given_a, given_b))


def prepare_any(a: Any, b: Any, dtype: str) -> Operands:
    """For a product whose values do not matter: the stored ones if the datatype takes them, or else ones."""
    with (
        warnings.catch_warnings(action="error", category=RuntimeWarning),
        suppress(SegFoldError, RuntimeWarning),
    ):
        return prepare(a, b, dtype=dtype)
    return prepare(a, b, dtype=dtype, values="pattern")


@progress.task("Converting a matrix")
def _operand(name: str, given: Any, datatype: Datatype, values: Values) -> tuple[sparse.csr_array, int, Any]:
    """The matrix, the zeros that were dropped from it, and for `Operands.given` the matrix as it was."""
    try:
        matrix = to_entries(given).tocsr()
    except MatrixError as error:
        raise MatrixError(f"{name}: {error}") from None
    stored = matrix.nnz
    matrix.eliminate_zeros()
    if values == "pattern":
        matrix.data = np.ones(matrix.nnz)
    rounded = _rounded(name, matrix, datatype)
    unrounded = matrix.real.astype(np.float64) if datatype.reports_accuracy else None
    matrix.data = rounded
    matrix.eliminate_zeros()
    return matrix, stored - matrix.nnz, unrounded


def _rounded(name: str, matrix: sparse.csr_array, datatype: Datatype) -> NDArray[Any]:
    def raise_or_warn(objection: Objection) -> None:
        if not (count := int(np.count_nonzero(objection.values))):
            return
        first = int(objection.values.argmax())
        row = np.searchsorted(matrix.indptr, first, side="right") - 1
        others = f" (and so are {count - 1:,} more)" if count > 1 else ""
        what = f"{name}[{row}, {matrix.indices[first]}] = {matrix.data[first]} is {objection.fault}{others}"
        if objection.refuses:
            raise MatrixError(f"{what}; {objection.way_out}, or {_PATTERN}")
        warnings.warn(f"{what}; {objection.way_out}", RuntimeWarning, stacklevel=6)

    data = matrix.data
    if data.dtype.kind == "c":
        raise_or_warn(Objection(data.imag != 0, "complex, but the datapath is real", "take the real part"))
        data = data.real
    raise_or_warn(Objection(np.isnan(data), "NaN", "remove such entries"))
    raise_or_warn(Objection(np.isinf(data), "infinite", "remove such entries"))
    with np.errstate(over="ignore", under="ignore"):
        rounded = np.asarray(datatype.round(data))
    for objection in datatype.objections(data, rounded):
        raise_or_warn(objection)
    kept: NDArray[Any] = np.ascontiguousarray(rounded, datatype.value_type)
    if kept is not rounded:
        fault = f"rounded by {datatype.name} to a number that {np.dtype(datatype.value_type)} does not hold"
        raise_or_warn(Objection(kept != rounded, fault, SCALE))
    return kept


def _check_shapes(a: sparse.csr_array, b: sparse.csr_array) -> None:
    if a.shape[1] != b.shape[0]:
        way_out = "transpose B, or leave" if a.shape[1] == b.shape[1] else "leave"
        square = a.shape[0] == a.shape[1] or b.shape[0] == b.shape[1]
        edges = ". A list of edges is square, unless it is read with --format triplets" * square
        raise MatrixError(
            f"A is {a.shape[0]} x {a.shape[1]} and B is {b.shape[0]} x {b.shape[1]}, but B needs as many "
            f"rows as A has columns; {way_out} B out to multiply A by its own transpose{edges}"
        )


def _check_sums(a: sparse.csr_array, b: sparse.csr_array, datatype: Datatype) -> None:
    """Refuse if an entry of C overflows in some order of summation: the schedule picks the order."""
    if not a.nnz or not b.nnz:
        return
    terms = int(np.diff(a.indptr).max())
    if datatype.sum_type is np.int32:
        top, bottom, overflows = 2.0**31 - 1, -(2.0**31), "32 bits; use --set dtype=fp32"
    else:
        top = float(np.finfo(np.float32).max)
        bottom, overflows = -top, "fp32; scale the matrices"
    # The datapath's own error may make a sum that much larger.
    growth = 1 + float(datatype.error_bound(terms, top)) / top
    highest, lowest = top / growth, bottom / growth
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
                raise MatrixError(
                    f"the sum for C[{suspects[rows][extreme.row[at]]}, {extreme.col[at]}] can reach "
                    f"{extreme.data[at]:.10g}, which overflows {overflows}, or {_PATTERN}"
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
