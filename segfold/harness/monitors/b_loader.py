"""The contract of the B loader."""

from collections import Counter, deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise, repeat
from typing import ClassVar

from segfold.arch.transactions import BRow, Elements, Segment, Slice
from segfold.config.schema import Config
from segfold.harness.monitors.monitor import Monitor, Place, plain


@dataclass
class _VirtualRow:
    """Two rows of B may hold the same elements, so segments are matched only once none is `missing`."""

    b_rows: list[BRow] = field(default_factory=list)
    segments: list[tuple[int, Elements, Place]] = field(default_factory=list)
    missing: int = 0
    is_whole: bool = False


class BLoaderMonitor(Monitor):
    component = "b_loader"
    rules: ClassVar = {
        "size": "A slice or a segment has at most `min(array.cols, cache.line / 8)` elements, and a segment "
        "names at least one PE row.",
        "order": "A PE row gets its virtual rows in turn, and within one each element of its rows of B once, "
        "with its `a`, in any order of segments. A segment is a run of one row of B.",
        "fresh": "It sends only elements that it has read. It is not told of a new job, so it keeps none "
        "through a time in which no virtual row is under way.",
        "last": "The segment that completes a virtual row is marked `last` for that PE row, or else an empty "
        "one after it is. No other segment is.",
    }

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self._virtual_rows: dict[int, deque[_VirtualRow]] = {row: deque() for row in self.pe_rows}
        self._slices: deque[Slice] = deque()
        # What it has read, by address. Two dictionaries take less room than one of pairs.
        self._cols: dict[int, int] = {}
        self._values: dict[int, int] = {}

    def on_b_row(self, b_row: BRow, at: Place) -> None:
        queue = self._virtual_rows[at.row]
        if not queue or queue[-1].is_whole:
            queue.append(_VirtualRow())
        queue[-1].b_rows.append(b_row)
        queue[-1].missing += b_row.stop - b_row.start
        queue[-1].is_whole = bool(b_row.last)

    def on_slice_request(self, request: Slice, at: Place) -> None:
        if not 0 <= request.length <= self.config.segment_length:
            raise self.broken("size", at, f"it asked for {request}")
        self._slices.append(request)

    def on_slice_response(self, elements: Elements, at: Place) -> None:
        if self._slices:
            start, (cols, values) = self._slices.popleft().start, plain(elements)
            self._cols.update(enumerate(cols, start))
            self._values.update(enumerate(values, start))

    def on_segment(self, segment: Segment, at: Place) -> None:
        b = plain(segment.b)
        if not segment.a or len(b.cols) > self.config.segment_length:
            raise self.broken("size", at, f"it sent {len(b.cols)} elements to PE rows {list(segment.a)}")
        for row, a in segment.a.items():
            if b.cols or row in segment.last or row not in self.pe_rows:
                self._receive(row, a, b, row in segment.last, at)
        if not any(self._virtual_rows.values()):
            self._cols.clear()
            self._values.clear()

    def _receive(self, row: int, a: int, b: Elements, last: bool, at: Place) -> None:
        if not (queue := self._virtual_rows.get(row)):
            raise self.broken("order", at, f"PE row {row} got {b}, and no row of B waits for it")
        current = queue[0]
        if b.cols and current.is_whole and not current.missing:
            raise self.broken("last", at, f"PE row {row} got {b}, and its virtual row was not ended")
        if len(b.cols) > current.missing:
            raise self.broken("order", at, f"PE row {row} got {b}, and lacks only {current.missing} elements")
        current.missing -= len(b.cols)
        current.segments.append((a, b, at))
        if last and (current.missing or not current.is_whole):
            raise self.broken("last", at, f"PE row {row} got {b} as its last, and its virtual row goes on")
        if not current.missing:
            self._match(row, current, at)
        if last:
            queue.popleft()

    def _match(self, row: int, current: _VirtualRow, at: Place) -> None:
        """The error names the first segment that is not due, and the place at which that was sent."""
        due, neighbours = Counter[tuple[int, int, int]](), set[tuple[int, int]]()
        for b_row in current.b_rows:
            addresses = range(b_row.start, b_row.stop)
            try:
                cols, values = [self._cols[i] for i in addresses], [self._values[i] for i in addresses]
            except KeyError as unread:
                what = f"PE row {row} got elements for {b_row}, and address {unread} was not read"
                raise self.broken("fresh", at, what) from None
            due.update(zip(repeat(b_row.a), cols, values))
            neighbours.update(pairwise(cols))
        for a, b, sent_at in current.segments:
            products = [*zip(repeat(a), *b)]
            due.subtract(products)
            if any(due[product] < 0 for product in products) or not neighbours.issuperset(pairwise(b.cols)):
                what = f"PE row {row} got {b} with a={a}, which is not due from {current.b_rows[:4]}"
                raise self.broken("order", sent_at, what)
        current.b_rows, current.segments = [], []

    def owed(self) -> Iterator[str]:
        for row, queue in self._virtual_rows.items():
            if queue and (queue[0].missing or queue[0].is_whole) and not self._slices:
                yield f"PE row {row} the segments of a virtual row, with {queue[0].missing} more elements"
