"""An order of B's columns in which its heaviest rows are contiguous, so that tile borders cut them less."""

from typing import Any

import numpy as np
import scipy.sparse

from segfold.compiled import Array

# How many of a column's rows decide its place.
_DEPTH = 16


def order_columns(a: Any, b: Any) -> tuple[Any, Array]:
    """B with its columns reordered, and the true column behind each.

    Columns sort by the heaviest row of B that holds them, then by the next heaviest, and so on.
    """
    products = np.bincount(a.indices, minlength=b.shape[0]) * np.diff(b.indptr)
    by_weight = b[np.argsort(-products, kind="stable")].tocsc()
    ranks = np.append(by_weight.indices, b.shape[0])
    is_used = np.diff(by_weight.indptr) > 0
    used = np.flatnonzero(is_used)
    starts, ends = by_weight.indptr[used], by_weight.indptr[used + 1]
    keys = [ranks[np.where(starts + depth < ends, starts + depth, -1)] for depth in range(_DEPTH)]
    columns = np.append(used[np.lexsort(keys[::-1])], np.flatnonzero(~is_used)).astype(np.int32)
    places = np.empty_like(columns)
    places[columns] = np.arange(len(columns))
    reordered = scipy.sparse.csr_array((b.data.copy(), places[b.indices], b.indptr), shape=b.shape)
    reordered.sort_indices()
    return reordered, columns
