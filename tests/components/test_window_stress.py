import pytest

from segfold.config.schema import MAX_LANES, MAX_ROW_QUEUE_DEPTH, MAX_ROWS
from segfold.harness.parts.levels import build
from segfold.testing import Bench
from segfold.testing.stimuli import small
from tests.components.stress import WatchedBench, assert_rtl_equals_cl
from tests.components.test_window import SelectARows
from tests.components.units import each

CONFIGS = {
    "one_slot_over_a_power_of_two": small(
        array__rows=6, multicast__width=4, multicast__row_queue_depth=8, controller__window=5, dtype="int8"
    ),
    "deep": small(array__rows=3, array__cols=3, multicast__row_queue_depth=2, controller__window=17),
    "whole_groups": small(
        array__rows=8,
        array__cols=1,
        multicast__width=4,
        multicast__row_queue_depth=2,
        controller__window=12,
        controller__whole_groups=True,
    ),
}


def crowds_and_singles(bench, config, count):
    rows = SelectARows(bench, config)
    for most, pace, ending in ((1, 1.0, 0.5), (config.array.rows, 0.8, 0.5), (2, 0.3, 0.2)):
        rows.ending = ending
        rows.offer_random(count, most)
        rows.run(pace=pace)


@pytest.mark.parametrize(("lanes", "whole_groups"), [(2, False), (3, False), (3, True)])
def test_rtl_equals_cl_while_waiting_selections_hold_every_spare_slot(lanes, whole_groups):
    """Segments for one row each fill every lane, and a window of two has new ones behind them at once."""
    config = small(
        multicast__width=lanes, controller__window=2 * lanes - 2, controller__whole_groups=whole_groups
    )

    def scenario(bench):
        rows = SelectARows(bench, config)
        rows.offer(*({number % config.array.rows} for number in range(150)))
        rows.run()
        assert sum(map(len, rows.selections)) == 150

    assert_rtl_equals_cl("window", config, scenario, longest=8)


@each(CONFIGS)
def test_rtl_equals_cl_as_the_window_fills_and_drains(config):
    cl = assert_rtl_equals_cl("window", config, lambda bench: crowds_and_singles(bench, config, 40))
    assert all(cl.history[-1]["counters"].values())


@pytest.mark.parametrize(
    "keys",
    [
        {"controller__k_order": "fixed"},
        {"array__rows": 1, "multicast__width": 1, "controller__window": 1},
        {"multicast__width": 3, "controller__window": 2},
    ],
    ids=["fixed", "minimal", "more_lanes_than_slots"],
)
def test_rtl_equals_cl_in_the_corners_of_whole_groups(keys):
    config = small(controller__whole_groups=True, **keys)
    assert_rtl_equals_cl("window", config, lambda bench: crowds_and_singles(bench, config, 12))


@pytest.mark.parametrize("whole_groups", [False, True])
def test_the_most_rows_and_lanes_keep_the_rules(whole_groups):
    config = small(
        array__rows=MAX_ROWS,
        array__cols=1,
        multicast__width=MAX_LANES,
        multicast__row_queue_depth=MAX_ROW_QUEUE_DEPTH,
        controller__window=40,
        controller__whole_groups=whole_groups,
    )
    bench = WatchedBench("window", "cl", config, shut={"selection": range(10)})
    crowds_and_singles(bench, config, 60)
    assert bench.history[-1]["counters"]["lanes_full_cycles"] > 0


@pytest.mark.parametrize("level", ["cl", "rtl"])
def test_three_virtual_rows_that_arrive_in_one_cycle_go_in_order(level):
    """The third has the parity of the first, which has to wait for another PE row."""
    config = CONFIGS["whole_groups"]
    rows = SelectARows(Bench(build("window", level, config)), config)
    rows.offer({1}, last=())
    rows.offer({0, 1}, {0}, {0}, last={0})
    rows.run()
    assert rows.selections == [{0: {1}}, {1: {0, 1}}, {2: {0}}, {3: {0}}]
