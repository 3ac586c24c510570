"""Messages as PyMTL3's bit structs, which the ports of CL and RTL carry."""

import functools
from typing import Any

from pymtl3 import mk_bits, mk_bitstruct

import segfold.pymtl_fixes.wide_bits  # noqa: F401
from segfold.arch.fields import format_of
from segfold.arch.wires import Fields, Format
from segfold.config.schema import Config


@functools.cache
def _type_of(item: int | Format) -> Any:
    if isinstance(item, int):
        return mk_bits(item)
    fields = {w.name: [_type_of(w.item)] * w.entries if w.entries else _type_of(w.item) for w in item.wires}
    struct = mk_bitstruct(item.name, fields)
    struct._format = item
    return struct


def struct_of(transaction: type, config: Config) -> Any:
    return _type_of(format_of(transaction, config))


def plain(value: Any) -> Any:
    """A bit struct as `Fields`."""
    if isinstance(value, list):
        return [*map(plain, value)]
    if hasattr(value, "__bitstruct_fields__"):
        return {name: plain(getattr(value, name)) for name in value.__bitstruct_fields__}
    return int(value)


def meaning(message: Any) -> Fields:
    """A message as plain numbers, without the entries that carry no meaning. A user's struct keeps all."""
    fields: Fields = plain(message)
    format = getattr(message, "_format", None)
    return format.meaning(fields) if isinstance(format, Format) else fields


def _fill(target: Any, value: Any) -> None:
    if isinstance(value, dict):
        for name, item in value.items():
            _fill(getattr(target, name), item)
    elif isinstance(value, list):
        for slot, item in zip(target, value, strict=False):
            _fill(slot, item)
    else:
        target @= value


def make(kind: Any, **fields: Any) -> Any:
    """A message from plain numbers. Missing fields and the tails of short lists are zero."""
    message = kind()
    _fill(message, fields)
    return message
