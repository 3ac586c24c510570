"""The RTL driven by docs/memory-image.md alone. Nothing here comes from SegFold's own driver."""

import numpy as np
import pytest
from scipy import sparse

from segfold.harness.designs.verilated import VerilatedDesign, build_model
from segfold.verilog.simulate.build import Options
from tests.verilog.support import SMALL

LINE_WORDS = SMALL.cache.line // 4
# The first line of each array. The order is not the driver's, and there are gaps.
C_BASE, B_ELEMENTS, A_POINTERS, B_POINTERS, A_ELEMENTS, LINES = 3, 1100, 1200, 1211, 1230, 1300
CAPACITY = 1000
MOST_CYCLES = 100_000


def matrix(rows, cols, seed):
    """Small whole numbers, so that sums are exact in any order. Some rows are empty."""
    dice = np.random.default_rng(seed)
    kept = dice.random((rows, cols)) < dice.choice([0, 0.1, 0.3], (rows, 1))
    return sparse.csr_array((dice.integers(1, 100, (rows, cols)) * kept).astype(np.float32))


class Board:
    """One RTL design, which is reset once, and its memory, which starts out as noise."""

    def __init__(self):
        self.memory = np.random.default_rng(0).integers(2**32, size=(LINES, LINE_WORDS), dtype="<u4")
        self.design = None

    def place(self, m, pointers, elements):
        pairs = np.stack([m.indices.astype("<u4"), m.data.astype("<f4").view("<u4")], axis=1)
        for line, words in ((pointers, m.indptr), (elements, pairs.ravel())):
            self.memory[line:].reshape(-1)[: len(words)] = words

    def multiply(self, a, b, capacity=CAPACITY):
        """Return the pieces that the table lists, as a matrix, and whether the buffer was full."""
        self.place(a, A_POINTERS, A_ELEMENTS)
        self.place(b, B_POINTERS, B_ELEMENTS)
        before = self.memory.copy()
        job = (A_POINTERS, A_ELEMENTS, a.shape[0], 0, B_POINTERS, B_ELEMENTS, b.shape[0], 1, C_BASE, capacity)
        if self.design:
            self.design.offer(job)
        else:
            self.design = VerilatedDesign(self.memory, job, SMALL, build_model(SMALL, Options()))
        assert self.design.advance(MOST_CYCLES)
        c_full, c_lines, table_lines = self.design.done()

        changed = np.flatnonzero((self.memory != before).any(axis=1))
        assert all(C_BASE <= line < C_BASE + capacity for line in changed)
        buffer = self.memory[C_BASE : C_BASE + capacity]
        entries = buffer[:c_lines].reshape(-1, 2)
        table = buffer[capacity - table_lines :, : LINE_WORDS // 3 * 3].reshape(-1, 3)
        c = np.zeros((a.shape[0], b.shape[1]), np.float32)
        for row, start, length in table.tolist():
            for col, value in entries[start : start + length]:
                assert c[row, col] == 0
                c[row, col] = value.view("<f4")
        return c, c_full


@pytest.mark.parametrize("k", [3, 30], ids=["b_stays_in_the_cache", "b_outgrows_the_cache"])
def test_two_jobs_without_a_reset_and_with_another_b_at_the_same_addresses(k):
    board = Board()
    for a, b in ((matrix(25, k, 1), matrix(k, 40, 2)), (matrix(33, k, 3), matrix(k, 35, 4))):
        c, c_full = board.multiply(a, b)
        assert not c_full and c.any()
        assert np.array_equal(c, (a @ b).toarray())


@pytest.mark.parametrize("capacity", [0, 150])
def test_a_buffer_that_is_too_small_is_reported_and_the_next_job_is_right(capacity):
    board, a, b = Board(), matrix(90, 30, 5), matrix(30, 40, 6)
    expected = (a @ b).toarray()
    part, c_full = board.multiply(a, b, capacity)
    assert c_full and part.any() == (capacity > 0)
    assert np.array_equal(part[part != 0], expected[part != 0])
    c, c_full = board.multiply(a, b)
    assert not c_full
    assert np.array_equal(c, expected)
