"""New orders for the rows of A, the rows of B and the columns of B. None changes a value."""

from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from segfold.host.rewrite import Rewritten
from segfold.matrices.product import products_per_row
from segfold.native.compiled import Array


def _in_order_of_first_use(indices: Array) -> Array:
    used, first = np.unique(indices, return_index=True)
    order: Array = used[np.argsort(first)]
    return order


def _with_columns(matrix: Any, order: Array, width: int) -> Any:
    """The matrix with column order[i] as its column i. `order` has every column that is used."""
    places = np.zeros(matrix.shape[1], np.int32)
    places[order] = np.arange(len(order))
    shape = (matrix.shape[0], width)
    moved = scipy.sparse.csr_array((matrix.data.copy(), places[matrix.indices], matrix.indptr), shape=shape)
    moved.sort_indices()
    return moved


def by_work(operands: Rewritten, order: Array) -> Array:
    """The rows with the most products first, so that PE rows get rows that take about as long.

    Rows within a factor of four stay in `order`.
    """
    products = products_per_row(operands.a, operands.b)[order]
    return order[np.argsort(-(np.log2(products.clip(1)) // 2), kind="stable")]


def by_band(operands: Rewritten) -> Array:
    """Rows in reverse Cuthill-McKee order over the graph of A, which keeps those that share columns near."""
    a = operands.a
    graph = scipy.sparse.block_array([[None, a], [a.T, None]], format="csr")
    order: Array = reverse_cuthill_mckee(graph, symmetric_mode=True)
    rows: Array = order[order < a.shape[0]]
    return rows


def order_rows(operands: Rewritten, order: Array) -> Rewritten:
    """Take A's rows in this order, and store B's rows as they are first needed, so that B is a stream."""
    a = operands.a[order]
    inner = _in_order_of_first_use(a.indices)
    a = _with_columns(a, inner, len(inner))
    return operands._replace(a=a, b=operands.b[inner], rows=operands.user_rows(order))


def order_columns(operands: Rewritten) -> Rewritten:
    """Number C's columns as B first has them. Later segments then seldom push entries along the PEs."""
    b = operands.b
    used = _in_order_of_first_use(b.indices)
    is_unused = np.ones(b.shape[1], bool)
    is_unused[used] = False
    columns = np.append(used, np.flatnonzero(is_unused)).astype(np.int32)
    return operands._replace(b=_with_columns(b, used, b.shape[1]), columns=operands.user_columns(columns))
