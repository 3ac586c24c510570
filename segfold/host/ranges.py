"""Panels for a few heavy rows alone, so that each runs on several PE rows and none needs a second pass."""

import math
from typing import NamedTuple

import numpy as np
import scipy.sparse

from segfold.config.schema import Config
from segfold.host import cost
from segfold.host.lengths import CLASS_RATIO, Classes, used_columns
from segfold.host.rewrite import Rewritten
from segfold.host.slicing import slice_product
from segfold.matrices.product import products_per_row
from segfold.native.compiled import Array

# The copies of the heavy rows may have this many times the nonzeros of A and B, to keep the host linear.
_MOST_GROWTH = 4


class Split(NamedTuple):
    least_products: float
    """Rows with this many are heavy."""
    ranges: int


def _joined(classes: Classes, more: tuple[Array, Array, Array], kept: Array | slice) -> Classes:
    return Classes(*(np.append(old[kept], new) for old, new in zip(classes, more, strict=True)))


def best_split(product: cost.Product, config: Config) -> tuple[Split, cost.Product] | None:
    """For the rows that would outlast a PE row's share of the job, if any. Also the product after it."""
    (count, elements, products), lengths = product.rows, product.lengths
    _, entries, passes, cycles = (part.ravel() for part in cost.row_cost(product, np.ones((1, 1)), config))
    share = count @ cycles / config.array.rows
    outlasts = passes * cycles > share
    if not outlasts.any():
        return None
    least_products = float(products[outlasts].min()) / CLASS_RATIO
    heavy = products >= least_products
    # A row's columns may crowd into some of the ranges, so there are twice as many as it would fill.
    to_fit = min(2 * entries[heavy].max(), lengths.used_columns) / cost.table_entries(config, whole=True)
    to_share = min(config.array.rows, cycles[heavy].max() / share)
    ranges = min(math.ceil(max(to_fit, to_share)), lengths.used_columns)
    b_length = products[heavy] / elements[heavy]
    kept = cost.share_hit(b_length, lengths.used_columns, ranges)
    parts = ranges * count[heavy], np.maximum(1, kept * elements[heavy]), products[heavy] / ranges
    # The slices are rows of B, which `array.column_bits` must number. There are no more than its elements.
    b_rows, b_nonzeros = len(lengths.b_lengths), int(lengths.b_lengths.sum())
    most_slices = min(b_nonzeros, ranges * b_rows, lengths.products[lengths.products >= least_products].sum())
    is_linear = parts[0] @ parts[1] <= _MOST_GROWTH * (count @ elements + b_nonzeros)
    if ranges < 2 or not is_linear or b_rows + most_slices > 1 << config.array.column_bits:
        return None
    slices = parts[0] * parts[1], np.ones(heavy.sum()), parts[2] / parts[1]
    unsplit = 1 - count[heavy] @ products[heavy] / (count @ products)
    others = product.b_rows._replace(members=product.b_rows.members * unsplit)
    return Split(least_products, ranges), product._replace(
        rows=_joined(product.rows, parts, ~heavy),
        row_columns=np.append(product.row_columns[~heavy], product.row_columns[heavy] / ranges),
        b_rows=_joined(others, slices, slice(None)),
    )


def into_ranges(operands: Rewritten, rows: Array, first_columns: Array) -> Rewritten:
    """A copy of these rows for each range goes first. It meets slices of B's rows, which go before B."""
    a, b = operands.a, operands.b
    parts, slices, part_rows, _ = slice_product(a[rows], b, first_columns)
    # One range after another, as panels are, so that a copy reads its pointers and its slices in order.
    order = np.argsort(
        np.searchsorted(first_columns, slices.indices[slices.indptr[:-1]], "right"), kind="stable"
    )
    others = np.setdiff1d(np.arange(a.shape[0]), rows, assume_unique=True)
    return operands._replace(
        a=scipy.sparse.block_diag([parts[:, order], a[others]], format="csr"),
        b=scipy.sparse.vstack([slices[order], b], format="csr"),
        rows=operands.user_rows(np.append(rows[part_rows], others)),
    )


def split_heavy_rows(operands: Rewritten, split: Split) -> tuple[Rewritten, int]:
    """Each range has as many of B's used columns. Also returns the number of rows that were split."""
    rows = np.flatnonzero(products_per_row(operands.a, operands.b) >= split.least_products)
    columns = used_columns(operands.b)
    first_columns = columns[np.arange(split.ranges) * len(columns) // split.ranges]
    return into_ranges(operands, rows, first_columns), len(rows)
