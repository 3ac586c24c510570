"""The decorators, records and bit operations of code that Numba compiles."""

import functools
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from segfold.code_cache import CodeCache
from segfold.fingerprint import source_key

Record: TypeAlias = Any
"""One element of a NumPy structured array, whose fields are read as attributes."""
Array: TypeAlias = np.ndarray[Any, Any]

_Function = TypeVar("_Function", bound=Callable[..., Any])


def _cached(function: _Function, **options: Any) -> _Function:
    dispatcher = numba.njit(nogil=True, no_cfunc_wrapper=True, **options)(function)
    if not numba.config.DISABLE_JIT:
        dispatcher._cache = CodeCache(function, source_key(function.__module__))
    return cast(_Function, dispatcher)


def step(function: _Function) -> _Function:
    """Compile and cache a piece of hardware that Python calls. It allocates nothing."""
    return _cached(function, _nrt=False, error_model="numpy")


def logic(function: _Function) -> _Function:
    """Compile a function that only compiled code calls. It allocates nothing and compiles fastest."""
    options = {"_nrt": False, "error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(_Function, numba.njit(forceinline=True, **options)(getattr(function, "py_func", function)))


@contextmanager
def short_loops() -> Iterator[None]:
    """Compile without vectorising loops. Setting vectors up costs more than a loop of a few turns."""
    users_choice, numba.config.LOOP_VECTORIZE = numba.config.LOOP_VECTORIZE, 0
    try:
        yield
    finally:
        numba.config.LOOP_VECTORIZE = users_choice


def record(*fields: tuple[Any, ...]) -> np.dtype[Any]:
    """The type of a record with these (name, type[, shape]) fields, laid out as C would."""
    return np.dtype(list(fields), align=True)


def integers(*names: str) -> list[tuple[str, str]]:
    """Record fields of type int64."""
    return [(name, "i8") for name in names]


def new_record(dtype: np.dtype[Any]) -> Record:
    """A zeroed record. Pages that are never touched take no memory."""
    return np.zeros(1, dtype).view(np.recarray)[0]


def lowest_bit(mask: int) -> int:
    """The index of the lowest set bit of a mask that is not zero."""
    return (int(mask) & -int(mask)).bit_length() - 1


def count_bits(mask: int) -> int:
    """The number of set bits of a 64-bit mask."""
    return (int(mask) % 2**64).bit_count()


def bit_length(mask: int) -> int:
    """One more than the index of the highest set bit of a 64-bit mask, or 0."""
    return (int(mask) % 2**64).bit_length()


def choose(condition: bool, if_true: int, if_false: int) -> int:
    """A multiplexer. Unlike a branch, it costs the same when the condition cannot be predicted."""
    return if_true if condition else if_false


def _compile_as(function: Callable[..., int], emit: Callable[..., Any], *argument_types: Any) -> None:
    """Make compiled code replace calls of `function` by the LLVM instructions that `emit` builds."""

    @functools.wraps(function)
    def result_type(*arguments: Any) -> Any:
        return types.int64

    type_callable(function)(lambda context: result_type)

    @lower_builtin(function, types.VarArg(types.Any))
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        typed = zip(values, signature.args, argument_types, strict=True)
        return emit(builder, *(context.cast(builder, value, given, wanted) for value, given, wanted in typed))


_compile_as(lowest_bit, lambda builder, mask: builder.cttz(mask, cgutils.true_bit), types.int64)
_compile_as(count_bits, lambda builder, mask: builder.ctpop(mask), types.int64)
_compile_as(
    bit_length,
    lambda builder, mask: builder.sub(mask.type(64), builder.ctlz(mask, cgutils.false_bit)),
    types.int64,
)
_compile_as(choose, lambda builder, *values: builder.select(*values), types.boolean, types.int64, types.int64)
