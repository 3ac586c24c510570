"""Turn what a caller passes as a dense matrix into a NumPy array: lists, pandas frames, tensors."""

import numbers
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from segfold.errors import MatrixError
from segfold.matrices.column_names import name_an_edge_list
from segfold.matrices.limits import check_dense_size


def to_dense(given: Any) -> NDArray[Any]:
    kind = type(given).__name__
    try:
        dense = _converted(given)
    except (MatrixError, MemoryError):
        raise
    # The object's own code runs here, and may raise anything: a tensor on a GPU does.
    except Exception as error:
        if isinstance(given, list | tuple) and "inhomogeneous" in str(error):
            raise MatrixError("the rows of the array differ in length") from None
        raise MatrixError(f"cannot convert this {kind} to an array: {error}") from error
    if dense.ndim == 0 and dense.dtype.kind not in "biufc":
        raise MatrixError(f"expected a SciPy sparse matrix or a NumPy array, not {kind}")
    return dense


def _converted(given: Any) -> NDArray[Any]:
    if np.ma.isMaskedArray(given) and np.ma.is_masked(given):
        raise MatrixError("the array has masked cells; fill them first, as with .filled(0)")
    if hasattr(given, "adjacency") and hasattr(given, "nodes"):
        raise MatrixError("a graph is no matrix; convert it with networkx.to_scipy_sparse_array")
    if hasattr(given, "columns") and hasattr(given, "iloc"):
        return _from_frame(given)
    dense = np.asarray(given)
    return _from_objects(dense) if dense.dtype == object and dense.ndim == 2 else dense


def _from_frame(frame: Any) -> NDArray[Any]:
    """Column by column, as pandas gives objects for a whole frame of nullable or mixed types."""
    if name_an_edge_list([str(name) for name in frame.columns]):
        raise MatrixError(
            "the frame's columns name a source and a target, so it lists edges. Build the matrix with "
            "scipy.sparse.coo_array((weights, (sources, targets))), or pass .to_numpy() if it is a matrix"
        )
    check_dense_size(*frame.shape)
    columns = []
    for name, column in frame.items():
        if column.isna().any() and not isinstance(column.dtype, np.dtype):
            raise MatrixError(f"the column {name!r} has missing values; fill them first, as with .fillna(0)")
        values = column.to_numpy()
        if values.dtype.kind not in "biufcO":
            raise MatrixError(f"a matrix holds numbers, but the column {name!r} holds {column.dtype}")
        try:
            columns.append(_from_objects(values) if values.dtype == object else values)
        except MatrixError as error:
            raise MatrixError(f"the column {name!r}: {error}") from None
    return np.column_stack(columns) if columns else np.empty(frame.shape)


def _from_objects(cells: NDArray[Any]) -> NDArray[Any]:
    """Text is refused even where it spells a number."""
    for cell in cells.flat:
        if not isinstance(cell, numbers.Number | Decimal | np.bool_):
            raise MatrixError(f"a matrix holds numbers, but this holds {repr(cell)[:40]}")
    inferred = np.array(cells.tolist()).reshape(cells.shape)
    if inferred.dtype != object:
        return inferred
    return cells.astype(complex if any(map(np.iscomplexobj, cells.flat)) else float)
