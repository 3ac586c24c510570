"""Harwell-Boeing and Rutherford-Boeing files: CSC in Fortran's fixed-width fields.

SciPy reads only their real unsymmetric kind.
"""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from segfold.errors import MatrixError
from segfold.matrices.canonical import expand_pointers
from segfold.matrices.formats import numbers
from segfold.matrices.formats.entries import Entries, check_header, complex_from
from segfold.matrices.formats.fortran import Format, parse_formats
from segfold.matrices.formats.reading import Reading
from segfold.matrices.formats.text import Line, Text, line_error, quoted

_HEADER = re.compile(
    rb"^(?P<cards>[ \t]*\d+(?:[ \t]+\d+){2,4})[ \t]*\n(?:[ \t]*(?:[%#].*)?\n)*"
    rb"[ \t]*[rcipq][surhz][ae][ \t]+\d",
    re.IGNORECASE | re.MULTILINE,
)
_SYMMETRIES = {"u": "general", "r": "general", "s": "symmetric", "z": "skew-symmetric", "h": "hermitian"}
_VALUES_PER_ENTRY = {"r": 1, "i": 1, "c": 2, "p": 0, "q": 0}
# Fortran drops the E to make room for a third digit.
_BARE_EXPONENT = re.compile(rb"(?<=[\d.])(?=[+-]\d+$)")
_FULL_EXPONENT = re.compile(rb"[+-]\d\d+$")
_BATCH_LINES = 20_000


@dataclass(frozen=True)
class _Section:
    numbers: NDArray[Any]
    lines: NDArray[np.int64]
    per_line: int
    last_fields: list[bytes]

    def line_of(self, position: int) -> int:
        return int(self.lines[position // self.per_line])


def recognises(start: bytes) -> bool:
    return bool(_HEADER.search(start[:4096]))


def read(text: Text) -> Reading:
    # The title is free text, and may be blank or look like a comment.
    start = text.peek()
    header = _HEADER.search(start)
    assert header
    title_lines = start.count(b"\n", 0, header.start())
    lines = itertools.dropwhile(lambda line: line.number <= title_lines, text.take_lines())
    cards, kind_line = numbers.whole_numbers(_take(lines, text)), _take(lines, text)
    field, symmetry, rows, cols, count = _parse_kind(kind_line)
    per_entry = _VALUES_PER_ENTRY[field]
    formats = _parse_formats(_take(lines, text), 3 if per_entry else 2)
    has_right_hand_sides = len(cards) == 5 and cards[4] > 0
    if has_right_hand_sides:
        _take(lines, text)

    pointers = _read_section(lines, text, formats[0], cols + 1, "column pointers", whole=True)
    indexes = _read_section(lines, text, formats[1], count, "row indexes", whole=True)
    values: NDArray[Any] = np.ones(count)
    if per_entry:
        section = _read_section(lines, text, formats[2], count * per_entry, "values", whole=field == "i")
        values = complex_from(*section.numbers.reshape(-1, 2).T) if field == "c" else section.numbers
    rest = next(lines, None)
    if rest and not has_right_hand_sides:
        raise line_error(rest.number, f"data after the {count} declared entries")
    if per_entry and not rest and not text.ends_with_newline:
        _check_last_value(section)
    for _ in lines:  # A decompressor checks its checksum at the end.
        pass
    try:
        entry_cols = expand_pointers(pointers.numbers, cols, count, base=1)
    except MatrixError as error:
        raise line_error(pointers.line_of(0), error) from None
    entries = Entries(indexes.numbers - 1, entry_cols, values, indexes.line_of)
    return Reading(entries.to_matrix((rows, cols), symmetry), f"Harwell-Boeing ({symmetry})")


def _take(lines: Iterator[Line], text: Text) -> Line:
    line = next(lines, None)
    if line is None:
        raise line_error(text.line - 1, "truncated: the file ends in its Harwell-Boeing header")
    return line


def _parse_kind(line: Line) -> tuple[str, str, int, int, int]:
    kind, sizes = line.text.split(None, 1)
    field, symmetry, storage = list(kind.decode().lower())
    if storage == "e":
        raise line_error(line.number, "the file holds finite elements; assemble them into one matrix first")
    size = numbers.whole_numbers(Line(line.number, sizes))
    if len(size) not in (3, 4):
        raise line_error(line.number, "the type must be followed by rows, columns and entries")
    rows, cols, count = size[:3]
    check_header(line.number, rows, cols, count, _SYMMETRIES[symmetry])
    return field, _SYMMETRIES[symmetry], rows, cols, count


def _parse_formats(line: Line, needed: int) -> list[Format]:
    try:
        return parse_formats(line.text, needed)
    except MatrixError as error:
        raise line_error(line.number, error) from None


def _read_section(
    lines: Iterator[Line], text: Text, form: Format, count: int, what: str, *, whole: bool
) -> _Section:
    parts = [np.empty(0, np.int64 if whole else np.float64)]
    line_numbers: list[int] = []
    fields: list[bytes] = []
    found = 0
    while found < count:
        batch = list(itertools.islice(lines, min(_BATCH_LINES, -(-(count - found) // form.per_line))))
        if not batch:
            raise line_error(text.line - 1, f"truncated: {count} {what} declared, {found} found")
        fields = []
        for line in batch:
            fields += _split(line, form, min(form.per_line, count - found - len(fields)), what)
        parts.append(_convert(fields, batch, form, whole))
        line_numbers += (line.number for line in batch)
        found += len(fields)
    return _Section(np.concatenate(parts), np.array(line_numbers), form.per_line, fields[-2:])


def _split(line: Line, form: Format, expected: int, what: str) -> list[bytes]:
    """Many writers ignore their own field width, so spaces decide wherever they give the right count."""
    words = line.text.split()
    if len(words) == expected:
        return words
    places = form.fields[:expected]
    fields = [line.text[place].strip() for place in places]
    # A digit in a column that the format skips means that the line does not follow the format.
    in_place = len(line.text) == places[-1].stop and b"".join(words) == b"".join(fields).replace(b" ", b"")
    # Old compilers write 1.0E 05 for 1.0E+05.
    fields = [re.sub(rb"(?<=[EDed]) (?=\d)", b"+", field) for field in fields]
    if not in_place or any(len(field.split()) != 1 for field in fields):
        raise line_error(line.number, f"{expected} {what} expected, {len(words)} found (cut short?)")
    return fields


def _convert(fields: list[bytes], batch: list[Line], form: Format, whole: bool) -> NDArray[Any]:
    if whole and b"".join(fields).isdigit() and max(map(len, fields)) < 19:
        return np.array(list(map(int, fields)), np.int64)
    converted = []
    for position, field in enumerate(fields):
        try:
            converted.append(numbers.whole(field) if whole else _real(field, form))
        except MatrixError as error:
            raise line_error(batch[position // form.per_line].number, error) from None
    return np.array(converted, np.int64 if whole else np.float64)


def _real(field: bytes, form: Format) -> float:
    try:
        value = numbers.real(field)
    except MatrixError:
        value = numbers.real(_BARE_EXPONENT.sub(b"e", field))
    if form.letter != b"F":
        return value
    if form.decimals and value and b"." not in field:
        raise MatrixError(
            f"{quoted(field)} has no decimal point, so Fortran would divide it by 1e{form.decimals} "
            "and other readers would not; write the point"
        )
    return value if b"e" in field.lower().translate(numbers.D_TO_E) else value / 10.0**form.scale


def _check_last_value(section: _Section) -> None:
    """A file cut inside its last value would otherwise give 2.5 for 2.5E+03."""
    if [bool(_FULL_EXPONENT.search(field)) for field in section.last_fields] == [True, False]:
        raise line_error(int(section.lines[-1]), "truncated: the file ends inside its last value")
