"""The .smtx patterns of the Deep Learning Matrix Collection: `rows, columns, entries`, then CSR."""

import re

import numpy as np

from segfold.errors import MatrixError
from segfold.matrices.canonical import expand_pointers
from segfold.matrices.formats.entries import Entries, check_header
from segfold.matrices.formats.numbers import whole_numbers
from segfold.matrices.formats.reading import Reading, two_readings
from segfold.matrices.formats.text import Line, Text, line_error, without_comments

_SIZES = re.compile(rb"\s*\d+(?:[ \t]*,[ \t]*|[ \t]+)\d+(?:[ \t]*,[ \t]*|[ \t]+)\d+[ \t]*\n")
# A comma-separated edge list starts alike, but has commas on its second line too.
_WITH_COMMAS = re.compile(rb"\s*\d+ *,[ \t]*\d+ *,[ \t]*\d+[ \t]*\n\s*0(?:[ \t]+\d+)*[ \t]*(?:\n|\Z)")
_ONLY_SIZES = re.compile(rb"\s*[1-9]\d*, \d+, \d+\s*")
_THREE_EDGES = re.compile(rb"\s*(?:\d+[ \t]+\d+[ \t]+\d+[ \t]*\n\s*){3}")


def recognises(text: Text, name: str) -> bool:
    start = without_comments(text.peek())
    if not _SIZES.match(start):
        return False
    if (
        ".smtx" in name.lower().rpartition("/")[2]
        or _WITH_COMMAS.match(start)
        or _ONLY_SIZES.fullmatch(start)
    ):
        return True
    line = text.line
    try:
        read(text)
    except MatrixError:
        return False
    finally:
        text.rewind(line)
    if _THREE_EDGES.fullmatch(start):
        raise two_readings(
            "the three lines could be an .smtx pattern, or three weighted edges",
            {"smtx": "for the pattern", "edges": "for the edges"},
        )
    return True


def read(text: Text) -> Reading:
    header = _take(text, "size")
    sizes = whole_numbers(Line(header.number, header.text.replace(b",", b" ")))
    if len(sizes) != 3:
        raise line_error(header.number, "an .smtx file starts with its rows, columns and entries")
    rows, cols, count = sizes
    check_header(header.number, rows, cols, count)
    pointer_line = _take(text, "row pointers")
    pointers = np.array(whole_numbers(pointer_line))
    index_line = _take(text, "column indexes") if count else Line(text.line, b"")
    indexes = np.array(whole_numbers(index_line), np.int64)
    if len(indexes) != count:
        cause = f"{count} entries declared, {len(indexes)} found"
        raise line_error(index_line.number, f"truncated: {cause}" if len(indexes) < count else cause)
    if extra := text.take_line():
        raise line_error(extra.number, "data after the column indexes")
    try:
        entry_rows = expand_pointers(pointers, rows, count)
    except MatrixError as error:
        raise line_error(pointer_line.number, error) from None
    entries = Entries(entry_rows, indexes, np.ones(count), lambda _: index_line.number, base=0)
    return Reading(entries.to_matrix((rows, cols)), "a DLMC .smtx pattern")


def _take(text: Text, what: str) -> Line:
    line = text.take_line()
    if line is None:
        raise line_error(text.line - 1, f"truncated: the .smtx file ends before its {what}")
    return line
