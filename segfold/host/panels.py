"""Column panels of B. They keep a row of C in the PEs or within a scratchpad, and B within the cache."""

from typing import Any

import numpy as np
import scipy.sparse

from segfold.config.schema import Config
from segfold.host.lengths import Lengths
from segfold.matrices.limits import BYTES_PER_INDEX, FIXED_BYTES, check_memory
from segfold.native.compiled import Array


def panels_of(columns: int, width: Any) -> Any:
    return -(-columns // width)


def fitting_widths(lengths: Lengths, config: Config) -> Array:
    """All of B, and then ever narrower panels down to one PE row, each a whole number of those wide.

    `array.column_bits` must number the rows of all panels, and their pointers may not outnumber the products.
    """
    columns, b_rows, cols = lengths.columns, len(lengths.uses), config.array.cols
    most = min(1 << config.array.column_bits, int(lengths.products.sum())) // b_rows
    narrow = cols * np.rint(2 ** np.arange(0, np.log2(max(1, columns / cols)), 0.5)).astype(np.int64)
    even = panels_of(panels_of(columns, panels_of(columns, narrow)), cols) * cols
    return np.unique(np.append(even[(even < columns) & (panels_of(columns, even) <= most)], columns))[::-1]


def cut_into_panels(b: Any, width: int) -> tuple[Any, int]:
    """B's panels one below the other, each with its true columns, and their number."""
    k, n = b.shape
    if width >= n:
        return b, 1
    panels = panels_of(n, width)
    check_memory(
        FIXED_BYTES + BYTES_PER_INDEX * panels * k, f"cutting B into {panels:,} panels of {k:,} rows"
    )
    rows = (b.indices // width).astype(np.int64) * k + np.repeat(np.arange(k), np.diff(b.indptr))
    return scipy.sparse.csr_array((b.data, (rows, b.indices)), shape=(panels * k, n)), panels
