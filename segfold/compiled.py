"""Numba compilation with a cache that notices an edit to any source a function depends on.

Numba's own cache watches only the file of the function that it stores, so it would keep running an
edited callee's old code. Here each module gets a cache folder named after its source and that of every
SegFold module it imports, directly or not.
"""

import functools
import hashlib
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from segfold.code_cache import CodeCache

Record: TypeAlias = Any
"""One element of a NumPy structured array, whose fields are read as attributes."""
Array: TypeAlias = np.ndarray[Any, Any]

_Function = TypeVar("_Function", bound=Callable[..., Any])
_ROOT = Path(__file__).parent.parent
_IMPORT = re.compile(r"^(?:from (segfold[\w.]*) import (\([^)]*\)|.*)|import (segfold[\w.]*))", re.MULTILINE)


@functools.cache
def _read(module: str) -> tuple[str, tuple[str, ...]]:
    """A module's source and the names that it imports; nothing if the name is no module."""
    base = _ROOT.joinpath(*module.split("."))
    for path in (base.with_suffix(".py"), base / "__init__.py"):
        if path.is_file():
            source = path.read_text(encoding="utf-8")
            imported: list[str] = []
            for parent, names, plain in _IMPORT.findall(source):
                imported += (
                    [plain] if plain else [parent, *(f"{parent}.{n}" for n in re.findall(r"\w+", names))]
                )
            return source, tuple(imported)
    return "", ()


@functools.cache
def source_key(*modules: str) -> str:
    """A hash of these modules and of the SegFold modules that they import at top level."""
    sources: dict[str, str] = {}
    waiting = list(modules)
    while waiting:
        module = waiting.pop()
        if module not in sources:
            sources[module], imported = _read(module)
            waiting += imported
    text = "\0".join(source for _, source in sorted(sources.items()) if source)
    return hashlib.sha256(text.encode()).hexdigest()[:20]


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
    return cast(_Function, numba.njit(forceinline=True, **options)(function))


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
