"""Sixteen words at a time, as a row of comparators, multiplexers or adders has them.

A *vector* is `WIDTH` unsigned 32-bit words. Operators work word by word, and a number stands for a vector of
its like. A comparison gives a *mask*: a number whose bit i is the answer for word i.

Python runs the NumPy here. Compiled code has the SIMD instructions of segfold.native.jit.vectors in its
place, and no branch is left for the host to mispredict.
"""

import functools
import operator
from collections.abc import Callable, Iterable
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np

from segfold.native.jit import VECTOR_WORDS
from segfold.native.numba_private import Typed

WIDTH = VECTOR_WORDS
Vector: TypeAlias = Any

_Array: TypeAlias = np.ndarray[Any, Any]
_Function = TypeVar("_Function", bound=Callable[..., Any])
_BITS = 1 << np.arange(WIDTH)
_NO_MEANING = 0xDEADBEEF


def _words(vector: Vector) -> _Array:
    return vector.words if isinstance(vector, Words) else np.full(WIDTH, int(vector) % 2**32, np.uint32)


def _flags(mask: int) -> _Array:
    return cast(_Array, _BITS & int(mask) % 2**WIDTH != 0)


def _word_by_word(operation: Callable[..., _Array]) -> Callable[..., Any]:
    return lambda a, b: Words(operation(a.words, _words(b)))


def _comparison(operation: Callable[..., _Array]) -> Callable[..., Any]:
    return lambda a, b: int(operation(a.words, _words(b)) @ _BITS)


class Words:
    """A vector in Python."""

    def __init__(self, words: _Array) -> None:
        self.words = words

    def __repr__(self) -> str:
        return f"Words({self.words.tolist()})"

    __add__, __sub__, __mul__ = map(_word_by_word, (operator.add, operator.sub, operator.mul))
    __and__, __xor__, __rshift__ = map(_word_by_word, (operator.and_, operator.xor, operator.rshift))
    __eq__, __lt__, __gt__ = map(_comparison, (operator.eq, operator.lt, operator.gt))


class _Operation(Typed):
    def __init__(self, function: Callable[..., Any]) -> None:
        functools.update_wrapper(self, function)
        self._function, self.built_from = function, function.__name__

    def __call__(self, *arguments: Any) -> Any:
        return self._function(*arguments)

    def numba_type(self) -> Any:
        from segfold.native.jit.functions import type_of_vector_operation

        return type_of_vector_operation(self._function.__name__)


def _operation(function: _Function) -> _Function:
    return cast(_Function, _Operation(function))


def _part(words: _Array, first: int, stop: int) -> _Array:
    if words.dtype.itemsize != 4:
        raise TypeError("a vector is loaded from, or stored in, an array of 32-bit words")
    if first < 0 or stop > len(words):
        raise IndexError(f"words {first} to {stop - 1} are out of bounds for an array of {len(words)}")
    return np.asarray(words)[first:stop].view(np.uint32)


@_operation
def load(words: _Array, at: int) -> Vector:
    """The words from `at` on."""
    return Words(_part(words, at, at + WIDTH).copy())


@_operation
def load_where(mask: int, words: _Array, at: int) -> Vector:
    """`load`, where only the words whose bit is set need lie in the array. The others carry no meaning."""
    loaded, wanted = _words(_NO_MEANING), np.flatnonzero(_flags(mask))
    if len(wanted):
        loaded[wanted] = _part(words, at + wanted[0], at + wanted[-1] + 1)[wanted - wanted[0]]
    return Words(loaded)


@_operation
def store(words: _Array, at: int, vector: Vector) -> None:
    """Overwrite `WIDTH` words, from `at` on."""
    _part(words, at, at + WIDTH)[:] = _words(vector)


@_operation
def where(mask: int, if_set: Vector, if_clear: Vector) -> Vector:
    """A multiplexer for each of the low `WIDTH` bits of the mask."""
    return Words(np.where(_flags(mask), _words(if_set), _words(if_clear)))


@_operation
def least(vector: Vector) -> int:
    """The smallest word."""
    return int(_words(vector).min())


@_operation
def even_words(first: Vector, second: Vector) -> Vector:
    """Words 0, 2, 4 and so on of two vectors in a row."""
    return Words(np.concatenate([_words(first)[::2], _words(second)[::2]]))


@_operation
def odd_words(first: Vector, second: Vector) -> Vector:
    """Words 1, 3, 5 and so on."""
    return Words(np.concatenate([_words(first)[1::2], _words(second)[1::2]]))


@_operation
def add_floats(a: Vector, b: Vector) -> Vector:
    """The words are read as fp32."""
    return Words((_words(a).view(np.float32) + _words(b).view(np.float32)).view(np.uint32))


@_operation
def prefetch(array: _Array, at: int) -> None:
    """Tell the host that this entry is needed soon. It is only a hint, and need not exist."""


@_operation
def each_bit(mask: int) -> Iterable[int]:
    """The indices of the set bits of a 64-bit mask, lowest first."""
    bits = int(mask) % 2**64
    return [index for index in range(bits.bit_length()) if bits >> index & 1]


@_operation
def each_vector(count: int) -> Iterable[int]:
    """Where each vector of that many words starts: at 0, even if there are none, and then every `WIDTH`."""
    return range(0, max(1, count), WIDTH)
