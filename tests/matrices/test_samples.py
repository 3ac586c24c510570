"""Small files as users bring them, each with its reading or the cause of its error in expected.json."""

import json
from pathlib import Path

import pytest
import scipy.io

from segfold.errors import MatrixError
from segfold.matrices import read_matrix

INPUTS = Path(__file__).with_name("inputs")
EXPECTED = json.loads((INPUTS / "expected.json").read_text())
MESSAGES = {
    "truncated.mtx": "truncated: 4 entries declared, 2 found",
    "truncated.mtx.gz": "truncated gzip stream .incomplete download",
    "zero_based.mtx": "line 3: row index 0, .* start at 1",
    "index_too_large.mtx": "line 4: column 3 is outside the declared 2 columns",
    "missing_value.mtx": "line 3: the banner says real but the entry has no value .*pattern",
    "integer_with_fractions.mtx": "line 3: the banner says integer but the value is 2.75",
    "pattern_with_values.mtx": "line 3: the banner says pattern but the entry has a value",
    "decimal_comma.mtx": "line 3: '1,5' is not a number .*decimal comma",
    "symmetric_not_square.mtx": "symmetric matrix must be square, not 3 x 2",
    "array_skew_full.mtx": "skew-symmetric array takes 3 values, 6 found .*diagonal stored",
    "no_banner.mtx": "no %%MatrixMarket banner",
    "short_banner.mtx": "banner lacks the symmetry word",
    "no_size_line.mtx": "line 3: the size line needs rows, columns and entries",
    "empty_file.mtx": "file is empty",
    "html_page.mtx": "an HTML page, not a matrix .*failed download",
    "empty_target.csv": "line 2: the second cell is empty",
    "empty_cell_shift.csv": "line 2: the second cell is empty",
    "konect_cut.tsv": "truncated: 5 edges declared, 2 found",
    "dense_decimal_comma.csv": "line 2: '0,0' is not a number .*decimal comma",
    "decimal_comma.csv": "line 1: '2,5' is not a number .*decimal comma",
}


@pytest.mark.parametrize("name", [name for name in EXPECTED if "error" not in EXPECTED[name]])
def test_reading(name):
    matrix = read_matrix(INPUTS / name)
    entries = sorted(zip(matrix.row.tolist(), matrix.col.tolist(), matrix.data.tolist(), strict=True))
    assert list(matrix.shape) == EXPECTED[name]["shape"]
    assert entries == [
        (row, col, complex(*value) if isinstance(value, list) else value)
        for row, col, value in EXPECTED[name]["entries"]
    ]


@pytest.mark.parametrize("name", [name for name in EXPECTED if "error" in EXPECTED[name]])
def test_error(name):
    cause = MESSAGES.get(name) or EXPECTED[name]["says"]
    with pytest.raises(MatrixError, match=f"{name}: .*{cause}"):
        read_matrix(INPUTS / name)


def test_the_papers_matrices_read_as_in_scipy(suitesparse_folder):
    for path in suitesparse_folder.glob("*.mtx"):
        ours, theirs = read_matrix(path).tocsr(), scipy.io.mmread(path, spmatrix=False).tocsr()
        assert (ours.nnz, (ours != theirs).nnz) == (theirs.nnz, 0), path.name
