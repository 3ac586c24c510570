"""The active window and SelectA, after Algorithm 1 of the paper."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from itertools import takewhile
from typing import Any

from segfold.arch.transactions import Credit, Segment, Selection
from segfold.fl.component import FunctionalComponent


@dataclass(slots=True)
class Entry:
    """One k of the window: a segment, and the PE rows that have yet to get it."""

    segment: Segment
    waiting: set[int]


class WindowFL(FunctionalComponent):
    """For another policy, override `select_a`."""

    name = "window"

    selection: Callable[[Selection], None]

    def begin(s, *extra: Any) -> None:
        s.arriving: deque[Segment] = deque()
        s.window: list[Entry] = []
        s.credits = [s.config.multicast.row_queue_depth] * s.config.array.rows

    def segment(s, segment: Segment) -> None:
        s.arriving.append(segment)

    def credit(s, credit: Credit) -> None:
        for row in credit.rows:
            s.credits[row] += 1

    def work(s) -> None:
        size = s.config.controller.window
        while True:
            while s.arriving and len(s.window) < size:
                segment = s.arriving.popleft()
                s.window.append(Entry(segment, set(segment.a)))
            selected = s.select_a({row for row, credits in enumerate(s.credits) if credits})
            if not selected:
                return
            s.selection(Selection([s.issue(entry, rows) for entry, rows in selected]))
            s.window = [entry for entry in s.window if entry.waiting]

    def select_a(s, free: set[int]) -> list[tuple[Entry, set[int]]]:
        """Give each k, oldest first, to its PE rows that are still `free`, until the lanes run out."""
        selected: list[tuple[Entry, set[int]]] = []
        lanes, in_order = s.config.multicast.width, s.config.controller.k_order == "fixed"
        for entry in s.window:
            is_whole = entry.waiting <= free
            if in_order and not is_whole:
                break
            if s.config.controller.whole_groups and not is_whole:
                # It waits, and so does all that follows the virtual rows which it ends.
                free = free.difference(entry.segment.last)
            elif rows := entry.waiting & free:
                selected.append((entry, rows))
                free = free - rows
                if len(selected) == lanes:
                    break
        return selected

    def issue(s, entry: Entry, rows: set[int]) -> Segment:
        """The entry's segment as it goes to these rows."""
        s._pass_on_last(entry, rows.intersection(entry.segment.last))
        entry.waiting = entry.waiting - rows
        for row in rows:
            s.credits[row] -= 1
        a, last, b = entry.segment
        if len(rows) == len(a):
            return entry.segment
        return Segment({row: a[row] for row in rows}, rows.intersection(last), b)

    def _pass_on_last(s, entry: Entry, ending: set[int]) -> None:
        """If the entry overtakes segments of a row that it is `ending`, the youngest of them ends the row."""
        for row in ending:
            older = takewhile(lambda other: other is not entry, s.window)
            if overtaken := [other for other in older if row in other.waiting]:
                heir = overtaken[-1]
                heir.segment = heir.segment._replace(last={*heir.segment.last, row})
                entry.segment = entry.segment._replace(last={*entry.segment.last} - {row})

    def line_trace(s) -> str:
        return f"W {len(s.window):>3}/{s.config.controller.window}"
