import random

import pytest

from segfold.arch.messages import Messages, make, meaning
from segfold.harness.levels import read_counters
from tests.components.support import STALLS, behaviour, random_elements, small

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
}
each_config = pytest.mark.parametrize("config", CONFIGS.values(), ids=CONFIGS)
each_order = pytest.mark.parametrize("config", list(CONFIGS.values())[:2], ids=["dynamic", "fixed"])


class Rows:
    """Stands in for the PE rows. It checks each selection against SelectA's rules, and returns credits."""

    def __init__(self, bench, config):
        self.bench, self.config, self.messages = bench, config, Messages(config)
        self.dice = random.Random(1)
        self.segments = []
        self.waiting = []
        self.selections = []
        self.queued = [0] * config.array.rows
        self.stopped = set()

    def offer(self, *row_sets):
        """Send a segment for each set of PE rows. Some end a virtual row, and some are empty."""
        for rows in map(set, row_sets):
            mask = sum(1 << row for row in rows)
            a = [self.dice.getrandbits(self.config.value_bits) for _ in self.queued]
            count = self.dice.randint(0, self.config.segment_length)
            b = random_elements(self.messages, self.config, self.dice, count)
            last = mask & self.dice.getrandbits(len(a))
            self.segments.append(make(self.messages.Segment, rows=mask, last=last, a=a, b=b))
            self.waiting.append(rows)
            self.bench.send("segment", self.segments[-1:])

    def take(self, selection):
        selection = meaning(selection)
        held = [k for k, rows in enumerate(self.waiting) if rows][: self.config.controller.window]
        lanes = {}
        for row, lane in selection["lane"].items():
            # A row gets its segments in order, so none passes the end of a virtual row.
            k = next(k for k in held if row in self.waiting[k])
            segment = meaning(self.segments[k])
            assert (selection["a"][row], selection["b"][lane]) == (segment["a"][row], segment["b"])
            assert selection["last"] >> row & 1 == segment["last"] >> row & 1
            assert lanes.setdefault(k, lane) == lane
            self.waiting[k].remove(row)
            self.queued[row] += 1
        assert lanes
        assert selection["last"] & ~selection["rows"] == 0
        assert [lanes[k] for k in sorted(lanes)] == list(range(len(lanes)))
        assert max(self.queued) <= self.config.multicast.row_queue_depth
        if self.config.controller.k_order == "fixed":
            assert sorted(lanes) == held[: len(lanes)]
            assert not any(self.waiting[k] for k in lanes)
        self.selections.append(
            {k: {row for row, lane in selection["lane"].items() if lane == lanes[k]} for k in lanes}
        )

    def run(self, until=None, pace=1.0):
        """Each row that is not stopped frees one place in its queue with probability `pace` per cycle."""

        def step():
            rows = [row for row, queued in enumerate(self.queued) if queued and row not in self.stopped]
            rows = [row for row in rows if self.dice.random() < pace]
            for row in rows:
                self.queued[row] -= 1
            if rows:
                self.bench.send("credit", [make(self.messages.Credit, rows=sum(1 << row for row in rows))])
            return until() if until else not any(self.waiting)

        self.bench.run(step, {"selection": self.take}, max_cycles=3000)

    def settle(self):
        end = self.bench.cycle + 30
        self.run(lambda: self.bench.cycle >= end)

    def block(self, *rows):
        """Stop some rows, and use up their credits."""
        self.stopped = set(rows)
        self.offer(*[rows] * self.config.multicast.row_queue_depth)
        self.run()
        self.selections.clear()
        return len(self.segments)


def run_random(bench, config):
    rows = Rows(bench, config)
    everyone = range(config.array.rows)
    for most, pace in ((1, 1.0), (len(everyone), 0.3), (min(2, len(everyone)), 0.7)):
        rows.offer(*(rows.dice.sample(everyone, rows.dice.randint(1, most)) for _ in range(20)))
        rows.run(pace=pace)
    return rows


@each_config
@pytest.mark.parametrize("stall", STALLS)
def test_every_pair_is_selected_once_by_the_rules(bench_for, level, config, stall):
    rows = run_random(bench_for("window", level, config, stall=stall), config)
    pairs = [(k, row) for selection in rows.selections for k in selection for row in selection[k]]
    everyone = range(config.array.rows)
    assert sorted(pairs) == [(k, r) for k, sent in enumerate(rows.segments) for r in everyone if sent.rows[r]]


@each_order
def test_rows_that_share_a_segment_are_served_together(bench_for, level, config):
    rows = Rows(bench_for("window", level, config, stall=0.3), config)
    rows.offer({0, 1, 3}, {1, 3})
    rows.run()
    assert rows.selections == [{0: {0, 1, 3}}, {1: {1, 3}}]


@each_order
def test_the_oldest_segments_fill_the_lanes(bench_for, level, config):
    rows = Rows(bench_for("window", level, config), config)
    first, lanes = rows.block(0, 1, 2, 3), config.multicast.width
    rows.offer({3}, {1}, {0}, {2})
    rows.settle()
    assert rows.selections == []
    rows.stopped.clear()
    rows.run()
    assert [k - first for selection in rows.selections for k in sorted(selection)] == [0, 1, 2, 3]
    assert [len(selection) for selection in rows.selections] == [lanes, 4 - lanes]


@each_order
def test_only_dynamic_order_passes_a_blocked_segment(bench_for, level, config):
    rows = Rows(bench_for("window", level, config, stall=0.3), config)
    rows.block(0)
    rows.offer({0, 1}, {2}, {0}, {1})
    rows.settle()
    passed = config.controller.k_order == "dynamic"
    assert rows.waiting[-4:] == ([{0}, set(), {0}, set()] if passed else [{0, 1}, {2}, {0}, {1}])
    rows.stopped.clear()
    rows.run()


@pytest.mark.parametrize("name", ["small", "more_lanes_than_slots"])
def test_the_window_holds_exactly_its_size(bench_for, level, name):
    config = CONFIGS[name]
    rows = Rows(bench_for("window", level, config), config)
    rows.block(0)
    rows.offer(*[{0}] * (config.controller.window - 1), {1}, {0}, {2})
    rows.settle()
    assert rows.waiting[-3:] == [set(), {0}, {2}]
    rows.stopped.clear()
    rows.run()


@each_config
@pytest.mark.parametrize("stall", [0, 0.2, 0.6])
def test_rtl_equals_cl_cycle_for_cycle(bench_for, config, stall):
    cl, rtl = (bench_for("window", level, config, stall=stall) for level in ("cl", "rtl"))
    run_random(cl, config)
    run_random(rtl, config)
    assert behaviour(rtl, "window") == behaviour(cl, "window")


def test_counters_account_for_every_multicast_and_cycle(bench_for):
    config = CONFIGS["small"]
    bench = bench_for("window", "cl", config, stall=0.2)
    rows = run_random(bench, config)
    counts = read_counters("window", bench.fixture.dut)
    sent = [rows.segments[k] for selection in rows.selections for k in selection]
    assert counts["multicasts"] == len(sent)
    assert counts["multicast_elements"] == sum(int(segment.b.count) for segment in sent)
    assert counts["lanes_full_cycles"] == sum(len(k) == config.multicast.width for k in rows.selections)
    assert sum(count for name, count in counts.items() if name.endswith("_cycles")) == bench.cycle
