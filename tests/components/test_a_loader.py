import random
from collections import Counter

import pytest

from segfold.arch import sizes
from segfold.arch.messages import Messages
from segfold.arch.ports import DEEP_QUEUES
from segfold.arch.transactions import IN_TILES, TILE_BITS
from segfold.cl.a_loader import ALoaderCL
from segfold.fl.a_loader import ALoaderFL
from segfold.harness.parts.levels import read_counters
from segfold.rtl.a_loader.a_loader import ALoaderRTL
from segfold.testing import component_tests
from segfold.testing.comparison import assert_same_behaviour, behaviour_of
from segfold.testing.lists.a_loader import CONFIGS, Job, mixed_jobs
from segfold.testing.stimuli import run_for
from tests.components.a_surroundings import StrictSurroundings, run
from tests.components.units import fl_and_cl

TestALoader = component_tests(ALoaderFL, ALoaderCL, ALoaderRTL)

each_config = pytest.mark.parametrize("config", CONFIGS.values(), ids=CONFIGS)
ODD, MINIMAL = CONFIGS["odd_int8"], CONFIGS["minimal"]
timed_levels = pytest.mark.parametrize("level", ["cl", "rtl"])


@pytest.fixture
def loader(bench_for, level):
    """Plays a scenario, which is a function of a bench. RTL must equal CL in it, cycle for cycle."""

    def play(config, scenario, stall=0):
        def played_at(level):
            bench = bench_for("a_loader", level, config, stall=stall, seed=1)
            scenario(bench)
            return bench

        bench = played_at(level)
        if level == "rtl":
            rtl, cl = behaviour_of("a_loader", bench), behaviour_of("a_loader", played_at("cl"))
            assert_same_behaviour("a_loader", rtl=rtl, cl=cl)
        if level != "fl":
            assert read_counters("a_loader", bench.fixture.dut) == {
                "columns": sum(map(len, bench.received["a_element"])),
                "virtual_rows": sum(map(len, bench.received["ticket"])),
            }

    return play


@each_config
@fl_and_cl
def test_elements_keep_their_order_and_long_and_large_rows_are_marked(loader, config):
    loader(config, lambda bench: [run(bench, config, job) for job in mixed_jobs(config, seed=1)], stall=0.3)


@pytest.mark.parametrize("long_row", [0, 1, 3, 20, 21, 1 << 29, IN_TILES + 1, (1 << 32) - 1])
def test_each_panel_has_its_long_rows_first(loader, long_row):
    lengths = [1, 3, 0, 2, 20, 1, 0, 0, 0, 1, 0, 0, 1, 0, 0, 0, 0, 3, 2]
    long_rows = [row for row, length in enumerate(lengths) if 0 < long_row <= length]
    order = long_rows + [row for row, length in enumerate(lengths) if length and row not in long_rows]

    def scenario(bench):
        (tickets,) = run(bench, MINIMAL, Job(lengths, long_row, panels=2, b_rows=7)).received("ticket")
        assert [(int(ticket.k_offset), int(ticket.row)) for ticket in tickets] == [
            (k_offset, row) for k_offset in (0, 7) for row in order
        ]

    loader(MINIMAL, scenario)


@pytest.mark.parametrize("name", ["odd_int8", "wide"])
def test_tiles_keep_row_i_on_pe_row_i_and_are_numbered_in_turn(loader, name):
    """The gaps skip whole lines of pointers, and end in the middle of a tile."""
    config = CONFIGS[name]
    gap, rows = [0] * (2 * config.line_words + 1), config.array.rows
    lengths = [1, 0, 2, 25, *[1] * rows, *gap, 3, 0, 1, *gap, *[1] * (rows + 1)]

    def scenario(bench):
        run(bench, config, Job(lengths, IN_TILES, panels=2, passes={0: 3, 3: 2}))
        run(bench, config, Job([1, 2], passes={1: 2}))
        assert len(run(bench, config, Job([0, 1], IN_TILES, panels=3)).tiles) == 3

    loader(config, scenario, stall=0.2)


def test_the_numbers_of_tiles_wrap(loader):
    loader(MINIMAL, lambda bench: run(bench, MINIMAL, Job([1] * (2 ** (TILE_BITS - 1) + 2), IN_TILES)))


def test_each_line_of_short_rows_is_read_once(loader):
    dice = random.Random(2)
    job = Job([dice.choice([0, 1, 1, 2, 3, 3 * ODD.line_elements]) for _ in range(60)])
    pointer_lines = range(len(job.lengths) // ODD.line_words + 1)
    element_lines = range(-(-sum(job.lengths) // ODD.line_elements))

    def scenario(bench):
        assert sorted(run(bench, ODD, job).reads) == [
            *(job.a_pointers + line for line in pointer_lines),
            *(job.a_elements + line for line in element_lines),
        ]

    loader(ODD, scenario, stall=0.2)


@timed_levels
def test_the_walk_for_long_rows_reads_no_line_of_short_ones(loader):
    job = Job([1] * (10 * ODD.line_elements + 1) + [2] + [1] * 40, long_row=2)

    def scenario(bench):
        reads = Counter(line for line in run(bench, ODD, job).reads if line >= job.a_elements)
        assert [line for line, times in reads.items() if times > 1] == [job.a_elements + 10]

    loader(ODD, scenario)


@timed_levels
def test_a_long_row_keeps_only_its_own_pe_row(loader):
    def scenario(bench):
        deals = run(bench, ODD, Job([100] + [1] * 40)).deals()
        assert deals[0] == [0]
        assert [len(rows) for rows in deals[1:]] == [10] * 4

    loader(ODD, scenario)


@timed_levels
def test_the_end_of_a_job_waits_for_room(loader):
    def scenario(bench):
        bench.shut.add(("all_retired", 0))
        bench.send("load_job", [Messages(MINIMAL).Job() for _ in range(5)])
        run_for(bench, 30)
        bench.shut.clear()
        run_for(bench, 30)
        assert len(bench.in_order("all_retired")) == 5

    loader(MINIMAL, scenario)


@pytest.mark.slow
def test_late_retirement_and_a_rerun_of_every_row_in_flight(loader):
    rows, lanes = sizes.ROWS_IN_FLIGHT + 20, ODD.multicast.width

    def scenario(bench):
        around = StrictSurroundings(bench, ODD, Job([1] * rows, passes=dict.fromkeys(range(rows), 2)))
        around.retires = False
        around.wait(500)
        in_flight = len(around.finished)
        assert 0 <= sizes.ROWS_IN_FLIGHT - in_flight < lanes
        # With DRAM silent, each cursor takes one rerun, and all the others queue.
        around.retires, around.most_answers = True, around.answered
        around.wait(in_flight + 10)
        around.finish()

    loader(ODD, scenario)


@timed_levels
def test_a_full_buffer_ends_the_job_early_and_not_the_next(loader):
    def scenario(bench):
        full = run(bench, ODD, Job([2, 30, 9, 0, 1] * 10, panels=2, passes={1: 3}, full_at=0))
        assert len(full.passes) < 20
        assert full.passes[1, 0] == 3
        run(bench, ODD, Job([2, 30, 1]))

    loader(ODD, scenario)


@timed_levels
def test_reads_in_flight_are_bounded_while_dram_is_silent(loader):
    def scenario(bench):
        around = StrictSurroundings(bench, ODD, Job([ODD.line_elements] * 150))
        around.most_answers = sizes.POINTER_LINES
        around.wait(150)
        assert len(around.reads) - around.answered == sizes.A_READS
        around.finish()

    loader(ODD, scenario)


@timed_levels
@pytest.mark.parametrize(
    ("port", "length"), [("a_element", MINIMAL.line_elements), ("scope", 1), ("ticket", 1)]
)
def test_a_long_stall_fills_every_queue_behind_it(loader, port, length):
    """Rows of one element fill the queue of steps first, and rows of a line fill the stream."""
    rows = DEEP_QUEUES[port] + sizes.WALK_STEPS + 40 if length == 1 else sizes.STREAM_LINES + 20

    def scenario(bench):
        around = StrictSurroundings(bench, MINIMAL, Job([length] * rows))
        bench.shut.add((port, 0))
        around.wait(250)
        lines = sum(line >= around.job.a_elements for line in around.reads)
        if length == 1:
            assert lines == (DEEP_QUEUES[port] + sizes.WALK_STEPS) // MINIMAL.line_elements
        else:
            assert lines == 1 + sizes.STREAM_LINES
        bench.shut.clear()
        around.finish()

    loader(MINIMAL, scenario)
