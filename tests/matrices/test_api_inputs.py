"""What callers of the Python API pass: NumPy types, pandas frames, and objects that are no matrix."""

import warnings
from fractions import Fraction

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import sparse as pydata
from scipy import sparse

from segfold import ConfigError, MatrixError, load_config, load_matrix, read_matrix, simulate
from segfold.matrices import limits, prepare


@pytest.mark.parametrize(
    ("given", "name"),
    [
        *((given, "int8") for given in (np.int8, np.dtype("int8"))),
        *((given, "fp32") for given in (np.float32, np.dtype("float32"), "float32")),
    ],
)
def test_numpy_types_name_the_datapath(given, name):
    assert load_config({"dtype": given}).dtype == name


@pytest.mark.parametrize(
    ("config", "message"),
    [
        (
            {"dtype": np.float64},
            "dtype is the type float64, but must be fp32, int8, bf16, fp16 or module:Class",
        ),
        ({"dtype": np.dtype("uint8")}, "dtype is uint8, but must be fp32, int8, bf16, fp16 or module:Class"),
        ({"dtype": float}, "dtype is the type float, but must be"),
        ({"array.rows": np.int8}, "array.rows is the type int8, but must be"),
        ({"array.rows": np.array([4, 8])}, r"array.rows is \[4 8\], but must be"),
    ],
)
def test_other_types_are_a_config_error(config, message):
    with pytest.raises(ConfigError, match=message):
        load_config(config)


@pytest.mark.parametrize(
    "types",
    [
        ("Int64", "Int64"),
        ("Int8", "Float64"),
        ("boolean", "UInt8"),
        (bool, float),
        (object, "category"),
        (pd.SparseDtype(int, 0), "Float32"),
        (pd.SparseDtype(bool, False), pd.SparseDtype(float, 3)),
        (np.float16, np.float16),
    ],
    ids=str,
)
def test_frames_with_nullable_or_mixed_columns(types):
    frame = pd.DataFrame({"p": [1, 0, 1], "q": [0, 3, 4]}).astype(dict(zip("pq", types, strict=True)))
    assert prepare(frame, dtype="int8").a.toarray().tolist() == [[1, 0], [0, 3], [1, 4]]


def test_a_sparse_frame_is_not_counted_by_its_cells():
    matrix = sparse.random_array((1_000_000, 300), density=1e-5, rng=0, dtype=np.float32).tocsr()
    assert np.prod(matrix.shape) > limits.MAX_DENSE_CELLS
    frame = pd.DataFrame.sparse.from_spmatrix(matrix).fillna(0)
    assert (prepare(frame, dtype="fp32").a != matrix).nnz == 0


@pytest.mark.parametrize("form", ["coo", "csr", "csc", "dok"])
def test_a_pydata_array_is_taken_as_it_is_and_from_its_file(form, tmp_path):
    matrix = sparse.coo_array(([2.0, 3.0], ([0, 19_999], [5, 1])), (20_000, 30_000))
    if form in ("csr", "csc"):
        given = pydata.GCXS.from_scipy_sparse(matrix.asformat(form))
    else:
        given = pydata.COO.from_scipy_sparse(matrix).asformat(form)
    assert (prepare(given, dtype="fp32").a != matrix).nnz == 0
    if form != "dok":
        pydata.save_npz(tmp_path / "a.npz", given)
        assert (read_matrix(tmp_path / "a.npz").tocsr() != matrix).nnz == 0


def test_a_pydata_file_that_names_no_format(tmp_path):
    np.savez(tmp_path / "a.npz", data=[5], coords=[[0], [1]], shape=[1, 2], fill_value=0)
    assert read_matrix(tmp_path / "a.npz").toarray().tolist() == [[0, 5]]


def test_a_product_that_underflows_warns():
    with pytest.warns(RuntimeWarning, match=r"A\[1, 0\] = -1e-30 times 1e-30 .* underflows to 0") as caught:
        simulate([[1, 1], [-1e-30, 0]], [[2, 1e-30], [1, 1]], level="fl")
    assert [warning.filename for warning in caught] == [__file__]
    with warnings.catch_warnings(action="error"):
        prepare([[1e-30, 1]], [[1], [1e-30]], dtype="fp32")
        prepare([[1e-20]], dtype="fp32")
        prepare([[1e-30]], dtype="fp32", values="pattern")


def test_python_numbers_of_any_type():
    assert prepare([[Fraction(1, 2), 2**70]], [[1], [0]], dtype="fp32").a.data.tolist() == [0.5, 2.0**70]


class OnAnotherDevice:
    def __array__(self, *_, **__):
        raise RuntimeError("copy it to the host first")


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (pd.DataFrame({"p": [1, None]}, dtype="Int64"), "the column 'p' has missing values"),
        (pd.DataFrame({"p": [1], "q": ["2"]}), "the column 'q'.* holds '2'"),
        (pd.DataFrame({"p": pd.to_datetime(["2020-01-01"])}), "the column 'p' holds datetime"),
        (pd.DataFrame({"source": [0], "target": [1]}), "lists edges"),
        (pd.DataFrame({"p": [1, None]}, dtype=pd.SparseDtype(float)), "the column 'p' has missing values"),
        (pydata.full((2, 2), 1.5), "fill_value is 1.5"),
        (pydata.zeros((2, 2, 2)), "a matrix has 2 dimensions"),
        (OnAnotherDevice(), "cannot convert this OnAnotherDevice .* copy it to the host"),
        (nx.path_graph(3), "to_scipy_sparse_array"),
        ([[1, None]], "holds None"),
        ([[10**400]], "cannot convert this list"),
        (object(), "not object"),
        (None, "not NoneType"),
    ],
)
def test_what_cannot_be_converted_is_a_matrix_error(given, message):
    with pytest.raises(MatrixError, match=f"A: .*{message}"):
        simulate(given)


@pytest.mark.parametrize("load", [read_matrix, load_matrix])
def test_a_reader_wants_a_name(load):
    with pytest.raises(MatrixError, match="not ndarray"):
        load(np.eye(2))


def test_a_subnormal_that_loses_precision_warns():
    with pytest.warns(RuntimeWarning, match=r"B\[0, 1\] = 1e-44 is subnormal in fp32"):
        prepare([[1]], [[1, 1e-44]], dtype="fp32")
    with warnings.catch_warnings(action="error"):
        prepare([[1]], [[2.0**-149, 1.2e-38, 0.1]], dtype="fp32")
        prepare([[1]], np.float32([[1e-44]]), dtype="fp32")
        prepare([[1e-44]], dtype="fp32", values="pattern")


def test_simulate_takes_a_format_a_frame_and_a_numpy_type(tmp_path):
    (path := tmp_path / "a.txt").write_text("3 2\n0 1\n1 2\n")
    b = pd.DataFrame({"p": [1, 2, 3]}, dtype="Int64")
    result = simulate(path, b, level="fl", format="counted-edges", config={"dtype": np.int8})
    np.testing.assert_array_equal(result.c.toarray(), np.int32([[2], [3], [0]]), strict=True)
    with pytest.raises(MatrixError, match="neither matrix is one"):
        simulate(np.eye(2), format="edges")
