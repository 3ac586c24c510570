"""The index-to-PE mapper: a binary search over a virtual row's columns. Without time, it is never stale."""

from bisect import bisect_left
from collections.abc import Iterator
from typing import Any

from segfold.arch.unit_messages import ipm_streams
from segfold.fl.unit import FunctionalUnit


class Ipm:
    def __init__(self) -> None:
        self.keys: dict[int, int] = {}

    def update(self, position: int, col: int) -> None:
        self.keys[position] = col

    def look_up(self, col: int) -> int:
        """The rightmost legal start position for `col`: every column to its left is smaller."""
        return bisect_left(range(len(self.keys)), col, key=lambda position: self.keys.get(position, col))

    def clear(self, first: int = 0) -> None:
        """Forget the keys from position `first` on."""
        self.keys = {position: col for position, col in self.keys.items() if position < first}


class IpmFL(FunctionalUnit):
    streams = ipm_streams

    def begin(s) -> None:
        s.ipm = Ipm()

    def respond(s, request: Any) -> Iterator[dict[str, Any]]:
        if request.clears:
            s.ipm.clear()
        elif request.writes:
            s.ipm.update(int(request.position), int(request.col))
        else:
            yield {"start": s.ipm.look_up(int(request.col))}
