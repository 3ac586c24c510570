"""Facts about A x B that need no more memory than a block of its rows."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from segfold.matrices import limits
from segfold.support import progress

_BLOCK_PRODUCTS = 2**23


def products_per_row(a: sparse.csr_array, b: sparse.csr_array) -> NDArray[np.int64]:
    running = np.zeros(a.nnz + 1, np.int64)
    np.cumsum(np.diff(b.indptr).take(a.indices), out=running[1:])
    return np.asarray(np.diff(running[a.indptr]))


def blocks_of(running: NDArray[Any], budget: int) -> Iterator[slice]:
    """Split items into runs that are within the budget, or single, given the running sum of their sizes."""
    start = done = 0
    while start < len(running):
        # A bound of another type would make NumPy convert the whole array.
        bound = running.dtype.type(min(done + budget, int(running[-1])))
        stop = max(start + 1, int(np.searchsorted(running, bound, side="right")))
        yield slice(start, stop)
        start, done = stop, int(running[stop - 1])


def row_blocks(a: sparse.csr_array, b: sparse.csr_array, label: str) -> Iterator[slice]:
    """Split A's rows into runs with a bounded number of products, and report progress."""
    running = np.cumsum(products_per_row(a, b))
    # SciPy's product clears scratch space as wide as B, which smaller blocks would not repay.
    budget = max(_BLOCK_PRODUCTS, b.shape[1])
    with progress.task(label, total=int(running.max(initial=0))) as report:
        for rows in blocks_of(running, budget):
            yield rows
            report(int(running[rows.stop - 1]))


def count_nonzeros(a: sparse.csr_array, b: sparse.csr_array, stop_above: int | None = None) -> int:
    """The entries of C, sums that cancel included. Counting ends early once past `stop_above`."""
    a, b = _structure(a), _structure(b)
    count = 0
    for rows in row_blocks(a, b, "Counting the entries of C"):
        count += (a[rows] @ b).nnz
        if stop_above is not None and count > stop_above:
            break
    return count


def check_work(a: sparse.csr_array, b: sparse.csr_array, *, in_memory: bool = True) -> int:
    """Return the number of products, once it and the size of C are known to be within the limits.

    With `in_memory`, a run must also fit the memory of this process.
    """
    inputs, sides, room = a.nnz + b.nnz, a.shape[0] + sum(b.shape), limits.MAX_NONZEROS
    limits.check_result_size(inputs, 0, sides, in_memory=in_memory)
    per_row = products_per_row(a, b)
    macs = int(per_row.sum())
    limits.check_limit(macs, limits.MAX_PRODUCTS, "products")
    if in_memory:
        room = min(room, limits.outputs_that_fit(inputs, sides))
    if np.minimum(per_row, b.shape[1]).sum() <= room:
        return macs
    # One column of A times one row of B gives that many distinct entries.
    least = int((np.bincount(a.indices, minlength=a.shape[1]) * np.diff(b.indptr)).max(initial=0))
    if least <= room:
        least = count_nonzeros(a, b, stop_above=room)
    limits.check_result_size(inputs, least, sides, in_memory=in_memory)
    return macs


def product_counts(a: sparse.csr_array, b: sparse.csr_array) -> sparse.csr_array:
    """The structure of A x B as a sorted CSR array, holding the number of products in each entry."""
    counts = _structure(a, np.int32) @ _structure(b, np.int32)
    counts.sort_indices()
    return counts


def _structure(matrix: sparse.csr_array, kind: type = bool) -> sparse.csr_array:
    return sparse.csr_array((np.ones(matrix.nnz, kind), matrix.indices, matrix.indptr), shape=matrix.shape)
