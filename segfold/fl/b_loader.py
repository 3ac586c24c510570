"""The B loader cuts each PE row's active row of B into segments, reads them, and pairs them with A."""

from collections import deque
from dataclasses import dataclass
from typing import Any

from segfold.fl.component import FunctionalComponent, Stream


@dataclass
class Cursor:
    """A PE row's active row of B, and its start pointer: how far into that row it has got."""

    b_row: Any
    at: int

    @property
    def place(self) -> tuple[int, int]:
        return self.at, int(self.b_row.stop)


class BLoaderFL(FunctionalComponent):
    name = "b_loader"

    def begin(s, *extra: Any) -> None:
        s.cursors: dict[int, Cursor] = {}
        s.waiting: deque[Any] = deque()

    def work(
        s, b_row: Stream, slice_request: Stream, slice_response: Stream, segment: Stream, taken: Stream
    ) -> None:
        # How far each PE row has got decides only who is served first, which an untimed model can ignore.
        taken.lanes[0].clear()
        while True:
            for row, found in enumerate(b_row.lanes):
                if found and row not in s.cursors:
                    s.cursors[row] = Cursor(found[0], int(found.popleft().start))
            if not s.cursors:
                break
            # Serving the earliest place in B lets the PE rows that are behind catch up, and share.
            slice_request.put(s.next_slice(*min(cursor.place for cursor in s.cursors.values())))
        for elements in slice_response:
            joined = s.waiting.popleft()
            joined.b = elements
            segment.put(joined)

    def next_slice(s, at: int, stop: int) -> Any:
        """Begin one segment for all the PE rows that are at this place. An empty row of B makes one too."""
        count = min(stop - at, s.config.segment_length)
        begun = s.messages.Segment()
        for row, cursor in list(s.cursors.items()):
            if cursor.place == (at, stop):
                begun.rows[row] = 1
                begun.a[row] @= cursor.b_row.a
                cursor.at += count
                if cursor.at == stop:
                    begun.last[row] = cursor.b_row.last
                    del s.cursors[row]
        s.waiting.append(begun)
        return s.messages.Slice(at, count)
