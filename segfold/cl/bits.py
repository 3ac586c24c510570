"""Copying messages between PyMTL3's bits and NumPy's records."""

from typing import Any

from pymtl3 import Bits


def store(target: Any, key: str | int, value: Any) -> None:
    """Copy a PyMTL3 value into a field or entry of a record."""
    if isinstance(value, Bits):
        # A mask of 64 rows fills the sign bit of its int64.
        target[key] = value.int() if value.nbits == 64 else int(value)
    elif isinstance(value, list):
        for index, item in enumerate(value):
            store(target[key], index, item)
    else:
        for name in value.__bitstruct_fields__:
            store(target[key], name, getattr(value, name))


def load(kind: Any, source: Any) -> Any:
    """The PyMTL3 value of type `kind` that a record holds."""
    if isinstance(kind, list):
        return [load(item, source[index]) for index, item in enumerate(kind)]
    if issubclass(kind, Bits):
        return kind(int(source), trunc_int=True)
    return kind(*(load(field, source[name]) for name, field in kind.__bitstruct_fields__.items()))
