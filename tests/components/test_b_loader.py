import pytest

from segfold.arch import sizes
from segfold.arch.layout import ELEMENT_ADDRESS_BITS
from segfold.arch.messages import Messages
from segfold.arch.ports import QUEUE_DEPTH
from segfold.arch.structs import meaning
from segfold.cl.b_loader import BLoaderCL
from segfold.config.schema import ROW_NAME_BITS
from segfold.fl.b_loader import BLoaderFL
from segfold.harness.parts.levels import read_counters
from segfold.rtl.b_loader.b_loader import BLoaderRTL
from segfold.testing import component_tests
from segfold.testing.lists.b_loader import CONFIGS, Neighbours
from segfold.testing.stimuli import run_for, small
from tests.components.stress import assert_rtl_equals_cl, one_bit_apart
from tests.components.units import fl_and_cl

TestBLoader = component_tests(BLoaderFL, BLoaderCL, BLoaderRTL)

each_config = pytest.mark.parametrize("config", CONFIGS.values(), ids=CONFIGS)
each_timed_level = pytest.mark.parametrize("level", ["cl", "rtl"])


def reads_in_flight(bench):
    return sum(map(len, bench.received["slice_request"])) - len(bench.in_order("segment"))


@each_config
@fl_and_cl
def test_each_slice_is_one_segment_and_only_a_long_row_is_cut_where_a_line_ends(bench_for, level, config):
    bench, length = bench_for("b_loader", level, config, stall=0.3), config.segment_length
    around, start = Neighbours(bench, config), 2 * config.line_elements - 1
    for row in range(config.array.rows):
        for count in (1, length, 0, 3 * length, 3 * length + 1):
            around.offer(row, range(start, start + count), last=count <= 1)
    around.run()
    segments = bench.transactions("segment")
    for row in range(config.array.rows):
        counts = [len(segment.b.cols) for segment in segments if row in segment.a]
        assert counts == [1, length, 0, *[length] * 3, 1, *[length] * 3]
    assert not any(segment.last & ~segment.rows for segment in bench.in_order("segment"))
    assert reads_in_flight(bench) == 0
    if level != "fl":
        assert read_counters("b_loader", bench.fixture.dut) == {"slices": len(segments)}


@each_timed_level
@pytest.mark.parametrize("column_bits", [13, 32])
def test_the_longest_row_of_b_is_not_taken_for_a_short_one(bench_for, level, column_bits):
    config = small(array__rows=1, array__column_bits=column_bits, multicast__width=1)
    bench, start = bench_for("b_loader", level, config), (1 << 28) - 3
    stop = (start + (1 << min(column_bits, 28))) % (1 << config.stop_bits)
    bench.send("b_row", [Messages(config).BRow(1, 0, 0, start, stop)], 0)
    run_for(bench, 1)
    slices = [meaning(request) for request in bench.in_order("slice_request")]
    assert slices == [{"start": start, "count": 3}] + [{"start": start + n, "count": 4} for n in (3, 7, 11)]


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
    around.offer(0, range(96, 136))
    around.offer(1, range(48, 72))
    around.offer(1, range(96, 136))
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
    assert reads_in_flight(bench) == QUEUE_DEPTH + sizes.LEAST_LOOKAHEAD
    bench.shut.clear()
    run_for(bench, 10)
    assert reads_in_flight(bench) == config.controller.lookahead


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
