"""A finished virtual row leaves its PE row: first its length, as a piece, and then its entries."""

from collections.abc import Iterator, Sequence

from segfold.arch.transactions import Beat, Piece


def piece_of(length: int, limit: int | None) -> Piece:
    """A piece whose columns from `limit` on are left to another pass."""
    return Piece(length, again=limit is not None, next_col=limit or 0)


def beats_of(cols: Sequence[int], values: Sequence[int], width: int) -> Iterator[Beat]:
    for first in range(0, len(cols), width):
        yield Beat(cols[first : first + width], values[first : first + width])
