"""The contracts of the window and of the multicast network."""

from collections import deque
from collections.abc import Iterator
from typing import ClassVar

from segfold.arch.transactions import Credit, Delivery, Segment, Selection
from segfold.config.schema import Config
from segfold.errors import ContractError
from segfold.harness.monitors.monitor import Monitor, Place, plain


def _deliveries(segment: Segment) -> Iterator[tuple[int, Delivery]]:
    """What a segment brings to each of its PE rows."""
    b = plain(segment.b)
    return ((row, Delivery(row in segment.last, a, b)) for row, a in segment.a.items())


class WindowMonitor(Monitor):
    component = "window"
    rules: ClassVar = {
        "lanes": "A selection uses at most `multicast.width` lanes.",
        "one_per_row": "A selection gives a PE row at most one segment.",
        "intact": "A PE row gets only segments that name it, each once, with their `a`, `last` and elements.",
        "order": "A PE row gets its segments in the order in which they arrived.",
        "credit": "A PE row is selected only while it has a credit. It starts with "
        "`multicast.row_queue_depth`, spends one on each segment, and gets one back with each `credit`.",
    }

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        # For each PE row, the segments that it has yet to get, each with its number.
        self._waiting: dict[int, deque[tuple[int, Delivery]]] = {row: deque() for row in self.pe_rows}
        self._credits = [config.multicast.row_queue_depth for _ in self.pe_rows]

    def on_segment(self, segment: Segment, at: Place) -> None:
        for row, delivery in _deliveries(segment):
            self._waiting[row].append((at.number, delivery))

    def on_credit(self, credit: Credit, at: Place) -> None:
        for row in credit.rows:
            self._credits[row] += 1

    def on_selection(self, selection: Selection, at: Place) -> None:
        if len(selection.lanes) > (width := self.config.multicast.width):
            raise self.broken("lanes", at, f"it uses {len(selection.lanes)} lanes of {width}")
        served = set()
        for segment in selection.lanes:
            for row, delivery in _deliveries(segment):
                if row in served:
                    raise self.broken("one_per_row", at, f"PE row {row} is on two lanes")
                served.add(row)
                waiting = self._waiting.get(row)
                if not waiting or waiting[0][1] != delivery:
                    raise self._not_next(row, delivery, at)
                if not self._credits[row]:
                    what = f"PE row {row} got segment {waiting[0][0]}, and has no credit"
                    raise self.broken("credit", at, what)
                waiting.popleft()
                self._credits[row] -= 1

    def _not_next(self, row: int, delivery: Delivery, at: Place) -> ContractError:
        waiting = self._waiting.get(row)
        if not waiting:
            return self.broken("intact", at, f"PE row {row} got {delivery}, and no segment waits for it")
        oldest, due = waiting[0]
        for number, later in waiting:
            if later == delivery:
                what = f"PE row {row} got segment {number}, {delivery}, before segment {oldest}, {due}"
                return self.broken("order", at, what)
        return self.broken("intact", at, f"PE row {row} got {delivery}, and its next segment is {due}")

    def owed(self) -> Iterator[str]:
        # Any younger segment may have to wait for the oldest, in a window that is full or keeps order.
        heads = {row: waiting[0][0] for row, waiting in self._waiting.items() if waiting}
        oldest = min(heads.values(), default=None)
        rows = [row for row, number in heads.items() if number == oldest]
        if rows and all(self._credits[row] for row in rows):
            yield f"segment {oldest} to PE rows {rows}, which have credits"


class MulticastMonitor(Monitor):
    component = "multicast"
    rules: ClassVar = {
        "delivery": "A PE row gets one delivery for each selection that names it, in their order, with its "
        "`a` and `last` and the elements of its lane.",
    }

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self._due: list[deque[Delivery]] = [deque() for _ in self.pe_rows]

    def on_selection(self, selection: Selection, at: Place) -> None:
        for segment in selection.lanes:
            for row, delivery in _deliveries(segment):
                self._due[row].append(delivery)

    def on_delivery(self, delivery: Delivery, at: Place) -> None:
        due = self._due[at.row].popleft() if self._due[at.row] else None
        if due != (delivery.last, delivery.a, plain(delivery.b)):
            raise self.broken("delivery", at, f"it sent {delivery}, and {due or 'nothing'} is due")

    def owed(self) -> Iterator[str]:
        return (f"{len(due)} deliveries to PE row {row}" for row, due in enumerate(self._due) if due)
