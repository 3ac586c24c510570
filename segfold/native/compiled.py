"""The decorators, records and bit operations of code that Numba compiles.

Nothing here imports Numba until there is something to compile, since that takes half of a short run.
"""

import functools
from collections.abc import Callable
from typing import Any, ClassVar, TypeAlias, TypeVar, cast

import numpy as np

from segfold.native.code_cache import code_name
from segfold.native.entries import Kinds, address_of, call_entry, entry_of, fits_table, kinds_of, table_of
from segfold.native.numba_private import Typed
from segfold.native.plain import as_python, plain
from segfold.native.settings import compiler_is_off
from segfold.support.fingerprint import Fingerprint

Record: TypeAlias = Any
"""One element of a NumPy structured array, whose fields are read as attributes."""
Array: TypeAlias = np.ndarray[Any, Any]

_Function = TypeVar("_Function", bound=Callable[..., Any])


class _Logic(Typed):
    """Stands in for a Numba dispatcher, which it makes when a caller is compiled."""

    targetoptions: ClassVar[dict[str, Any]] = {"forceinline": True, "no_cpython_wrapper": True}

    def __init__(self, function: Callable[..., Any]) -> None:
        functools.update_wrapper(self, function)
        self.py_func = function
        self._dispatcher: Any = None
        self._key = ""

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self.py_func(*arguments, **keywords)

    def _new_dispatcher(self) -> Any:
        from segfold.native.jit.functions import dispatcher

        return dispatcher(self.py_func, self.targetoptions)

    def _current_key(self) -> str:
        return code_name("", Fingerprint(self).key)

    @property
    def dispatcher(self) -> Any:
        if self._dispatcher is None:
            self._dispatcher, self._key = self._new_dispatcher(), self._current_key()
        return self._dispatcher

    def numba_type(self) -> Any:
        import numba

        return numba.typeof(self.dispatcher)

    def recompile(self) -> None:
        """Forget the code, if anything that it was compiled from has changed since."""
        if self._dispatcher is not None and self._key != self._current_key():
            self._dispatcher = None


class _Step(_Logic):
    """Python calls it as an entry if it can be one, and else through its dispatcher."""

    targetoptions: ClassVar[dict[str, Any]] = {"nogil": True}

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._entries: dict[Kinds, int] = {}
        self._can_be_entry = function.__annotations__.get("return", Any) in (None, bool)

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        if compiler_is_off():
            return as_python(self, *plain(arguments), **keywords)
        if self._can_be_entry and not keywords and all(map(fits_table, arguments)):
            if (kinds := kinds_of(arguments)) not in self._entries:
                self._entries[kinds] = entry_of(self, kinds)
            table = table_of(arguments)
            return call_entry(self._entries[kinds], address_of(table))
        return self.dispatcher(*arguments, **keywords)

    def _new_dispatcher(self) -> Any:
        from segfold.native.jit.functions import cached_dispatcher

        return cached_dispatcher(self.py_func, self.targetoptions)


class _Instructions(Typed):
    """A function that Python runs as it is written, and compiled code as `emit` builds it."""

    def __init__(self, function: Callable[..., Any], emit: Callable[..., Any], result: Any) -> None:
        functools.update_wrapper(self, function)
        self.built_from = emit, result
        self._function, self._type = function, None

    def __call__(self, *arguments: Any) -> Any:
        return self._function(*arguments)

    def numba_type(self) -> Any:
        from segfold.native.jit.functions import type_of_instructions

        self._type = self._type or type_of_instructions(*self.built_from)
        return self._type


def step(function: _Function) -> _Function:
    """Compile and cache a piece of hardware that Python calls. It allocates nothing.

    One that takes only records, arrays and integers, and returns None or a bool, loads without Numba.
    """
    return cast(_Function, _Step(function))


def logic(function: _Function) -> _Function:
    """Compile a function that only compiled code calls. It allocates nothing and compiles fastest."""
    function = getattr(function, "py_func", function)
    # With the compiler off, a debugger steps straight into it.
    return function if compiler_is_off() else cast(_Function, _Logic(function))


def instructions(emit: Callable[..., Any], result: Any = np.int64) -> Callable[[_Function], _Function]:
    """Make compiled code replace calls of a function of integers by LLVM instructions.

    `emit(context, builder, *int64s)` builds them. `result` is a NumPy type or None. A record is its address.
    """
    return lambda function: cast(Any, _Instructions(function, emit, result))


def record(*fields: tuple[Any, ...]) -> np.dtype[Any]:
    """The type of a record with these (name, type[, shape]) fields, laid out as C would."""
    return np.dtype(list(fields), align=True)


def integers(*names: str) -> list[tuple[str, str]]:
    """Record fields of type int64."""
    return [(name, "i8") for name in names]


def new_record(dtype: np.dtype[Any]) -> Record:
    """A zeroed record. Pages that are never touched take no memory."""
    return np.zeros(1, dtype).view(np.recarray)[0]


def _bit(value: int) -> Any:
    from llvmlite import ir

    return ir.IntType(1)(value)


@instructions(lambda _, builder, mask: builder.cttz(mask, _bit(1)))
def lowest_bit(mask: int) -> int:
    """The index of the lowest set bit of a mask that is not zero."""
    return (int(mask) & -int(mask)).bit_length() - 1


@instructions(lambda _, builder, mask: builder.ctpop(mask))
def count_bits(mask: int) -> int:
    """The number of set bits of a 64-bit mask."""
    return (int(mask) % 2**64).bit_count()


@instructions(lambda _, builder, mask: builder.sub(mask.type(64), builder.ctlz(mask, _bit(0))))
def bit_length(mask: int) -> int:
    """One more than the index of the highest set bit of a 64-bit mask, or 0."""
    return (int(mask) % 2**64).bit_length()


@instructions(lambda _, builder, flag, a, b: builder.select(builder.icmp_signed("!=", flag, a.type(0)), a, b))
def choose(condition: bool, if_true: int, if_false: int) -> int:
    """A multiplexer. Unlike a branch, it costs the same when the condition cannot be predicted."""
    return if_true if condition else if_false
