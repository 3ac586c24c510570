"""Compiling the entries of segfold.native.entries, and the way into them from Python and out again."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import intrinsic

from segfold.native import machine_code, numba_private
from segfold.native.jit import calls
from segfold.native.jit.functions import CodeCache, cached_dispatcher, dispatcher, refresh_callees
from segfold.native.machine_code import Code
from segfold.native.numba_private import cgutils, populate_array

_WORD = cgutils.intp_t


@intrinsic
def _call_unlocked(_: Any, code: Any, table: Any) -> Any:
    return types.boolean(code, table), lambda context, builder, _, values: calls.call_unlocked(
        context, builder, *values
    )


@intrinsic
def _fail(_: Any, status: Any, exception: Any) -> Any:
    return types.none(status, exception), lambda context, builder, _, values: calls.fail(
        context, builder, *values
    )


class _EntryCache(CodeCache):
    """Keeps only the object file of code that calls nothing but LLVM's routines and Python's."""

    def _save(self, name: str, compiled: Any) -> None:
        if all(
            symbol.startswith(("llvm.", "Py", "_Py")) for symbol in numba_private.needed_symbols(compiled)
        ):
            machine_code.save(name, compiled.fndesc.llvm_func_name, numba_private.object_file(compiled))
        else:
            super()._save(name, compiled)


@contextmanager
def _short_loops() -> Iterator[None]:
    """Compile without vectorising loops. Setting vectors up costs more than a loop of a few turns."""
    users_choice, numba.config.LOOP_VECTORIZE = numba.config.LOOP_VECTORIZE, 0
    try:
        yield
    finally:
        numba.config.LOOP_VECTORIZE = users_choice


def _compile(name: str, function: Callable[..., bool]) -> Code:
    # Code from the cache keeps its symbol, which must be no other function's.
    function.__qualname__ = function.__name__ = name
    compiler = dispatcher(function, {"no_cpython_wrapper": True})
    numba_private.set_cache(compiler, _EntryCache(lambda signature: name))
    with _short_loops():
        compiler.compile((types.int64,) * function.__code__.co_argcount)
    (compiled,) = compiler.overloads.values()
    return Code(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name), compiler)


def _argument(context: Any, builder: Any, kind: Any, words: Iterator[Any]) -> Any:
    """The next argument in a table."""
    first = next(words)
    if isinstance(kind, types.Integer):
        return first
    if isinstance(kind, types.Record):
        return builder.inttoptr(first, context.get_value_type(kind))
    array, shape = context.make_array(kind)(context, builder), [next(words) for _ in range(kind.ndim)]
    strides = [_WORD(context.get_abi_sizeof(context.get_data_type(kind.dtype)))]
    for length in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], length))
    populate_array(array, builder.inttoptr(first, array.data.type), shape, strides, strides[-1], None)
    return numba_private.value_of(array)


def _unpacker(kinds: Sequence[Any]) -> Any:
    """A function for compiled code, from the address of a table to the tuple of its arguments."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        table = builder.inttoptr(values[0], _WORD.as_pointer())
        count = sum(1 + getattr(kind, "ndim", 0) for kind in kinds)
        words = (builder.load(cgutils.gep(builder, table, i)) for i in range(count))
        items = [_argument(context, builder, kind, words) for kind in kinds]
        return context.make_tuple(builder, signature.return_type, items)

    return intrinsic(lambda _, address: (types.Tuple(kinds)(types.int64), emit))


def compile_entry(name: str, function: Any, kinds: Sequence[tuple[np.dtype[Any], int]]) -> Code:
    """`kinds` has the type and the dimensions of each argument."""
    refresh_callees(function)
    # Compiled anew and inlined, whichever decorator it came with.
    options = {"forceinline": True, "no_cpython_wrapper": True}
    body = dispatcher(getattr(function, "py_func", function), options)
    items = [(numba.from_dtype(dtype), ndim) for dtype, ndim in kinds]
    arguments_at = _unpacker([types.Array(item, ndim, "C") if ndim else item for item, ndim in items])
    return _compile(name, lambda table: bool(body(*arguments_at(table))))


def compile_caller(name: str) -> Code:
    """What Python calls, with the addresses of an entry and of its table."""
    return _compile(name, lambda code, table: _call_unlocked(code, table))


def _raise(status: int, exception: int) -> None:
    _fail(status, exception)


def raise_from_entry(status: int, exception: int) -> None:
    """Have Numba raise the exception with which an entry failed."""
    cached_dispatcher(_raise, {})(status, exception)
