"""The index-to-PE mapper: a binary search over a virtual row's columns. Without time, it is never stale."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from typing import Any

from segfold.arch.hooks import RowSizes, row_sizes
from segfold.arch.unit_messages import IpmRequest, IpmResponse
from segfold.fl.unit import FunctionalUnit


def start_of(s: RowSizes, keys: Sequence[int], col: int) -> int:
    """The rightmost legal start position for `col`: every column to its left is smaller."""
    return bisect_left(keys, col)


class IpmFL(FunctionalUnit):
    request, response = IpmRequest, IpmResponse

    def begin(s) -> None:
        s.keys: dict[int, int] = {}

    def respond(s, request: Any) -> Iterator[dict[str, Any]]:
        col = int(request.col)
        if request.clears:
            s.keys.clear()
        elif request.writes:
            s.keys[int(request.position)] = col
        else:
            keys = [s.keys.get(position, col) for position in range(len(s.keys))]
            yield {"start": start_of(row_sizes(s.config.array), keys, col)}
