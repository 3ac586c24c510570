"""Sixteen words at a time in compiled code, as a row of comparators, multiplexers or adders has them.

A *vector* is `WIDTH` unsigned 32-bit words. Operators work word by word, and a number stands for a vector of
its like. A comparison gives a *mask*: a number whose bit i is the answer for word i. LLVM turns all this into
the SIMD instructions that the host has, and no branch is left for the host to mispredict.
"""

import functools
from collections.abc import Callable
from typing import Any, TypeAlias

from segfold.native.compiled import Array

WIDTH = 16
Vector: TypeAlias = Any


class _Operation:
    """A function for compiled code, whose instructions are those of its namesake in jit.vectors."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = function.__name__
        functools.update_wrapper(self, function)

    def __call__(self, *arguments: Any) -> Any:
        raise NotImplementedError("only compiled code can make this call")

    @functools.cached_property
    def _numba_type_(self) -> Any:
        from segfold.native.jit.functions import type_of_vector_operation

        return type_of_vector_operation(self._name)


@_Operation
def load(words: Array, at: int) -> Any:
    """The words from `at` on. No bounds are checked: those outside the array are its record's."""


@_Operation
def store(words: Array, at: int, vector: Vector) -> Any:
    """Overwrite `WIDTH` words, from `at` on."""


@_Operation
def where(mask: int, if_set: Vector, if_clear: Vector) -> Any:
    """A multiplexer for each of the low `WIDTH` bits of the mask."""


@_Operation
def least(vector: Vector) -> Any:
    """The smallest word."""


@_Operation
def even_words(first: Vector, second: Vector) -> Any:
    """Words 0, 2, 4 and so on of two vectors in a row."""


@_Operation
def odd_words(first: Vector, second: Vector) -> Any:
    """Words 1, 3, 5 and so on."""


@_Operation
def add_floats(a: Vector, b: Vector) -> Any:
    """The words are read as fp32."""


@_Operation
def multiply_floats(a: Vector, b: Vector) -> Any:
    """The words are read as fp32."""


@_Operation
def prefetch(array: Array, at: int) -> Any:
    """Tell the host that this entry is needed soon."""


@_Operation
def each_bit(mask: int) -> Any:
    """The indices of the set bits of a 64-bit mask, lowest first."""


@_Operation
def each_vector(count: int) -> Any:
    """Where each vector of that many words starts: at 0, even if there are none, and then every `WIDTH`."""
