"""What compiled code can do with an address. Whoever passes one keeps the thing at it alive."""

from collections.abc import Callable
from typing import Any

import numpy as np

from segfold.native.compiled import Record, instructions
from segfold.native.entries import address_of

__all__ = ["address_of", "call_c", "call_compiled", "python_method", "record_at"]

_COMPILED_ONLY = "only compiled code can make this call"


def _calls() -> Any:
    from segfold.native.jit import calls

    return calls


def record_at(dtype: np.dtype[Any]) -> Callable[[int], Record]:
    """A function from an address to the record of this type that lies there."""

    @instructions(lambda context, builder, address: address, dtype)
    def find(address: int) -> Record:
        raise NotImplementedError(_COMPILED_ONLY)

    return find


@instructions(lambda *given: _calls().call_compiled(*given), np.bool_)
def call_compiled(code: int, argument: int) -> bool:
    """Call a Numba function from an int64 to a bool. An exception passes through."""
    raise NotImplementedError(_COMPILED_ONLY)


@instructions(lambda *given: _calls().call_c(*given), None)
def call_c(code: int, argument: int) -> None:
    """Call a C function that takes a pointer and returns nothing."""
    raise NotImplementedError(_COMPILED_ONLY)


def python_method(name: str) -> Callable[..., int]:
    """A function that calls this method of the object with a given `id`, with integers, for an integer.

    An exception passes through. A ctypes callback would swallow it, and Ctrl-C with it.
    """

    @instructions(lambda context, builder, *numbers: _calls().call_method(context, builder, name, *numbers))
    def call(address: int, *numbers: int) -> int:
        raise NotImplementedError(_COMPILED_ONLY)

    return call
