"""Records and arrays as compiled code sees them, for running that code as plain Python.

NumPy's own scalars would overflow at their own width, and refuse a number that is too wide. Here an integer
is read as a Python `int`, and is cut to its field's width when it is written. The memory is the same.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np


def _wrapped(number: int, bits: int = 64, is_signed: bool = True) -> int:
    sign = is_signed << bits - 1
    return (int(number) + sign) % (1 << bits) - sign


def _as_int64(number: int) -> int:
    number = _wrapped(number)
    return _Negative(number) if number < 0 else number


def _wrapping(name: str) -> Callable[[int, Any], Any]:
    operation = getattr(int, name)
    return lambda self, other: _as_int64(operation(self, other)) if isinstance(other, int) else NotImplemented


class _Negative(int):
    """A mask with bit 63 is negative in an int64. Python's `1 << 63` must meet it as its equal."""

    __and__, __or__, __xor__ = map(_wrapping, ("__and__", "__or__", "__xor__"))
    __add__, __sub__, __mul__ = map(_wrapping, ("__add__", "__sub__", "__mul__"))
    __rand__, __ror__, __rxor__, __radd__, __rmul__ = __and__, __or__, __xor__, __add__, __mul__
    __hash__ = int.__hash__

    def __eq__(self, other: object) -> bool:
        return int(self) == (_wrapped(other) if isinstance(other, int) else other)

    def __ne__(self, other: object) -> bool:
        return not self == other


def plain(value: Any) -> Any:
    """A view of a record, of an array or of a tuple of them. Anything else is returned as it is."""
    if isinstance(value, np.integer):
        return number if (number := int(value)) >= 0 else _Negative(number)
    if isinstance(value, np.bool_):
        return bool(value)
    if isinstance(value, np.void):
        return PlainRecord(value)
    if isinstance(value, np.ndarray):
        return value.view(PlainArray)
    if isinstance(value, tuple):
        return getattr(type(value), "_make", tuple)(map(plain, value))
    return value


def _to_store(value: Any, dtype: np.dtype[Any]) -> Any:
    if isinstance(value, PlainRecord):
        return value._record
    if dtype.kind not in "iu" or not isinstance(value, int | np.integer):
        return value
    return _wrapped(int(value), 8 * dtype.itemsize, dtype.kind == "i")


class PlainRecord:
    _record: np.void
    _fields: Mapping[str, Any]

    def __init__(self, record: np.void) -> None:
        vars(self).update(_record=record, _fields=record.dtype.fields)

    def __getitem__(self, name: str) -> Any:
        return getattr(self, name)

    def __getattr__(self, name: str) -> Any:
        if name not in self._fields:
            raise AttributeError(f"a record has no field {name!r}")
        value = plain(self._record[name])
        if isinstance(value, PlainRecord | PlainArray):
            vars(self)[name] = value
        return value

    def __setattr__(self, name: str, value: Any) -> None:
        if name not in self._fields:
            raise AttributeError(f"a record has no field {name!r}")
        self._record[name] = _to_store(value, self._fields[name][0].base)

    __setitem__ = __setattr__

    def __dir__(self) -> list[str]:
        return list(self._fields)

    def __repr__(self) -> str:
        numbers = (name for name in self._fields if self._fields[name][0].kind != "V")
        return f"record({', '.join(f'{name}={self[name]}' for name in numbers)})"


class PlainArray(np.ndarray[Any, Any]):
    def __getitem__(self, index: Any) -> Any:
        return plain(super().__getitem__(index))

    def __setitem__(self, index: Any, value: Any) -> None:
        super().__setitem__(index, _to_store(value, self.dtype))

    def __iter__(self) -> Iterator[Any]:
        return map(self.__getitem__, range(len(self)))

    def __getattr__(self, name: str) -> Any:
        if name not in (self.dtype.fields or ()):
            raise AttributeError(f"an array has no field {name!r}")
        return self[name]

    def __repr__(self) -> str:
        return repr(np.asarray(self))


def as_python(function: Any, *arguments: Any, **keywords: Any) -> Any:
    """Call the Python of a compiled function. Floats overflow in silence, as they do there."""
    with np.errstate(all="ignore"):
        return getattr(function, "py_func", function)(*arguments, **keywords)
