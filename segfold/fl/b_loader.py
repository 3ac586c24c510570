"""The B loader cuts each PE row's active row of B into segments, reads them, and pairs them with A."""

from collections import defaultdict, deque
from collections.abc import Callable
from typing import Any

from segfold.arch.sizes import ALIGNED_SEGMENTS
from segfold.arch.transactions import TILE_BITS, BRow, Credit, Elements, Segment, Slice
from segfold.fl.component import FunctionalComponent


class BLoaderFL(FunctionalComponent):
    name = "b_loader"

    slice_request: Callable[[Slice], None]
    segment: Callable[[Segment], None]

    def begin(s, *extra: Any) -> None:
        # The first of each PE row's queue is its active row of B. Each has the number of its tile beside it.
        s.b_rows: list[deque[tuple[int, BRow]]] = [deque() for _ in range(s.config.array.rows)]
        # The PE rows of each tile at each place in B: a start pointer into a row, and where that row stops.
        s.cursors: dict[tuple[int, int, int], list[int]] = defaultdict(list)
        s.latest_tile = 1
        s.waiting: deque[tuple[dict[int, int], set[int]]] = deque()
        s.segment_length, s.line_elements = s.config.segment_length, s.config.line_elements

    def b_row(s, row: int, b_row: BRow) -> None:
        if b_row.tile:
            # The numbers wrap on the wires, and here they go on rising.
            half = 1 << TILE_BITS - 1
            s.latest_tile += (b_row.tile - s.latest_tile + half) % (2 * half) - half
        s.b_rows[row].append((s.latest_tile if b_row.tile else 0, b_row))
        if len(s.b_rows[row]) == 1:
            s.start_next(row)

    def start_next(s, row: int) -> None:
        tile, b_row = s.b_rows[row][0]
        s.cursors[tile, b_row.start, b_row.stop].append(row)

    def slice_response(s, elements: Elements) -> None:
        a, last = s.waiting.popleft()
        s.segment(Segment(a, last, elements))

    def taken(s, credit: Credit) -> None:
        """How far each PE row has got decides only who is served first, which an untimed model ignores."""

    def work(s) -> None:
        while s.cursors:
            # Serving the earliest tile and place lets the PE rows that are behind catch up, and share.
            s.read_segment(*min(s.cursors))

    def read_segment(s, tile: int, at: int, stop: int) -> None:
        """Begin one segment for all the PE rows that are at this place. An empty row of B makes one too."""
        length = min(stop - at, s.segment_length)
        if stop - at > ALIGNED_SEGMENTS * s.segment_length:
            length = min(length, s.line_elements - at % s.line_elements)
        a, last = {}, set()
        for row in s.cursors.pop((tile, at, stop)):
            queue = s.b_rows[row]
            a[row] = queue[0][1].a
            if at + length < stop:
                s.cursors[tile, at + length, stop].append(row)
                continue
            if queue.popleft()[1].last:
                last.add(row)
            if queue:
                s.start_next(row)
        s.waiting.append((a, last))
        s.slice_request(Slice(at, length))
