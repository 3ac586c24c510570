"""Archives, binary formats and the limits on size."""

import io
import os
import pickle
import tarfile
import tracemalloc

import numpy as np
import pytest
from scipy import sparse

from segfold.errors import MatrixError
from segfold.matrices import limits, read_matrix
from tests.matrices import writers

MAIN, OTHER = writers.coordinate(np.eye(2)), writers.coordinate(np.eye(3))
BANNER = b"%%MatrixMarket matrix coordinate real general\n"
HUGE = 10**12


def npy_header(shape):
    file = io.BytesIO()
    np.lib.format.write_array_header_1_0(file, {"descr": "<f8", "fortran_order": False, "shape": shape})
    return file.getvalue()


def tar_header(size):
    member = tarfile.TarInfo("toy/toy.mtx")
    member.size = size
    return member.tobuf(tarfile.GNU_FORMAT)


def csr(**changes):
    members = {"format": "csr", "shape": [1, 2], "data": [1.0], "indices": [0], "indptr": [0, 1]}
    return writers.arrays(**{**members, **changes})


@pytest.mark.parametrize("pack", [writers.tar, writers.zipped])
@pytest.mark.parametrize(
    "members",
    [
        {"m/m_coord.mtx": OTHER, "m/m.txt": b"notes", "m/m.mtx": MAIN},
        {"m_b.mtx": OTHER, "m.mtx": MAIN, "m_nodename.txt": b"a\n"},
        {"__MACOSX/._m.mtx": b"\0", "m.mtx.gz": writers.gzipped(MAIN)},
        {"README.txt": b"notes", "data": MAIN},
        {"other.mtx": OTHER, "input.mtx": MAIN},
    ],
)
def test_the_main_matrix_of_an_archive(read, pack, members):
    assert read(pack(members)).shape == (2, 2)


def test_mat_variables(read):
    eye = sparse.eye_array(2, format="csc")
    assert read(writers.mat({"B": sparse.eye_array(3), "A": eye})).shape == (2, 2)
    assert read(writers.mat({"x": np.ones((3, 3)), "graph": eye.astype(bool)})).data.tolist() == [1, 1]


REFUSALS = {
    "several matrices .a.mtx, b.mtx": writers.zipped({"a.mtx": MAIN, "b.mtx": OTHER}),
    "archive holds no matrix": writers.tar({"m/m_b.mtx": OTHER}),
    "m/m.mtx: line 2": writers.tar({"m/m.mtx": BANNER + b"1 1\n"}),
    "several matrices .P, Q": writers.mat({"P": np.eye(2), "Q": np.eye(2)}),
    "file holds no matrix": writers.mat({"Problem": {"b": np.ones((2, 1))}}),
    "truncated MATLAB 7.3 file": b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM",
    "pickle, which is never loaded": pickle.dumps(np.eye(2)),
    "pickled Python objects": writers.npy(np.array([[{}]])),
    "objects, which are never loaded": csr(data=np.array([{}])),
    "2 dimensions": writers.npy(np.ones(3)),
    "holds numbers": writers.npy(np.array([["a"]])),
    "must be < 2": csr(indices=[2]),
    "cannot hold float64": csr(indices=[0.5]),
    "pointers run from 0 to 1": csr(data=[1.0, 2.0], indices=[0, 1]),
    "binary data": bytes(range(256)),
    "Git LFS": b"version https://git-lfs.github.com/spec/v1\n",
}
OVERSIZED = {
    "rows": BANNER + b"%d 1 0\n" % HUGE,
    "columns": BANNER + b"1 %d 0\n" % HUGE,
    "entries": BANNER + b"9 9 %d\n" % HUGE,
    "array": BANNER.replace(b"coordinate", b"array") + b"1000000 1000000\n",
    "node id": b"0 %d\n" % HUGE,
    "nodes": b"# Nodes: %d Edges: 1\n0 1\n" % HUGE,
    "smtx": b"%d, 1, 1\n0 1\n0\n" % HUGE,
    "boeing": b"title\n3 1 1 1\nrua 1 %d 1 0\n" % HUGE,
    "npy": npy_header((10**6, 10**6)),
    "npz": csr(shape=[1, HUGE]),
    "mat": writers.mat({"A": sparse.csc_array((2**31 - 1, 1))}),
    "tar": tar_header(HUGE),
    "blank lines": writers.gzipped(BANNER) + 999 * writers.gzipped(b" " * 2**20 + b"\n"),
    "nesting": writers.gzipped(writers.tar({"m": writers.zipped({"m": writers.suitesparse(np.eye(2))})})),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_refusals(read, message):
    with pytest.raises(MatrixError, match=message):
        read(REFUSALS[message])


@pytest.mark.parametrize("name", [*OVERSIZED, "lying npy"])
def test_huge_sizes_are_refused_before_allocation(read, name):
    tracemalloc.start()
    try:
        with pytest.raises(MatrixError, match="limit of" if name in OVERSIZED else "truncated"):
            read(OVERSIZED.get(name) or npy_header((2**14, 2**14)))
        assert tracemalloc.get_traced_memory()[1] < 64 * 2**20
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("limit", "content"),
    [
        ("MAX_FILE_BYTES", writers.gzipped(b"0 1\n" * 1000)),
        ("MAX_LINE_BYTES", b"0" * 2000),
        ("MAX_NONZEROS", b"0 1\n" * 2000),
        ("MAX_ARRAY_BYTES", writers.mat({"A": np.ones((99, 99))}, compressed=True)),
    ],
    ids=["file", "line", "nonzeros", "array"],
)
def test_content_that_grows_past_a_limit(read, monkeypatch, limit, content):
    monkeypatch.setattr(limits, limit, 1000)
    with pytest.raises(MatrixError, match="limit of 1,000"):
        read(content)


def test_a_pipe():
    output, source = os.pipe()
    os.write(source, writers.gzipped(MAIN))
    os.close(source)
    try:
        assert read_matrix(f"/dev/fd/{output}").nnz == 2
    finally:
        os.close(output)


def test_paths_that_are_no_file(tmp_path):
    with pytest.raises(MatrixError, match="a folder, not a file"):
        read_matrix(tmp_path)
    with pytest.raises(MatrixError, match="absent: cannot read it: No such file"):
        read_matrix(tmp_path / "absent")
