"""Split the lines of a table into cells, and keep the wanted columns for the parser of numbers."""

import csv
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from segfold.errors import MatrixError
from segfold.matrices.formats import numbers
from segfold.matrices.formats.reading import AS_MATRIX_MARKET, way_out
from segfold.matrices.formats.text import Block, line_error, quoted, without_comments

SPACES = b" "
"""As a delimiter: any run of white space."""
_DELIMITERS = (b"\t", b",", b";", b"|")
_QUOTED = re.compile(rb'"[^"]*"')
_AFTER_FIRST_NUMBER = re.compile(rb' *"?[-+]?\.?\d[^\s,;|"]*"? *([\t,;|]?)')
_ORDINALS = ("first", "second", "third", "fourth", "fifth")


def delimiter_of(line: bytes) -> bytes:
    """In a line of numbers it is what follows the first, so that `0 1 2,5` is an error and not four cells."""
    for delimiter in (b";", b"\t"):
        cells = line.split(delimiter)
        if len(cells) > 1 and all(numbers.is_number(cell.strip().replace(b",", b".")) for cell in cells):
            return delimiter
    if line.startswith(b"\t") and b"\t" not in line.strip():
        return delimiter_of(line.strip())
    if after := _AFTER_FIRST_NUMBER.match(line):
        delimiter = after[1] or SPACES
    else:
        bare = _QUOTED.sub(b"x", line)
        delimiter = max(_DELIMITERS, key=bare.count)
        delimiter = delimiter if delimiter in bare else SPACES
    if delimiter == b"\t" and any(_several_numbers(cell) for cell in line.split(b"\t")):
        return SPACES
    return delimiter


def _several_numbers(cell: bytes) -> bool:
    words = cell.split()
    return len(words) > 1 and all(map(numbers.is_number, words))


def split(line: bytes, delimiter: bytes) -> list[bytes]:
    if delimiter == b"\t" and delimiter not in line:
        delimiter = SPACES
    if b'"' not in line:
        return line.split() if delimiter == SPACES else [cell.strip() for cell in line.split(delimiter)]
    if delimiter == SPACES:
        line = b" ".join(line.split())
    try:
        (cells,) = csv.reader([line.decode("latin-1")], delimiter=delimiter.decode(), skipinitialspace=True)
    except csv.Error as error:
        raise MatrixError(f"a quoted cell cannot be read: {error}") from None
    return [cell.encode("latin-1").strip() for cell in cells]


def trimmed(cells: list[bytes]) -> list[bytes]:
    """Without the empty cells that a spreadsheet leaves at the end of a line."""
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]


def cell_name(column: int) -> str:
    return f"the {_ORDINALS[column]} cell" if column < len(_ORDINALS) else f"cell {column + 1}"


@dataclass
class Picker:
    """Rewrites each block of a table as its `wanted` columns with spaces between, line for line."""

    delimiter: bytes
    width: int
    wanted: Sequence[int]
    expectation: str
    """Where the width comes from, as in "the header has 3 names"."""
    constant: Mapping[int, bytes] = field(default_factory=dict)
    """Columns that were judged by the first lines, and so must keep their lower-case content."""
    wordy: Sequence[int] = ()
    """Columns that were left out because the first lines have no number there."""
    _open_quote: tuple[int, bytes] | None = None

    def __call__(self, block: Block) -> bytes:
        unchecked = not (self.constant or self.wordy or self._open_quote or b'"' in block.text)
        if unchecked and self.delimiter == SPACES and list(self.wanted) == list(range(self.width)):
            return without_comments(block.text)
        if unchecked and (picked := self._pick_regular(block)):
            return picked
        lines = []
        for number, line in enumerate(block.text.split(b"\n")[:-1], block.first_line):
            try:
                lines.append(self._pick(self._record(number, line)))
            except MatrixError as error:
                raise line_error(number, error) from None
        return b"\n".join(lines) + b"\n"

    def complain(self, found: int) -> str:
        labels = f"for row labels, use {way_out('labelled-rows')}, and " * (found == self.width + 1)
        advice = f"{labels}if the file is no plain table, {AS_MATRIX_MARKET}"
        return f"{self.expectation}, but this line has {found}; {advice}"

    def finish(self) -> None:
        if self._open_quote:
            raise line_error(self._open_quote[0], "a quote opens and never closes")

    def _pick_regular(self, block: Block) -> bytes | None:
        """The fast way, for a block whose every line has `width` cells and no comment."""
        data = block.text.replace(b"\t", SPACES) if self.delimiter == SPACES else block.text
        codes = np.frombuffer(data, np.uint8)
        ends = codes[(codes == ord(self.delimiter)) | (codes == ord("\n"))]
        if b"#" in data or b"%" in data or len(ends) != block.lines * self.width:
            return None
        if np.any(ends[self.width - 1 :: self.width] != ord("\n")):
            return None
        cells = data[:-1].replace(self.delimiter, b"\n").split(b"\n")
        columns = [cells[column :: self.width] for column in self.wanted]
        if not all(
            all(map(bytes.strip, part)) for part in ([cells] if self.delimiter == SPACES else columns)
        ):
            return None
        picked = b"\n".join(map(b" ".join, zip(*columns, strict=True))) + b"\n"
        # A cell of two words is left to the exact way.
        in_word = np.frombuffer(picked, np.uint8) > ord(" ")
        words = np.count_nonzero(in_word[:-1] > in_word[1:])
        return picked if words == block.lines * len(self.wanted) else None

    def _record(self, number: int, line: bytes) -> bytes:
        """The line, or nothing while a quoted cell runs on to a later one."""
        if self._open_quote:
            number, line = self._open_quote[0], self._open_quote[1] + b" " + line
        elif not without_comments(line).strip():
            return b""
        self._open_quote = None
        if line.count(b'"') % 2 and re.search(rb'(?:^|[\s,;|])"[^"]*$', line.replace(b'""', b"x")):
            if len(line) > csv.field_size_limit():
                raise MatrixError(f"the quote that opens on line {number} never closes")
            self._open_quote = number, line
            return b""
        return line

    def _pick(self, line: bytes) -> bytes:
        bare = without_comments(line)
        cells = split(bare, self.delimiter)
        if len(cells) < self.width and bare != line and self.delimiter != SPACES:
            cells = split(line, self.delimiter)  # The # or % is part of a cell's text.
        if not any(cells):
            return b""
        for column in self.wanted:
            if column < len(cells) and not cells[column]:
                raise MatrixError(f"{cell_name(column)} is empty")
        if len(cells) < self.width or any(cells[self.width :]):
            raise MatrixError(self.complain(len(trimmed(cells))))
        for column, content in self.constant.items():
            if cells[column].lower() != content:
                earlier = quoted(content) if content else "empty"
                raise MatrixError(f"{cell_name(column)} is {quoted(cells[column])}, but {earlier} above")
        for column in self.wordy:
            if numbers.is_number(cells[column]):
                raise MatrixError(f"{cell_name(column)} is a number, but text above; name the columns")
        picked = [cells[column] for column in self.wanted]
        joined = b" ".join(picked)
        if len(joined.split()) != len(picked):
            numbers.real(next(cell for cell in picked if len(cell.split()) != 1))
        return joined
