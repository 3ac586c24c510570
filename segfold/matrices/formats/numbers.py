"""The spellings of a number that the text formats accept. This is the slow, exact reading."""

import math
import re
from decimal import Decimal

from segfold.errors import MatrixError
from segfold.matrices.formats.text import Line, line_error, quoted

D_TO_E = bytes.maketrans(b"dD", b"ee")
_FINITE = re.compile(rb"[+-]?(\d+(?:\.\d*)?|\.\d+)(?:[ed][+-]?\d{1,9})?", re.IGNORECASE)
_NOT_FINITE = re.compile(rb"[+-]?(?:nan|inf|infinity)", re.IGNORECASE)


def is_number(token: bytes) -> bool:
    return bool(_FINITE.fullmatch(token) or _NOT_FINITE.fullmatch(token))


def real(token: bytes) -> float:
    if _NOT_FINITE.fullmatch(token):
        return float(token)
    match = _FINITE.fullmatch(token)
    if not match:
        comma = b"," in token and is_number(token.replace(b".", b"").replace(b",", b"."))
        hint = " (a decimal comma? Write a point, and no thousands separators)" if comma else ""
        raise MatrixError(f"{quoted(token)} is not a number{hint}")
    value = float(token.translate(D_TO_E))
    if math.isinf(value) or (value == 0 and match[1].strip(b"0.")):
        raise MatrixError(f"{quoted(token)} is beyond the range of a 64-bit float")
    return value


def whole(token: bytes, complaint: str = "expected a whole number but found", bound: int = 2**63) -> int:
    """Read 12, +012, 12.0 or 1.2e1 exactly."""
    if len(token) < 19 and token.isdigit():
        return int(token)
    finite = math.isfinite(real(token))
    value = Decimal(token.translate(D_TO_E).decode())
    if not finite or value != value.to_integral_value():
        raise MatrixError(f"{complaint} {quoted(token)[1:-1]}")
    if not -(2**63) < value < bound:
        raise MatrixError(f"{quoted(token)} does not fit a 64-bit integer")
    return int(value)


def whole_numbers(line: Line) -> list[int]:
    try:
        return [whole(token) for token in line.text.split()]
    except MatrixError as error:
        raise line_error(line.number, error) from None
