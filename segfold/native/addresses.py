"""What compiled code can do with an address. Whoever passes one keeps the thing at it alive."""

import ctypes
import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from segfold.native.compiled import Record, instructions
from segfold.native.entries import call_entry
from segfold.native.plain import plain

_C_FUNCTION = ctypes.CFUNCTYPE(None, ctypes.c_void_p)


def _calls() -> Any:
    from segfold.native.jit import calls

    return calls


def record_at(dtype: np.dtype[Any]) -> Callable[[int], Record]:
    """A function from an address to the record of this type that lies there."""

    @instructions(lambda context, builder, address: address, dtype)
    @functools.lru_cache(maxsize=4096)
    def find(address: int) -> Record:
        memory: Any = (ctypes.c_char * dtype.itemsize).from_address(address)
        return plain(np.frombuffer(memory, dtype)[0])

    return find


@instructions(lambda *given: _calls().call_c(*given), None)
def call_c(code: int, argument: int) -> None:
    """Call a C function that takes a pointer and returns nothing."""
    _C_FUNCTION(code)(argument)


@instructions(lambda *given: _calls().call_compiled(*given), np.bool_)
def call_compiled(code: int, table: int) -> bool:
    """Call an entry. An exception passes through."""
    return call_entry(code, table)


def python_method(name: str) -> Callable[..., int]:
    """A function that calls this method of the object with a given `id`, with integers, for an integer.

    An exception passes through. A ctypes callback would swallow it, and Ctrl-C with it.
    """

    @instructions(lambda context, builder, *numbers: _calls().call_method(context, builder, name, *numbers))
    def call(address: int, *numbers: int) -> int:
        return int(getattr(ctypes.cast(address, ctypes.py_object).value, name)(*numbers))

    return call
