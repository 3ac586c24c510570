"""The LLVM instructions of calls that go through an address: to Numba's code, to C and to Python."""

from typing import Any

from llvmlite import ir
from numba import types

from segfold.native.numba_private import cgutils, status_of

_WORD = ir.IntType(64)


def _call_symbol(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


def _call_entry(context: Any, builder: Any, code: Any, argument: Any) -> tuple[Any, Any]:
    convention, signature = context.call_conv, (types.boolean, [types.int64])
    function = builder.inttoptr(code, convention.get_function_type(*signature).as_pointer())
    status, result = convention.call_function(builder, function, *signature, [argument])
    return status, result


def _unless_failed(context: Any, builder: Any, status: Any, result: Any) -> Any:
    with cgutils.if_unlikely(builder, status.is_error):
        context.call_conv.return_status_propagate(builder, status)
    return result


def call_compiled(context: Any, builder: Any, code: Any, argument: Any) -> Any:
    return _unless_failed(context, builder, *_call_entry(context, builder, code, argument))


def call_with_record(context: Any, builder: Any, code: Any, address: Any) -> None:
    """Call an entry whose one argument is a record."""
    table = builder.ptrtoint(cgutils.alloca_once_value(builder, address), _WORD)
    call_compiled(context, builder, code, table)


def call_unlocked(context: Any, builder: Any, code: Any, argument: Any) -> Any:
    """`call_compiled`, while Python's other threads run."""
    thread = _call_symbol(builder, "PyEval_SaveThread", cgutils.voidptr_t)
    status, result = _call_entry(context, builder, code, argument)
    _call_symbol(builder, "PyEval_RestoreThread", ir.VoidType(), thread)
    return _unless_failed(context, builder, status, result)


def fail(context: Any, builder: Any, status: Any, exception: Any) -> Any:
    """Fail as a compiled function did that returned this status and this address."""
    failure = status_of(context, builder, builder.trunc(status, cgutils.int32_t), exception)
    return _unless_failed(context, builder, failure, context.get_dummy_value())


def call_c(context: Any, builder: Any, code: Any, argument: Any) -> None:
    builder.call(builder.inttoptr(code, ir.FunctionType(ir.VoidType(), [_WORD]).as_pointer()), [argument])


def call_method(context: Any, builder: Any, name: str, address: Any, *numbers: Any) -> Any:
    python = context.get_python_api(builder)
    # Numba's `gil_ensure` calls a helper of its own, which would tie the code to Numba.
    lock = _call_symbol(builder, "PyGILState_Ensure", cgutils.int32_t)
    boxed = [python.long_from_longlong(number) for number in numbers]
    answer = python.call_method(builder.inttoptr(address, python.pyobj), name, boxed)
    for number in boxed:
        python.decref(number)
    with cgutils.if_unlikely(builder, cgutils.is_null(builder, answer)):
        _call_symbol(builder, "PyGILState_Release", ir.VoidType(), lock)
        context.call_conv.return_exc(builder)
    result = python.long_as_longlong(answer)
    python.decref(answer)
    _call_symbol(builder, "PyGILState_Release", ir.VoidType(), lock)
    return result
