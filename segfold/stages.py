"""Compiled functions that a compiled loop calls through their addresses.

So each is compiled and cached by itself, and one loop serves any choice of them.
"""

import hashlib
from collections.abc import Callable, Sequence
from typing import Any

import numba
import numpy as np

from segfold import pointers
from segfold.code_cache import CodeCache
from segfold.compiled import Array, integers, logic, record, short_loops, step
from segfold.fingerprint import changeable_callees, function_key, source_key

_CALL = record(*integers("code", "arguments"))
_entries: dict[str, Any] = {}


def _kind(argument: Any) -> object:
    return argument.dtype.descr, np.ndim(argument)


def _entry(function: Any, arguments: Sequence[Any]) -> Any:
    """`function` compiled for arguments like these, which it finds at the address that it is given."""
    sources = function_key(function), source_key(__name__), numba.config.BOUNDSCHECK
    key = hashlib.sha256(repr((sources, [*map(_kind, arguments)])).encode()).hexdigest()[:20]
    if key not in _entries:
        # What this process compiled earlier holds the constants as they were then.
        for callee in changeable_callees(function):
            callee.recompile()
        # Compiled anew and inlined, whichever decorator it came with.
        body = logic(function)
        arguments_at = pointers.unpacker(arguments)

        def entry(address: int) -> bool:
            return bool(body(*arguments_at(address)))

        # Code from the cache keeps its symbol, which must be no other function's.
        entry.__qualname__ = entry.__name__ = f"{function.__name__}_{key}"
        dispatcher = numba.njit(nogil=True, no_cfunc_wrapper=True, _nrt=False, error_model="numpy")(entry)
        dispatcher._cache = CodeCache(entry, "stages", is_named_by_content=True)
        with short_loops():
            dispatcher.compile((numba.int64,))
        _entries[key] = dispatcher
    return _entries[key]


class Stage:
    """A function that Numba can compile, bound to its arguments: records, and arrays in C order."""

    def __init__(self, function: Callable[..., Any], *arguments: Any) -> None:
        # The table holds only addresses, so the arguments are kept here.
        self._arguments, self._table = arguments, pointers.pack(arguments)
        self._entry, self._address = _entry(function, arguments), self._table.ctypes.data

    def __call__(self) -> bool:
        return bool(self._entry(self._address))

    def call(self) -> tuple[int, int]:
        """The addresses of its code and of its arguments."""
        (compiled,) = self._entry.overloads.values()
        return compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name), self._address


@logic
def _all_hold(conditions: Array) -> bool:
    for i in range(len(conditions)):
        if not pointers.call_compiled(conditions[i].code, conditions[i].arguments):
            return False
    return True


@step
def _repeat(stages: Array, until: Array, times: int) -> bool:
    for _ in range(times):
        if _all_hold(until):
            return True
        for i in range(len(stages)):
            pointers.call_compiled(stages[i].code, stages[i].arguments)
    return _all_hold(until)


class Loop:
    """Calls its stages in order, again and again, until all stages of `until` return True."""

    def __init__(self, stages: Sequence[Stage], until: Sequence[Stage]) -> None:
        self._stages, self._until = stages, until
        self._calls = [np.array([stage.call() for stage in group], _CALL) for group in (stages, until)]

    def run(self, times: int) -> bool:
        """True once it has ended."""
        return _repeat(self._calls[0], self._calls[1], times)
