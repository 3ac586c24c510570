"""A product cut along the columns of C. Each entry of C stays in one part, so the host adds nothing."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from segfold.matrices.limits import FIXED_BYTES, check_memory
from segfold.native.compiled import Array

# At the peak, for each entry of the parts.
_BYTES_PER_ENTRY = 70


class Sliced(NamedTuple):
    parts: Any
    """A copy of a row of A for each range of columns in which it has products, in order of row."""
    slices: Any
    """What a row of B has in one range. The columns of `parts` name these."""
    rows: Array
    """The row of A behind each part."""
    ranges: Array
    """The range of each part."""


def slice_product(a: Any, b: Any, first_columns: Array) -> Sliced:
    """The ranges begin at `first_columns`. Rows of B that A does not name are dropped."""
    ranges, left = len(first_columns), a.tocoo()
    met, met_index = np.unique(left.col, return_inverse=True)
    right = b[met].tocoo()
    keys = right.row.astype(np.int64) * ranges + np.searchsorted(first_columns, right.col, "right") - 1
    slice_keys, slice_starts = np.unique(keys, return_index=True)
    slices = scipy.sparse.csr_array(
        (right.data, right.col, np.append(slice_starts, right.nnz)), shape=(len(slice_keys), b.shape[1])
    )
    bounds = np.searchsorted(slice_keys, np.arange(len(met) + 1) * ranges)
    counts = np.diff(bounds)[met_index]
    entries = int(counts.sum())
    check_memory(FIXED_BYTES + _BYTES_PER_ENTRY * entries, f"preprocessing A into {entries:,} entries")
    element = np.repeat(np.arange(left.nnz), counts)
    slice_index = np.arange(entries) + (bounds[met_index] - np.cumsum(counts) + counts)[element]
    part_keys = left.row[element].astype(np.int64) * ranges + slice_keys[slice_index] % ranges
    part_keys, part_index = np.unique(part_keys, return_inverse=True)
    parts = scipy.sparse.csr_array(
        (left.data[element], (part_index, slice_index)), shape=(len(part_keys), len(slice_keys))
    )
    return Sliced(parts, slices, *np.divmod(part_keys, ranges))
