import pytest

from segfold.config.schema import MAX_LANES, MAX_ROW_QUEUE_DEPTH, MAX_ROWS
from segfold.testing.stimuli import small
from tests.components.stress import WatchedBench, assert_rtl_equals_cl
from tests.components.test_window import SelectARows
from tests.components.units import each

CONFIGS = {
    "one_slot_over_a_power_of_two": small(
        array__rows=6, multicast__width=4, multicast__row_queue_depth=8, controller__window=5, dtype="int8"
    ),
    "deep": small(array__rows=3, array__cols=3, multicast__row_queue_depth=2, controller__window=17),
}


def crowds_and_singles(bench, config, count):
    rows = SelectARows(bench, config)
    for most, pace in ((1, 1.0), (config.array.rows, 0.8), (2, 0.3)):
        rows.offer_random(count, most)
        rows.run(pace=pace)


@pytest.mark.parametrize("lanes", [2, 3])
def test_rtl_equals_cl_while_waiting_selections_hold_every_spare_slot(lanes):
    """Segments for one row each fill every lane, and a window of two has new ones behind them at once."""
    config = small(multicast__width=lanes, controller__window=2 * lanes - 2)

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


def test_the_most_rows_and_lanes_keep_the_rules():
    config = small(
        array__rows=MAX_ROWS,
        array__cols=1,
        multicast__width=MAX_LANES,
        multicast__row_queue_depth=MAX_ROW_QUEUE_DEPTH,
        controller__window=40,
    )
    bench = WatchedBench("window", "cl", config, shut={"selection": range(10)})
    crowds_and_singles(bench, config, 60)
    assert bench.history[-1]["counters"]["lanes_full_cycles"] > 0
