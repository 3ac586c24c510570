import random
from collections import Counter

import pytest

from segfold.arch import layout, sizes
from segfold.arch.messages import Messages
from segfold.arch.ports import DEEP_QUEUES
from segfold.harness.levels import read_counters
from tests.components.a_surroundings import Job, Surroundings, run
from tests.components.support import behaviour, run_for, small

CONFIGS = {
    "small": small(),
    "minimal": small(
        array__rows=1, array__cols=1, array__scratchpad_depth=0, multicast__width=1, cache__line=32
    ),
    "odd_int8": small(array__rows=5, array__column_bits=8, multicast__width=3, cache__line=32, dtype="int8"),
    # More lanes than PE rows, and lines of more than 1,024 bits.
    "wide": small(
        array__rows=3, array__column_bits=13, multicast__width=4, cache__line=256, cache__size=2048
    ),
}
each_config = pytest.mark.parametrize("config", CONFIGS.values(), ids=CONFIGS)
LINES = 1 << layout.LINE_ADDRESS_BITS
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
            assert behaviour(bench, "a_loader") == behaviour(played_at("cl"), "a_loader")
        if level != "fl":
            assert read_counters("a_loader", bench.fixture.dut) == {
                "columns": sum(map(len, bench.received["a_element"])),
                "virtual_rows": sum(map(len, bench.received["ticket"])),
            }

    return play


def jobs_in_a_row(config, jobs):
    return lambda bench: [run(bench, config, job) for job in jobs]


def mixed_jobs(config, seed):
    """Jobs with rows of every kind: empty, short, ending with a line, and longer than a cursor holds."""
    dice, line = random.Random(seed), config.line_elements
    beyond_cursor = sizes.CURSOR_LINES * line + 1

    def lengths(count):
        return [dice.choice([0, 0, 1, 1, 1, 2, 3, dice.randint(1, line + 1)]) for _ in range(count)]

    first = [line, *lengths(12), beyond_cursor + line, 4 * config.array.cols, 4 * config.array.cols - 1]
    second = [*lengths(config.line_words), beyond_cursor, *lengths(4), 2 * line]
    return [
        Job(first + lengths(10), passes={0: 3, 13: 2, 14: 2, 15: 2}),
        Job([1] * 30, full_at=2, a_pointers=77),
        Job(second, long_row=3, panels=2, passes=dict.fromkeys(range(0, 40, 7), 2), a_elements=5000),
    ]


@each_config
@pytest.mark.parametrize("stall", [0, 0.5])
def test_every_pass_brings_its_elements_ticket_and_scope(loader, config, stall):
    loader(config, jobs_in_a_row(config, mixed_jobs(config, seed=stall)), stall)


@pytest.mark.parametrize("long_row", [0, 2])
def test_empty_rows_are_passed_over(loader, long_row):
    gap = [0] * (3 * ODD.line_words + 1)
    shapes = [[], [0], gap, [*gap, 1], [2, *gap], [1, *gap, 2, *gap, 1, *gap, 9, *gap, 1, *gap]]
    loader(ODD, jobs_in_a_row(ODD, [Job(lengths, long_row, panels=2) for lengths in shapes]), stall=0.2)


@pytest.mark.parametrize("long_row", [0, 2])
def test_a_table_may_end_anywhere_in_a_line_of_pointers(loader, long_row):
    counts = [lines * ODD.line_words + extra for lines in (1, 2) for extra in (-2, -1, 0, 1)]
    jobs = [Job([1] * (count - 1) + [last], long_row) for count in counts for last in (0, 2)]
    loader(ODD, jobs_in_a_row(ODD, jobs))


def test_a_job_without_panels_ends_at_once(loader):
    loader(ODD, jobs_in_a_row(ODD, [Job([1, 2], panels=0), Job([1, 2])]))


def test_rows_of_every_length_around_what_a_cursor_holds(loader):
    held = sizes.CURSOR_LINES * ODD.line_elements
    lengths = [*range(held - ODD.line_elements - 1, held + ODD.line_elements + 2), 1, 5 * held, 1]
    loader(ODD, jobs_in_a_row(ODD, [Job(lengths, passes={4: 2, 5: 2, 6: 2, 12: 2})]), stall=0.3)


@pytest.mark.parametrize("long_row", [0, 1, 3, 20, 21, 1 << 29, (1 << 32) - 1])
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


def test_addresses_at_the_top_of_their_range(loader):
    lengths = [1, 2, 30, 1, 0, 3, 41]
    top = layout.ELEMENT_ADDRESS_MASK
    jobs = [
        Job(lengths, a_pointers=LINES - 1, a_elements=LINES - 21, passes={6: 2}),
        Job(lengths, 30, a_elements=0, first_element=top - sum(lengths), passes={3: 2, 6: 2}),
    ]
    loader(ODD, jobs_in_a_row(ODD, jobs))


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


def test_late_retirement_and_a_rerun_of_every_row_in_flight(loader):
    rows, lanes = sizes.ROWS_IN_FLIGHT + 20, ODD.multicast.width

    def scenario(bench):
        around = Surroundings(bench, ODD, Job([1] * rows, passes=dict.fromkeys(range(rows), 2)))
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
        around = Surroundings(bench, ODD, Job([ODD.line_elements] * 150))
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
        around = Surroundings(bench, MINIMAL, Job([length] * rows))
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
