"""Preprocessing: any rewrite gives the right C, and each idea pays where it should."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from segfold import load_config, load_matrix, simulate
from segfold.harness.jobs import prepare_job
from segfold.host import as_given
from segfold.host.preprocess.splitting import split_rows
from segfold.matrices import prepare
from segfold.matrices.product import product_counts
from tests.design.support import assert_exact, configs, products, random_matrix
from tests.design.test_corners import CASES

SWITCHES = ["choose_direction", "group_rows", "order_columns", "spread_rows", "choose_caps"]
AT_ANY_COST = {"tiling.least_gain": -1000}


@pytest.mark.slow
@settings(max_examples=60)
@given(
    products(),
    configs(array__column_bits=32),
    st.sets(st.sampled_from(SWITCHES)),
    st.sampled_from([0, 0, 1, 5]),
)
def test_any_switches_give_the_right_product(product, config, on, cap):
    keys = {f"tiling.{switch}": True for switch in on} | {"tiling.row_cap": cap}
    assert_exact(simulate(*product, config=load_config(config, keys | AT_ANY_COST)), *product)


@pytest.mark.slow
@settings(max_examples=30)
@given(products(), configs())
def test_tuned_is_never_slower(product, config):
    keys = {f"tiling.{switch}": True for switch in SWITCHES} | {"tiling.least_gain": 0}
    plain, tuned = (simulate(*product, config=load_config(config, more)).stats for more in ({}, keys))
    assert tuned.verified
    assert tuned.cycles <= plain.cycles


@given(products(), st.integers(1, 12), st.booleans())
def test_split_rows_keep_to_their_limit_and_lose_no_product(product, most, by_products):
    operands = prepare(*product, dtype="fp32")
    split = split_rows(as_given(operands), most, by_products) or as_given(operands)
    counts = product_counts(split.a, split.b)
    assert counts.sum() == operands.macs
    # An entry cannot be split, however many products it has.
    is_within = counts.sum(axis=1) <= most if by_products else np.diff(counts.indptr) <= most
    assert np.all(is_within | (np.diff(counts.indptr) == 1))


def test_row_cap_splits_rows_without_the_switches():
    stats = simulate([[1]], np.ones((1, 40)), config={"tiling.row_cap": 8}).stats
    assert (stats.preprocessing, stats.counters["a_loader"]["virtual_rows"]) == (["rows capped"], 5)


def test_a_key_that_has_lost_its_meaning_is_accepted():
    plain, keyed = (simulate("stencil:9x9", config=keys).stats for keys in ({}, {"tiling.fold_threshold": 0}))
    assert keyed.cycles == plain.cycles


@pytest.mark.parametrize("case", CASES)
def test_corner(case):
    assert_exact(simulate(*CASES[case], config=load_config("tuned", AT_ANY_COST)), *CASES[case])


def test_tuned_is_the_default_hardware():
    default, tuned = (load_config(name).model_dump(exclude={"tiling"}) for name in ("default", "tuned"))
    assert tuned == default


def shuffled_stencil():
    a = load_matrix("stencil:40x40")
    return a[np.random.default_rng(1).permutation(a.shape[0])]


def colliding_columns():
    b = random_matrix(50, 200, 0.3, 2)
    return random_matrix(64, 50, 0.5, 1), sparse.csr_array(
        (b.data, 1280 * b.indices, b.indptr), shape=(50, 256_000)
    )


def outgrowing_rows():
    return random_matrix(16, 30, 1, 1), random_matrix(30, 20_000, 0.02, 2)


@pytest.mark.parametrize(
    ("switch", "product"),
    [
        ("choose_direction", lambda: (random_matrix(1, 50, 1, 1), random_matrix(50, 2000, 0.05, 2))),
        ("group_rows", lambda: (shuffled_stencil(), load_matrix("stencil:40x40"))),
        ("order_columns", colliding_columns),
        ("spread_rows", lambda: (random_matrix(1, 50, 1, 1), random_matrix(50, 2000, 0.05, 2))),
        ("choose_caps", outgrowing_rows),
    ],
)
def test_switch_saves_cycles(switch, product):
    a, b = product()
    keys = {f"tiling.{switch}": True, "tiling.least_gain": 0}
    plain, tuned = (simulate(a, b, config=load_config("plain", more)) for more in ({}, keys))
    assert_exact(tuned, a, b)
    assert tuned.stats.tuned
    assert tuned.stats.transposed == (switch == "choose_direction")
    assert tuned.stats.cycles < 0.95 * plain.stats.cycles


def test_operands_stay_as_given_when_too_little_is_gained():
    plain, tuned = (
        simulate(shuffled_stencil(), config=config).stats
        for config in ("default", load_config("tuned", {"tiling.least_gain": 90}))
    )
    assert not tuned.tuned
    assert tuned.cycles == plain.cycles


def test_preprocessing_depends_on_structure_alone():
    a, config = load_matrix("powerlaw:300"), load_config("tuned")
    stored, ones = (
        prepare_job(prepare(a, dtype="fp32", values=way), config).operands for way in ("stored", "pattern")
    )
    assert stored.steps == ones.steps != ()
    np.testing.assert_array_equal(stored.rows, ones.rows)
