"""Parse lines of `row column value` a block at a time.

A block goes to NumPy's parser if that can vouch for it, and else to the exact one here, which alone gives
errors. One odd line therefore slows only its own block.
"""

import bisect
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from segfold.errors import MatrixError
from segfold.matrices import limits
from segfold.matrices.formats import numbers
from segfold.matrices.formats.text import Block, Text, line_error, without_comments

Columns = list[NDArray[Any]]

_INDEX_BOUND = 2**30
_TINY_EXPONENT = re.compile(rb"e-0*(?:[3-9]\d\d|[1-9]\d{3})")


@dataclass(frozen=True)
class Layout:
    """What each line holds: `indexes` whole numbers, then `values` numbers."""

    indexes: int
    values: int
    complain: Callable[[int], str]
    """Words the error for a line with that many numbers."""
    integer: bool = False
    base: int = 1
    """The file's first index. A table's indexes start at 0."""
    unsigned: bool = False
    rewrite: Callable[[Block], bytes] = field(default=lambda block: without_comments(block.text))
    """Leaves only the numbers of a block, each on its own line still."""

    @property
    def width(self) -> int:
        return self.indexes + self.values

    def is_whole(self, column: int) -> bool:
        return self.integer or column < self.indexes

    def dtype(self, column: int) -> type:
        return np.int32 if column < self.indexes else np.int64 if self.integer else np.float64


class LineMap:
    """The line of each entry, kept per block, since most blocks have an entry on every line."""

    def __init__(self) -> None:
        self.entries = 0
        self._starts: list[int] = []
        self._lines: list[range | NDArray[Any]] = []

    @classmethod
    def of(cls, entries: int) -> "LineMap":
        """For entries that come from no text, and are numbered as lines would be."""
        lines = cls()
        lines.add(Block(1, entries, b""), entries)
        return lines

    def add(self, block: Block, entries: int) -> None:
        self._starts.append(self.entries)
        self.entries += entries
        if entries == block.lines:
            self._lines.append(range(block.first_line, block.first_line + entries))
            return
        packed = np.frombuffer(block.text.translate(None, b" \t\v\f"), np.uint8)
        lengths = np.diff(np.flatnonzero(packed == ord("\n")), prepend=-1)
        self._lines.append(block.first_line + np.flatnonzero(lengths > 1))

    def line_of(self, entry: int) -> int:
        block = bisect.bisect_right(self._starts, entry) - 1
        return int(self._lines[block][entry - self._starts[block]])


@dataclass(frozen=True)
class Table:
    columns: Columns
    lines: LineMap
    complete: bool = True
    """False if reading stopped early, because there are too many entries."""

    def __len__(self) -> int:
        return self.lines.entries

    def line_of(self, entry: int) -> int:
        return self.lines.line_of(entry)


def read_table(text: Text, layout: Layout, most: int) -> Table:
    """Read the rest of the file, but stop soon after `most` entries."""
    parts: list[Columns] = [[np.empty(0, layout.dtype(position)) for position in range(layout.width)]]
    lines = LineMap()
    for block in _filled_blocks(text, layout):
        parts.append(_parse_with_numpy(block, layout) or _parse_exactly(block, layout))
        lines.add(block, len(parts[-1][0]))
        if lines.entries > most:
            break
    return Table([np.concatenate(column) for column in zip(*parts, strict=True)], lines, not text.peek())


def read_rows(text: Text, layout: Layout) -> Iterator[NDArray[np.float64]]:
    """The rest of a file of real values, as a 2-D array for each block."""
    for block in _filled_blocks(text, layout):
        rows = _floats(block, layout)
        yield np.column_stack(_parse_exactly(block, layout)) if rows is None else rows


def _filled_blocks(text: Text, layout: Layout) -> Iterator[Block]:
    for block in text.take_blocks():
        if (data := layout.rewrite(block)).strip():
            yield block._replace(text=data)


def plain_exponents(data: bytes) -> bytes:
    """Spell Fortran's 1D3 as 1e3."""
    return data.translate(numbers.D_TO_E) if b"d" in data or b"D" in data else data


def may_underflow(data: bytes) -> bool:
    """Fast parsers turn a number too small for float64 into 0 without a word."""
    # A quick look for three digits after `e-` spares most blocks the slow search.
    codes = np.frombuffer(data, np.uint8)
    exponent = (codes[:-4] > ord("9")) & (codes[1:-3] == ord("-"))
    long_exponent = exponent & (codes[3:-1] > ord(" ")) & (codes[4:] > ord(" "))
    return bool(long_exponent.any() and _TINY_EXPONENT.search(data.lower()))


def _floats(block: Block, layout: Layout) -> NDArray[np.float64] | None:
    data = plain_exponents(block.text)
    # NumPy takes these control characters for spaces, and the exact parser does not.
    if not data.isascii() or any(control in data for control in b"\x1c\x1d\x1e\x1f"):
        return None
    try:
        parsed = np.loadtxt(data.decode().split("\n"), np.float64, comments=None, ndmin=2)
    except ValueError:
        return None
    if (
        parsed.shape[1] != layout.width
        or np.isinf(parsed).any()
        or (not parsed.all() and may_underflow(data))
    ):
        return None
    return parsed


def _parse_with_numpy(block: Block, layout: Layout) -> Columns | None:
    parsed = _floats(block, layout)
    if parsed is None:
        return None
    columns = []
    for position, column in enumerate(parsed.T):
        base, bound = (layout.base, _INDEX_BOUND) if position < layout.indexes else (0, 2**53)
        if layout.is_whole(position) and not np.all((column == np.rint(column)) & (abs(column) < bound)):
            return None
        columns.append((column - base).astype(layout.dtype(position)))
    return columns


def _parse_exactly(block: Block, layout: Layout) -> Columns:
    columns: list[list[float]] = [[] for _ in range(layout.width)]
    for number, line in enumerate(block.text.split(b"\n"), block.first_line):
        if tokens := line.split(None, layout.width + 100):
            try:
                for column, value in zip(columns, _parse_line(tokens, layout), strict=True):
                    column.append(value)
            except MatrixError as error:
                raise line_error(number, error) from None
    types = [layout.dtype(at) for at in range(layout.width)]
    if layout.unsigned and max(columns[-1]) >= 2**63:
        types[-1] = np.float64
    return [np.array(column, dtype) for column, dtype in zip(columns, types, strict=True)]


def _parse_line(tokens: list[bytes], layout: Layout) -> list[float]:
    indexes = [_index(token) - layout.base for token in tokens[: layout.indexes]]
    values = [numbers.real(token) for token in tokens[layout.indexes : layout.width + 1]]
    if len(tokens) != layout.width:
        raise MatrixError(layout.complain(len(tokens)))
    if layout.integer:
        bound = 2**64 if layout.unsigned else 2**63
        return [*indexes, numbers.whole(tokens[-1], "the banner says integer but the value is", bound)]
    return [*indexes, *values]


def _index(token: bytes) -> int:
    index = numbers.whole(token, "an index must be whole but is")
    if abs(index) >= _INDEX_BOUND:
        raise MatrixError(f"index {index} is beyond the limit of {limits.MAX_DIMENSION:,} rows or columns")
    return index
