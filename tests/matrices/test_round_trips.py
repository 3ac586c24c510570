"""Every format gives back what was written, and a damaged copy gives only MatrixError."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from scipy import sparse

from segfold.errors import MatrixError, SegFoldError
from segfold.matrices import read_matrix, write_matrix
from tests.matrices import writers

ELEMENTS = {
    np.float64: st.floats(-1e300, 1e300),
    np.int64: st.integers(-(2**61), 2**61),
    np.complex128: st.complex_numbers(max_magnitude=1e300),
}
SAMPLE = np.array([[1.5, 0, 0, -2], [0, 3e10, 0, 0], [0.25, 0, 0, 7], [0, 0, -1e-7, 4]])
ALL_FORMATS = {**writers.FORMATS, "edges": writers.edge_list, "smtx": writers.smtx}
# A changed byte in these fails a checksum, or lies where it does not matter.
CHECKSUMMED = [
    name for name in ALL_FORMATS if name.startswith(("npz", "zip", "tar.gz", *writers.COMPRESSORS))
]


@st.composite
def matrices(draw, square=False, dtypes=tuple(ELEMENTS)):
    shape = draw(array_shapes(min_dims=2, max_dims=2, max_side=7))
    dtype = draw(st.sampled_from(dtypes))
    return draw(arrays(dtype, shape[:1] * 2 if square else shape, elements=ELEMENTS[dtype], fill=st.just(0)))


def assert_same(matrix, dense):
    np.testing.assert_array_equal(matrix.toarray(), dense, strict=True)


@pytest.mark.parametrize("name", writers.FORMATS)
@settings(max_examples=20)
@given(dense=matrices())
def test_round_trip(read, name, dense):
    # A narrow array of small whole numbers could list edges.
    matrix = read(writers.FORMATS[name](dense), "dense" if name.startswith(("npy", "npz-dense")) else None)
    assert matrix.shape == dense.shape
    assert matrix.toarray().tolist() == dense.tolist()


@pytest.mark.parametrize("form", [np.asarray, sparse.csc_array])
@settings(max_examples=15)
@given(dense=matrices(dtypes=[np.float64, np.complex128]))
def test_other_matlab_versions(read, form, dense):
    problem = {"title": "toy", "b": np.ones((2, 2)), "A": form(dense)}
    for content in (
        writers.mat4({"note": "text", "weights": form(dense)}),
        writers.mat73({"note": "text", "weights": form(dense)}),
        writers.gzipped(writers.mat73({"Problem": problem})),
    ):
        assert read(content).toarray().tolist() == dense.tolist()


@pytest.mark.parametrize("write", [writers.mat4, writers.mat73])
def test_other_matlab_versions_cut_short(read, write):
    content = write({"A": sparse.csc_array(SAMPLE)})
    for kept in range(1, len(content), len(content) // 40):
        with pytest.raises(MatrixError):
            read(content[:kept])


@pytest.mark.parametrize("write", [writers.coordinate, writers.array, writers.boeing])
@pytest.mark.parametrize("symmetry", ["symmetric", "skew-symmetric", "hermitian"])
@settings(max_examples=15)
@given(half=matrices(square=True))
def test_symmetries(read, write, symmetry, half):
    dense = half + {"symmetric": half.T, "skew-symmetric": -half.T, "hermitian": half.conj().T}[symmetry]
    assert read(write(dense, symmetry)).toarray().tolist() == dense.tolist()


@pytest.mark.parametrize("pack", [bytes, *writers.COMPRESSORS.values()])
@settings(max_examples=15)
@given(dense=matrices(square=True, dtypes=[np.float64]))
def test_edge_lists_and_smtx(read, pack, dense):
    assert_same(read(pack(writers.edge_list(dense))), dense)
    assert_same(read(pack(writers.smtx(dense))), (dense != 0).astype(float))
    assert_same(read(pack(writers.boeing(dense))), dense)


@pytest.mark.parametrize("name", ALL_FORMATS)
def test_damaged_copies_give_only_matrix_errors(read, name, cases=100):
    content = ALL_FORMATS[name](SAMPLE)
    # A tar file is mostly padding.
    used = len(content.rstrip(b"\0"))
    rng = np.random.default_rng(0)
    refused = 0
    for _ in range(cases):
        at, other = sorted(rng.integers(used, size=2))
        noise = bytes([rng.choice([*b"\0\xff\n -.9", rng.integers(256)])])
        damaged = [
            content[:at],
            content[:at] + content[other:],
            content[:at] + noise + content[at:],
            *[content[:at] + noise + content[at + 1 :]] * 3,
        ][rng.integers(6)]
        try:
            matrix = read(damaged)
        except MatrixError as error:
            assert "input: " in str(error)
            assert "\n" not in str(error)
            refused += 1
        else:
            if name in CHECKSUMMED:
                assert_same(matrix, SAMPLE)
    assert refused > cases // 4


@pytest.mark.parametrize("name", ["coordinate", "array", "boeing", "edges", "smtx"])
def test_text_cut_after_any_line_is_refused(read, name):
    lines = ALL_FORMATS[name](SAMPLE).splitlines(keepends=True)
    for kept in range(len(lines)):
        with pytest.raises(MatrixError):
            read(b"".join(lines[:kept]))


@settings(max_examples=30)
@given(dense=arrays(np.float32, (3, 3), elements=st.floats(width=32, allow_nan=False, allow_infinity=False)))
def test_written_fp32_reads_back_exactly(tmp_path_factory, dense):
    path = tmp_path_factory.getbasetemp() / "c.mtx"
    write_matrix(path, sparse.csr_array(dense))
    assert read_matrix(path).toarray().tolist() == dense.tolist()


def test_written_files_are_general_keep_zeros_and_have_the_given_name(tmp_path):
    c = sparse.csr_array((np.array([0, 5, 5], np.int32), ([0, 0, 1], [0, 1, 0])))
    write_matrix(tmp_path / "c", c)
    assert [path.name for path in tmp_path.iterdir()] == ["c"]
    assert (tmp_path / "c").read_text().startswith("%%MatrixMarket matrix coordinate integer general\n")
    assert read_matrix(tmp_path / "c").data.tolist() == [0, 5, 5]
    assert c.dtype == np.int32


@pytest.mark.parametrize(("suffix", "magic"), [("gz", b"\x1f\x8b"), ("bz2", b"BZh"), ("xz", b"\xfd7z")])
def test_the_name_chooses_the_compression(tmp_path, suffix, magic):
    path = tmp_path / f"c.mtx.{suffix}"
    write_matrix(path, sparse.csr_array(SAMPLE))
    assert path.read_bytes().startswith(magic)
    assert_same(read_matrix(path), SAMPLE)


@pytest.mark.parametrize("shape", [(0, 0), (0, 3), (4, 2)])
def test_matrices_without_entries_are_written(tmp_path, shape):
    write_matrix(tmp_path / "c.mtx", sparse.csr_array(shape, dtype=np.float32))
    assert read_matrix(tmp_path / "c.mtx").shape == shape


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def fill_the_disk(file, *_, **__):
        file.write(b"half")
        raise OSError(28, "No space left on device")

    (tmp_path / "c.mtx").write_text("old")
    monkeypatch.setattr("scipy.io.mmwrite", fill_the_disk)
    with pytest.raises(SegFoldError, match="No space left"):
        write_matrix(tmp_path / "c.mtx", sparse.eye_array(2))
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
