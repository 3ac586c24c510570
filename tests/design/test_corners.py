"""Matrices and configurations at the edges."""

import numpy as np
import pytest
from scipy import sparse

from segfold import MatrixError, load_config, simulate
from tests.components.support import small
from tests.design.support import MINIMAL, assert_exact, random_matrix

GAPS = np.zeros((9, 7), int)
GAPS[[2, 2, 7], [1, 5, 1]] = 3, -4, 5
CASES = {
    "no_entries": (np.zeros((3, 4), int), np.zeros((4, 2), int)),
    "no_rows": (np.zeros((0, 4), int), np.ones((4, 2), int)),
    "no_inner_dimension": (np.zeros((3, 0), int), np.zeros((0, 2), int)),
    "no_columns": (np.ones((3, 4), int), np.zeros((4, 0), int)),
    "no_intersection": ([[1, 0], [2, 0]], [[0, 0], [3, 4]]),
    "empty_rows_and_columns": (GAPS, GAPS.T),
    "one_by_one": ([[-128]], [[-128]]),
    "dense": (random_matrix(9, 7, 1, 1), random_matrix(7, 11, 1, 2)),
    "huge_row_of_a": (np.ones((1, 300), int), np.ones((300, 1), int)),
    "huge_row_of_c": ([[2]], np.ones((1, 300), int)),
    "huge_column_of_c": (np.ones((300, 1), int), [[2]]),
    "sums_cancel": ([[1, 1], [1, -1]], [[1, 1], [-1, 1]]),
}
CONFIGS = {
    "default": load_config(),
    "small_int8": small(dtype="int8"),
    "minimal": load_config("plain", MINIMAL | {"array.rows": 2, "array.cols": 2}),
    "one_pe": load_config("plain", MINIMAL | {"array.rows": 1, "array.cols": 1}),
    "largest": load_config(
        None, {"array.rows": 64, "array.cols": 64, "multicast.width": 16, "cache.line": 256}
    ),
}
each_case = pytest.mark.parametrize("case", CASES)


@each_case
@pytest.mark.parametrize("config", CONFIGS)
def test_corner_at_cl(case, config):
    assert_exact(simulate(*CASES[case], config=CONFIGS[config]), *CASES[case])


@each_case
def test_corner_at_fl(case):
    result = simulate(*CASES[case], config=CONFIGS["small_int8"], level="fl")
    assert_exact(result, *CASES[case])
    assert result.stats.cycles is None


@pytest.mark.parametrize(("rows", "cols", "depth"), [(64, 64, 256), (64, 33, 2), (17, 32, 16), (5, 40, 64)])
def test_masks_of_64_bits(rows, cols, depth):
    a, b = random_matrix(130, 20, 0.01, 1, skew=0.4), random_matrix(20, 400, 0.3, 2)
    b = sparse.hstack([b, sparse.csr_array((20, 4000))])
    keys = {"array.rows": rows, "array.cols": cols, "array.scratchpad_depth": depth, "cache.line": 256}
    result = simulate(a, b, config=load_config("plain", keys | {"array.scratchpad_banks": 1}))
    assert_exact(result, a, b)
    assert (result.stats.folds > 0) == (cols < 64)


@pytest.mark.parametrize(("a_shape", "b_shape", "name"), [((1, 257), (257, 1), "A"), ((1, 1), (1, 257), "B")])
@pytest.mark.parametrize("preset", ["default", "tuned"])
def test_columns_that_do_not_fit_are_refused_by_name(a_shape, b_shape, name, preset):
    with pytest.raises(MatrixError, match=f"{name} has 257 columns, but array.column_bits=8 allows 256.*9"):
        simulate(np.ones(a_shape), np.ones(b_shape), config=load_config(preset, ["array.column_bits=8"]))


def test_the_largest_columns_that_fit():
    a, b = random_matrix(5, 256, 0.5, 1), random_matrix(256, 256, 1, 2)
    assert_exact(simulate(a, b, config={"array.column_bits": 8}), a, b)


def test_a_million_empty_rows_do_not_look_like_a_stuck_model():
    a = sparse.csr_array(([2, 3], ([7, 999_990], [0, 0])), shape=(1_000_000, 1))
    assert_exact(simulate(a, [[5]]), a, [[5]])


@pytest.mark.slow
def test_arrow_matrix_of_5000_rows():
    arrow = sparse.eye_array(5000, format="lil")
    arrow[0, :] = arrow[:, 0] = 1
    stats = simulate(arrow, config="plain").stats
    assert (stats.verified, stats.nnz_c) == (True, 5000**2)
    assert stats.reruns >= 5000


@pytest.mark.parametrize("keys", [{}, {"array.segment_bc": False, "array.cols": 6}])
def test_columns_beyond_16_bits(keys):
    cols = [3, 65_534, 65_535, 65_536, 65_537, 65_539, 131_075, 999_999]
    b = sparse.csr_array((np.arange(1, 9), ([0] * 8, cols)), shape=(1, 1_000_000))
    assert_exact(simulate([[1], [2]], b, config=keys), [[1], [2]], b)


def test_fp32_rounds_like_float32():
    tiny, third = np.float32(1e-22), np.float32(1 / 3)
    c = simulate(np.diag([tiny, third])).c
    assert c.dtype == np.float32
    assert c.data.tolist() == [tiny * tiny, third * third]
    assert 0 < c.data[0] < np.finfo(np.float32).smallest_normal


def test_int8_sums_have_32_bits():
    c = simulate(np.full((1, 3000), -128), config={"dtype": "int8"}).c
    assert c.dtype == np.int32
    assert c.data.tolist() == [3000 * 128 * 128]
