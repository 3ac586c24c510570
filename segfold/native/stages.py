"""The stages of a loop: compiled functions that it calls through their addresses, and Python ones.

So each is compiled and cached by itself, and one loop serves any choice of them.
"""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from segfold.native.addresses import call_compiled, python_method
from segfold.native.compiled import Array, integers, logic, record, step
from segfold.native.entries import address_of, call_entry, entry_of, kinds_of, table_of
from segfold.native.plain import as_python, plain
from segfold.native.settings import compiler_is_off

_CALL = record(*integers("code", "arguments"))
_call_object = python_method("__call__")


class CompiledStage:
    """A function that Numba can compile, bound to its arguments: records, and arrays in C order."""

    def __init__(self, function: Callable[..., Any], *arguments: Any) -> None:
        # The table holds only addresses, so the arguments are kept here.
        self._arguments, self._table = arguments, table_of(arguments)
        self.addresses = entry_of(function, kinds_of(arguments)), address_of(self._table)
        """Of its code and of its arguments."""

    def __call__(self) -> bool:
        return call_entry(*self.addresses)


class PythonStage:
    """Any function without arguments. A compiled loop pays only for the call."""

    def __init__(self, function: Callable[[], Any]) -> None:
        self._function = function

    def __call__(self) -> bool:
        return bool(self._function())


Stage = CompiledStage | PythonStage


def stage(function: Callable[..., Any], *arguments: Any, compiled: bool = True) -> Stage:
    """A `CompiledStage` or, if the compiler is off, the same function on the same memory in Python."""
    if compiled and not compiler_is_off():
        return CompiledStage(function, *arguments)
    return PythonStage(functools.partial(as_python, function, *plain(arguments)))


@logic
def _call_python(address: int) -> bool:
    return _call_object(address) != 0


@logic
def _all_hold(conditions: Array) -> bool:
    for i in range(len(conditions)):  # noqa: SIM110 (Numba has no `all`)
        if not call_compiled(conditions[i].code, conditions[i].arguments):
            return False
    return True


@step
def _repeat(stages: Array, until: Array, times: int) -> bool:
    for _ in range(times):
        if _all_hold(until):
            return True
        for i in range(len(stages)):
            call_compiled(stages[i].code, stages[i].arguments)
    return _all_hold(until)


class Loop:
    """Calls its stages in order, again and again, until all stages of `until` return True."""

    def __init__(self, stages: Sequence[Stage], until: Sequence[Stage]) -> None:
        self._stages, self._until = stages, until
        self._is_compiled = any(isinstance(item, CompiledStage) for item in stages)
        if self._is_compiled:
            self._entries = [[*map(self._entry, group)] for group in (stages, until)]
            self._tables = [np.array([entry.addresses for entry in group], _CALL) for group in self._entries]

    @staticmethod
    def _entry(item: Stage) -> CompiledStage:
        return item if isinstance(item, CompiledStage) else CompiledStage(_call_python, id(item))

    def run(self, times: int) -> bool:
        """True once it has ended."""
        if self._is_compiled:
            return _repeat(self._tables[0], self._tables[1], times)
        for _ in range(times):
            if all(condition() for condition in self._until):
                return True
            for item in self._stages:
                item()
        return all(condition() for condition in self._until)
