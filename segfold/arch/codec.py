"""Between a transaction and the bit-level message of the same name."""

from typing import Any

from segfold.arch import fields
from segfold.arch.messages import Messages
from segfold.arch.ports import MESSAGES
from segfold.arch.structs import make, plain
from segfold.arch.wires import Fields, Format
from segfold.config.schema import Config
from segfold.errors import ContractError


def checked_fields(kind: type, format: Format, transaction: Any, config: Config) -> Fields:
    """Raises ContractError rather than lose what the message has no bits for."""
    if type(transaction).__name__ != kind.__name__:
        raise ContractError(f"{transaction} was sent in the place of a {kind.__name__}")
    try:
        format.check(encoded := fields.encode(kind, transaction, config))
    except ValueError as error:
        raise ContractError(f"{transaction} does not fit its message: {error}") from None
    return encoded


class Codec:
    """For the bit structs of one configuration."""

    def __init__(self, config: Config) -> None:
        self._config, self._structs = config, Messages(config)
        self._formats = {name: fields.format_of(kind, config) for name, kind in MESSAGES.items()}

    def encode(self, transaction: Any) -> Any:
        name = type(transaction).__name__
        encoded = checked_fields(MESSAGES[name], self._formats[name], transaction, self._config)
        return make(getattr(self._structs, name), **encoded)

    def decode(self, message: Any) -> Any:
        return fields.decode(MESSAGES[type(message).__name__], plain(message), self._config)
