"""Masks over PE rows, positions or banks, and the vectors that they select from."""

from segfold.native.compiled import Array, logic
from segfold.native.vectors import Vector, each_vector, load, store, where


@logic
def low_mask(count: int) -> int:
    """A mask of the lowest `count` bits, for a count of 0 to 64."""
    return (2 << (count - 1)) - 1 if count else 0


@logic
def mux(mask: int, if_set: int, if_clear: int) -> int:
    """A multiplexer for each bit."""
    return mask & if_set | ~mask & if_clear


@logic
def with_bit(mask: int, index: int, is_set: bool) -> int:
    return mask & ~(1 << index) | int(is_set) << index


@logic
def equal_to(words: Array, first: int, count: int, word: int) -> int:
    """A mask of those of the `count` words from `first` on that are this one."""
    equal = 0
    for at in each_vector(count):
        equal |= (load(words, first + at) == word) << at
    return equal & low_mask(count)


@logic
def update(words: Array, at: int, mask: int, vector: Vector) -> None:
    """Of the vector of words from `at` on, write those whose bit is set. The mask is over all of `words`."""
    store(words, at, where(mask >> at, vector, load(words, at)))
