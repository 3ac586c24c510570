"""A matrix written out cell by cell, a row to a line, as NumPy, pandas, R and spreadsheets save it."""

import numpy as np

from segfold.matrices import limits
from segfold.matrices.canonical import from_entries
from segfold.matrices.formats.reading import Reading, two_readings
from segfold.matrices.formats.sheet import Sheet, counts_from_zero, unknown_format
from segfold.matrices.formats.table import Layout, read_rows
from segfold.matrices.formats.text import Text


def read(text: Text, sheet: Sheet, *, told: bool) -> Reading:
    """`told` means that the user named the format."""
    if not sheet.rows:
        raise unknown_format(sheet)
    width = sheet.width
    by_label = _is_numbering(sheet.names) and bool(sheet.labels) and all(map(bytes.isdigit, sheet.labels))
    picker = sheet.picker(range(-by_label, width))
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
    notes = ["column names"] * bool(sheet.names) + ["row labels"] * bool(sheet.labels)
    how = "a dense table" + (f" with {' and '.join(notes)}" if notes else "")
    if by_label:
        row_ids, col_ids = np.concatenate(labels), np.array(list(map(int, sheet.names)))
        if height == width and np.array_equal(np.sort(row_ids), np.arange(height)):
            rows, cols, how = row_ids.astype(np.intp)[rows], col_ids[cols], f"{how}, which are its indexes"
    elif not told and height != width and may_be_header(sheet):
        if height != width + 1:
            raise two_readings(
                f"line {sheet.line} could be a row, or the column numbers that pandas writes",
                {"dense": "if it is a row, and else delete the line"},
            )
        kept = rows > 0
        rows, cols, values, height = rows[kept] - 1, cols[kept], values[kept], width
        how += " with column numbers"
    return Reading(from_entries((height, width), rows, cols, values), how)


def may_be_header(sheet: Sheet) -> bool:
    """Whether the first row is 0, 1, 2 and so on."""
    return not sheet.names and sheet.delimiter != b" " and counts_from_zero(sheet.rows[0])


def _is_numbering(names: list[str]) -> bool:
    """Whether they are 0, 1, 2 and so on in any order, as NetworkX lists nodes in the order it met them."""
    return bool(names) and set(names) == set(map(str, range(len(names))))
