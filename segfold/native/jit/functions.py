"""Numba's side of the decorators in segfold.native.compiled."""

import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numba
from numba import types
from numba.extending import lower_builtin

from segfold.native import numba_private
from segfold.native.code_cache import code_name, read_code, write_code
from segfold.native.jit import vectors
from segfold.native.numba_private import AbstractTemplate, NullCache
from segfold.support.fingerprint import Fingerprint

_FOLDER = "functions"


class CodeCache(NullCache):
    """What a Numba dispatcher asks for a function's code. `name_for` a signature is that of its file."""

    def __init__(self, name_for: Callable[[Any], str]) -> None:
        self._name_for = name_for

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        content = read_code(_FOLDER, self._name_for(signature))
        return content and numba_private.unpickled(context, content)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:
            cause = "it holds an address, such as that of a large global array"
            warnings.warn(f"{compiled.fndesc.qualname} cannot be cached: {cause}", stacklevel=1)
        else:
            self._save(self._name_for(signature), compiled)

    def _save(self, name: str, compiled: Any) -> None:
        write_code(_FOLDER, name, numba_private.pickled(compiled))


def dispatcher(function: Callable[..., Any], options: Mapping[str, Any]) -> Any:
    """`numba.njit` for code that allocates nothing, and that C does not call."""
    options = {**numba_private.WITHOUT_ALLOCATION, **options}
    return numba.njit(error_model="numpy", no_cfunc_wrapper=True, **options)(function)


def refresh_callees(function: Callable[..., Any]) -> None:
    """What this process compiled earlier holds the constants and the callees as they were then."""
    for callee in Fingerprint(function).compiled:
        callee.recompile()


def cached_dispatcher(function: Callable[..., Any], options: Mapping[str, Any]) -> Any:
    def name_for(signature: Any) -> str:
        refresh_callees(function)
        return code_name(function.__name__, Fingerprint(function).key, signature)

    compiler = dispatcher(function, options)
    numba_private.set_cache(compiler, CodeCache(name_for))
    return compiler


def type_of_instructions(emit: Callable[..., Any], result: Any) -> Any:
    """The Numba type of a function of integers whose calls are replaced by what `emit` builds."""
    result_type = types.none if result is None else numba.from_dtype(result)

    class Typing(AbstractTemplate):
        key = object()

        def generic(self, arguments: Any, keywords: Any) -> Any:
            return None if keywords else result_type(*arguments)

    @lower_builtin(Typing.key, types.VarArg(types.Any))
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def as_integer(value: Any, kind: Any) -> Any:
            if isinstance(kind, types.Record):
                return builder.ptrtoint(value, context.get_value_type(types.int64))
            return context.cast(builder, value, kind, types.int64)

        made = emit(context, builder, *map(as_integer, values, signature.args))
        if isinstance(result_type, types.Record):
            return builder.inttoptr(made, context.get_value_type(result_type))
        return context.get_dummy_value() if result is None else made

    return types.Function(Typing)


def type_of_vector_operation(name: str) -> Any:
    """It is asked for here, so that the operators on vectors are known before anything is compiled."""
    return vectors.TYPES[name]
