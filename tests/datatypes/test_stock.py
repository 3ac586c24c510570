"""Our four datatypes on the host, at FL and at CL. tests/components/test_arithmetic.py has their RTL."""

import re
from pathlib import Path

import ml_dtypes
import numpy as np
import pytest
from scipy import sparse

from segfold import MatrixError, load_config, simulate
from segfold.arch.registers import constants
from segfold.config.architectures import BASELINES
from segfold.datatypes.names import NAMES, datatype_of
from segfold.fl.alu import Alu
from segfold.matrices import load_matrix, prepare
from segfold.native.compiled import logic, step
from tests.components.support import small
from tests.datatypes.support import HALVES, half_pairs, products_by_numpy, with_one_nan

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("dtype", HALVES)
@np.errstate(all="ignore")
def test_every_number_and_every_tie_rounds_as_in_numpy(dtype):
    datatype, words = datatype_of(dtype), np.arange(1 << 16, dtype=np.uint16)
    numbers = words.view(HALVES[dtype]).astype(np.float32)
    np.testing.assert_array_equal(datatype.decode(words), numbers)
    # The tie after the largest number overflows.
    finite = np.unique(numbers[np.isfinite(numbers)]).astype(np.float64)
    ends = np.r_[2 * finite[0] - finite[1], finite, 2 * finite[-1] - finite[-2]]
    ties = ((ends[1:] + ends[:-1]) / 2).astype(np.float32)
    values = np.r_[finite.astype(np.float32), ties, np.nextafter(ties, -np.inf), np.nextafter(ties, np.inf)]
    expected = values.astype(HALVES[dtype])
    np.testing.assert_array_equal(datatype.round(values), expected.astype(np.float64))
    kept = expected[np.isfinite(expected) & (expected != 0)]
    np.testing.assert_array_equal(datatype.encode(kept.astype(np.float32)), kept.view(np.uint16))


def test_a_double_is_rounded_once():
    """By way of fp32 it would become a tie, and go down."""
    assert prepare([[1 + 2.0**-8 + 2.0**-40]], dtype="bf16").a.data.tolist() == [1 + 2.0**-7]


@pytest.mark.parametrize("dtype", HALVES)
def test_fl_and_cl_multiply_every_exponent_by_every_other_as_numpy_does(dtype):
    datatype, pairs = datatype_of(dtype), half_pairs(dtype)
    multiply, alu = logic(datatype.multiplier.cl), Alu(datatype)

    @step
    def multiply_all(pairs, products) -> None:
        for i in range(len(products)):
            products[i] = multiply(pairs[i, 0], pairs[i, 1])

    at_cl, expected = np.zeros(len(pairs), np.uint32), products_by_numpy(dtype, pairs)
    multiply_all(np.array(pairs), at_cl)
    np.testing.assert_array_equal(with_one_nan(at_cl), expected)
    np.testing.assert_array_equal(with_one_nan([alu.multiply(a, [b])[0] for a, b in pairs]), expected)


@np.errstate(all="ignore")
def test_fp32_at_fl_rounds_as_numpy_does_on_any_bits():
    datatype, words = (
        datatype_of("fp32"),
        np.random.default_rng(1).integers(2**32, size=(2, 4000), dtype="u4"),
    )
    # Near in size, so that sums round and cancel.
    words[1, ::2] = words[0, ::2] ^ words[1, ::2] & 0x81FF_FFFF
    alu, (x, y), pairs = Alu(datatype), words.view(np.float32), words.T.tolist()
    np.testing.assert_array_equal(datatype.sums([alu.multiply(a, [b])[0] for a, b in pairs]), x * y)
    np.testing.assert_array_equal(datatype.sums([alu.add(a, b) for a, b in pairs]), x + y)


@pytest.mark.parametrize(
    ("dtype", "fits", "overflows"), [("fp16", -65519.9, -65520.0), ("bf16", 3.39e38, 3.4e38)]
)
def test_a_value_that_overflows_is_refused_by_name(dtype, fits, overflows):
    assert prepare([[fits]], [[2.0**-10]], dtype=dtype).a.data == np.array(fits).astype(HALVES[dtype])
    with pytest.raises(
        MatrixError, match=re.escape(f"B[1, 0] = {overflows} is too large for {dtype}; scale")
    ):
        prepare([[1, 1]], [[1], [overflows]], dtype=dtype)


def test_a_value_that_rounds_to_zero_is_dropped_with_a_warning():
    with pytest.warns(RuntimeWarning, match=r"A\[0, 1\] = 1e-09 is too small for fp16, and is dropped"):
        result = simulate([[2, 1e-9]], [[3, 0], [0, 1]], config={"dtype": "fp16"})
    assert (result.c.nnz, result.stats.zeros_dropped_a, result.stats.accuracy["largest_error"]) == (
        1,
        1,
        1e-9,
    )


@pytest.mark.parametrize("dtype", HALVES)
@pytest.mark.parametrize(
    ("arch", "level"), [("segfold", "fl"), *((arch, "cl") for arch in ("segfold", *BASELINES))]
)
def test_c_is_the_product_of_the_rounded_operands(dtype, arch, level):
    a = load_matrix("powerlaw:60,degree=5")
    a = sparse.csr_array(
        (np.random.default_rng(1).normal(size=a.nnz).astype("f4"), a.indices, a.indptr), a.shape
    )
    result = simulate(a, config=small(dtype=dtype), arch=arch, level=level)
    exact, rounded = a.toarray().astype(float), a.toarray().astype(HALVES[dtype]).astype(float)
    assert result.stats.verified
    np.testing.assert_allclose(result.c.toarray(), rounded @ rounded.T, atol=1e-5)
    error = result.c.toarray() - exact @ exact.T
    accuracy = result.stats.accuracy
    assert accuracy["relative_error"] == pytest.approx(
        np.linalg.norm(error) / np.linalg.norm(exact @ exact.T)
    )
    assert accuracy["largest_error"] == pytest.approx(abs(error).max())
    assert 0 < accuracy["arithmetic_error"] < 1e-7 < 1e-5 < accuracy["relative_error"]


def test_the_register_codes_and_numpys_names():
    kinds = np.float32, np.dtype("int8"), ml_dtypes.bfloat16, "Float16"
    configs = [load_config({"dtype": kind}) for kind in kinds]
    assert [(config.dtype, constants(config, 64)["DTYPE"]) for config in configs] == [
        ("fp32", 0),
        ("int8", 1),
        ("bf16", 2),
        ("fp16", 3),
    ]


def test_halves_cost_less_energy_than_fp32():
    energy = {dtype: simulate("stencil:20x20", config={"dtype": dtype}).stats.energy for dtype in NAMES}
    multipliers = {dtype: parts["components_pj"]["multiplier"] for dtype, parts in energy.items()}
    assert all(multipliers["int8"] < multipliers[half] < multipliers["fp32"] for half in ("bf16", "fp16"))


def test_nothing_else_asks_for_a_datatypes_name():
    asks = re.compile(rf"""(==|!=| in) [(\[{{]?["']({"|".join(NAMES)})["']""")
    sources = (ROOT / "segfold").rglob("*.py")
    assert [path.name for path in sources if asks.search(path.read_text(encoding="utf-8"))] == []
