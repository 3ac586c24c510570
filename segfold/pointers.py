"""What compiled code can do with an address. Whoever passes one keeps the thing at it alive."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload
from numba.np.arrayobj import populate_array

from segfold.compiled import Array, Record

_Function = TypeVar("_Function", bound=Callable[..., Any])
_WORD = ir.IntType(64)
_COMPILED_ONLY = "only compiled code can make this call"


def address_of(data: Array | Record) -> int:
    return int((data if isinstance(data, np.ndarray) else np.frombuffer(data, np.uint8)).ctypes.data)


def pack(arguments: Sequence[Array | Record]) -> Array:
    """The address and the shape of each record or array, in one row."""
    for argument in arguments:
        if not (isinstance(argument, np.void | np.ndarray) and argument.flags.c_contiguous):
            raise TypeError(f"compiled code takes records and arrays in C order, and not {argument!r:.60}")
    return np.array([word for item in arguments for word in (address_of(item), *item.shape)], np.int64)


def _array(context: Any, builder: Any, kind: Any, address: Any, shape: list[Any]) -> Any:
    array = context.make_array(kind)(context, builder)
    strides = [_WORD(context.get_abi_sizeof(context.get_data_type(kind.dtype)))]
    for length in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], length))
    populate_array(array, builder.inttoptr(address, array.data.type), shape, strides, strides[-1], None)
    return array._getvalue()


def unpacker(like: Sequence[Array | Record]) -> Any:
    """A function for compiled code, from the address of what `pack` made of such arguments to their tuple."""
    # Empty stand-ins, so that the function does not keep the arguments' memory.
    samples = [np.zeros((0,) * item.ndim, item.dtype) if item.ndim else item.dtype for item in like]

    def unpack(_: Any, address: Any) -> Any:
        kinds = [numba.typeof(s) if isinstance(s, np.ndarray) else numba.from_dtype(s) for s in samples]

        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            table = builder.inttoptr(values[0], _WORD.as_pointer())
            count = sum(1 + getattr(kind, "ndim", 0) for kind in kinds)
            words = (builder.load(cgutils.gep(builder, table, i)) for i in range(count))
            items = [
                _array(context, builder, kind, next(words), [next(words) for _ in range(kind.ndim)])
                if isinstance(kind, types.Array)
                else builder.inttoptr(next(words), context.get_value_type(kind))
                for kind in kinds
            ]
            return context.make_tuple(builder, signature.return_type, items)

        return types.Tuple(kinds)(types.int64), emit

    return intrinsic(unpack)


def _compiled_as(emit: Callable[..., Any], result: Any) -> Callable[[_Function], _Function]:
    """Make compiled code replace calls of a function of integers by what `emit` builds."""

    def decorate(function: _Function) -> _Function:
        @intrinsic
        def built(_: Any, numbers: Any) -> Any:
            def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
                given = zip(cgutils.unpack_tuple(builder, values[0]), numbers, strict=True)
                return emit(context, builder, *(context.cast(builder, v, t, types.int64) for v, t in given))

            return result(numbers), lower

        options = {"_nrt": False, "forceinline": True}
        overload(function, jit_options=options, strict=False)(lambda *_: lambda *numbers: built(numbers))
        return function

    return decorate


def record_at(dtype: np.dtype[Any]) -> Callable[[int], Record]:
    """A function from an address to the record of this type that lies there."""
    kind = numba.from_dtype(dtype)

    @_compiled_as(lambda context, builder, at: builder.inttoptr(at, context.get_value_type(kind)), kind)
    def find(address: int) -> Record:
        raise NotImplementedError(_COMPILED_ONLY)

    return find


def _emit_compiled_call(context: Any, builder: Any, code: Any, argument: Any) -> Any:
    convention, signature = context.call_conv, (types.boolean, [types.int64])
    function = builder.inttoptr(code, convention.get_function_type(*signature).as_pointer())
    status, result = convention.call_function(builder, function, *signature, [argument])
    with cgutils.if_unlikely(builder, status.is_error):
        convention.return_status_propagate(builder, status)
    return result


@_compiled_as(_emit_compiled_call, types.boolean)
def call_compiled(code: int, argument: int) -> bool:
    """Call a Numba function from an int64 to a bool. An exception passes through."""
    raise NotImplementedError(_COMPILED_ONLY)


def _emit_c_call(context: Any, builder: Any, code: Any, argument: Any) -> Any:
    builder.call(builder.inttoptr(code, ir.FunctionType(ir.VoidType(), [_WORD]).as_pointer()), [argument])
    return context.get_dummy_value()


@_compiled_as(_emit_c_call, types.none)
def call_c(code: int, argument: int) -> None:
    """Call a C function that takes a pointer and returns nothing."""
    raise NotImplementedError(_COMPILED_ONLY)


def python_method(name: str) -> Callable[..., int]:
    """A function that calls this method of the object with a given `id`, with integers, for an integer.

    An exception passes through. A ctypes callback would swallow it, and Ctrl-C with it.
    """

    def emit(context: Any, builder: Any, address: Any, *numbers: Any) -> Any:
        python = context.get_python_api(builder)
        lock = python.gil_ensure()
        boxed = [python.long_from_longlong(number) for number in numbers]
        answer = python.call_method(builder.inttoptr(address, python.pyobj), name, boxed)
        for number in boxed:
            python.decref(number)
        with cgutils.if_unlikely(builder, cgutils.is_null(builder, answer)):
            python.gil_release(lock)
            context.call_conv.return_exc(builder)
        result = python.long_as_longlong(answer)
        python.decref(answer)
        python.gil_release(lock)
        return result

    @_compiled_as(emit, types.int64)
    def call(address: int, *numbers: int) -> int:
        raise NotImplementedError(_COMPILED_ONLY)

    return call
