"""A product whose rows are long and short in turn, which is what spatial folding is meant for."""

from typing import Any

import numpy as np
from scipy import sparse

_LONG, _SHORT = 28, 4
_ROWS_OF_EACH_KIND = 256
# B is this wide so that the driver does not cut it into panels.
_WIDTH = 4096


def alternating_product(rows: int, elements: int, filled: int = _LONG) -> tuple[Any, Any]:
    """Rows of C with 28 and 4 entries, each the sum of `elements` rows of B.

    A row of B that serves the long rows has `filled` of their 28 columns.
    """
    dice, kinds = np.random.default_rng(0), _ROWS_OF_EACH_KIND
    a, b = np.zeros((rows, 2 * kinds)), np.zeros((2 * kinds, _WIDTH))
    for row in range(rows):
        a[row, row % 2 * kinds + dice.choice(kinds, elements, replace=False)] = 1
    for row in range(kinds):
        b[row, dice.choice(_LONG, filled, replace=False)] = 1
    b[kinds:, :_SHORT] = 1
    return sparse.csr_array(a), sparse.csr_array(b)
