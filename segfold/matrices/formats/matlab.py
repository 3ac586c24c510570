"""MATLAB's level 5 .mat files, in which SuiteSparse keeps the matrix as `Problem.A`.

`scipy.io.loadmat` trusts a file's type codes and sizes, so a damaged file can crash the interpreter.
"""

import functools
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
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

_HEADER_BYTES = 128
_TAG_BYTES = 8
_BYTE_ORDERS = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}
# The types of data elements.
_NUMBERS = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_ARRAY, _COMPRESSED = 14, 15
# The classes and flags of arrays.
_STRUCT, _SPARSE, _DENSE = 2, 5, range(6, 16)
_LOGICAL, _COMPLEX = 0x200, 0x800
_DAMAGED = "damaged or truncated .mat file"


@dataclass(frozen=True)
class _Element:
    type: int
    data: memoryview
    order: str

    def numbers(self, kinds: str = "iuf") -> NDArray[Any]:
        if _NUMBERS.get(self.type, "?")[0] not in kinds:
            raise MatrixError(f"{_DAMAGED}: element type {self.type} where numbers belong")
        return np.frombuffer(self.data, self.order + _NUMBERS[self.type])


@dataclass(frozen=True)
class _Array:
    name: str
    flags: int
    shape: tuple[int, ...]
    parts: list[_Element]

    @property
    def kind(self) -> int:
        return self.flags & 0xFF


def recognises(head: bytes) -> bool:
    return head[124:_HEADER_BYTES] in _BYTE_ORDERS


def read(stream: Stream) -> Reading:
    order = _BYTE_ORDERS[stream.read(_HEADER_BYTES)[124:]]
    data = stream.read_all("bytes in a .mat file")
    with reporting_damage(".mat file"):
        variables = [
            Variable(array.name, array.shape, array.kind == _SPARSE, functools.partial(_matrix, array))
            for array in _variables(memoryview(data), order)
        ]
        return read_main(variables, "MATLAB")


def _elements(data: memoryview, order: str) -> Iterator[_Element]:
    while len(data):
        if len(data) < _TAG_BYTES:
            raise EOFError
        code, size = struct.unpack_from(f"{order}II", data)
        start, end = _TAG_BYTES, _TAG_BYTES + size + (0 if code == _COMPRESSED else -size % 8)
        if code >> 16:  # Up to four bytes of data sit in the tag itself.
            code, size, start, end = code & 0xFFFF, code >> 16, 4, _TAG_BYTES
        if not code or start + size > min(end, len(data)):
            raise EOFError
        yield _Element(code, data[start : start + size], order)
        data = data[end:]


def _variables(data: memoryview, order: str) -> Iterator[_Array]:
    inflated = 0
    for element in _elements(data, order):
        if element.type == _COMPRESSED:
            tag = zlib.decompressobj().decompress(element.data, _TAG_BYTES)
            size = _TAG_BYTES + int.from_bytes(tag[4:], "little" if order == "<" else "big")
            inflated += size
            limits.check_limit(inflated, limits.MAX_ARRAY_BYTES, "bytes in a .mat file")
            inflater = zlib.decompressobj()
            content = inflater.decompress(element.data, size + _TAG_BYTES)
            if not inflater.eof or not content:
                raise EOFError
            element = next(_elements(memoryview(content), order))
        # A variable without a name is MATLAB's own bookkeeping.
        if (array := _array(element)) and array.name:
            yield from _fields(array) if array.kind == _STRUCT else [array]


def _array(element: _Element, name: str | None = None) -> _Array | None:
    """None for text, cells, objects and empty fields."""
    if element.type != _ARRAY:
        raise MatrixError(f"{_DAMAGED}: element type {element.type} where an array belongs")
    parts = list(_elements(element.data, element.order))
    flags = int(parts[0].numbers("iu")[:1].sum()) if parts else 0
    if flags & 0xFF not in (_STRUCT, _SPARSE, *_DENSE):
        return None
    _, shape, own_name, *content = parts
    name = name or bytes(own_name.data).decode(errors="replace")
    return _Array(name, flags, tuple(shape.numbers("iu").tolist()), content)


def _fields(record: _Array) -> Iterator[_Array]:
    if record.shape != (1, 1):
        return
    width_element, names, *values = record.parts
    (width,) = width_element.numbers("iu").tolist()
    for position, value in enumerate(values):
        name = bytes(names.data[position * width : (position + 1) * width]).partition(b"\0")[0]
        array = _array(value, f"{record.name}.{name.decode(errors='replace')}")
        if array and array.kind != _STRUCT:
            yield array


def _matrix(array: _Array) -> sparse.coo_array:
    return _sparse_matrix(array) if array.kind == _SPARSE else _dense_matrix(array)


def _values(array: _Array, parts: list[_Element]) -> NDArray[Any]:
    if len(parts) != (2 if array.flags & _COMPLEX else 1):
        raise MatrixError(f"{_DAMAGED}: the values of {array.name} are missing")
    if array.flags & _COMPLEX:
        return complex_from(parts[0].numbers(), parts[1].numbers())
    return parts[0].numbers()


def _dense_matrix(array: _Array) -> sparse.coo_array:
    limits.check_dense_size(*array.shape)
    return to_entries(_values(array, array.parts).reshape(array.shape, order="F"))


def _sparse_matrix(array: _Array) -> sparse.coo_array:
    rows, cols = array.shape
    limits.check_size(rows, cols)
    indexes, pointers = (part.numbers("iu") for part in array.parts[:2])
    # The arrays may have spare room after the last entry.
    count = min(int(pointers[-1:].sum()), len(indexes))
    limits.check_size(rows, cols, count)
    entry_cols = expand_pointers(pointers, cols, count)
    # MATLAB mislabels the bytes of a logical matrix as doubles; they are all ones.
    values = np.ones(count) if array.flags & _LOGICAL else _values(array, array.parts[2:])[:count]
    return from_entries((rows, cols), indexes[:count], entry_cols, values)
