"""The bit structs of all links, by name."""

from typing import TYPE_CHECKING, Any

from segfold.arch.ports import MESSAGES
from segfold.arch.structs import struct_of
from segfold.config.schema import Config


class Messages:
    """The message types of one configuration: `Segment` and so on, as segfold.arch.transactions has them."""

    def __init__(self, config: Config) -> None:
        for name, transaction in MESSAGES.items():
            setattr(self, name, struct_of(transaction, config))

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...
