import random

import pytest

from segfold.arch import sizes
from segfold.arch.layout import ELEMENT_ADDRESS_BITS
from segfold.arch.messages import Messages, make, meaning
from segfold.arch.ports import QUEUE_DEPTH
from segfold.config.schema import ROW_NAME_BITS
from segfold.harness.levels import read_counters
from tests.components.stress import assert_rtl_equals_cl, one_bit_apart
from tests.components.support import STALLS, behaviour, run_for, small

CONFIGS = {
    "small": small(array__cols=8, controller__lookahead=16),
    "minimal": small(
        array__rows=1, array__cols=1, array__column_bits=8, multicast__width=1, controller__lookahead=1
    ),
    "odd_int8": small(
        array__rows=5, array__cols=3, multicast__width=3, controller__lookahead=3, dtype="int8"
    ),
    "one_lane": small(array__rows=3, multicast__width=1, controller__lookahead=12, controller__window=32),
}
each_config = pytest.mark.parametrize("config", CONFIGS.values(), ids=CONFIGS)
each_timed_level = pytest.mark.parametrize("level", ["cl", "rtl"])


class Neighbours:
    """Plays the pointer buffer, the coalescer and the array, and knows what each PE row should get."""

    def __init__(self, bench, config):
        self.bench, self.config, self.messages = bench, config, Messages(config)
        self.dice = random.Random(1)
        self.expected = [[] for _ in range(config.array.rows)]
        self.got = [[] for _ in self.expected]
        # The segments that each PE row has got and not yet reported as taken, and how soon it reports one.
        self.untaken = [0 for _ in self.expected]
        self.pace = [1.0 for _ in self.expected]
        self.respond = {"slice_request": self.answer, "segment": self.deliver}

    def elements_at(self, addresses):
        col = [address * 0x9E3779B1 % (1 << self.config.array.column_bits) for address in addresses]
        value = [address * 0x85EBCA6B % (1 << self.config.value_bits) for address in addresses]
        return {"count": len(addresses), "col": col, "value": value}

    def offer(self, row, addresses, last=0, urgent=0):
        a, length = self.dice.getrandbits(self.config.value_bits), self.config.segment_length
        b_row = self.messages.BRow(
            last, urgent, a, addresses.start, addresses.stop % (1 << self.config.stop_bits)
        )
        self.bench.send("b_row", [b_row], row)
        for first in range(0, max(1, len(addresses)), length):
            ends = first + length >= len(addresses)
            self.expected[row].append((a, self.elements_at(addresses[first : first + length]), last and ends))

    def offer_random(self, count):
        """Empty, short and long rows of B, many of them wanted by several PE rows."""
        dice, length, top = self.dice, self.config.segment_length, 1 << ELEMENT_ADDRESS_BITS
        # One carries into the top bit of the address.
        starts = sorted([0, top // 2 - 2, *(dice.randrange(top - 99) for _ in range(count))])
        b = [range(at, at + dice.choice([1, length, dice.randint(1, 5 * length)])) for at in starts]
        for row in range(self.config.array.rows):
            for _ in range(2):
                urgent = dice.getrandbits(1)
                ks = sorted(dice.sample(range(len(b)), count // 2))
                for addresses in [b[k] for k in ks[:-1]]:
                    self.offer(row, addresses, urgent=urgent)
                self.offer(row, dice.choice([range(0), b[ks[-1]]]), last=1, urgent=urgent)

    def answer(self, request):
        addresses = range(int(request.start), int(request.start) + int(request.count))
        self.bench.send("slice_response", [make(self.messages.Elements, **self.elements_at(addresses))])

    def deliver(self, segment):
        fields = meaning(segment)
        assert fields["rows"]
        assert fields["last"] & ~fields["rows"] == 0
        for row, a in fields["a"].items():
            self.got[row].append((a, fields["b"], fields["last"] >> row & 1))
            self.untaken[row] += 1

    def run(self):
        def step():
            # A PE row cannot fall further behind than the window lets it.
            rows = [
                row
                for row, untaken in enumerate(self.untaken)
                if untaken > self.config.controller.window // 2
                or (untaken and self.dice.random() < self.pace[row])
            ]
            for row in rows:
                self.untaken[row] -= 1
            if rows:
                self.bench.send("taken", [self.messages.Credit(sum(1 << row for row in rows))])
            return sum(map(len, self.got)) >= sum(map(len, self.expected))

        self.bench.run(step, self.respond, max_cycles=3000)
        assert self.got == self.expected
        return [set(meaning(segment)["a"]) for segment in self.bench.in_order("segment")]

    def reads_in_flight(self):
        return sum(map(len, self.bench.received["slice_request"])) - len(self.bench.in_order("segment"))


@each_config
@pytest.mark.parametrize("stall", STALLS)
def test_each_pe_row_gets_its_rows_of_b_in_segments_paired_with_a(bench_for, level, config, stall):
    around = Neighbours(bench_for("b_loader", level, config, stall=stall), config)
    around.offer_random(10)
    segments = around.run()
    assert around.reads_in_flight() == 0
    if level != "fl":
        assert read_counters("b_loader", around.bench.fixture.dut) == {"slices": len(segments)}


def test_a_long_row_of_b(bench_for, level):
    config = CONFIGS["small"]
    around = Neighbours(bench_for("b_loader", level, config), config)
    around.offer(2, range(3, 3 + 1030), last=1)
    assert around.run() == [{2}] * 129


@each_timed_level
@pytest.mark.parametrize("column_bits", [13, 32])
def test_the_longest_row_of_b_is_not_taken_for_a_short_one(bench_for, level, column_bits):
    config = small(array__rows=1, array__column_bits=column_bits, multicast__width=1)
    bench, start = bench_for("b_loader", level, config), (1 << 28) - 3
    stop = (start + (1 << min(column_bits, 28))) % (1 << config.stop_bits)
    bench.send("b_row", [Messages(config).BRow(1, 0, 0, start, stop)], 0)
    run_for(bench, 1)
    slices = [meaning(request) for request in bench.in_order("slice_request")]
    assert slices == [{"start": start + 4 * n, "count": 4} for n in range(4)]


def test_pe_rows_with_the_same_k_share_every_segment(bench_for, level):
    config = CONFIGS["small"]
    around = Neighbours(bench_for("b_loader", level, config), config)
    for row in (0, 1, 3):
        around.offer(row, range(100, 120), last=row % 2)
    assert around.run() == [{0, 1, 3}] * 3


def test_an_empty_row_of_b_is_not_shared_with_one_that_starts_at_0(bench_for, level):
    config = CONFIGS["small"]
    around = Neighbours(bench_for("b_loader", level, config), config)
    around.offer(0, range(3))
    around.offer(1, range(0), last=1)
    assert sorted(map(sorted, around.run())) == [[0], [1]]


@each_timed_level
def test_a_pe_row_waits_for_one_that_takes_its_row_of_b_next(bench_for, level):
    config = CONFIGS["one_lane"]
    around = Neighbours(bench_for("b_loader", level, config), config)
    around.offer(0, range(100, 140))
    around.offer(1, range(50, 74))
    around.offer(1, range(100, 140))
    sent = around.run()
    assert sent == [{1}] * 6 + [{0, 1}] * 10


@each_timed_level
def test_of_equally_loaded_pe_rows_one_that_is_waited_for_goes_first(bench_for, level):
    config = CONFIGS["one_lane"]
    around = Neighbours(bench_for("b_loader", level, config), config)
    around.pace = [0, 0, 0]
    around.offer(0, range(10, 26))
    around.offer(1, range(50, 66))
    for row in (1, 2):
        around.offer(row, range(100, 104))
    assert around.run()[:6] == [{0}, {1}, {1}, {0}, {1}, {1}]


@each_timed_level
def test_a_pe_row_that_is_ahead_in_a_row_of_b_lets_another_catch_up(bench_for, level):
    config = CONFIGS["one_lane"]
    around = Neighbours(bench_for("b_loader", level, config), config)
    around.offer(0, range(100, 140))
    for _ in range(3):
        around.bench.tick()
    around.offer(2, range(100, 140))
    assert around.run() == [{0}] * 3 + [{2}] * 3 + [{0, 2}] * 7


@each_timed_level
@pytest.mark.parametrize(("urgent", "share"), [(0, 1 << sizes.LOAD_SHIFT), (1, 1 << sizes.URGENT_LOAD_SHIFT)])
def test_the_pe_row_with_the_fewest_segments_in_flight_goes_first(bench_for, level, urgent, share):
    config = CONFIGS["one_lane"]
    around = Neighbours(bench_for("b_loader", level, config), config)
    around.pace = [0, 0, 0]
    around.offer(0, range(200, 240))
    around.offer(1, range(100, 140), urgent=urgent)
    assert around.run()[: share + 3] == [{1}] * share + [{0}] * 2 + [{1}]


@each_timed_level
def test_a_pe_row_that_takes_its_segments_gets_more(bench_for, level):
    config = CONFIGS["one_lane"]
    around = Neighbours(bench_for("b_loader", level, config), config)
    around.pace = [0, 1, 0]
    around.offer(0, range(100, 160))
    around.offer(1, range(300, 420))
    sent = around.run()
    assert sent[-1] == {0}


@each_config
@each_timed_level
def test_runs_ahead_by_the_lookahead_and_no_further(bench_for, level, config):
    around = Neighbours(bench_for("b_loader", level, config), config)
    around.offer(0, range(400))
    run_for(around.bench, 30)
    assert {len(lane) for lane in around.bench.received["slice_request"]} == {config.controller.lookahead}


@each_timed_level
def test_the_lookahead_shrinks_while_the_window_is_full_and_grows_while_memory_is_late(bench_for, level):
    config = CONFIGS["one_lane"]
    bench = bench_for("b_loader", level, config)
    around = Neighbours(bench, config)
    bench.shut.add(("segment", 0))
    around.offer(0, range(4 * QUEUE_DEPTH))
    run_for(bench, 10, around.respond)
    around.offer(0, range(100, 300))
    run_for(bench, 10)
    assert around.reads_in_flight() == QUEUE_DEPTH + sizes.LEAST_LOOKAHEAD
    bench.shut.clear()
    run_for(bench, 10)
    assert around.reads_in_flight() == config.controller.lookahead


@each_config
@pytest.mark.parametrize("stall", [0, 0.2, 0.6])
def test_rtl_equals_cl_cycle_for_cycle(bench_for, config, stall):
    def run(level):
        bench = bench_for("b_loader", level, config, stall=stall)
        around = Neighbours(bench, config)
        around.pace = [around.dice.random() for _ in around.pace]
        around.offer_random(16)
        bench.shut.add(("segment", 0))
        run_for(bench, 15, around.respond)
        bench.shut.clear()
        around.run()
        return behaviour(bench, "b_loader")

    assert run("rtl") == run("cl")


def test_rtl_equals_cl_for_every_bit_of_a_place_and_a_name():
    config = small(
        array__rows=3, array__cols=2, array__column_bits=8, multicast__width=1, controller__window=2
    )
    base = 0x15555554

    def scenario(bench):
        around = Neighbours(bench, config)
        for other in one_bit_apart(base, ELEMENT_ADDRESS_BITS):
            around.offer(0, range(base, base + 1))
            around.offer(1, range(other, other + 1))
        around.run()
        # Row 0 is in, or next takes, a row of B whose name is that of row 1's or just misses it.
        for other in [base, *one_bit_apart(base, ROW_NAME_BITS + 1)]:
            earlier = other - (4 << ROW_NAME_BITS)
            around.offer(0, range(earlier - 3, earlier))
            around.offer(1, range(base - 3, base))
            around.offer(2, range(0), last=1)
        around.run()

    assert_rtl_equals_cl("b_loader", config, scenario, longest=6)


def test_rtl_equals_cl_while_pe_rows_chase_each_other_through_the_same_rows_of_b():
    config = small(array__rows=5, array__cols=2, controller__lookahead=10, controller__window=16)

    def scenario(bench):
        around = Neighbours(bench, config)
        around.pace = [0, 0.2, 0.5, 1, 1]
        for row in range(config.array.rows):
            for k in sorted(around.dice.sample(range(24), 18)):
                around.offer(row, range(8 * k, 8 * k + 1 + k % 7), last=k % 2, urgent=row % 2)
        around.run()

    shut = {"slice_response": range(25), "segment": range(40, 60)}
    assert_rtl_equals_cl("b_loader", config, scenario, longest=8, shut=shut)
