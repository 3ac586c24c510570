"""Turn what a caller passes into a NumPy or SciPy array: lists, pandas frames, tensors, pydata/sparse."""

import numbers
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from segfold.errors import MatrixError
from segfold.matrices.column_names import name_an_edge_list
from segfold.matrices.limits import check_dense_size


def to_array(given: Any) -> Any:
    kind = type(given).__name__
    try:
        array = _converted(given)
    except (MatrixError, MemoryError):
        raise
    # The object's own code runs here, and may raise anything: a tensor on a GPU does.
    except Exception as error:
        if isinstance(given, list | tuple) and "inhomogeneous" in str(error):
            raise MatrixError("the rows of the array differ in length") from None
        raise MatrixError(f"cannot convert this {kind} to an array: {error}") from error
    if array.ndim == 0 and array.dtype.kind not in "biufc":
        raise MatrixError(f"expected a SciPy sparse matrix or a NumPy array, not {kind}")
    return array


def check_fill_value(fill_value: Any) -> None:
    if np.any(fill_value):
        raise MatrixError(f"its fill_value is {fill_value}, so its unstored cells are not 0; make it dense")


def _converted(given: Any) -> Any:
    if sparse.issparse(given):
        return given
    if hasattr(given, "asformat") and hasattr(given, "fill_value"):
        check_fill_value(given.fill_value)
        entries = given.asformat("coo")
        return sparse.coo_array((entries.data, tuple(entries.coords)), shape=entries.shape)
    if np.ma.isMaskedArray(given) and np.ma.is_masked(given):
        raise MatrixError("the array has masked cells; fill them first, as with .filled(0)")
    if hasattr(given, "adjacency") and hasattr(given, "nodes"):
        raise MatrixError("a graph is no matrix; convert it with networkx.to_scipy_sparse_array")
    if hasattr(given, "columns") and hasattr(given, "iloc"):
        return _from_frame(given)
    dense = np.asarray(given)
    return _from_objects(dense) if dense.dtype == object and dense.ndim == 2 else dense


def _from_frame(frame: Any) -> sparse.csc_array:
    """Column by column, as pandas gives objects for a whole frame of nullable or mixed types."""
    if name_an_edge_list([str(name) for name in frame.columns]):
        raise MatrixError(
            "the frame's columns name a source and a target, so it lists edges. Build the matrix with "
            "scipy.sparse.coo_array((weights, (sources, targets))), or pass .to_numpy() if it is a matrix"
        )
    parts, dense_columns = [(np.empty(0, np.int32), np.empty(0, bool))], 0
    for name, column in frame.items():
        fill = getattr(column.dtype, "fill_value", None)
        is_sparse = isinstance(fill, numbers.Number | np.bool_) and not fill
        if not (is_sparse or isinstance(column.dtype, np.dtype)) and column.isna().any():
            raise MatrixError(f"the column {name!r} has missing values; fill them first, as with .fillna(0)")
        dense_columns += not is_sparse
        check_dense_size(len(frame), dense_columns)
        values = column.array.sp_values if is_sparse else column.to_numpy()
        if values.dtype.kind not in "biufcO":
            raise MatrixError(f"a matrix holds numbers, but the column {name!r} holds {column.dtype}")
        try:
            values = _from_objects(values) if values.dtype == object else values
        except MatrixError as error:
            raise MatrixError(f"the column {name!r}: {error}") from None
        kept = np.flatnonzero(values)
        rows = column.array.sp_index.to_int_index().indices[kept] if is_sparse else kept.astype(np.int32)
        parts.append((rows, values[kept]))
    rows, values = map(np.concatenate, zip(*parts, strict=True))
    values = values.astype(np.float32) if values.dtype == np.float16 else values  # SciPy has no float16.
    return sparse.csc_array((values, rows, np.cumsum([len(part[0]) for part in parts])), frame.shape)


def _from_objects(cells: NDArray[Any]) -> NDArray[Any]:
    """Text is refused even where it spells a number."""
    for cell in cells.flat:
        if not isinstance(cell, numbers.Number | Decimal | np.bool_):
            raise MatrixError(f"a matrix holds numbers, but this holds {repr(cell)[:40]}")
    inferred = np.array(cells.tolist()).reshape(cells.shape)
    if inferred.dtype != object:
        return inferred
    return cells.astype(complex if any(map(np.iscomplexobj, cells.flat)) else float)
