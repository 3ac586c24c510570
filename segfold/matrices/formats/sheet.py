"""The top of a text table: its title, its column names, its row labels and a sample of its rows."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from segfold.errors import MatrixError
from segfold.matrices.column_names import name_an_edge_list
from segfold.matrices.formats import numbers
from segfold.matrices.formats.cells import Picker, delimiter_of, split, trimmed
from segfold.matrices.formats.reading import AS_MATRIX_MARKET
from segfold.matrices.formats.text import Line, Text, line_error, quoted

_SAMPLE_LINES = 200
_SAMPLE_BYTES = 2**20
_MOST_TITLE_LINES = 10
_FILLED = re.compile(rb'[^\s,;|"]')
_EXCEL_DELIMITER = re.compile(rb'\s*"?sep=.?"?\s*', re.IGNORECASE)
_CORNER = re.compile(rb"|Unnamed: 0|[A-Za-z_]+")
MISSING = (b"na", b"n/a", b"null", b"none", b"-", b"?")

Row = list[bytes]


@dataclass(frozen=True)
class Sheet:
    """Columns count from the first after the `margin`: the row labels, and any empty columns before them."""

    lines: list[int]
    """Those of the sample's rows."""
    top: Line
    """The header, or else the first row."""
    delimiter: bytes
    names: list[str]
    """Empty without a header."""
    labels: Row
    """Of the sample's rows; empty if they have none."""
    rows: list[Row]
    margin: int
    title: bytes = b""

    @property
    def line(self) -> int:
        return self.lines[0] if self.lines else self.top.number

    @property
    def width(self) -> int:
        return len(self.names) or (len(self.rows[0]) if self.rows else 2)

    def column(self, column: int) -> Row:
        """The sample's cells that are not empty."""
        return [row[column] for row in self.rows if column < len(row) and row[column]]

    def is_numeric(self, column: int) -> bool:
        """A decimal comma counts, so that the column is refused and not left out."""
        cells = self.column(column)
        return not self.rows or any(numbers.is_number(cell.replace(b",", b".")) for cell in cells)

    def picker(
        self, wanted: Sequence[int], constant: Mapping[int, bytes] | None = None, wordy: Sequence[int] = ()
    ) -> Picker:
        """The row labels are column -1."""
        width = self.margin + self.width
        return Picker(
            self.delimiter,
            width,
            [self.margin + column for column in wanted],
            f"the {'header' if self.names else 'first row'} has {width} columns",
            dict.fromkeys(range(self.margin - bool(self.labels)), b"")
            | {self.margin + column: content for column, content in (constant or {}).items()},
            [self.margin + column for column in wordy],
        )


def sample(text: Text) -> list[Line]:
    """The next lines that have a cell, without taking them."""
    start, size = text.line, 0
    lines: list[Line] = []
    while len(lines) < _SAMPLE_LINES and (size < _SAMPLE_BYTES or len(lines) < 3):
        line = text.take_line()
        if line is None:
            break
        size += len(line.text)
        if _FILLED.search(line.text):
            lines.append(line)
    text.rewind(start)
    return lines


def cells_of(line: Line, delimiter: bytes | None = None) -> Row:
    try:
        return trimmed(split(line.text, delimiter or delimiter_of(line.text)))
    except MatrixError as error:
        raise line_error(line.number, error) from None


def take_sheet(text: Text, comments: bytes, format: str) -> Sheet:
    """Take all that stands above the first row."""
    lines = sample(text)
    title = lines[: _title_lines(lines)]
    lines = lines[len(title) :]
    rows = [cells_of(line) for line in lines[:2]]
    if not rows:
        return Sheet([], Line(text.line, b""), b" ", [], [], [], 0)
    delimiter = delimiter_of(lines[0].text)
    below = delimiter_of(lines[1].text) if len(lines) > 1 and numbers.is_number(rows[1][0]) else delimiter
    if _has_words(rows[0]) and not numbers.is_number(rows[0][0]):
        delimiter = delimiter if below == b" " and delimiter == b"\t" else below
    rows[1:] = (cells_of(line, delimiter) for line in lines[1:])
    if rows[0] and numbers.is_number(rows[0][0]) and delimiter != b" ":
        # An empty cell at the end of the first row counts, if other rows fill it.
        rows[0] = split(lines[0].text, delimiter)[: max(map(len, rows))]
    indent = min(next((at for at, cell in enumerate(row) if cell), 0) for row in rows if row)
    rows = [row[indent:] for row in rows]
    top = lines[0]
    told = format.startswith("labelled")
    if format == "labelled-table" or _is_header(rows[0], rows[1:]):
        lines, names = lines[1:], rows.pop(0)
        # R's write.table gives the column of row labels no name. A bare number may be no label.
        if rows and len(rows[0]) == len(names) + 1:
            is_word = _has_words(rows[0][:1]) and not name_an_edge_list(_decoded(names))
            names = [b""] * (told or is_word or lines[0].text.lstrip().startswith(b'"')) + names
        text.rewind(top.number + 1)
    else:
        names = commented_names(comments, len(rows[0]), name_an_edge_list)
        text.rewind(lines[0].number)
    labelled = bool(rows) and (told or (bool(names) and _labels_rows(names, rows)))
    return Sheet(
        [line.number for line in lines],
        top,
        delimiter,
        _decoded(names[labelled:]),
        [row[0] if row else b"" for row in rows] if labelled else [],
        [row[labelled:] for row in rows],
        indent + labelled,
        b"".join(b"# " + line.text + b"\n" for line in title),
    )


def unknown_format(sheet: Sheet) -> MatrixError:
    return line_error(
        sheet.top.number,
        f"{quoted(sheet.top.text)} starts no known matrix format: there is no %%MatrixMarket banner, "
        "and a table needs two or more columns of numbers, with no title above. "
        f"If a graph's nodes have names, number them from 0; and else {AS_MATRIX_MARKET}",
    )


def _decoded(cells: Row) -> list[str]:
    return [cell.decode(errors="replace") for cell in cells]


def _has_words(cells: Row) -> bool:
    return any(cell and not re.match(rb"[-+]?\.?\d", cell) and not numbers.is_number(cell) for cell in cells)


def _title_lines(lines: list[Line]) -> int:
    """Lines are skipped only above a header that leaves no doubt."""
    for count, line in enumerate(lines[:_MOST_TITLE_LINES]):
        cells = [cell for cell in cells_of(line) if cell]
        if not cells or all(map(numbers.is_number, cells[:2])):
            break
        below = lines[count + 1 : count + 2]
        if name_an_edge_list(_decoded(cells)) and any(
            map(numbers.is_number, cells_of(below[0]) if below else [])
        ):
            return count
    return int(bool(lines and _EXCEL_DELIMITER.fullmatch(lines[0].text)))


def counts_from_zero(cells: Row) -> bool:
    """Whether they are the names that pandas gives to columns that have none."""
    return len(cells) > 1 and all(cell == b"%d" % at for at, cell in enumerate(cells))


def _is_header(first: Row, rows: list[Row]) -> bool:
    if not any(re.match(rb"[-+]?\.?\d", cell) or numbers.is_number(cell) for cell in first):
        return True
    corner, *names = first
    if numbers.is_number(corner):
        # Numbers below that are all written with a point are of another kind than these.
        return counts_from_zero(first) and bool(rows) and all(b"." in b"".join(row[:1]) for row in rows)
    if name_an_edge_list(_decoded(first)):
        return True
    if not rows or len(names) < 2 or not _CORNER.fullmatch(corner) or corner.lower() in MISSING:
        return False
    # Under an empty or named corner, numbers label the columns if they are distinct and whole.
    labels = [row[0] for row in rows if row]
    if corner and _has_words(labels):  # This may as well be a row with a name, like those below.
        return (counts_from_zero(names) or counts_from_zero([b"0", *names])) and len(names) > 3
    distinct = all(name.isdigit() for name in names) and len({*names}) == len(names)
    return distinct and (counts_from_zero(names) or len(names) > 3 or sorted(labels) == sorted(names))


def _labels_rows(names: Row, rows: list[Row]) -> bool:
    if not names[0] or names[0] == b"Unnamed: 0":
        return True
    if name_an_edge_list(_decoded(names)) or len(names) < 3 or numbers.is_number(names[0]):
        return False
    if len(names) > 3 and names[0].lower() in (b"id", b"index"):
        return True
    return all(name.isdigit() for name in names[1:]) or all(_has_words(row[:1]) for row in rows)


def commented_names(comments: bytes, width: int, fit: Callable[[list[str]], bool] = bool) -> Row:
    """NumPy, SNAP and BIOM write the header as the last comment."""
    for line in reversed(comments.strip().split(b"\n")[-3:]):
        content = re.sub(rb"(?i)^[\s#%]*(?:(?:columns|format|fields)\s*:)?", b"", line).strip()
        names = cells_of(Line(1, content))
        is_prose = b":" in content or content.lower().startswith((b"edges", b"links"))
        if len(names) == width and not is_prose and fit(_decoded(names)):
            return names
    return []
