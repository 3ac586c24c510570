"""Lift PyMTL3's limit of 1,023 bits on a value, since one cache line has 1,024.

Importing this module is enough. It changes nothing for narrower values.
"""

from typing import Any

from pymtl3.datatypes import PythonBits

_NATIVE_LIMIT = 1024
_native_init = PythonBits.Bits.__init__


class _Bounds(dict[int, int]):
    """Stands in for PyMTL3's table of bounds by width, and extends it on demand."""

    def __init__(self, signed: bool) -> None:
        self.signed = signed

    def __missing__(self, nbits: int) -> int:
        self[nbits] = -((1 << nbits) >> 1) if self.signed else (1 << nbits) - 1
        return self[nbits]


def _init(self: Any, nbits: int, v: Any = 0, trunc_int: bool = False) -> None:
    if nbits < _NATIVE_LIMIT:
        _native_init(self, nbits, v, trunc_int)
        return
    nbits = int(nbits)
    if isinstance(v, PythonBits.Bits) and v.nbits != nbits:
        raise ValueError(f"a Bits{v.nbits} value cannot construct Bits{nbits}")
    value = int(v)
    if not trunc_int and not PythonBits._lower[nbits] <= value <= PythonBits._upper[nbits]:
        raise ValueError(f"value {value:#x} is too wide for Bits{nbits}")
    self._nbits = nbits
    self._uint = value & PythonBits._upper[nbits]


PythonBits._upper = _Bounds(signed=False)
PythonBits._lower = _Bounds(signed=True)
PythonBits.Bits.__init__ = _init
