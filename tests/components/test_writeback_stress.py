import random

from segfold.arch import sizes
from segfold.arch.layout import LINE_ADDRESS_MASK, PAGE_BYTES
from segfold.arch.messages import Messages
from segfold.arch.ports import QUEUE_DEPTH
from segfold.arch.structs import make, meaning
from segfold.config.schema import MAX_ROWS, MAX_WRITE_PORTS
from segfold.testing.lists.writeback import PAGE_ENTRIES, new_piece, random_pieces
from segfold.testing.stimuli import run_for, small
from tests.components.stress import WatchedBench, assert_rtl_equals_cl
from tests.components.test_writeback import Run


def test_rtl_equals_cl_while_memory_takes_nothing_and_every_held_line_fills():
    config = small(array__rows=3, array__scratchpad_depth=40, cache__line=32, array__column_bits=19)
    reopens = 130

    def scenario(bench):
        dice = random.Random(1)
        pieces = [
            new_piece(config, dice, dice.choice([0, 0, 1, 2, 2]), dice.randint(1, 24)) for _ in range(40)
        ]
        assert not Run(bench, config, pieces, 1000, holes=0.1).done.c_full

    cl = assert_rtl_equals_cl("writeback", config, scenario, longest=6, shut={"c_write": range(reopens)})
    assert len(cl.received["c_write"][0]) > sizes.HELD_LINES + 8


def test_rtl_equals_cl_for_pieces_that_just_fit_a_page_just_do_not_or_are_the_longest():
    config = small(
        array__rows=2, array__cols=8, array__scratchpad_depth=496, cache__line=256, cache__size=2048
    )
    longest = config.array.positions + config.array.scratchpad_slots
    assert longest == 2 * PAGE_ENTRIES - 1
    lengths = [
        [longest, 1, 1, PAGE_ENTRIES - 1, 2],
        [PAGE_ENTRIES, 2, PAGE_ENTRIES - 1, PAGE_ENTRIES + 1, 31, 1],
    ]

    def scenario(bench):
        dice = random.Random(2)
        pieces = [new_piece(config, dice, row, length) for row in range(2) for length in lengths[row]]
        assert not Run(bench, config, pieces, LINE_ADDRESS_MASK - 5, c_base=5, holes=0).done.c_full

    assert_rtl_equals_cl("writeback", config, scenario, longest=4)


def test_rtl_equals_cl_when_all_ports_retire_at_once_and_the_buffer_fills():
    config = small(array__rows=9, array__drain_width=2, dram__write_ports=MAX_WRITE_PORTS, dtype="int8")
    page = PAGE_BYTES // config.cache.line

    def scenario(bench):
        dice = random.Random(3)
        short = [new_piece(config, dice, number % 9, dice.randint(0, 2)) for number in range(72)]
        ample = Run(bench, config, short + random_pieces(config, dice, 20), 1000)
        assert max(report.ended for report in ample.reports) == MAX_WRITE_PORTS
        assert Run(bench, config, short, 9 * page + 6, c_base=LINE_ADDRESS_MASK // 3).done.c_full

    assert_rtl_equals_cl("writeback", config, scenario, longest=10)


def test_rtl_equals_cl_when_the_host_takes_no_status():
    config = small(array__rows=1, array__drain_width=1, dram__write_ports=1, cache__line=32)
    jobs = QUEUE_DEPTH + 1

    def scenario(bench):
        for _ in range(jobs):
            bench.send("store_job", [make(Messages(config).Job, c_lines=9)])
            bench.send("all_retired", [make(Messages(config).AllRetired, done=1)])
            run_for(bench, 1)
        bench.run(lambda: len(bench.in_order("finished")) >= jobs, max_cycles=300)
        assert [any(meaning(done).values()) for done in bench.in_order("finished")] == [False] * jobs

    assert_rtl_equals_cl("writeback", config, scenario, longest=2, shut={"finished": range(60)})


def test_the_most_rows_list_every_piece():
    config, dice = small(array__rows=MAX_ROWS, dram__write_ports=3), random.Random(4)
    pieces = [new_piece(config, dice, row, 3) for row in range(MAX_ROWS)]
    assert (
        len(Run(WatchedBench("writeback", "cl", config, longest=2), config, pieces, 5000).table) == MAX_ROWS
    )
