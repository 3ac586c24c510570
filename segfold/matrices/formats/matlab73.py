"""MATLAB's version 7.3 .mat files, which are HDF5 with each array transposed."""

import functools
import io
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from segfold.errors import MatrixError
from segfold.matrices import limits
from segfold.matrices.canonical import expand_pointers, from_entries, to_entries
from segfold.matrices.formats.entries import complex_from
from segfold.matrices.formats.reading import Reading
from segfold.matrices.formats.variables import Variable, read_main
from segfold.matrices.streams import Stream, reporting_damage

_MARKS = (b"\x00\x02IM", b"\x02\x00MI")
_NUMERIC = {"double", "single", "logical", *(f"{u}int{bits}" for u in ("", "u") for bits in (8, 16, 32, 64))}


def recognises(head: bytes) -> bool:
    return head[124:128] in _MARKS


def read(stream: Stream) -> Reading:
    import h5py

    content = io.BytesIO(stream.read_all("bytes in a .mat file"))
    with reporting_damage("MATLAB 7.3 file"):
        try:
            with h5py.File(content, "r") as file:
                return read_main(list(_variables(file)), "MATLAB 7.3")
        except (KeyError, TypeError, AttributeError) as error:
            raise ValueError(error) from None


def _members(group: Any) -> dict[str, Any]:
    """Links are not followed, since they may lead to other files. `#refs#` holds the content of cells."""
    import h5py

    names = [name for name in group if isinstance(group.get(name, getlink=True), h5py.HardLink)]
    return {name: group[name] for name in names if not name.startswith("#")}


def _variables(group: Any, prefix: str = "") -> Iterator[Variable]:
    for name, node in _members(group).items():
        kind = node.attrs.get("MATLAB_class", b"")
        kind = kind.decode(errors="replace") if isinstance(kind, bytes) else str(kind)
        if "MATLAB_sparse" in node.attrs:
            parts = _members(node)
            shape = (int(np.asarray(node.attrs["MATLAB_sparse"]).item()), parts["jc"].size - 1)
            yield Variable(prefix + name, shape, True, functools.partial(_sparse, parts, shape))
        elif not hasattr(node, "shape"):
            if kind == "struct" and not prefix:
                yield from _variables(node, f"{name}.")
        elif kind in _NUMERIC and not node.attrs.get("MATLAB_empty", 0):
            yield Variable(prefix + name, node.shape[::-1], False, functools.partial(_dense, node))


def _numbers(dataset: Any, kinds: str = "biufc") -> NDArray[Any]:
    limits.check_limit(dataset.size * dataset.dtype.itemsize, limits.MAX_ARRAY_BYTES, "bytes in one array")
    if dataset.external or dataset.is_virtual:
        raise MatrixError("the .mat file keeps its values in other files, which are never opened")
    array = np.asarray(dataset[()])
    if array.dtype.names == ("real", "imag"):
        array = complex_from(array["real"], array["imag"])
    if array.dtype.kind not in kinds:
        raise ValueError(f"{dataset.name} cannot hold {array.dtype}")
    return array


def _dense(dataset: Any) -> sparse.coo_array:
    limits.check_dense_size(*dataset.shape[::-1])
    return to_entries(_numbers(dataset).T)


def _sparse(parts: dict[str, Any], shape: tuple[int, int]) -> sparse.coo_array:
    limits.check_size(*shape)
    pointers = _numbers(parts["jc"], "iu").ravel()
    count = int(pointers[-1])
    limits.check_size(*shape, count)
    # A matrix of zeros has neither array, and others may have spare room after the last entry.
    rows = _numbers(parts["ir"], "iu").ravel()[:count] if count else np.empty(0, np.int32)
    values = _numbers(parts["data"]).ravel()[:count] if count else np.empty(0)
    return from_entries(shape, rows, expand_pointers(pointers, shape[1], len(rows)), values)
