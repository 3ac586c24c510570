"""The LLVM instructions for the operations of segfold.native.vectors."""

import operator
from collections.abc import Callable
from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model

from segfold.native.jit import VECTOR_WORDS as WIDTH
from segfold.native.numba_private import AbstractTemplate, RefType, cgutils, infer_global, iternext_impl

_WORD, _NUMBER = ir.IntType(32), ir.IntType(64)
_WORDS, _FLOATS, _FLAGS = (ir.VectorType(item, WIDTH) for item in (_WORD, ir.FloatType(), ir.IntType(1)))
_ALL = _NUMBER((1 << WIDTH) - 1)


class _VectorType(types.Type):
    pass


class _BitsType(types.SimpleIteratorType):
    pass


class _StartsType(types.SimpleIteratorType):
    pass


_VECTOR, _ARRAY = _VectorType("vector"), object()
_BITS, _STARTS = _BitsType("bits", types.int64), _StartsType("starts", types.int64)
# An iterator is the address of its state: the bits that are left, or the next start and the count.
_STARTS_STATE = ir.ArrayType(_NUMBER, 2)
register_model(_StartsType)(
    lambda manager, kind: models.PrimitiveModel(manager, kind, _STARTS_STATE.as_pointer())
)
register_model(_VectorType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _WORDS))
register_model(_BitsType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _NUMBER.as_pointer()))


class _Array(NamedTuple):
    context: Any
    fields: Any


def _shuffle(builder: Any, first: Any, second: Any, places: Any) -> Any:
    return builder.shuffle_vector(first, second, _WORDS([_WORD(place) for place in places]))


def _operand(context: Any, builder: Any, value: Any, given: Any, wanted: Any) -> Any:
    if wanted is _ARRAY:
        return _Array(context, context.make_array(given)(context, builder, value))
    if wanted == _VECTOR and given != _VECTOR:
        word = builder.insert_element(
            _WORDS(None), context.cast(builder, value, given, types.uint32), _WORD(0)
        )
        return _shuffle(builder, word, word, [0] * WIDTH)
    return context.cast(builder, value, given, wanted)


def _typing(name: Any, emit: Callable[..., Any], result: Any, *wanted: Any) -> Any:
    """How calls of an operation or operator are typed. An operator's left operand must be a vector."""
    is_operator = callable(name)

    class Typing(AbstractTemplate):
        key = name

        def generic(self, given: Any, keywords: Any) -> Any:
            fits = len(given) == len(wanted) and not keywords and (given[0] == _VECTOR or not is_operator)
            return result(*map(types.unliteral, given)) if fits else None

    @lower_builtin(name, _VectorType if is_operator else types.Any, *[types.Any] * (len(wanted) - 1))
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        typed = zip(values, signature.args, wanted, strict=True)
        emitted = emit(builder, *(_operand(context, builder, *operand) for operand in typed))
        return context.get_dummy_value() if result == types.none else emitted

    return Typing


def _call(builder: Any, name: str, result: Any, *operands: Any) -> Any:
    kind = ir.FunctionType(result, [operand.type for operand in operands])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), operands)


def _address(builder: Any, words: _Array, at: Any, mask: Any = _ALL) -> Any:
    """Under NUMBA_BOUNDSCHECK, the first and the last word whose bit is set must lie in the array."""
    if words.fields.data.type.pointee != _WORD:
        raise TypeError("a vector is loaded from, or stored in, an array of 32-bit words")
    if words.context.enable_boundscheck:
        mask = builder.and_(mask, _ALL)
        with builder.if_then(builder.icmp_unsigned("!=", mask, _NUMBER(0))):
            last = builder.sub(_NUMBER(63), builder.ctlz(mask, cgutils.true_bit))
            for word in (builder.cttz(mask, cgutils.true_bit), last):
                cgutils.do_boundscheck(words.context, builder, builder.add(at, word), words.fields.nitems)
    return builder.bitcast(builder.gep(words.fields.data, [at]), _WORDS.as_pointer())


def _load(builder: Any, words: _Array, at: Any) -> Any:
    return builder.load(_address(builder, words, at), align=4)


def _load_where(builder: Any, mask: Any, words: _Array, at: Any) -> Any:
    """It reads all words, which is quicker. Those outside the array are its record's."""
    return builder.load(_address(builder, words, at, mask), align=4)


def _store(builder: Any, words: _Array, at: Any, vector: Any) -> None:
    builder.store(vector, _address(builder, words, at), align=4)


def _where(builder: Any, mask: Any, if_set: Any, if_clear: Any) -> Any:
    return builder.select(builder.bitcast(builder.trunc(mask, ir.IntType(WIDTH)), _FLAGS), if_set, if_clear)


def _least(builder: Any, vector: Any) -> Any:
    return builder.zext(_call(builder, f"llvm.vector.reduce.umin.v{WIDTH}i32", _WORD, vector), _NUMBER)


def _prefetch(builder: Any, array: _Array, at: Any) -> None:
    to_read, into_first_level, data = _WORD(0), _WORD(3), _WORD(1)
    address = builder.bitcast(builder.gep(array.fields.data, [at]), cgutils.voidptr_t)
    _call(builder, "llvm.prefetch.p0", ir.VoidType(), address, to_read, into_first_level, data)


def _every_other(first: int) -> Callable[..., Any]:
    return lambda builder, *halves: _shuffle(builder, halves[0], halves[1], range(first, 2 * WIDTH, 2))


def _on_floats(instruction: Callable[..., Any]) -> Callable[..., Any]:
    return lambda builder, *operands: builder.bitcast(
        instruction(builder, *(builder.bitcast(operand, _FLOATS) for operand in operands)), _WORDS
    )


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.zext(
        builder.bitcast(builder.icmp_unsigned(sign, a, b), ir.IntType(WIDTH)), _NUMBER
    )


@lower_builtin("iternext", _BitsType)
@iternext_impl(RefType.UNTRACKED)
def _next_bit(context: Any, builder: Any, signature: Any, values: Any, result: Any) -> None:
    mask = builder.load(values[0])
    result.set_valid(builder.icmp_unsigned("!=", mask, _NUMBER(0)))
    result.yield_(builder.cttz(mask, cgutils.true_bit))
    builder.store(builder.and_(mask, builder.sub(mask, _NUMBER(1))), values[0])


def _first_start(builder: Any, count: Any) -> Any:
    return cgutils.alloca_once_value(builder, cgutils.pack_array(builder, [_NUMBER(0), count]))


@lower_builtin("iternext", _StartsType)
@iternext_impl(RefType.UNTRACKED)
def _next_start(context: Any, builder: Any, signature: Any, values: Any, result: Any) -> None:
    state = builder.load(values[0])
    at, count = cgutils.unpack_tuple(builder, state)
    result.set_valid(
        builder.or_(builder.icmp_signed("==", at, _NUMBER(0)), builder.icmp_signed("<", at, count))
    )
    result.yield_(at)
    builder.store(
        builder.insert_value(state, builder.add(at, _NUMBER(WIDTH), flags=["nuw", "nsw"]), 0), values[0]
    )


# For each: what builds it, its result, and its operands.
_OPERATIONS: dict[str, tuple[Any, ...]] = {
    "load": (_load, _VECTOR, _ARRAY, types.int64),
    "load_where": (_load_where, _VECTOR, types.int64, _ARRAY, types.int64),
    "store": (_store, types.none, _ARRAY, types.int64, _VECTOR),
    "where": (_where, _VECTOR, types.int64, _VECTOR, _VECTOR),
    "least": (_least, types.int64, _VECTOR),
    "even_words": (_every_other(0), _VECTOR, _VECTOR, _VECTOR),
    "odd_words": (_every_other(1), _VECTOR, _VECTOR, _VECTOR),
    "add_floats": (_on_floats(ir.IRBuilder.fadd), _VECTOR, _VECTOR, _VECTOR),
    "prefetch": (_prefetch, types.none, _ARRAY, types.int64),
    "each_vector": (_first_start, _STARTS, types.int64),
    "each_bit": (cgutils.alloca_once_value, _BITS, types.int64),
}
_OPERATORS = {
    operator.add: (ir.IRBuilder.add, _VECTOR),
    operator.sub: (ir.IRBuilder.sub, _VECTOR),
    operator.mul: (ir.IRBuilder.mul, _VECTOR),
    operator.and_: (ir.IRBuilder.and_, _VECTOR),
    operator.xor: (ir.IRBuilder.xor, _VECTOR),
    operator.rshift: (ir.IRBuilder.lshr, _VECTOR),
    operator.eq: (_comparison("=="), types.int64),
    operator.lt: (_comparison("<"), types.int64),
    operator.gt: (_comparison(">"), types.int64),
}

TYPES = {name: types.Function(_typing(f"vectors.{name}", *parts)) for name, parts in _OPERATIONS.items()}
"""The Numba type of each operation."""
for _operator, (_emit, _result) in _OPERATORS.items():
    infer_global(_operator)(_typing(_operator, _emit, _result, _VECTOR, _VECTOR))
