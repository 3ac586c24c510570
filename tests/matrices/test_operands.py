import pickle

import numpy as np
import pytest
from scipy import sparse

from segfold.errors import MatrixError
from segfold.matrices import limits, load_matrix, prepare, product, read_matrix

DENSE = np.array([[1, 0, -2], [0, 3, 4]])
KINDS = [
    f"{form}_{kind}"
    for form in ("csr", "csc", "coo", "bsr", "dia", "dok", "lil")
    for kind in ("array", "matrix")
]


@pytest.mark.parametrize(
    "given",
    [
        *(getattr(sparse, kind)(DENSE) for kind in KINDS),
        *(DENSE.astype(dtype) for dtype in (np.int8, np.float16, np.longdouble, complex, ">f4")),
        DENSE.tolist(),
    ],
)
@pytest.mark.parametrize(("dtype", "stored"), [("fp32", np.float32), ("int8", np.int8)])
def test_any_matrix_type(given, dtype, stored):
    operands = prepare(given, dtype=dtype)
    for matrix, dense in ((operands.a, DENSE), (operands.b, DENSE.T)):
        assert isinstance(matrix, sparse.csr_array)
        assert matrix.has_canonical_format
        np.testing.assert_array_equal(matrix.toarray(), dense.astype(stored), strict=True)
    assert operands.macs == 6


def test_duplicates_are_summed_zeros_dropped_and_the_input_left_alone():
    given = sparse.csr_array(([5.0, 0, 2, 1, -1, 3], [2, 1, 0, 1, 1, 2], [0, 3, 6]), shape=(2, 3))
    before = pickle.dumps(given)
    operands = prepare(given, np.ones((3, 1)), dtype="fp32", values="pattern")
    assert pickle.dumps(given) == before
    assert (operands.a.indices.tolist(), operands.a.data.tolist()) == ([0, 2, 2], [1, 1, 1])
    assert (operands.zeros_dropped_a, operands.zeros_dropped_b, operands.macs) == (2, 0, 3)


def test_duplicates_do_not_wrap():
    twice = sparse.coo_array((np.array([100, 100], np.int8), ([0, 0], [0, 0])))
    assert prepare(twice, dtype="fp32").a.data.tolist() == [200]


@pytest.mark.parametrize(
    ("value", "dtype", "message"),
    [
        (1j, "fp32", "complex"),
        (np.nan, "fp32", "NaN"),
        (-np.inf, "int8", "infinite"),
        (3e45, "fp32", "too large for fp32"),
        (1e-60, "fp32", "too small for fp32"),
        (2.5, "int8", "not an integer"),
        (128, "int8", "outside int8"),
        (-129, "int8", "outside int8"),
        (np.uint64(2**64 - 1), "int8", "outside int8"),
    ],
)
def test_unfit_values_are_refused_with_a_way_out_that_works(value, dtype, message):
    b = np.zeros((2, 3), np.asarray(value).dtype)
    b[1, 2] = value
    with pytest.raises(MatrixError, match=rf"B\[1, 2\] = .* is {message}.*--values pattern"):
        prepare(np.eye(2), b, dtype=dtype)
    assert prepare(np.eye(2), b, dtype=dtype, values="pattern").b.data.tolist() == [1]


def test_int8_sums_are_refused_exactly_from_32_bits():
    assert prepare(np.full((1, 2**17 - 1), -128), dtype="int8").macs == 2**17 - 1
    with pytest.raises(MatrixError, match=r"C\[0, 0\] can reach 2147483648, which overflows 32 bits"):
        prepare(np.full((1, 2**17), -128), dtype="int8")


def test_fp32_overflow_needs_large_values_that_meet():
    apart = np.diag([1e30, 1]), np.diag([1, 1e30])
    assert prepare(*apart, dtype="fp32").macs == 2
    with pytest.raises(MatrixError, match=r"C\[1, 1\] can reach .* overflows fp32"):
        prepare(np.diag([1, 1e30]), dtype="fp32")
    # The total is 0, but the two negative products may be added first.
    with pytest.raises(MatrixError, match="overflows fp32"):
        prepare([[2e38, -2e38, -2e38, 2e38]], np.ones((4, 1)), dtype="fp32")


def broken_csr():
    matrix = sparse.eye_array(2, format="csr")
    matrix.indices[0] = 7
    return matrix


@pytest.mark.parametrize(
    ("a", "b", "message"),
    [
        (DENSE, DENSE, "A is 2 x 3 and B is 2 x 3.*transpose B"),
        (DENSE, np.ones(3), "B: a matrix has 2 dimensions"),
        ([[1, 2], [3]], None, "differ in length"),
        ({"a": 1}, None, "not dict"),
        (np.ma.masked_equal(DENSE, 3), None, "masked"),
        (broken_csr(), None, "malformed"),
        (sparse.coo_array((10**12, 1)), None, "rows are more than the limit"),
        (np.broadcast_to(1.0, (10**6, 10**6)), None, "cells of a dense array"),
        (np.ones((200_000, 1)), None, "40,000,000,000 products"),
        (np.ones((20_000, 1)), None, "C would have more entries"),
    ],
)
def test_refusals(a, b, message):
    with pytest.raises(MatrixError, match=message):
        prepare(a, b, dtype="fp32")


@pytest.mark.parametrize("shape", [(0, 0), (0, 3), (3, 0), (3, 3)])
def test_empty_matrices(shape):
    operands = prepare(np.zeros(shape), dtype="int8")
    assert (operands.b.shape, operands.macs) == (shape[::-1], 0)
    assert product.count_nonzeros(operands.a, operands.b) == 0


def test_large_work_is_within_the_limits():
    assert prepare(np.ones((1024, 1024), np.int8), dtype="fp32").macs == 1024**3
    assert prepare(sparse.coo_array(([1], ([7], [9])), shape=(5 * 10**6,) * 2), dtype="fp32").macs == 1


def test_the_limit_on_c_counts_its_entries_exactly(monkeypatch):
    a = load_matrix("random:60,density=0.1")
    entries = (abs(a) @ abs(a).T).nnz
    monkeypatch.setattr(product, "_BLOCK_PRODUCTS", 100)
    monkeypatch.setattr(limits, "MAX_NONZEROS", entries)
    assert prepare(a, dtype="fp32").macs > entries
    monkeypatch.setattr(limits, "MAX_NONZEROS", entries - 1)
    with pytest.raises(MatrixError, match="C would have more entries"):
        prepare(a, dtype="fp32")


@pytest.mark.filterwarnings("ignore:.*underflows to 0")  # bcsstk18 has such a product.
def test_the_papers_matrices_fit_fp32(suitesparse_folder):
    for path in suitesparse_folder.glob("*.mtx"):
        assert prepare(read_matrix(path), dtype="fp32").macs > 0
