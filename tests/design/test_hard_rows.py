"""The rows that are hardest on finite hardware, through the whole design at every level."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from scripts.rtl_coverage import BUILD, DESIGN
from segfold import load_config, simulate
from segfold.harness.designs import verilated
from segfold.harness.parts.levels import LEVELS
from tests.components.units import alike_columns
from tests.design.support import assert_exact, random_matrix

CONFIG = load_config("plain", DESIGN)
WIDTH = 2**22
ALIKE = np.array(alike_columns(CONFIG, 40))
each_level = pytest.mark.parametrize("level", LEVELS)
few = settings(max_examples=3)
seeds = st.integers(0, 2**16)


@pytest.fixture(autouse=True)
def shared_build(monkeypatch):
    """CI builds this design for its line coverage too."""
    monkeypatch.setattr(verilated, "Options", lambda: BUILD)


def with_columns(b, cols):
    return sparse.csr_array((b.data, cols[b.indices], b.indptr), shape=(b.shape[0], WIDTH))


def run(a, b, level):
    """The counters of the array. RTL must also take the cycles of CL."""
    result = simulate(a, b, level=level, config=CONFIG)
    assert_exact(result, a, b)
    if level == "rtl":
        expected = simulate(a, b, config=CONFIG).stats
        assert (result.stats.cycles, result.stats.counters) == (expected.cycles, expected.counters)
    return result.stats.counters["array"]


@each_level
@few
@given(seeds)
def test_rows_of_ten_times_the_scratchpad(level, seed):
    b = with_columns(random_matrix(3, 200, 0.7, seed), np.arange(200) * 7)
    assert np.unique(b.indices).size >= 10 * CONFIG.array.scratchpad_depth
    assert run(random_matrix(2, 3, 1, seed), b, level)["reruns"] >= 2 * 7


@each_level
@few
@given(seeds)
def test_columns_that_all_hash_alike(level, seed):
    counters = run(random_matrix(3, 4, 1, seed), with_columns(random_matrix(4, 40, 0.5, seed), ALIKE), level)
    assert counters["reruns"] >= 3


@each_level
@few
@given(seeds, st.integers(0, 2**16 - 1))
def test_columns_that_differ_only_above_bit_16(level, seed, low_bits):
    b = with_columns(random_matrix(5, 32, 0.4, seed), low_bits + (np.arange(32) << 17))
    assert run(random_matrix(5, 5, 0.8, seed), b, level)["spills"] > 0


@each_level
@few
@given(seeds)
def test_empty_rows_in_long_runs(level, seed):
    dice = np.random.default_rng(seed)
    rows, inner = (np.sort(dice.choice(900, 8, replace=False)) for _ in range(2))
    a, b = sparse.lil_array((900, 900)), sparse.lil_array((900, 12))
    # Half of the columns of A meet empty rows of B, so that some rows of C are empty too.
    a[np.ix_(rows, inner)] = random_matrix(8, 8, 0.3, seed).toarray()
    b[inner[::2]] = random_matrix(4, 12, 0.6, seed).toarray()
    run(a, b, level)


@each_level
@few
@given(seeds)
def test_long_rows_on_both_sides_of_short_ones(level, seed):
    """Both neighbours want the PEs of each short row."""
    long, short = random_matrix(12, 14, 0.9, seed), random_matrix(12, 1, 1, seed)
    b = sparse.vstack([with_columns(long, ALIKE), with_columns(short, ALIKE)])
    a = np.tile(np.kron(np.eye(2), np.ones(12)), (2, 1))
    assert run(a, b, level)["loans"] > 0
