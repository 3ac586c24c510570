"""What the AXI4 masters say of every access."""

from typing import NamedTuple

CACHE_BITS, PROT_BITS = 4, 3
_MODIFIABLE, _ALLOCATES = 0b0010, 0b1100


class Attributes(NamedTuple):
    cache: int = _MODIFIABLE
    """AxCACHE. By default normal memory, neither cached nor buffered, so the destination answers a write."""
    prot: int = 0b010
    """AxPROT. By default unprivileged, non-secure data."""

    @property
    def is_reserved(self) -> bool:
        return bool(self.cache & _ALLOCATES and not self.cache & _MODIFIABLE)


STOCK = Attributes()
