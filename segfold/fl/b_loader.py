"""The B loader cuts each PE row's active row of B into segments, reads them, and pairs them with A."""

from collections import deque
from dataclasses import dataclass
from typing import Any

from segfold.fl.component import FunctionalComponent, Stream


@dataclass
class Cursor:
    """A PE row's active row of B, its start pointer into that row, and the elements left."""

    b_row: Any
    at: int
    left: int

    @property
    def place(self) -> tuple[int, int]:
        return self.at, self.left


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
                    first = found.popleft()
                    length = (int(first.stop) - int(first.start)) % (1 << s.config.stop_bits)
                    s.cursors[row] = Cursor(first, int(first.start), length)
            if not s.cursors:
                break
            # Serving the earliest place in B lets the PE rows that are behind catch up, and share.
            slice_request.put(s.next_slice(*min(cursor.place for cursor in s.cursors.values())))
        for elements in slice_response:
            joined = s.waiting.popleft()
            joined.b = elements
            segment.put(joined)

    def next_slice(s, at: int, left: int) -> Any:
        """Begin one segment for all the PE rows that are at this place. An empty row of B makes one too."""
        count = min(left, s.config.segment_length)
        begun = s.messages.Segment()
        for row, cursor in list(s.cursors.items()):
            if cursor.place == (at, left):
                begun.rows[row] = 1
                begun.a[row] @= cursor.b_row.a
                cursor.at += count
                cursor.left -= count
                if not cursor.left:
                    begun.last[row] = cursor.b_row.last
                    del s.cursors[row]
        s.waiting.append(begun)
        return s.messages.Slice(at, count)
