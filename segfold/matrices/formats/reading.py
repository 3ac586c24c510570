"""What every format's reader returns, and the formats that a user may name."""

from typing import NamedTuple

from scipy import sparse

from segfold.errors import MatrixError

AUTO = "auto"
FROM_ONE = "-from-1"
_LISTS = ("edges", "undirected-edges", "weighted-edges", "triplets")
EDGE_FORMATS = (*_LISTS, *(name + FROM_ONE for name in _LISTS), "counted-edges")
DENSE_FORMATS = ("dense", "labelled-rows", "labelled-table")
# Only for content that does not say what it is: a .mat file, say, needs no name.
FORMATS = (*EDGE_FORMATS, *DENSE_FORMATS, "mtx", "smtx", "metis", "adjacency")
AS_MATRIX_MARKET = "save the matrix as Matrix Market"


class Reading(NamedTuple):
    matrix: sparse.coo_array
    how: str
    """Completes "read as", so that a user can check it."""


def format_name(given: object) -> str:
    name = AUTO if given is None else str(given).strip().lower().replace("_", "-")
    if name not in (AUTO, *FORMATS):
        raise MatrixError(f"format is {given!r}, but must be {AUTO} or one of {', '.join(FORMATS)}")
    return name


def way_out(format: str) -> str:
    return f'--format {format} (format="{format}")'


def two_readings(doubt: str, readings: dict[str, str]) -> MatrixError:
    """The error for content that several formats fit. `readings` says what each would make of it."""
    choices = ", or ".join(f"{way_out(format)} {result}" for format, result in readings.items())
    return MatrixError(f"{doubt}. Use {choices}")


def check_format(format: str, what: str, *fitting: str) -> None:
    """Refuse a format that contradicts `what` the file says that it is."""
    if format not in (AUTO, *fitting):
        raise MatrixError(
            f"the file is {what}, so the format {format} does not apply. "
            f"To give the format of one file alone, name that file as {format}:FILE"
        )
