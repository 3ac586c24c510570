"""The contract of the B loader."""

from collections import deque
from collections.abc import Iterator
from typing import ClassVar

from segfold.arch.transactions import BRow, Elements, Segment, Slice
from segfold.config.schema import Config
from segfold.harness.monitors.monitor import Monitor, Place, plain


class BLoaderMonitor(Monitor):
    component = "b_loader"
    rules: ClassVar = {
        "size": "A slice or a segment has at most `min(array.cols, cache.line / 8)` elements, and a segment "
        "names at least one PE row.",
        "order": "A PE row's segments are its rows of B in the order of its `b_row`s, each from start to "
        "stop and with its `a`. No segment spans two rows of B.",
        "fresh": "It sends only elements that it has read. It is not told of a new job, so it keeps none "
        "through a time in which no virtual row is under way.",
        "last": "The segment that ends a `b_row` with `last` is marked `last` for that PE row, or else an "
        "empty one after it is. No other segment is.",
    }

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        # For each PE row, what is left of its rows of B.
        self._b_rows: dict[int, deque[BRow]] = {row: deque() for row in self.pe_rows}
        self._under_way: set[int] = set()
        self._slices: deque[Slice] = deque()
        # What it has read, by address. Two dictionaries take less room than one of pairs.
        self._cols: dict[int, int] = {}
        self._values: dict[int, int] = {}

    def on_b_row(self, b_row: BRow, at: Place) -> None:
        self._under_way.add(at.row)
        if b_row.last or b_row.start != b_row.stop:
            self._b_rows[at.row].append(b_row)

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
        checked = set()
        for row, a in segment.a.items():
            b_rows, last = self._b_rows.get(row), row in segment.last
            if b_rows is not None and not b.cols and not last:
                continue
            if not b_rows:
                raise self.broken("order", at, f"PE row {row} got {b}, and no row of B waits for it")
            b_row = b_rows[0]
            left = b_row.stop - b_row.start - len(b.cols)
            if b.cols and b_row.start == b_row.stop:
                raise self.broken("last", at, f"PE row {row} got {b}, and its virtual row was not ended")
            if left < 0 or (b.cols and a != b_row.a):
                raise self.broken("order", at, f"PE row {row} got {b} with a={a}, and {b_row} is left")
            if b_row.start not in checked:
                self._check_elements(row, b, b_row.start, at)
                checked.add(b_row.start)
            if last and (left or not b_row.last):
                raise self.broken("last", at, f"PE row {row} got {b} as its last, and {b_row} is left")
            if left or (b_row.last and not last):
                b_rows[0] = b_row._replace(start=b_row.stop - left)
            else:
                b_rows.popleft()
            if last and not b_rows:
                self._under_way.discard(row)
        if not self._under_way:
            self._cols.clear()
            self._values.clear()

    def _check_elements(self, row: int, b: Elements, start: int, at: Place) -> None:
        addresses = range(start, start + len(b.cols))
        try:
            due = Elements([self._cols[i] for i in addresses], [self._values[i] for i in addresses])
        except KeyError as unread:
            what = f"PE row {row} got {b} for addresses from {start} on, and address {unread} was not read"
            raise self.broken("fresh", at, what) from None
        if b != due:
            raise self.broken("order", at, f"PE row {row} got {b}, and {due} at address {start} is next")

    def owed(self) -> Iterator[str]:
        for row, b_rows in self._b_rows.items():
            if b_rows and not self._slices:
                yield f"PE row {row} the segments of {b_rows[0]}"
