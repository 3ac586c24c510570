"""The same product takes about the same time, however the columns of B are numbered."""

import os

import numpy as np
from scipy import sparse

from segfold import simulate
from tests.design.support import random_matrix

# A row of C has about 600 entries, half of what a context holds, so the banks set the pace.
A, B = random_matrix(32, 64, 0.2, 1), random_matrix(64, 600, 0.3, 2)
PLACES = np.arange(B.shape[1])
# A power of two, or one beside it, defeats XORs of digits. A factor of the table's size defeats a remainder.
HARD_STRIDES = [1, 9, 63, 64, 80, 511, 513, 640, 1280, 2560, 3840, 4095, 4096, 4097]


def cycles_with(cols, preset="default"):
    b = sparse.csr_array((B.data, cols[B.indices], B.indptr), shape=(B.shape[0], cols[-1] + 1))
    stats = simulate(A, b, config=preset).stats
    assert stats.verified
    return stats.cycles


def assert_within_twice(cycles):
    fastest, slowest = min(cycles, key=cycles.get), max(cycles, key=cycles.get)
    assert cycles[slowest] <= 2 * cycles[fastest], (slowest, fastest)


def test_no_stride_up_to_5000_doubles_the_cycles():
    sample = [*HARD_STRIDES, *np.random.default_rng(0).integers(1, 5001, 20)]
    strides = range(1, 5001) if os.environ.get("SEGFOLD_FULL_SIZE") else sample
    assert_within_twice({stride: cycles_with(stride * PLACES) for stride in strides})


def test_nor_does_a_pattern_of_columns():
    patterns = {
        "a run": PLACES,
        "a run across two blocks": 2**13 - 300 + PLACES,
        "a long stride from an offset": 12345 + 2**13 * PLACES,
        "runs a table apart": PLACES % 150 + PLACES // 150 * 1280 * 8,
        "two strides": PLACES % 25 * 33 + PLACES // 25 * 4097,
        "every other bit": sum((PLACES >> bit & 1) << 2 * bit for bit in range(10)),
    }
    assert_within_twice({name: cycles_with(cols, "plain") for name, cols in patterns.items()})
