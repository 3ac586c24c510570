"""Column panels of B, which keep the work of a dense product in the PEs and out of the scratchpads."""

from typing import Any

import numpy as np
import scipy.sparse

from segfold.config.schema import Config

# Random columns keep about this share of a scratchpad's banks busy.
_BANK_EFFICIENCY = 0.5


def panel_width(a: Any, b: Any, config: Config) -> int:
    """One PE row's width if that is quicker, and else all of B. Only the mean lengths of rows decide."""
    array, (m, k), n = config.array, a.shape, b.shape[1]
    if (
        not (a.nnz and b.nnz)
        or n <= array.cols
        or -(-n // array.cols) * k >= min(1 << array.column_bits, b.nnz)
    ):
        return int(n)
    rows = min(m, array.rows)
    # The PE rows that get a segment in a cycle: as many as share the lanes' rows of B.
    served = min(rows, config.multicast.width * max(1, rows * a.nnz / (m * k)))
    in_panels = served * b.nnz / (k * n) * config.segment_length
    in_banks = rows * max(1, array.banks * _BANK_EFFICIENCY)
    uncut = min(served * min(config.segment_length, b.nnz / k), in_banks)
    return array.cols if in_panels > uncut else int(n)


def cut_into_panels(b: Any, width: int) -> tuple[Any, int]:
    """B's panels one below the other, each with its true columns, and their number."""
    k, n = b.shape
    if width >= n:
        return b, 1
    panels = -(-n // width)
    rows = b.indices // width * k + np.repeat(np.arange(k), np.diff(b.indptr))
    return scipy.sparse.csr_array((b.data, (rows, b.indices)), shape=(panels * k, n)), panels
