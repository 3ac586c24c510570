"""The test list of the window."""

import random
from collections.abc import Callable, Iterable
from typing import Any

from segfold.arch.messages import Messages
from segfold.arch.structs import make, meaning
from segfold.arch.transactions import Credit
from segfold.config.schema import Config
from segfold.harness.bench import Bench
from segfold.testing.scenarios import Scenarios
from segfold.testing.stimuli import random_elements, small

CONFIGS = {
    "small": small(),
    "odd_fixed_int8": small(
        array__rows=5,
        multicast__width=3,
        multicast__row_queue_depth=3,
        controller__window=7,
        controller__k_order="fixed",
        dtype="int8",
    ),
    "minimal": small(
        array__rows=1, array__cols=1, multicast__width=1, multicast__row_queue_depth=1, controller__window=1
    ),
    "more_lanes_than_slots": small(
        array__rows=3,
        array__column_bits=8,
        multicast__width=3,
        multicast__row_queue_depth=1,
        controller__window=2,
    ),
    "whole_groups": small(
        array__rows=5, multicast__width=3, controller__window=7, controller__whole_groups=True, dtype="int8"
    ),
}
SCENARIOS = Scenarios(CONFIGS)


def _mask(rows: Iterable[int]) -> int:
    return sum(1 << row for row in rows)


class Rows:
    """Plays the B loader, and the PE rows, which return credits."""

    def __init__(self, bench: Bench, config: Config) -> None:
        self.bench, self.config, self.messages = bench, config, Messages(config)
        self.dice = random.Random(1)
        self.segments: list[Any] = []
        # For each segment, the PE rows that have yet to get it. For each selection, those rows by segment.
        self.waiting: list[set[int]] = []
        self.selections: list[dict[int, set[int]]] = []
        self.queued = [0] * config.array.rows
        self.stopped: set[int] = set()
        # The chance that a segment ends the virtual row of one of its PE rows.
        self.ending = 0.5

    def offer(self, *row_sets: Iterable[int], last: Iterable[int] | None = None) -> None:
        """Send a segment for each set of PE rows. Some are empty. Unless it is given, `last` is random."""
        for rows in map(set, row_sets):
            a = [self.dice.getrandbits(self.config.value_bits) for _ in self.queued]
            count = self.dice.randint(0, self.config.segment_length)
            b = random_elements(self.messages, self.config, self.dice, count)
            ended = [row for row in rows if self.dice.random() < self.ending] if last is None else last
            self.segments.append(make(self.messages.Segment, rows=_mask(rows), last=_mask(ended), a=a, b=b))
            self.waiting.append(rows)
            self.bench.send("segment", self.segments[-1:])

    def offer_random(self, count: int, most_rows: int) -> None:
        everyone = range(self.config.array.rows)
        most_rows = min(most_rows, len(everyone))
        self.offer(*(self.dice.sample(everyone, self.dice.randint(1, most_rows)) for _ in range(count)))

    def take(self, selection: Any) -> None:
        self.selections.append({})
        for row, lane in meaning(selection)["lane"].items():
            got = selection.a[row], meaning(selection.b[lane])
            waiting = ((k, self.segments[k]) for k, rows in enumerate(self.waiting) if row in rows)
            k = next(k for k, segment in waiting if (segment.a[row], meaning(segment.b)) == got)
            self.selections[-1].setdefault(k, set()).add(row)
            self.waiting[k].remove(row)
            self.queued[row] += 1

    def run(self, until: Callable[[], bool] | None = None, pace: float = 1.0) -> None:
        """Each row that is not stopped frees one place in its queue with probability `pace` per cycle."""

        def step() -> bool:
            rows = [row for row, queued in enumerate(self.queued) if queued and row not in self.stopped]
            rows = [row for row in rows if self.dice.random() < pace]
            for row in rows:
                self.queued[row] -= 1
            if rows:
                self.bench.send("credit", [Credit(rows)])
            return until() if until else not any(self.waiting)

        self.bench.run(step, {"selection": self.take}, max_cycles=3000)

    def run_random(self) -> None:
        """Segments for single PE rows that are quick, for slow crowds, and for pairs in long virtual rows."""
        for most_rows, pace, ending in ((1, 1.0, 0.5), (self.config.array.rows, 0.3, 0.5), (2, 0.7, 0.2)):
            self.ending = ending
            self.offer_random(20, most_rows)
            self.run(pace=pace)

    def settle(self) -> None:
        end = self.bench.cycle + 30
        self.run(lambda: self.bench.cycle >= end)

    def block(self, *rows: int) -> int:
        """Stop some rows, and use up their credits. Returns the number of the next segment."""
        self.stopped = set(rows)
        self.offer(*[rows] * self.config.multicast.row_queue_depth)
        self.run()
        self.selections.clear()
        return len(self.segments)


@SCENARIOS.add(stalls=(0, 0.2, 0.6))
def each_pe_row_gets_its_virtual_rows_in_order(bench: Bench, config: Config) -> None:
    rows = Rows(bench, config)
    rows.run_random()
    assert not any(rows.waiting)


@SCENARIOS.add("small", "more_lanes_than_slots", "whole_groups")
def nothing_is_lost_while_a_pe_row_returns_no_credit(bench: Bench, config: Config) -> None:
    rows = Rows(bench, config)
    rows.stopped = {0}
    rows.offer(*[{0}] * (config.multicast.row_queue_depth + 1))
    rows.offer_random(2 * config.controller.window, config.array.rows)
    rows.settle()
    assert any(0 in waiting for waiting in rows.waiting)
    rows.stopped.clear()
    rows.run()


@SCENARIOS.add("small", "whole_groups")
def a_virtual_row_ends_once_although_its_last_segment_could_go_first(bench: Bench, config: Config) -> None:
    """PE row 1 shares the first two segments of a virtual row with row 0, which is stopped."""
    rows = Rows(bench, config)
    rows.block(0)
    rows.offer({0, 1}, {0, 1}, last=())
    rows.offer({1}, {1}, last={1})
    rows.settle()
    rows.stopped.clear()
    rows.run()
    assert not any(rows.waiting)
