"""Matrix Market files: coordinate and array, of every field and symmetry."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from segfold.errors import MatrixError
from segfold.matrices import limits
from segfold.matrices.formats.clean_table import read_clean_table
from segfold.matrices.formats.entries import Entries, check_header, complex_from
from segfold.matrices.formats.numbers import whole_numbers
from segfold.matrices.formats.reading import Reading
from segfold.matrices.formats.table import Layout, Table, read_table
from segfold.matrices.formats.text import Text, line_error, without_comments

_BANNER = re.compile(
    rb"^[^\S\n]*%{1,9}[^\S\n]*matrix ?market(?=\s+(?:matrix|vector|coordinate|array)\b|[^\S\n]*$)(.*)"
    rb"|^[^\S\n]*%%matrixmarket(.*)",
    re.IGNORECASE | re.MULTILINE,
)
_VALUES_PER_ENTRY = {"real": 1, "integer": 1, "unsigned-integer": 1, "complex": 2, "pattern": 0}
_WORDS = {
    "object": ("matrix",),
    "format": ("coordinate", "array"),
    "field": tuple(_VALUES_PER_ENTRY),
    "symmetry": ("general", "symmetric", "skew-symmetric", "hermitian"),
}
_SYNONYMS = {"double": "real", "float": "real", "unsymmetric": "general", "skew": "skew-symmetric"}


@dataclass(frozen=True)
class _Banner:
    format: str
    field: str
    symmetry: str

    def layout(self) -> Layout:
        indexes = 2 if self.format == "coordinate" else 0
        values = _VALUES_PER_ENTRY[self.field]

        def complain(found: int) -> str:
            if not indexes:
                return f"the banner says array {self.field}, so a line holds {values} numbers, not {found}"
            if found < indexes:
                return "the entry has no column (is the file cut short?)"
            held = {0: "no value (is it a pattern?)", 1: "one value" if values else "a value"}
            extra = found - indexes
            return f"the banner says {self.field} but the entry has {held.get(extra, f'{extra} values')}"

        integer, unsigned = self.field.endswith("integer"), self.field.startswith("unsigned")
        return Layout(indexes, values, complain, integer=integer, unsigned=unsigned)


def recognises(comments: bytes) -> bool:
    return bool(_BANNER.search(comments))


def read(text: Text, comments: bytes) -> Reading:
    """Read the file after its leading `comments`. Without a banner there, the matrix is general."""
    banner = _parse_banner(comments) if recognises(comments) else None
    line = text.take_line()
    if line is None:
        raise line_error(text.line - 1, "truncated: the file ends before its size line")
    size = whole_numbers(line)
    banner = banner or _implied_banner(text, len(size))
    how = f"Matrix Market ({banner.format} {banner.field} {banner.symmetry})"
    if banner.format == "array":
        if len(size) != 2:
            raise line_error(line.number, "the size line of an array needs rows and columns")
        return Reading(_read_array(text, banner, line.number, *size), how)
    if len(size) != 3:
        raise line_error(line.number, "the size line needs rows, columns and entries")
    return Reading(_read_coordinates(text, banner, line.number, *size), how)


def _implied_banner(text: Text, sizes: int) -> _Banner:
    text.take_comments()
    width = len(without_comments(text.peek().partition(b"\n")[0]).split())
    if sizes == 2 and width == 1:
        return _Banner("array", "real", "general")
    return _Banner("coordinate", {2: "pattern", 4: "complex"}.get(width, "real"), "general")


def _parse_banner(comments: bytes) -> _Banner:
    match = _BANNER.search(comments)
    assert match
    line = comments.count(b"\n", 0, match.start()) + 1
    given = (match[1] or match[2] or b"")[:200].partition(b"%")[0].decode(errors="replace")
    words = [_SYNONYMS.get(word, word) for word in given.lower().replace("_", "-").split()]
    for position, (role, allowed) in enumerate(_WORDS.items()):
        if position == len(words):
            raise line_error(line, f"the banner lacks the {role} word ({', '.join(allowed)})")
        if words[position] not in allowed:
            raise line_error(line, f"the banner's {role} is {words[position]!r}, not {' or '.join(allowed)}")
    if words[len(_WORDS) :] not in ([], ["symmetric"] * (words[3] == "skew-symmetric")):
        raise line_error(line, f"the banner has the extra word {words[len(_WORDS)]!r}")
    banner = _Banner(*words[1 : len(_WORDS)])
    if banner.field == "pattern" and banner.format == "array":
        raise line_error(line, "an array lists values, so it cannot be a pattern")
    if banner.field in ("pattern", "unsigned-integer") and banner.symmetry == "skew-symmetric":
        raise line_error(line, f"a skew-symmetric matrix has negative values, so it cannot be {banner.field}")
    return banner


def _read_coordinates(
    text: Text, banner: _Banner, line: int, rows: int, cols: int, count: int
) -> sparse.coo_array:
    check_header(line, rows, cols, count, banner.symmetry)
    table = _read_entries(text, banner, count)
    if len(table) < count:
        raise line_error(text.line - 1, f"truncated: {count} entries declared, {len(table)} found")
    if len(table) > count:
        raise line_error(table.line_of(count), f"{count} entries declared, {_found(table)}")
    entries = Entries(table.columns[0], table.columns[1], _values(table, banner), table.line_of)
    return entries.to_matrix((rows, cols), banner.symmetry)


def _read_array(text: Text, banner: _Banner, line: int, rows: int, cols: int) -> sparse.coo_array:
    check_header(line, rows, cols, 0, banner.symmetry)
    try:
        limits.check_dense_size(rows, cols)
    except MatrixError as error:
        raise line_error(line, error) from None
    # Columns are listed in turn, each from its first stored row down.
    skew = banner.symmetry == "skew-symmetric"
    count = rows * cols if banner.symmetry == "general" else rows * (rows + (-1 if skew else 1)) // 2
    table = _read_entries(text, banner, count)
    if len(table) != count:
        cause = f"a {rows} x {cols} {banner.symmetry} array takes {count} values, {_found(table)}"
        if len(table) < count:
            raise line_error(text.line - 1, f"truncated: {cause}")
        hint = " (is the diagonal stored?)" if skew and len(table) == count + rows else ""
        raise line_error(table.line_of(count), cause + hint)
    values = _values(table, banner)
    kept = np.flatnonzero(values)
    limits.check_size(rows, cols, len(kept))
    if banner.symmetry == "general":
        col, row = np.divmod(kept, max(rows, 1))
    else:
        ends = np.cumsum(rows - skew - np.arange(cols))
        col = np.searchsorted(ends, kept, side="right")
        row = rows - (ends[col] - kept)
    entries = Entries(row, col, values[kept], lambda at: table.line_of(int(kept[at])))
    return entries.to_matrix((rows, cols), banner.symmetry)


def _read_entries(text: Text, banner: _Banner, count: int) -> Table:
    layout = banner.layout()
    return read_clean_table(text, layout, count) or read_table(text, layout, count)


def _found(table: Table) -> str:
    return f"{len(table)} found" if table.complete else f"over {len(table) - 1} found"


def _values(table: Table, banner: _Banner) -> NDArray[Any]:
    if banner.field == "pattern":
        return np.ones(len(table))
    if banner.field == "complex":
        return complex_from(*table.columns[-2:])
    values = table.columns[-1]
    if banner.field == "unsigned-integer":
        for at in np.flatnonzero(values < 0)[:1]:
            raise line_error(table.line_of(at), f"the banner says unsigned but the value is {values[at]}")
    return values
