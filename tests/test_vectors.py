"""The operations on vectors, compiled and in Python, against NumPy's."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from segfold.native import vectors
from segfold.native.compiled import step
from segfold.native.plain import as_python, plain
from segfold.native.vectors import WIDTH, each_bit, each_vector, load, store

WORDS = arrays(np.uint32, WIDTH)
MASKS = st.integers(-(2**63), 2**63 - 1)


@step
def _operate(a, b, mask, words, numbers) -> None:
    x, y = load(a, 0), load(b, 0)
    results = x + y, x - y, x * y, x & y, x ^ 5, x >> 3, vectors.where(mask, x, 7)
    for i, result in enumerate((*results, vectors.even_words(x, y), vectors.odd_words(x, y))):
        store(words, i * WIDTH, result)
    numbers[0], numbers[1], numbers[2], numbers[3] = x == y, x < y, x > y, vectors.least(x)


@step
def _on_floats(a, b, words) -> None:
    store(words, 0, vectors.add_floats(load(a, 0), load(b, 0)))


@step
def _iterate(mask, count, bits, starts) -> None:
    for i, bit in enumerate(each_bit(mask)):
        bits[i] = bit
    for i, at in enumerate(each_vector(count)):
        starts[i] = at


@step
def _shift(words, shifted) -> None:
    store(shifted, 0, vectors.where(-8, vectors.load_where(-8, words, -3), 99))


@pytest.fixture(scope="module", params=["compiled", "python"])
def call(request):
    if request.param == "compiled":
        return lambda function, *arguments: function(*arguments)
    return lambda function, *arguments: as_python(function, *plain(arguments))


@given(WORDS, WORDS, MASKS)
def test_words_are_unsigned_and_wrap_around(call, a, b, mask):
    words, numbers, places = np.zeros(9 * WIDTH, np.uint32), np.zeros(4, np.int64), np.arange(WIDTH)
    call(_operate, a, b, mask, words, numbers)
    chosen, both = np.where(mask >> places & 1, a, 7), np.concatenate([a, b])
    expected = [a + b, a - b, a * b, a & b, a ^ 5, a >> 3, chosen, both[::2], both[1::2]]
    assert words.tolist() == np.concatenate(expected).tolist()
    assert numbers.tolist() == [*(flags @ (1 << places) for flags in (a == b, a < b, a > b)), a.min()]


@given(WORDS, WORDS)
def test_floats_round_as_numpy_does(call, a, b):
    words, x, y = np.zeros(WIDTH, np.uint32), a.view(np.float32), b.view(np.float32)
    call(_on_floats, a, b, words)
    with np.errstate(all="ignore"):
        np.testing.assert_array_equal(words.view(np.float32), x + y)


@given(MASKS, st.integers(0, 64))
def test_the_iterators(call, mask, count):
    bits, starts = np.full(64, -1), np.full(64, -1)
    call(_iterate, mask, count, bits, starts)
    assert bits[bits >= 0].tolist() == [bit for bit in range(64) if mask >> bit & 1]
    assert starts[starts >= 0].tolist() == list(range(0, max(1, count), WIDTH))


def test_only_32_bit_words_make_a_vector(call):
    with pytest.raises(TypeError, match="array of 32-bit words"):
        call(_on_floats, *[np.zeros(2 * WIDTH, np.int64)] * 3)


def test_a_shifted_load_needs_only_its_wanted_words(call):
    words, shifted = np.arange(WIDTH, dtype=np.uint32), np.zeros(WIDTH, np.uint32)
    call(_shift, words, shifted)
    assert shifted.tolist() == [99, 99, 99, *range(WIDTH - 3)]
