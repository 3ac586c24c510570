"""The order in which the row-wise dataflows pair nonzeros of A with rows of B.

A schedule yields iterations. In each, every one of `units` parallel units gets at most one `Pair`.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse


class Pair(NamedTuple):
    """A nonzero of A times a run of one row of B. Nonzeros go by their position in CSR."""

    m: int
    a_position: int
    b_first: int
    b_stop: int


def _pairs(a: sparse.csr_array, b: sparse.csr_array, first_row: int, end_row: int) -> list[Pair]:
    """These rows' nonzeros in row order, each with its whole row of B."""
    starts = a.indptr[first_row : end_row + 1]
    m = first_row + np.repeat(np.arange(len(starts) - 1), np.diff(starts))
    k = a.indices[starts[0] : starts[-1]]
    fields = m.tolist(), range(starts[0], starts[-1]), b.indptr[k].tolist(), b.indptr[k + 1].tolist()
    return list(map(Pair, *fields))


def outer(a: sparse.csr_array, b: sparse.csr_array, units: int) -> Iterator[list[Pair]]:
    """K, M, N: the next nonzeros of A in column order."""
    pairs = _pairs(a, b, 0, a.shape[0])
    order = np.argsort(a.indices, kind="stable").tolist()
    for first in range(0, a.nnz, units):
        yield [pairs[position] for position in order[first : first + units]]


def gustavson(a: sparse.csr_array, b: sparse.csr_array, units: int) -> Iterator[list[Pair]]:
    """M, K, N: each unit takes the next nonzero of its own row, until the tile's longest row ends."""
    for first_row in range(0, a.shape[0], units):
        tile = _pairs(a, b, first_row, first_row + units)
        rows = [list(row) for _, row in itertools.groupby(tile, key=lambda pair: pair.m)]
        for iteration in itertools.zip_longest(*rows):
            yield [pair for pair in iteration if pair]


def _segments(tile: list[Pair], length: int) -> Iterator[list[Pair]]:
    """In order of k, each partial row of B with the nonzeros of A that wait for it."""
    by_k = sorted((pair for pair in tile if pair.b_stop > pair.b_first), key=lambda pair: pair.b_first)
    for (b_first, b_stop), group in itertools.groupby(by_k, key=lambda pair: (pair.b_first, pair.b_stop)):
        column = list(group)
        for first in range(b_first, b_stop, length):
            yield [Pair(pair.m, pair.a_position, first, min(first + length, b_stop)) for pair in column]


def segment(
    a: sparse.csr_array, b: sparse.csr_array, units: int, window: int, length: int
) -> Iterator[list[Pair]]:
    """SelectA: going through a tile's sliding window, take each partial row of B whose units are all free."""
    for first_row in range(0, a.shape[0], units):
        coming = _segments(_pairs(a, b, first_row, first_row + units), length)
        active: list[list[Pair]] = []
        while active := active + list(itertools.islice(coming, window - len(active))):
            selected: dict[int, Pair] = {}
            waiting = []
            for group in active:
                if len(selected) == units or any(pair.m in selected for pair in group):
                    waiting.append(group)
                else:
                    selected |= {pair.m: pair for pair in group}
            active = waiting
            yield list(selected.values())
