"""Fortran formats such as (1P,4E20.12) or (1X,3(I8,2X)), as the places of the fields on a line."""

import re
from dataclasses import dataclass

from segfold.errors import MatrixError
from segfold.matrices.formats.text import quoted

_GROUP = re.compile(rb"(\d{0,4})\(([^()]*)\)")
_DESCRIPTOR = re.compile(
    rb",|:|S[PS]?|BN|(?P<scale>[+-]?\d{1,2})P|(?P<skip>\d{0,3})X|TR(?P<tab>\d{1,3})"
    rb"|(?P<repeat>\d{0,4})(?P<letter>[IEDFG])[SN]?(?P<width>\d{1,3})(?:\.(?P<decimals>\d{1,3}))?(?:E\d)?"
)
_MOST_BYTES = 2**17


@dataclass(frozen=True)
class Format:
    fields: list[slice]
    letter: bytes
    decimals: int
    scale: int

    @property
    def per_line(self) -> int:
        return len(self.fields)


def parse_formats(line: bytes, needed: int) -> list[Format]:
    """The first `needed` formats of a line."""
    formats = []
    rest = b"".join(line.upper().split())
    for _ in range(needed):
        end = _closing(rest)
        form = _parse(rest[:end])
        if form is None:
            raise MatrixError(f"expected a Fortran format such as (4E20.12), not {quoted(rest)}")
        formats.append(form)
        rest = rest[end:]
    return formats


def _closing(text: bytes) -> int:
    """The length of the brackets that `text` starts with, or 0."""
    depth = 0
    for at, char in enumerate(text[:200]):
        depth += (char == ord("(")) - (char == ord(")"))
        if depth <= 0:
            return at + 1 if at else 0
    return 0


def _parse(text: bytes) -> Format | None:
    while len(text) < _MOST_BYTES and (group := _GROUP.search(text)):
        text = text[: group.start()] + b"," + (group[2] + b",") * int(group[1] or 1) + text[group.end() :]
    fields: list[slice] = []
    kinds = set()
    at = column = scale = 0
    while at < len(text):
        match = _DESCRIPTOR.match(text, at)
        if not match or len(fields) > _MOST_BYTES:
            return None
        at = match.end()
        if match["scale"]:
            scale = int(match["scale"])
        elif match["letter"]:
            kinds.add((match["letter"], int(match["decimals"] or 0), scale))
            for _ in range(int(match["repeat"] or 1) if int(match["width"]) else 0):
                fields.append(slice(column, column + int(match["width"])))
                column = fields[-1].stop
        elif match["skip"] is not None or match["tab"]:
            column += int(match["skip"] or match["tab"] or 1)
    # Only under F do the decimals and the scale change a value, so there they must agree.
    if not fields or (len(kinds) > 1 and any(letter == b"F" for letter, _, _ in kinds)):
        return None
    return Format(fields, *min(kinds))
