"""NumPy's .npy and SciPy's .npz. `np.load` would allocate whatever a header declares."""

import math
import tokenize
import warnings
import zipfile
from pathlib import PurePosixPath
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray
from scipy import sparse

from segfold.errors import MatrixError
from segfold.matrices import limits
from segfold.matrices.canonical import expand_pointers, to_entries
from segfold.matrices.formats import edge_list
from segfold.matrices.formats.edge_columns import EdgeColumns
from segfold.matrices.formats.graph_header import GraphHeader
from segfold.matrices.formats.reading import AUTO, EDGE_FORMATS, Reading, check_format, two_readings, way_out
from segfold.matrices.formats.table import LineMap, Table
from segfold.matrices.objects import check_fill_value
from segfold.matrices.streams import Stream

MAGIC = b"\x93NUMPY"
_EDGE_ARRAYS = ("edge_index", "edge_list", "edgelist", "edges")
_ARRAY_EDGE_FORMATS = [name for name in EDGE_FORMATS if name != "counted-edges"]


def read_npy(stream: Stream, name: str, format: str) -> Reading:
    check_format(format, "a NumPy array", "dense", *_ARRAY_EDGE_FORMATS)
    array = _read_array(stream)
    if format in _ARRAY_EDGE_FORMATS:
        return _as_edges(array, format)
    matrix = to_entries(array)
    named = PurePosixPath(name.lower()).name.partition(".")[0] in _EDGE_ARRAYS
    if format == AUTO and (_could_list_edges(array) or (named and {2, 3} & {*array.shape})):
        raise two_readings(
            "the array of {} x {} could list edges, as an edge_index does, or be a matrix".format(
                *array.shape
            ),
            {"edges": "for the edges", "dense": "for the matrix"},
        )
    return Reading(matrix, "a dense NumPy array")


def _edge_rows(array: NDArray[Any]) -> NDArray[Any] | None:
    """The array with an edge on each row, if it has such a shape and its ids are indexes."""
    if array.ndim != 2 or array.dtype.kind not in "iuf":
        return None
    edges = array.T if len(array) == 2 else array
    ids = edges[:, :2]
    if edges.shape[1] not in (2, 3) or not np.all((ids >= 0) & (ids < limits.MAX_DIMENSION)):
        return None
    return edges if np.all(ids == np.floor(ids)) else None


def _could_list_edges(array: NDArray[Any]) -> bool:
    """A sparse matrix in this shape would give zero weights, or the same few edges over and over."""
    edges = _edge_rows(array)
    if edges is None or len(edges) <= edges.shape[1] or (edges.shape[1] == 2 and edges.dtype.kind == "f"):
        return False
    ids = edges[:10_000, :2]
    varied = ids.max() > 1 and np.mean(ids == 0) <= 0.5 and 2 * len(np.unique(ids, axis=0)) > len(ids)
    return bool(varied and edges[:, 2:].all())


def _as_edges(array: NDArray[Any], format: str) -> Reading:
    edges = _edge_rows(array)
    if edges is None:
        raise MatrixError(
            f"an array of edges is 2 x E, E x 2 or E x 3, with whole ids from 0; this is {array.dtype} of "
            f"the shape {array.shape}"
        )
    columns = [*edges.T[:2].astype(np.int32), *edges.T[2:].astype(np.float64)]
    how = f"an edge in each {'column' if len(array) == 2 else 'row'} of a NumPy array"
    return edge_list.build(EdgeColumns(Table(columns, LineMap.of(len(edges))), how), GraphHeader(), format, 0)


def check_arrays(members: list[str]) -> None:
    """Refuse what `numpy.savez` wrote, if the matrix is spread over its arrays."""
    names = [member.removesuffix(".npy") for member in members]
    if len(names) < 2 or not all(member.endswith(".npy") for member in members):
        return
    listed = ", ".join(names[:5]) + ", ..." * (len(names) > 5)
    if edges := [name for name in names if name.lower() in _EDGE_ARRAYS]:
        raise MatrixError(
            f"the .npz file holds several arrays ({listed}), and {edges[0]} lists edges. Save the matrix "
            f"with scipy.sparse.save_npz, or that array alone with numpy.save and use {way_out('edges')}"
        )
    if any(name.lower().endswith(("indptr", "indices", "row", "rows", "col", "cols")) for name in names):
        raise MatrixError(
            f"the .npz file holds the parts of a sparse matrix ({listed}), but not its format, as "
            "scipy.sparse.save_npz did not write it; save it again with that"
        )


def read_npz(archive: zipfile.ZipFile) -> Reading:
    """Read what the `save_npz` of SciPy or of pydata/sparse wrote."""
    names = [name.removesuffix(".npy") for name in archive.namelist() if name.endswith(".npy")]

    def member(name: str, kinds: str = "iu") -> NDArray[Any]:
        if name not in names:
            raise MatrixError(f"the .npz file lacks its {name!r} array")
        with archive.open(f"{name}.npy") as content:
            array = _read_array(Stream(content, ".npz file"))
        if array.dtype.kind not in kinds:
            raise MatrixError(f"the {name!r} array cannot hold {array.dtype}")
        return array

    if "fill_value" in names:
        check_fill_value(member("fill_value", "biufc"))
    if "compressed_axes" in names:
        form = "csc" if member("compressed_axes").any() else "csr"
    else:  # Older versions of pydata/sparse name no format.
        form = "".join(member("format", "SU").astype(str).ravel()) if "format" in names else "coo"
    shape = tuple(member("shape").ravel().tolist())
    if len(shape) != 2:
        raise MatrixError(f"a matrix has 2 dimensions, but this has the shape {shape}")
    limits.check_size(*shape)
    data = member("data", "biufc")
    data = data.astype(data.dtype.newbyteorder("="), copy=False)
    arrays: tuple[Any, ...]
    if form in ("csr", "csc", "bsr"):
        arrays = (data, member("indices"), member("indptr"))
        # SciPy would quietly drop the entries after the last pointer.
        expand_pointers(arrays[2].ravel(), max(arrays[2].size - 1, 0), arrays[1].size)
    elif form == "coo":
        arrays = (data, member("coords") if "coords" in names else (member("row"), member("col")))
    elif form == "dia":
        arrays = (data, member("offsets"))
    else:
        raise MatrixError(f"unknown sparse format {form[:20]!r}")
    try:
        matrix = getattr(sparse, f"{form}_array")(arrays, shape=shape)
    except (ValueError, TypeError, ArithmeticError, IndexError) as error:
        raise MatrixError(f"the arrays do not make a {form} matrix: {error}") from None
    library = "pydata/sparse" if "fill_value" in names else "SciPy"
    return Reading(to_entries(matrix), f"a {library} .npz file ({form})")


def _read_array(stream: Stream) -> NDArray[Any]:
    shape, fortran_order, dtype = _read_header(stream)
    if dtype.hasobject:
        raise MatrixError(
            "the array holds pickled Python objects, which are never loaded; "
            "save a sparse matrix with scipy.sparse.save_npz"
        )
    if dtype.kind not in "biufcSU" or not dtype.itemsize or min(shape, default=0) < 0:
        raise MatrixError(f"an array of {dtype} with the shape {shape} is not a matrix")
    limits.check_limit(max((math.prod(shape), *shape)), limits.MAX_DENSE_CELLS, "cells of a dense array")
    size = math.prod(shape) * dtype.itemsize
    data = stream.read(size)
    if len(data) < size:
        raise MatrixError(f"truncated: {size} bytes of values declared, {len(data)} found")
    if stream.read(1):
        raise MatrixError(f"more data follows the declared array of shape {shape}")
    return np.frombuffer(data, dtype).reshape(shape, order="F" if fortran_order else "C")


def _read_header(stream: Stream) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    try:
        with warnings.catch_warnings(action="ignore"):
            major, _ = npy.read_magic(stream)
            return npy.read_array_header_1_0(stream) if major == 1 else npy.read_array_header_2_0(stream)
    except MatrixError:
        raise
    except (ValueError, TypeError, SyntaxError, LookupError, RecursionError, tokenize.TokenError):
        raise MatrixError("damaged or truncated .npy header") from None
