"""The contracts of the window and of the multicast network."""

from collections import deque
from collections.abc import Iterator
from itertools import chain
from typing import ClassVar, NamedTuple

from segfold.arch.transactions import Credit, Delivery, Segment, Selection
from segfold.config.schema import Config
from segfold.errors import ContractError
from segfold.harness.monitors.monitor import Monitor, Place, plain


def _deliveries(segment: Segment) -> Iterator[tuple[int, Delivery]]:
    """What a segment brings to each of its PE rows."""
    b = plain(segment.b)
    return ((row, Delivery(row in segment.last, a, b)) for row, a in segment.a.items())


class _Due(NamedTuple):
    """A segment that a PE row has yet to get."""

    number: int
    delivery: Delivery
    rows: set[int]
    """All PE rows that have yet to get it. They share this set."""

    def brings(self, delivery: Delivery) -> bool:
        return (self.delivery.a, self.delivery.b) == (delivery.a, delivery.b)


class WindowMonitor(Monitor):
    component = "window"
    rules: ClassVar = {
        "lanes": "A selection uses at most `multicast.width` lanes.",
        "one_per_row": "A selection gives a PE row at most one segment.",
        "intact": "A PE row gets only segments that name it, each once, with their `a` and elements.",
        "order": "A PE row gets all segments of a virtual row before any of the next, and only the one that "
        "it gets last is marked `last`.",
        "credit": "A PE row is selected only while it has a credit. It starts with "
        "`multicast.row_queue_depth`, spends one on each segment, and gets one back with each `credit`.",
    }

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        # For each PE row, its virtual rows, oldest first. All but the youngest have had their `last`.
        self._waiting: dict[int, deque[list[_Due]]] = {row: deque([[]]) for row in self.pe_rows}
        self._credits = [config.multicast.row_queue_depth for _ in self.pe_rows]

    def on_segment(self, segment: Segment, at: Place) -> None:
        rows = set(segment.a)
        for row, delivery in _deliveries(segment):
            self._waiting[row][-1].append(_Due(at.number, delivery, rows))
            if delivery.last:
                self._waiting[row].append([])

    def on_credit(self, credit: Credit, at: Place) -> None:
        for row in credit.rows:
            self._credits[row] += 1

    def on_selection(self, selection: Selection, at: Place) -> None:
        if len(selection.lanes) > (width := self.config.multicast.width):
            raise self.broken("lanes", at, f"it uses {len(selection.lanes)} lanes of {width}")
        served = set()
        for segment in selection.lanes:
            found = {}
            for row, delivery in _deliveries(segment):
                if row in served:
                    raise self.broken("one_per_row", at, f"PE row {row} is on two lanes")
                served.add(row)
                found[row] = self._find(row, delivery, set(segment.a), at)
            for row, due in found.items():
                self._strike(row, due, row in segment.last, at)

    def _find(self, row: int, delivery: Delivery, group: set[int], at: Place) -> _Due:
        """Of segments that are equal, it is taken to be one that just this group waits for, or the oldest."""
        current = self._waiting[row][0] if row in self._waiting else []
        if not current:
            raise self.broken("intact", at, f"PE row {row} got {delivery}, and no segment waits for it")
        if equal := [due for due in current if due.brings(delivery)]:
            return next((due for due in equal if due.rows == group), equal[0])
        raise self._not_current(row, delivery, at)

    def _not_current(self, row: int, delivery: Delivery, at: Place) -> ContractError:
        oldest, *younger = chain.from_iterable(self._waiting[row])
        if due := next((due for due in younger if due.brings(delivery)), None):
            what = f"PE row {row} got segment {due.number}, {delivery}, before segment {oldest.number}"
            return self.broken("order", at, f"{what} of an earlier virtual row")
        what = f"PE row {row} got {delivery}, and its oldest segment is {oldest.delivery}"
        return self.broken("intact", at, what)

    def _strike(self, row: int, due: _Due, is_marked: bool, at: Place) -> None:
        waiting, got = self._waiting[row], f"PE row {row} got segment {due.number}"
        ends = len(waiting) > 1 and len(waiting[0]) == 1
        if is_marked and not ends:
            raise self.broken("order", at, f"{got} marked `last`, and its virtual row goes on")
        if ends and not is_marked:
            raise self.broken("order", at, f"{got}, which ends its virtual row, without the mark `last`")
        if not self._credits[row]:
            raise self.broken("credit", at, f"{got}, and has no credit")
        self._credits[row] -= 1
        due.rows.remove(row)
        waiting[0].remove(due)
        if ends:
            waiting.popleft()

    def owed(self) -> Iterator[str]:
        # Any younger segment may have to wait for the oldest, in a window that is full or keeps order.
        heads = {row: waiting[0][0].number for row, waiting in self._waiting.items() if waiting[0]}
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
