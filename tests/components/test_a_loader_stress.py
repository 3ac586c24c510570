import random

from segfold.arch import layout, sizes
from segfold.arch.transactions import IN_TILES
from segfold.config.schema import MAX_LANES, MAX_ROWS
from segfold.testing.lists.a_loader import Job
from segfold.testing.stimuli import small
from tests.components.a_surroundings import run
from tests.components.stress import WatchedBench, assert_rtl_equals_cl

LINES = 1 << layout.LINE_ADDRESS_BITS


def test_rtl_equals_cl_when_many_rows_are_dealt_at_once():
    config = small(array__rows=7, array__cols=1, array__column_bits=21, multicast__width=5)

    def scenario(bench):
        dice = random.Random(1)
        lengths = dice.choices([0, 1, 2, 4], [2, 12, 2, 1], k=90)
        reruns = dict.fromkeys(dice.sample(range(90), 12), 2)
        run(bench, config, Job(lengths, 2, passes=reruns, a_pointers=LINES // 3, first_element=0x0AAA_AAA5))
        run(bench, config, Job(lengths, IN_TILES, passes=reruns))

    assert_rtl_equals_cl("a_loader", config, scenario, longest=10)


def test_rtl_equals_cl_when_cursors_compete_for_reads_over_many_panels():
    config = small(array__rows=3, array__cols=5, multicast__width=2, cache__line=32)
    beyond = (sizes.CURSOR_LINES + 1) * config.line_elements

    def scenario(bench):
        dice = random.Random(2)
        lengths = [dice.choice([1, 3, beyond - 1, beyond, beyond + dice.randrange(20)]) for _ in range(14)]
        first = (1 << layout.ELEMENT_ADDRESS_BITS - 1) - 70
        run(
            bench, config, Job(lengths, beyond, passes=dict.fromkeys(range(0, 14, 3), 2), first_element=first)
        )
        run(bench, config, Job([0, 2], panels=9, b_rows=0x1357_9BDF))

    assert_rtl_equals_cl("a_loader", config, scenario, longest=12)


def test_the_most_rows_and_lanes_bring_every_pass():
    config = small(array__rows=MAX_ROWS, multicast__width=MAX_LANES, cache__line=128, cache__size=2048)
    lengths = [1] * (MAX_ROWS - 2) + [sizes.CURSOR_LINES * config.line_elements + 3] * 3 + [1] * 20
    bench = WatchedBench("a_loader", "cl", config, longest=2)
    assert all(run(bench, config, Job(lengths, passes={MAX_ROWS - 1: 2})).deals())
    assert len(run(bench, config, Job(lengths, IN_TILES)).tiles) == 2
