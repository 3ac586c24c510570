import io
import re

import numpy as np
import pytest
import scipy.io
from scipy import sparse

from segfold.errors import MatrixError
from segfold.matrices.formats import matrix_market
from tests.matrices import writers

DENSE = np.array([[1.5, 0, -2], [0, 30, 0], [0.25, 0, 0]])
RESAVED = {
    **{
        name: lambda content, name=name: content.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
    },
    "crlf": lambda content: content.replace("\n", "\r\n"),
    "cr": lambda content: content.replace("\n", "\r"),
    "upper": str.upper,
    "lower": str.lower,
    "blank lines": lambda content: "\n" + content.replace("\n", "\n \n"),
    "comments": lambda content: content.replace("\n", "\n% Größe\n").encode("cp1252"),
    "trailing spaces": lambda content: content.replace("\n", " \t\n"),
    "no final newline": str.rstrip,
    "ctrl-z": lambda content: content + "\x1a",
    "typeset": lambda content: content.replace(" ", "\u00a0").replace("-2", "\u22122"),
}


def mm(kind, body):
    return f"%%MatrixMarket matrix {kind}\n{body}\n"


@pytest.mark.parametrize("change", RESAVED)
def test_resaved_files_read_alike(read, parser, change):
    for write in (writers.coordinate, writers.array, writers.boeing, writers.edge_list, writers.smtx):
        expected = DENSE != 0 if write is writers.smtx else DENSE
        assert read(RESAVED[change](write(DENSE).decode())).toarray().tolist() == expected.tolist()


def test_number_spellings(read, parser):
    for spelling in (
        "30",
        "+30",
        "030",
        "30.",
        "3e1",
        "3E+01",
        ".3e2",
        "0.3d+02",
        "0.3D2",
        "300e-1",
        "30 % x",
    ):
        for field in ("real", "integer"):
            content = mm(f"coordinate {field} general", f"2 2 2\n  1\t1  {spelling}\n2 1 -4")
            assert read(content).toarray().tolist() == [[30, 0], [-4, 0]]
    assert read(mm("coordinate real general", "1.0 +2 1e0\n01 2.0e0 5")).toarray().tolist() == [[0, 5]]
    values = read(mm("array real general", "3 1\nNaN\n-Inf\n5e-324")).data
    np.testing.assert_array_equal(values, [np.nan, -np.inf, 5e-324])


@pytest.mark.parametrize(
    "entry",
    [
        *(
            f"2 2 {value}"
            for value in ("0,25", "1.5.3", "1-2", "1e", "1e+", "1x", "1_0", "0x1p3", "1/2", "--1")
        ),
        *("2 2 -", "2 2 1e400", "2 2 1e-400", "2 2 1D-400", "2 2 1 2", "2 2 1 nan", "2 2", "2", "2 2 1f"),
        *("2 2-3", "2 2.5", "2 2.5 3", "2 2-3 4", "2,2,1", "0 2 1", "-1 2 1", "2 4 1", "2 4294967298 1"),
        *("2 2 1\x01", "2 2\x1c1", "2 2 1\u00b2", "2 2 50%", "2 2 1.#INF", "2 2 #N/A"),
    ],
)
@pytest.mark.parametrize("field", ["real", "integer"])
def test_no_parser_misreads_a_bad_entry(read, parser, field, entry):
    with pytest.raises(MatrixError, match="line 6: "):
        read(mm(f"coordinate {field} general", f"3 3 3\n1 1 1\n\n% note\n{entry}\n3 3 1"))


def test_a_long_line_cannot_make_up_for_a_short_one(read, parser):
    for field, body in (("real", "1 1.5\n2 2 1 1"), ("integer", "1 1\n2 2 1 1"), ("pattern", "1\n2 2 1")):
        with pytest.raises(MatrixError, match="line 3: "):
            read(mm(f"coordinate {field} general", f"3 3 2\n{body}"))


@pytest.mark.parametrize("field", ["real", "integer", "pattern"])
def test_large_clean_files_take_the_fast_path_and_odd_ones_leave_it(read, monkeypatch, field):
    matrix = sparse.random_array((2000, 2000), density=0.06, rng=0)
    matrix.data = {"real": matrix.data - 0.5, "integer": np.rint(matrix.data * 1e9 - 5e8)}.get(
        field, 1 + 0 * matrix.data
    )
    file = io.BytesIO()
    scipy.io.mmwrite(file, matrix, field=field)
    lines = file.getvalue().splitlines(keepends=True)
    with pytest.raises(MatrixError, match=r"line 150001: .*'1,5'"):
        read(b"".join([*lines[:150_000], b"1 1,5\n", *lines[150_001:]]))
    monkeypatch.setattr(matrix_market, "read_table", None)
    assert (read(file.getvalue() + b"\n\n").tocsr() != matrix).nnz == 0


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (mm("coordinate real symmetric", "2 2 1\n1 2 3"), [[0, 3], [3, 0]]),
        (mm("coordinate real symmetric", "3 3 2\n1 2 3\n3 1 4"), [[0, 3, 4], [3, 0, 0], [4, 0, 0]]),
        (mm("coordinate real skew-symmetric", "2 2 2\n1 2 3\n1 1 0"), [[0, 3], [-3, 0]]),
        (mm("coordinate double general", "1 1 2\n1 1 3\n1 1 4"), [[7]]),
        (mm("coordinate integer general", f"1 1 2\n1 1 {2**62}\n1 1 {2**62}"), [[2.0**63]]),
        ("% MatrixMarket files start so:\n" + mm("array real general", "1 1\n2"), [[2]]),
        ("source,target,weight\n0,1,2.5\n", [[0, 2.5], [0, 0]]),
        ("0, 1, 2\n1, 1, 3\n", [[0, 2], [0, 3]]),
        ('"0"\t"1"\n', [[0, 1], [0, 0]]),
        ("0;1\n0;1\n", [[0, 2], [0, 0]]),
        ("0.0e0 1.0e0 2.5\n", [[0, 2.5], [0, 0]]),
        ("# Undirected graph\n0 1\n1 0\n1 1\n", [[0, 1], [1, 1]]),
        ("# Undirected graph\n# Nodes: 2 Edges: 1\n0 1\n1 0\n", [[0, 1], [1, 0]]),
        ("# Directed graph, once undirected\n# Nodes: 3 Edges: 1\n0 1\n", [[0, 1, 0], [0, 0, 0], [0, 0, 0]]),
        ("# Directed graph\n1 1 1\n1 1 5\n", [[0, 0], [0, 6]]),
    ],
)
def test_readings(read, parser, content, expected):
    assert read(content).toarray().tolist() == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (mm("coordinate real general", "2 2 1\n1 1 1\n2 2 1"), "line 4: 1 entries declared, 2 found"),
        (
            mm("coordinate real general", "2 2 100000000\n1 1 1"),
            "truncated: 100000000 entries declared, 1 found",
        ),
        (mm("coordinate real general", "-2 2 0"), "line 2: a size cannot be negative"),
        (
            mm("coordinate real symmetric", "2 2 2\n2 1 1\n1 2 1"),
            "line 4: this entry mirrors the one on line 3",
        ),
        (mm("coordinate real skew-symmetric", "2 2 1\n2 2 1"), "line 3: the diagonal of a skew-symmetric"),
        (mm("array complex hermitian", "2 2\n0 0\n0 0\n1 1"), "line 5: the diagonal of a hermitian"),
        (
            mm("coordinate complex general", "1 1 1\n1 1 1"),
            "line 3: the banner says complex but",
        ),
        (mm("coordinate unsigned-integer general", "1 1 1\n1 1 -1"), "line 3: the banner says unsigned"),
        (mm("coordinate integer general", f"1 1 1\n1 1 {2**63}"), "does not fit a 64-bit integer"),
        (mm("coordinate integer general", f"1 1 1\n1 1 {-(2**63)}"), "does not fit a 64-bit integer"),
        (mm("coordinate pattern skew-symmetric", "1 1 0"), "line 1: a skew-symmetric matrix has negative"),
        (mm("coordinate rael general", "1 1 0"), "line 1: the banner's field is 'rael'"),
        (mm("coordinate real general symmetric", "1 1 0"), "line 1: the banner has the extra word"),
        (mm("array pattern general", "1 1"), "cannot be a pattern"),
        (mm("array real general", "2 2\n1 2\n3 4"), "line 3: the banner says array real"),
        (mm("array integer general", "2 1\n1 2\n"), "line 3: the banner says array integer"),
        (mm("coordinate pattern general", "2 2 2\n1 1 2 2\n"), "line 3: the banner says pattern"),
        (mm("coordinate real general", "2 2 2\n1 1 1 2 2 2\n"), "line 3: the banner says real"),
        ("3 3 2\n2 1\n3 2\n", "no %%MatrixMarket banner"),
        ("% a comment\n3 3 9\n2 1 4\n", "no %%MatrixMarket banner"),
        ("# some notes\n3 3 1\n2 1 4\n", "no %%MatrixMarket banner"),
        ("Dear reader,\nthis is prose.\n", "line 1: 'Dear reader,' starts no known matrix format"),
        ("3 3 1\n0 0 4\n", "no %%MatrixMarket banner"),
        ("%%MatrixMarkt matrix coordinate real general\n1 1 0\n", "must start with %%MatrixMarket"),
        ("# nothing\n", "only comments"),
        ("0 1\n1 2 3\n", "line 2: the first row has 2 columns, but this line has 3"),
        ("0 1 2,5\n", "line 1: '2,5' is not a number"),
        ("0 1\n-1 2\n", "line 2: node id -1"),
        ("# Nodes: 2 Edges: 2\n0 1\n1 2\n", "declares 2 nodes, but the edges name 3"),
        ("# Undirected\n0 1 2\n1 0 3\n", "line 2: the graph is undirected, but the edge 0 1 weighs 2"),
        ("2, 2, 2\n0 3 2\n0 1\n", "line 2: the pointers decrease"),
        ("2, 2, 2\n0 1 2\n0 2\n", "line 3: column 2 is outside"),
    ],
)
def test_contradictions(read, parser, content, message):
    with pytest.raises(MatrixError, match=re.escape(message)):
        read(content)


def boeing(kind, value_format, values, right_hand_sides=0):
    extra = "F 1 0\n" if right_hand_sides else ""
    header = f"\n3 1 1 1 {right_hand_sides}\n{kind} 2 1 2 0\n(2I2) (2I2) {value_format}\n{extra}"
    return f"{header} 1 3\n 1 2\n{values}"


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (boeing("RRA", "(2D9.2)", "-0.15D+01-0.20D+01\n"), [-1.5, -2]),
        (boeing("RRA", "(2E9.2)", " 0.15E 01 0.20-100\n"), [1.5, 0.2e-100]),
        (boeing("RRA", "(1P2F6.1)", "  15.0  20.0\n"), [1.5, 2]),
        (boeing("RRA", "(2E9.2) (2E9.2)", "1.5 2\n7.0 8.0\n", right_hand_sides=1), [1.5, 2]),
        (boeing("pra", "", ""), [1, 1]),
        (boeing("RRA", "(1X,2F4.1)", " -1.5-2.0\n"), [-1.5, -2]),
        (boeing("RRA", "(2(1X,F4.1))", " -1.5 -2.0\n"), [-1.5, -2]),
        (boeing("RRA", "(3X,1P,2(ES8.1E2))", "   -1.5E+00-2.0E+00\n"), [-1.5, -2]),
        (boeing("RRA", "(1X,E9.2)", " 1.5\n 2.0\n"), [1.5, 2]),
    ],
)
def test_fortran_fields(read, content, expected):
    assert read(content).toarray().ravel().tolist() == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (boeing("RRE", "(2E9.2)", "1. 2.\n"), "line 3: the file holds finite elements"),
        (boeing("RRA", "(2Q9.2)", "1. 2.\n"), "line 4: expected a Fortran format"),
        (boeing("RRA", "(1X,2F4.1)", "111.5-2.0\n"), "line 7: 2 values expected"),
        (boeing("RRA", "(2F6.1)", "    15    20\n"), "line 7: '15' has no decimal point"),
        (boeing("RRA", "(2E9.2)", " 0.15E+01 0.20E+0"), "line 7: truncated"),
        (boeing("RRA", "(2E9.2)", "1. 2.\n3.\n"), "line 8: data after the 2 declared entries"),
    ],
)
def test_bad_boeing_files(read, content, message):
    with pytest.raises(MatrixError, match=message):
        read(content)


def test_scipys_harwell_boeing_output(read):
    matrix = sparse.random_array((40, 40), density=0.2, rng=0, format="csc")
    matrix.data -= 0.5
    file = io.StringIO()
    scipy.io.hb_write(file, matrix)
    np.testing.assert_array_equal(read(file.getvalue()).toarray(), matrix.toarray())
