"""Compiled functions that a compiled loop calls through their addresses.

So each is compiled and cached by itself, and one loop serves any choice of them.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from segfold.native import addresses
from segfold.native.compiled import Array, integers, logic, record, step
from segfold.native.entries import address_of, call_entry, entry_of, kinds_of, table_of

_CALL = record(*integers("code", "arguments"))


class Stage:
    """A function that Numba can compile, bound to its arguments: records, and arrays in C order."""

    def __init__(self, function: Callable[..., Any], *arguments: Any) -> None:
        # The table holds only addresses, so the arguments are kept here.
        self._arguments, self._table = arguments, table_of(arguments)
        self._call = entry_of(function, kinds_of(arguments)), address_of(self._table)

    def __call__(self) -> bool:
        return call_entry(*self._call)

    def call(self) -> tuple[int, int]:
        """The addresses of its code and of its arguments."""
        return self._call


@logic
def _all_hold(conditions: Array) -> bool:
    for i in range(len(conditions)):
        if not addresses.call_compiled(conditions[i].code, conditions[i].arguments):
            return False
    return True


@step
def _repeat(stages: Array, until: Array, times: int) -> bool:
    for _ in range(times):
        if _all_hold(until):
            return True
        for i in range(len(stages)):
            addresses.call_compiled(stages[i].code, stages[i].arguments)
    return _all_hold(until)


class Loop:
    """Calls its stages in order, again and again, until all stages of `until` return True."""

    def __init__(self, stages: Sequence[Stage], until: Sequence[Stage]) -> None:
        self._stages, self._until = stages, until
        self._calls = [np.array([stage.call() for stage in group], _CALL) for group in (stages, until)]

    def run(self, times: int) -> bool:
        """True once it has ended."""
        return _repeat(self._calls[0], self._calls[1], times)
