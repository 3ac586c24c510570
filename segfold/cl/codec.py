"""Between a transaction and its CL record."""

from typing import Any

from segfold.arch.codec import checked_fields
from segfold.arch.fields import decode, format_of
from segfold.arch.wires import Fields, Format
from segfold.config.schema import Config
from segfold.native.compiled import Record

_SIGN = 1 << 63


def _read(format: Format, message: Record) -> Fields:
    """A record is wider than the wires, and only their bits count."""
    fields: Fields = {}
    for name, item, entries, _ in format.wires:
        value = message[name][:entries] if entries else message[name]
        if isinstance(item, Format):
            fields[name] = [_read(item, part) for part in value] if entries else _read(item, value)
        else:
            mask = (1 << item) - 1
            fields[name] = (value & mask).tolist() if entries else int(value) & mask
    return fields


def _write(format: Format, message: Record, fields: Fields) -> None:
    for name, item, entries, _ in format.wires:
        value = fields[name]
        if isinstance(item, Format) and entries:
            for part, given in zip(message[name], value, strict=False):
                _write(item, part, given)
        elif isinstance(item, Format):
            _write(item, message[name], value)
        elif entries:
            mask = (1 << item) - 1
            message[name][:entries] = [number & mask for number in value] + [0] * (entries - len(value))
        else:
            # A mask of 64 rows fills the sign bit of its int64.
            message[name] = (value & (1 << item) - 1 ^ _SIGN) - _SIGN


class RecordCodec:
    """For one kind of transaction."""

    def __init__(self, kind: type, config: Config) -> None:
        self._kind, self._format, self._config = kind, format_of(kind, config), config

    def read(self, message: Record) -> Any:
        return decode(self._kind, _read(self._format, message), self._config)

    def encode(self, transaction: Any) -> Fields:
        """Raises ContractError if it does not fit."""
        return checked_fields(self._kind, self._format, transaction, self._config)

    def write(self, message: Record, encoded: Fields) -> None:
        _write(self._format, message, encoded)
