"""Compiled functions that are called by address, so that a run with a warm cache need not import Numba.

An entry takes the address of a table of its arguments, and returns a bool.
"""

import ctypes
import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from segfold.native import machine_code
from segfold.native.code_cache import code_name
from segfold.native.machine_code import Code
from segfold.support.fingerprint import key_of

Kinds = tuple[tuple[np.dtype[Any], int], ...]
"""The type and the dimensions of each argument."""

# Numba's convention: a status, from the places for the result and for an exception, and then the arguments.
_CALLER = ctypes.PYFUNCTYPE(ctypes.c_int32, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_int64, ctypes.c_int64)
_INTEGER = np.dtype(np.int64), 0
_loaded: dict[str, Code] = {}


def address_of(data: Any) -> int:
    """Of an array or a record."""
    return int((data if isinstance(data, np.ndarray) else np.frombuffer(data, np.uint8)).ctypes.data)


def fits_table(argument: object) -> bool:
    """Whether it is an integer, a record, or an array in C order."""
    if isinstance(argument, np.ndarray):
        return argument.flags.c_contiguous and argument.ndim > 0
    return isinstance(argument, np.void) or type(argument) is int


def kinds_of(arguments: Sequence[Any]) -> Kinds:
    return tuple(_INTEGER if isinstance(item, int) else (item.dtype, item.ndim) for item in arguments)


def table_of(arguments: Sequence[Any]) -> np.ndarray[Any, Any]:
    """Each integer, and the address and the shape of each record or array, in one row."""
    words: list[int] = []
    for item in arguments:
        if not fits_table(item):
            raise TypeError(f"compiled code takes records and arrays in C order, and not {item!r:.60}")
        words += [item] if isinstance(item, int) else [address_of(item), *item.shape]
    return np.array(words, np.int64)


def _is_loaded(name: str) -> bool:
    if name not in _loaded and (code := machine_code.load(name)):
        _loaded.setdefault(name, code)
    return name in _loaded


def entry_of(function: Callable[..., Any], kinds: Kinds) -> int:
    """The address of `function`, compiled for such arguments."""
    name = code_name(function.__name__, key_of(function), [(dtype.descr, ndim) for dtype, ndim in kinds])
    if not _is_loaded(name):
        from segfold.native.jit.entries import compile_entry

        _loaded.setdefault(name, compile_entry(name, function, kinds))
    return _loaded[name].address


@functools.cache
def _caller() -> Any:
    if not _is_loaded(name := code_name("caller")):
        from segfold.native.jit.entries import compile_caller

        _loaded.setdefault(name, compile_caller(name))
    return _CALLER(_loaded[name].address)


def call_entry(entry: int, table: int) -> bool:
    """Call an entry, while Python's other threads run. An exception passes through."""
    result, exception = ctypes.c_bool(), ctypes.c_int64()
    if status := _caller()(ctypes.byref(result), ctypes.byref(exception), entry, table):
        from segfold.native.jit.entries import raise_from_entry

        raise_from_entry(status, exception.value)
    return result.value
