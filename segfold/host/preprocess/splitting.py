"""Long rows of A, split along the columns of C into rows that several PE rows can run side by side."""

from typing import Any

import numpy as np

from segfold.host.preprocess.orders import order_rows
from segfold.host.ranges import into_ranges
from segfold.host.rewrite import Rewritten
from segfold.matrices.product import product_counts, products_per_row
from segfold.native.compiled import Array, step


@step
def _cut_columns(cols: Array, rows: Array, weights: Array, most: int, loads: Array, parts: Array) -> None:
    """Give each entry, in order of column, a part: a new one begins where a row's load would pass `most`.

    `loads` has a row's load and the part that it counts for.
    """
    part = first = 0
    while first < len(cols):
        end, overflows = first, False
        while end < len(cols) and cols[end] == cols[first]:
            load = loads[rows[end]]
            overflows |= load[1] == part and load[0] > 0 and load[0] + weights[end] > most
            end += 1
        part += overflows
        for entry in range(first, end):
            load = loads[rows[entry]]
            load[0], load[1] = weights[entry] + (load[0] if load[1] == part else 0), part
            parts[entry] = part
        first = end


def _first_columns(weights: Any, most: int) -> Array:
    """Where the ranges of columns begin. The same cuts serve all rows, so that B is copied only once."""
    entries = weights.tocoo()
    order = np.argsort(entries.col, kind="stable")
    cols, rows, data = (part[order].astype(np.int64) for part in (entries.col, entries.row, entries.data))
    parts = np.zeros(len(cols), np.int64)
    _cut_columns(cols, rows, data, most, np.zeros((weights.shape[0], 2), np.int64), parts)
    first_columns: Array = cols[np.unique(parts, return_index=True)[1]]
    return first_columns


def split_rows(operands: Rewritten, most: int, by_products: bool) -> Rewritten | None:
    """Split the rows with more than `most` entries of C, or products. None if there is none to split."""
    suspects = np.flatnonzero(products_per_row(operands.a, operands.b) > most)
    weights = product_counts(operands.a[suspects], operands.b)
    if not by_products:
        weights.data[:] = 1
    is_long = weights.sum(axis=1) > most
    if not is_long.any():
        return None
    split = into_ranges(operands, suspects[is_long], _first_columns(weights[is_long], most))
    # This drops the rows of B that only their slices are needed of.
    return order_rows(split, np.arange(split.a.shape[0]))
