"""The B loader cuts each PE row's active row of B into segments, reads them, and pairs them with A."""

from collections import defaultdict, deque
from collections.abc import Callable
from typing import Any

from segfold.arch.transactions import BRow, Credit, Elements, Segment, Slice
from segfold.fl.component import FunctionalComponent


class BLoaderFL(FunctionalComponent):
    name = "b_loader"

    slice_request: Callable[[Slice], None]
    segment: Callable[[Segment], None]

    def begin(s, *extra: Any) -> None:
        # The first of each PE row's queue is its active row of B.
        s.b_rows: list[deque[BRow]] = [deque() for _ in range(s.config.array.rows)]
        # The PE rows at each place in B: a start pointer into a row, and where that row stops.
        s.cursors: dict[tuple[int, int], list[int]] = defaultdict(list)
        s.waiting: deque[tuple[dict[int, int], set[int]]] = deque()
        s.segment_length = s.config.segment_length

    def b_row(s, row: int, b_row: BRow) -> None:
        s.b_rows[row].append(b_row)
        if len(s.b_rows[row]) == 1:
            s.cursors[b_row.start, b_row.stop].append(row)

    def slice_response(s, elements: Elements) -> None:
        a, last = s.waiting.popleft()
        s.segment(Segment(a, last, elements))

    def taken(s, credit: Credit) -> None:
        """How far each PE row has got decides only who is served first, which an untimed model ignores."""

    def work(s) -> None:
        while s.cursors:
            # Serving the earliest place in B lets the PE rows that are behind catch up, and share.
            s.read_segment(*min(s.cursors))

    def read_segment(s, at: int, stop: int) -> None:
        """Begin one segment for all the PE rows that are at this place. An empty row of B makes one too."""
        length = min(stop - at, s.segment_length)
        a, last = {}, set()
        for row in s.cursors.pop((at, stop)):
            queue = s.b_rows[row]
            a[row] = queue[0].a
            if at + length < stop:
                s.cursors[at + length, stop].append(row)
                continue
            if queue.popleft().last:
                last.add(row)
            if queue:
                s.cursors[queue[0].start, queue[0].stop].append(row)
        s.waiting.append((a, last))
        s.slice_request(Slice(at, length))
