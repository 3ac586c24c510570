"""Functions that a model calls by a number in its state, so that it need not be compiled again for each."""

from collections.abc import Callable
from typing import Any

import numpy as np

from segfold.native.compiled import Record, instructions
from segfold.native.entries import entry_of
from segfold.native.settings import compiler_is_off

_in_python: dict[int, Callable[[Record], None]] = {}


def callback(function: Callable[[Record], None], kind: np.dtype[Any], *, compiled: bool = True) -> int:
    """The number of a function of one such record. Unless it is `compiled`, only Python may call it."""
    code = entry_of(function, ((kind, 0),)) if compiled and not compiler_is_off() else id(function)
    _in_python[code] = function
    return code


def _emit(*given: Any) -> None:
    from segfold.native.jit import calls

    calls.call_with_record(*given)


@instructions(_emit, None)
def call_back(code: int, argument: Record) -> None:
    _in_python[code](argument)
