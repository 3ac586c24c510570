"""A matrix written out cell by cell, a row to a line, as NumPy, pandas, R and spreadsheets save it."""

import re

import numpy as np

from segfold.matrices import limits
from segfold.matrices.canonical import from_entries
from segfold.matrices.column_names import of_one_kind
from segfold.matrices.formats import numbers
from segfold.matrices.formats.reading import AUTO, Reading, two_readings
from segfold.matrices.formats.sheet import Row, Sheet, commented_names, counts_from_zero, unknown_format
from segfold.matrices.formats.table import Layout, read_rows
from segfold.matrices.formats.text import Text, quoted

LABELLED = {"labelled-rows": "if each is a label and a row", "labelled-table": "if the first is a header too"}
_ID = re.compile(r"(?i:(?:^|[\W_])(?:id|idx|index|label|node|vertex))$|I[Dd]$")


def read(text: Text, sheet: Sheet, comments: bytes, format: str) -> Reading:
    if not sheet.rows:
        raise unknown_format(sheet)
    names = sheet.names or [name.decode(errors="replace") for name in commented_names(comments, sheet.width)]
    skipped = _starts_with_labels(sheet, names, format)
    width = sheet.width - skipped
    # 0, 1, 2 and so on in any order, as NetworkX lists nodes in the order it met them.
    numbered = set(sheet.names) == set(map(str, range(sheet.width)))
    by_label = numbered and bool(sheet.labels) and all(map(bytes.isdigit, sheet.labels))
    picker = sheet.picker(range(skipped - by_label, sheet.width))
    parts, labels = [], []
    height = nonzeros = 0
    for block in read_rows(text, Layout(0, width + by_label, picker.complain, rewrite=picker)):
        cells = block[:, by_label:]
        rows, cols = np.nonzero(cells)
        parts.append((rows + height, cols, cells[rows, cols]))
        labels.append(block[:, 0].copy())
        height, nonzeros = height + len(block), nonzeros + len(rows)
        limits.check_dense_size(height, width)
        limits.check_size(height, width, nonzeros)
    picker.finish()
    rows, cols, values = map(np.concatenate, zip(*parts, strict=True))
    notes = ["column names"] * bool(sheet.names) + ["row labels"] * bool(sheet.labels or skipped)
    how = "a dense table" + (f" with {' and '.join(notes)}" if notes else "")
    if by_label:
        row_ids, col_ids = np.concatenate(labels), np.array(list(map(int, sheet.names)))
        if height == width and np.array_equal(np.sort(row_ids), np.arange(height)):
            rows, cols, how = row_ids.astype(np.intp)[rows], col_ids[cols], f"{how}, which are its indexes"
    elif format == AUTO and height != width and may_be_header(sheet):
        if height != width + 1:
            raise two_readings(
                f"line {sheet.line} could be a row, or the column numbers that pandas writes",
                {"dense": "if it is a row, and else delete the line"},
            )
        kept = rows > 0
        rows, cols, values, height = rows[kept] - 1, cols[kept], values[kept], width
        how += " with column numbers"
    return Reading(from_entries((height, width), rows, cols, values), how)


def _could_be_ids(cells: Row) -> bool:
    whole = all(numbers.real(cell).is_integer() for cell in filter(numbers.is_number, cells))
    return whole and len({*cells}) == len(cells)


def _starts_with_labels(sheet: Sheet, names: list[str], format: str) -> bool:
    """Ids look like ids, and stand under a name that says so. One sign alone decides nothing."""
    cells = sheet.column(0)
    # After the row numbers that pandas writes, a column of ids may follow.
    ids = [at for at, name in enumerate(names) if _ID.search(name)] * all(map(bytes.isdigit, sheet.labels))
    for at in (at for at in ids if at and format == AUTO and _could_be_ids(sheet.column(at))):
        raise two_readings(f"put {names[at]!r} first if it labels the rows", {"dense": "if it is data"})
    if sheet.width < 2 or not cells or (sheet.labels and 0 not in ids):
        return False
    if not (names or sheet.is_numeric(0)):
        raise two_readings(f"line {sheet.line}: each line starts with text, as {quoted(cells[0])}", LABELLED)
    if not (names and sheet.is_numeric(0)):
        return bool(names)
    could_be = _could_be_ids(cells) and (0 in ids or not of_one_kind(*names[:2]))
    if could_be != (0 in ids) and format == AUTO and not sheet.labels:
        doubt = f"the first column, {names[0]!r}, could hold the labels of the rows, or data"
        raise two_readings(doubt, {"labelled-rows": "for labels", "dense": "for data"})
    return could_be and 0 in ids


def may_be_header(sheet: Sheet) -> bool:
    """Whether the first row is 0, 1, 2 and so on."""
    return not sheet.names and sheet.delimiter != b" " and counts_from_zero(sheet.rows[0])
