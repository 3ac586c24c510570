"""Fixed tiles from the host: the right C, in one pass a row, from no more of B than the tile needs."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from segfold import load_config, simulate
from segfold.errors import MatrixError
from segfold.harness.jobs import prepare_job
from segfold.matrices import prepare
from tests.design.support import assert_exact, configs, products, random_matrix

FIXED = {"array.segment_bc": False, "tiling.fixed_tiles": True}
OTHER_STEPS = {
    "tiling.choose_direction": True,
    "tiling.order_columns": True,
    "tiling.row_cap": 5,
    "tiling.least_gain": -1000,
}


@settings(max_examples=40)
@given(
    products(),
    configs(array__column_bits=32),
    st.sampled_from(["free", "tiles"]),
    st.sampled_from([{}, OTHER_STEPS]),
)
def test_each_row_takes_one_pass_and_the_product_is_right(product, config, dealing, steps):
    result = simulate(*product, config=load_config(config, FIXED | steps | {"controller.dealing": dealing}))
    assert_exact(result, *product)
    assert result.stats.reruns == 0


def test_only_tiles_with_a_product_run_and_a_row_keeps_its_pe_row():
    a, b = random_matrix(21, 9, 0.1, 1), random_matrix(9, 50, 0.05, 2)
    config = load_config(FIXED, {"array.rows": 4, "array.cols": 6, "controller.dealing": "tiles"})
    work = prepare_job(prepare(a, b, dtype="fp32"), config).operands
    c = (abs(a) @ abs(b)).tocoo()
    tiles = sorted(set(zip(c.row // 4, c.col // 6, strict=True)))
    assert work.a.shape[0] == 4 * len(tiles)
    filled = np.flatnonzero(np.diff(work.a.indptr))
    assert [tiles[place // 4] for place in filled] == list(
        zip(work.rows[filled] // 4, work.column_offsets[filled] // 6, strict=True)
    )
    np.testing.assert_array_equal(work.rows[filled] % 4, filled % 4)


def test_it_is_reported_as_preprocessing_and_saves_the_passes():
    alone, helped = (
        simulate("powerlaw:300", config=FIXED | {"tiling.fixed_tiles": on}).stats for on in (False, True)
    )
    assert (alone.preprocessing, helped.preprocessing) == ([], ["fixed tiles"])
    assert helped.cycles < alone.cycles / 2


def test_the_parts_of_b_must_fit_the_column_bits():
    with pytest.raises(MatrixError, match=r"260 columns after preprocessing \(fixed tiles\).*at least 9"):
        simulate(np.ones((1, 20)), np.ones((20, 200)), config=FIXED | {"array.column_bits": 8})
