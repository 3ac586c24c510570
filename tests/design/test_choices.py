"""What the host's cost model chooses, and the keys that choose in its place."""

import itertools

import numpy as np
import pytest
from scipy import sparse

from segfold import ConfigError, MatrixError, load_config, load_matrix, simulate
from segfold.host import build_job
from segfold.host.lengths import lengths_of, transposed_lengths
from segfold.matrices import prepare
from tests.design.support import assert_exact, random_matrix


def pruned_layer(rows, cols, density):
    """Its rows differ in length."""
    dice = np.random.default_rng(1)
    return sparse.csr_array((dice.random((rows, cols)) < density * dice.lognormal(0, 0.4, (rows, 1))) * 1)


def with_long_row(size):
    """A band, and one row that has every column. So has a row of the product with its transpose."""
    band = sparse.eye_array(size, dtype=int) + sparse.eye_array(size, k=1, dtype=int)
    return sparse.vstack([band, np.ones((1, size), int)], format="csr")


def pattern(name):
    return (load_matrix(name) != 0) * 1


# What is multiplied, the choice that mends it, and the least that it gains over the plain job.
KINDS = {
    "layer times a batch": (pruned_layer(512, 512, 0.1), np.ones((512, 16)), "dealing", "tiles", 1.3),
    "layer times a vector": (pruned_layer(2048, 512, 0.1), np.ones((512, 1)), "direction", "transposed", 1.5),
    "hubs": (pattern("powerlaw:2000,degree=4,exponent=2.2,seed=5"), None, "row_order", "by_work", 1.1),
    "one long row": (with_long_row(12_000), None, "split_rows", 1, 3),
}


@pytest.mark.parametrize("kind", KINDS)
def test_each_choice_is_made_where_it_pays(kind):
    a, b, choice, value, gain = KINDS[kind]
    chosen, plain = (simulate(a, b, config=preset) for preset in ("default", "plain"))
    assert_exact(chosen, a, a.T if b is None else b)
    assert chosen.stats.choices[choice] == value != plain.stats.choices[choice]
    assert plain.stats.cycles >= gain * chosen.stats.cycles
    assert not chosen.stats.tuned


def test_panels_keep_wide_rows_from_running_again():
    a, b = random_matrix(48, 100, 0.3, 1), random_matrix(100, 6000, 0.05, 2)
    keys = {"host.direction": "given"}
    chosen, plain = (simulate(a, b, config=load_config(name, keys)).stats for name in ("default", "plain"))
    assert plain.reruns >= 48
    assert chosen.reruns == 0
    assert plain.cycles >= 1.5 * chosen.cycles


def test_a_long_row_does_not_cost_the_square_of_its_length():
    short, long = (simulate(with_long_row(size)).stats for size in (6_000, 24_000))
    assert long.cycles < 4.5 * short.cycles


def test_empty_rows_are_not_walked_once_for_each_of_many_panels():
    assert simulate("random:30000x48,density=0.0001", np.ones((48, 640))).stats.tiles <= 2


def test_a_dense_product_keeps_most_multipliers_busy():
    assert simulate("random:256,density=1").stats.cycles <= 100_000


@pytest.mark.parametrize(
    "matrix", ["stencil:40x40,points=9", "random:1000,density=0.005", "random:8,density=1"]
)
def test_a_product_that_suits_the_hardware_is_left_as_it_is(matrix):
    operands = prepare(load_matrix(matrix), dtype="fp32")
    chosen, plain = (build_job(operands, load_config(preset)) for preset in ("default", "plain"))
    assert chosen.job == plain.job
    assert np.array_equal(chosen.memory, plain.memory)


@pytest.mark.parametrize(
    ("direction", "dealing", "order", "width"),
    list(itertools.product(("given", "transposed"), ("free", "tiles"), ("given", "by_work"), (7, 1000))),
)
def test_each_key_overrides_its_choice(direction, dealing, order, width):
    a, b = random_matrix(40, 30, 0.1, 1, skew=0.2), random_matrix(30, 50, 0.3, 2)
    keys = {"host.direction": direction, "host.row_order": order, "host.panel_width": width}
    result = simulate(a, b, config=keys | {"controller.dealing": dealing, "host.split_rows": False})
    assert_exact(result, a, b)
    columns = 50 if direction == "given" else 40
    assert list(result.stats.choices.values()) == [direction, dealing, order, min(width, columns), 0]
    assert (result.stats.tiles, result.stats.transposed) == (-(-columns // width), direction == "transposed")


@pytest.mark.parametrize("direction", ["given", "transposed"])
def test_preprocessing_starts_from_the_keys(direction):
    a, b = random_matrix(3, 60, 0.9, 1), random_matrix(60, 90, 0.1, 2)
    keys = {"host.direction": direction, "host.panel_width": 2, "tiling.least_gain": -1000}
    result = simulate(a, b, config=keys | {"tiling.group_rows": True})
    assert_exact(result, a, b)
    assert result.stats.tuned
    assert (result.stats.choices["direction"], result.stats.choices["panel_width"]) == (direction, 2)


@pytest.mark.parametrize("key", ["host.direction=transposed", "host.panel_width=8"])
def test_a_choice_that_the_columns_cannot_number_is_refused_by_its_key(key):
    a, b = random_matrix(300, 100, 0.5, 1), random_matrix(100, 200, 0.5, 2)
    with pytest.raises(ConfigError, match=f"{key} .* array.column_bits=8 allows 256"):
        simulate(a, b, config=load_config(None, ["array.column_bits=8", key]))


def test_panels_whose_pointers_would_not_fit_the_memory_are_refused(monkeypatch):
    operands = prepare(sparse.eye_array(60_000), dtype="fp32")
    monkeypatch.setattr("segfold.matrices.limits.usable_memory", lambda: (2**31, "a test"))
    with pytest.raises(MatrixError, match="cutting B into 60,000 panels"):
        build_job(operands, load_config({"host.panel_width": 1, "host.direction": "given"}))


def test_the_cost_model_stays_within_narrow_columns():
    a = with_long_row(250)
    keys = {"array.column_bits": 8, "array.scratchpad_depth": 16}
    assert_exact(simulate(a, config=keys), a, a.T)


def test_the_transposed_lengths_are_those_of_the_transposed_product():
    a, b = random_matrix(40, 30, 0.1, 1, skew=0.2), random_matrix(30, 50, 0.1, 2)
    derived, counted = transposed_lengths(b, lengths_of(a, b)), lengths_of(b.T.tocsr(), a.T.tocsr())
    for name in ("elements", "products", "uses", "b_lengths", "columns", "used_columns"):
        np.testing.assert_array_equal(getattr(derived, name), getattr(counted, name), name)


def test_panels_are_not_expected_to_thin_out_a_band():
    """With one bank every spill is dear, but a band's row lies in one panel."""
    operands = prepare(load_matrix("stencil:100x100,points=9"), dtype="fp32")
    assert build_job(operands, load_config("original")).job.panels == 1
