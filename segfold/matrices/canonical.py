"""One form for every matrix: entries without duplicates, in a type wide enough for their sums."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from segfold.errors import MatrixError
from segfold.matrices.limits import check_dense_size, check_size
from segfold.matrices.objects import to_array


def to_entries(matrix: Any) -> sparse.coo_array:
    """A checked copy of any sparse or dense matrix, as int64, float64 or complex128."""
    matrix = to_array(matrix)
    if matrix.ndim != 2:
        raise MatrixError(f"a matrix has 2 dimensions, but this has the shape {matrix.shape}; reshape it")
    if matrix.dtype.kind not in "biufc":
        raise MatrixError(f"a matrix holds numbers, but this holds {matrix.dtype}")
    if not sparse.issparse(matrix):
        return _from_dense(matrix)
    check_size(matrix.shape[0], matrix.shape[1], matrix.nnz)
    try:
        # SciPy's compiled routines trust the index arrays, and crash on bad ones.
        matrix = matrix.copy()
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)
            if np.any(np.diff(matrix.indptr) < 0):
                raise ValueError("indptr decreases")
        entries = matrix.tocoo(copy=False)
        return from_entries(entries.shape, entries.row, entries.col, entries.data)
    except MatrixError:
        raise
    except ValueError as error:
        raise MatrixError(f"the sparse matrix is malformed: {error}") from None


def from_entries(
    shape: tuple[int, int], rows: NDArray[Any], cols: NDArray[Any], values: NDArray[Any]
) -> sparse.coo_array:
    """Sum duplicates, in a type wide enough not to wrap. Stored zeros stay."""
    for index, size in zip((rows, cols), shape, strict=True):
        if len(index) and not 0 <= index.min() <= index.max() < size:
            raise MatrixError(f"an index lies outside the matrix of {shape[0]} x {shape[1]}")
    rows, cols = rows.astype(np.int32, copy=False), cols.astype(np.int32, copy=False)
    wide = values.astype(_wide_type(values), copy=False)
    matrix = sparse.coo_array((wide, (rows, cols)), shape=shape)
    if not _has_duplicates(rows, cols):
        return matrix
    if wide.dtype.kind == "i" and np.abs(wide, dtype=np.float64).sum() >= 2.0**63:
        matrix.data = wide.astype(np.float64)
    matrix = matrix.tocsr().tocoo()
    if values.dtype.kind == "b":
        matrix.data = np.minimum(matrix.data, 1)
    return matrix


def _has_duplicates(rows: NDArray[np.int32], cols: NDArray[np.int32]) -> bool:
    for major, minor in ((cols, rows), (rows, cols)):
        if np.all(major[1:] >= major[:-1]) and np.all((major[1:] > major[:-1]) | (minor[1:] > minor[:-1])):
            return False
    # SciPy's counting sort beats NumPy's sort, the more so with values of one byte.
    return bool(sparse.coo_array((np.ones(len(rows), bool), (rows, cols))).tocsr().nnz < len(rows))


def expand_pointers(pointers: NDArray[Any], lines: int, entries: int, base: int = 0) -> NDArray[np.int32]:
    """The row of each entry of a CSR matrix, or the column for CSC, from pointers that may be wrong."""
    if len(pointers) != lines + 1:
        raise MatrixError(f"{lines + 1} pointers expected, {len(pointers)} found")
    if pointers[0] != base or pointers[-1] != entries + base:
        raise MatrixError(
            f"the pointers run from {pointers[0]} to {pointers[-1]}, "
            f"but {entries} entries need {base} to {entries + base}"
        )
    if np.any(pointers[1:] < pointers[:-1]):
        raise MatrixError("the pointers decrease")
    return np.repeat(np.arange(lines, dtype=np.int32), np.diff(pointers).astype(np.int64))


def _from_dense(dense: NDArray[Any]) -> sparse.coo_array:
    check_dense_size(*dense.shape)
    check_size(dense.shape[0], dense.shape[1], int(np.count_nonzero(dense)))
    rows, cols = np.nonzero(dense)
    return from_entries(dense.shape, rows, cols, dense[rows, cols])


def _wide_type(values: NDArray[Any]) -> np.dtype[Any]:
    if values.dtype.kind in "fc" or (values.dtype.kind == "u" and values.max(initial=0) >= 2**63):
        return np.promote_types(values.dtype, np.float64)
    return np.dtype(np.int64)
