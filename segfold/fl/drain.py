"""A finished virtual row leaves its PE row: first its length, as a piece, and then its entries."""

from collections.abc import Iterator, Sequence
from typing import Any

from segfold.fl.pe import Entry


def piece_of(entries: Sequence[Entry], limit: int | None) -> dict[str, Any]:
    """The fields of a piece whose columns from `limit` on are left to another pass."""
    return {"length": len(entries), "again": limit is not None, "next_col": limit or 0}


def beats_of(entries: Sequence[Entry], width: int) -> Iterator[dict[str, Any]]:
    for first in range(0, len(entries), width):
        cols, values = zip(*entries[first : first + width], strict=True)
        yield {"valid": (1 << len(cols)) - 1, "col": list(cols), "value": list(values)}
