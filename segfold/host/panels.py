"""Column panels of B, which keep the work of a dense product in the PEs and out of the scratchpads."""

from typing import Any

import numpy as np
import scipy.sparse

from segfold.config.schema import Config

# Random columns keep about this share of a scratchpad's banks busy.
_BANK_EFFICIENCY = 0.5
# About how many segments in a row must agree for PE rows to fall into step.
_SEGMENTS_TO_CATCH_UP = 4


def panel_width(a: Any, b: Any, config: Config) -> int:
    """One PE row's width if that is quicker, and else all of B. Only the mean lengths of rows decide."""
    array, (m, k), n = config.array, a.shape, b.shape[1]
    if (
        not (a.nnz and b.nnz)
        or n <= array.cols
        or -(-n // array.cols) * k >= min(1 << array.column_bits, b.nnz)
    ):
        return int(n)
    rows, density_a, density_b = min(m, array.rows), a.nnz / (m * k), b.nnz / (k * n)
    # In a tile, a lane serves all the rows that name its row of B.
    sharing = rows * density_a / (1 - (1 - density_a) ** rows) if config.controller.dealing == "tiles" else 1
    lanes = min(rows, config.multicast.width * sharing)
    # More PE rows than lanes get a segment a cycle only while in step, which any gap in A or B ends.
    in_step = (density_a * density_b) ** _SEGMENTS_TO_CATCH_UP
    in_panels = (lanes + (rows - lanes) * in_step) * density_b * config.segment_length
    in_banks = rows * max(1, array.banks * _BANK_EFFICIENCY)
    uncut = min(lanes * min(config.segment_length, b.nnz / k), in_banks)
    return array.cols if in_panels > uncut else int(n)


def cut_into_panels(b: Any, width: int) -> tuple[Any, int]:
    """B's panels one below the other, each with its true columns, and their number."""
    k, n = b.shape
    if width >= n:
        return b, 1
    panels = -(-n // width)
    rows = b.indices // width * k + np.repeat(np.arange(k), np.diff(b.indptr))
    return scipy.sparse.csr_array((b.data, (rows, b.indices)), shape=(panels * k, n)), panels
