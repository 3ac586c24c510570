"""All that the host's choices may know of a product: its shapes, and how long and wide its rows are."""

from typing import Any, NamedTuple

import numpy as np

from segfold.matrices.product import products_per_row
from segfold.native.compiled import Array

# Lengths within a fifth of each other share a class, so an estimate has few terms whatever the product.
_CLASSES_PER_DOUBLING = 4
CLASS_RATIO = 2 ** (1 / _CLASSES_PER_DOUBLING)


class Lengths(NamedTuple):
    """Of A x B. In the transposed product, the rows are B's columns."""

    elements: Array
    """Of each row of A."""
    products: Array
    """Of each row of A: the lengths of the rows of B that it names, added up."""
    uses: Array
    """Of each row of B: the elements of A that name it."""
    b_lengths: Array
    columns: int
    used_columns: int
    """Those of B's columns that are not empty."""
    a_spread: float
    b_spread: float
    """The share of the columns that a row ranges over: near 0 in a band, and near 1 if they are scattered."""


class Classes(NamedTuple):
    """Items of about the same lengths: the members of each class, and the means of two lengths."""

    members: Array
    first: Array
    second: Array


def used_columns(b: Any) -> Array:
    """In rising order. Marking them is quicker than sorting, unless B is far wider than it has nonzeros."""
    if b.shape[1] > 16 * b.nnz:
        return np.unique(b.indices)
    is_used = np.zeros(b.shape[1], bool)
    is_used[b.indices] = True
    return np.flatnonzero(is_used)


def _spread(matrix: Any) -> float:
    lengths = np.diff(matrix.indptr)
    rows = np.flatnonzero(lengths > 1)
    if not len(rows):
        return 1.0
    first, lengths = matrix.indptr.take(rows), lengths.take(rows)
    spans = matrix.indices.take(first + lengths - 1) - matrix.indices.take(first)
    # A few scattered columns span less than the range that they were drawn from.
    return min(1.0, float(spans.sum() / ((lengths - 1) / (lengths + 1)).sum() / matrix.shape[1]))


def lengths_of(a: Any, b: Any) -> Lengths:
    b_lengths = np.diff(b.indptr)
    uses = np.bincount(a.indices, minlength=a.shape[1])
    columns = b.shape[1], len(used_columns(b))
    return Lengths(
        np.diff(a.indptr), products_per_row(a, b), uses, b_lengths, *columns, _spread(a), _spread(b)
    )


def transposed_lengths(b: Any, given: Lengths) -> Lengths:
    """Those of B's transpose times A's, without transposing either. A band stays a band."""
    elements = np.bincount(b.indices, minlength=b.shape[1])
    products = np.bincount(b.indices, np.repeat(given.uses.astype(float), given.b_lengths), b.shape[1])
    columns = len(given.elements), int(np.count_nonzero(given.elements))
    return Lengths(elements, products, given.b_lengths, given.uses, *columns, given.b_spread, given.a_spread)


def _grade(lengths: Array) -> Array:
    grades: Array = (np.log2(lengths + 1, dtype=np.float32) * _CLASSES_PER_DOUBLING).astype(np.intp)
    return grades


def classes_of(first: Array, second: Array) -> Classes:
    """Of the items whose first length is not 0."""
    grades = _grade(second)
    grades += _grade(first) * (grades.max(initial=0) + 1)
    count, firsts, seconds = (np.bincount(grades, weights) for weights in (None, first, second))
    kept = np.flatnonzero(firsts)
    return Classes(count[kept], firsts[kept] / count[kept], seconds[kept] / count[kept])
