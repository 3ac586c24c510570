import pytest

from segfold.errors import ConfigError
from segfold.harness.bench import Bench
from segfold.harness.levels import build
from segfold.verilog.translate import translate
from tests.components.array_driver import Driver
from tests.components.support import behaviour, run_for, small
from tests.components.units import alike_columns, each, top_column

FOLDING = small(dtype="int8", array__rows=3, array__scratchpad_depth=12, array__scratchpad_banks=1)
BANKED = small(
    array__rows=2,
    array__cols=5,
    array__fifo_depth=3,
    array__scratchpad_depth=4,
    array__scratchpad_banks=2,
    array__column_bits=19,
    array__ipm_write_ports=1,
    array__drain_width=2,
    cache__line=32,
)
MINIMAL = small(
    array__rows=1,
    array__cols=1,
    array__fifo_depth=1,
    array__scratchpad_depth=0,
    array__column_bits=8,
    array__drain_width=1,
)
# A depth of one is too little for a slot in each context.
ZERO_OFFSET = small(
    dtype="int8", array__rows=1, array__fifo_depth=1, array__scratchpad_depth=1, array__mapping="zero_offset"
)
FIXED_TILES = small(dtype="int8", array__rows=1, array__cols=5, array__segment_bc=False)
CONFIGS = {
    "folding": FOLDING,
    "banked": BANKED,
    "depth_0": MINIMAL,
    "depth_1": ZERO_OFFSET,
    "fixed_tiles": FIXED_TILES,
}


@pytest.fixture
def driver_for(bench_for):
    def make_driver(level, config, stall=0, exact=True):
        return Driver(config, bench_for("array", level, config, stall=stall), exact)

    return make_driver


def send_mixture(driver):
    """Empty and short rows, rows that spill, and one that needs a rerun, back to back."""
    array = driver.config.array
    room = array.cols + array.scratchpad_slots
    for r in range(array.rows):
        lengths = [1, array.cols, array.cols + 2, array.cols + array.scratchpad_slots // 2, 2]
        for length in driver.dice.sample(lengths, len(lengths)):
            driver.send_random(r, length)
        driver.send(r, [[]])
    driver.send_random(array.rows - 1, room + 3)


def send_rival_claims(driver):
    """The outer rows do the same in step, so they want the middle row's PEs at the same time."""
    for r in (0, 2):
        driver.send(r, driver.cut([*range(16), *range(4, 16)]), whole=True)


def borrow_and_recall(driver, lender):
    """The middle row takes all that the lender can spare, and stays open while that needs its PEs.

    Returns the counters before and after the recall.
    """
    other = 2 - lender
    kept = driver.begin(other)
    driver.extend(other, kept, driver.cut(range(4)), ends=False)
    driver.run(still_open=1)
    row = driver.begin(1, whole=True)
    driver.extend(1, row, driver.cut([*range(12), *range(4, 12)]), ends=False)
    before = driver.run(still_open=2)
    driver.send(lender, driver.cut(range(4)))
    after = driver.run(still_open=2)
    driver.extend(1, row, driver.cut(range(12)))
    driver.extend(other, kept, [[]])
    driver.run()
    return before, after


@each(CONFIGS)
def test_every_piece_has_the_sums_of_its_columns(driver_for, level, config):
    driver = driver_for(level, config, stall=0.4)
    send_mixture(driver)
    assert driver.run()["reruns"] > 0


@each({"banked": BANKED, "depth_1": ZERO_OFFSET})
def test_a_row_of_ten_times_the_room_is_finished_by_reruns(driver_for, level, config):
    driver, array = driver_for(level, config), config.array
    length = 10 * (array.scratchpad_slots or array.cols)
    driver.send_shuffled(0, range(length), whole=True)
    assert driver.run()["reruns"] + 1 >= length // (array.cols + array.scratchpad_slots)


def test_columns_that_all_hash_alike_overflow_a_scratchpad_that_has_room(driver_for, level):
    driver, array = driver_for(level, BANKED), BANKED.array
    driver.send_shuffled(0, alike_columns(BANKED, array.cols + array.scratchpad_slots), whole=True)
    counters = driver.run()
    assert counters["overflows"] > 0 and counters["reruns"] > 0


@each({"folding": FOLDING, "depth_1": ZERO_OFFSET, "fixed_tiles": FIXED_TILES})
def test_columns_keep_all_32_bits(driver_for, level, config):
    driver = driver_for(level, config)
    cols = [5, *(5 + (1 << bit) for bit in (16, 17, 24, 30, 31)), top_column(config) - 1, top_column(config)]
    driver.send_shuffled(0, cols, repeats=3)
    driver.send(0, [[top_column(config)]] * 2)
    assert driver.run()["macs"] >= len(cols) + 2


def test_empty_virtual_rows_give_empty_pieces_and_no_beat(driver_for, level):
    driver = driver_for(level, BANKED)
    for index in range(12):
        driver.send(1, [[]] * (1 + index % 2), whole=index % 3 == 0)
    driver.run()
    assert (len(driver.bench.received["piece"][1]), driver.bench.received["beat"]) == (12, [[], []])


def run_with_a_long_stall(bench_for, level, output):
    """Nobody takes from `output` until the row has stopped taking deliveries. FL's queues never fill."""
    driver = Driver(BANKED, bench_for("array", level, BANKED))
    for length in (9, 8, 1, 1, 12, 2, 5):
        driver.send_random(0, length)
    driver.bench.shut.add((output, 0))
    run_for(driver.bench, 80)
    assert level == "fl" or driver.credited("credit")[0] < driver.sent[0]
    driver.bench.shut.clear()
    driver.run()
    return behaviour(driver.bench, "array")


@pytest.mark.parametrize("output", ["piece", "beat", "credit", "taken"])
def test_nothing_is_lost_in_a_long_stall(bench_for, level, output):
    seen = run_with_a_long_stall(bench_for, level, output)
    assert level != "rtl" or seen == run_with_a_long_stall(bench_for, "cl", output)


def test_falling_columns_shift_every_entry(driver_for, level):
    driver = driver_for(level, FOLDING)
    driver.send(2, [[9], [8], [7], [6]])
    counters = driver.run()
    assert (counters["hops"], counters["shifts"], counters["spills"]) == (0, 1 + 2 + 3, 0)


def test_the_ipm_saves_the_hops_that_zero_offset_takes(driver_for, level):
    hops = []
    for config in (FOLDING, ZERO_OFFSET):
        driver = driver_for(level, config)
        # The repeats of column 1 take no hop, and give the IPM time to catch up.
        driver.send(0, [[1, 2, 3, 4], [1], [1], [1], [4], [3]])
        hops.append(driver.run()["hops"])
    assert hops == [0, 3 + 2]


@pytest.mark.parametrize("lender", [0, 2], ids=["above", "below"])
def test_a_lender_recalls_its_pes_and_their_entries_move_to_the_scratchpad(driver_for, level, lender):
    before, after = borrow_and_recall(driver_for(level, FOLDING), lender)
    reach = FOLDING.array.reach
    assert (before["loans"], before["folds"]) == (reach, reach)
    assert (after["loans"], after["spills"] - before["spills"]) == (reach, reach)


def test_rows_that_want_the_same_pes_both_finish(driver_for, level):
    driver = driver_for(level, FOLDING)
    send_rival_claims(driver)
    assert driver.run()["folds"] > 0


def claims_and_paths(level, array):
    """For each row, the side that it asks, and the PEs on its path by their number in the array."""
    cols = FOLDING.array.cols
    if level == "cl":
        rows = array.storage[0].row[: FOLDING.array.rows]
        return [(int(row["loan"]["asking"]), row["path"][: row["length"]].tolist()) for row in rows]
    states = []
    for r, row in enumerate(array.rows):
        lender = r + 1 if row.loan.faces_down else r - 1
        pes = [*range(r * cols, r * cols + cols), *range(lender * cols + cols - 1, lender * cols, -1)]
        path = [pe for position, pe in enumerate(pes) if row.path.on_path[position]]
        states.append((int(row.loan.seam.asks_down) - int(row.loan.seam.asks_up), path))
    return states


@pytest.mark.parametrize("level", ["cl", "rtl"])
def test_of_two_claims_in_one_cycle_the_lower_row_wins_and_no_pe_has_two_owners(level):
    driver, history = Driver(FOLDING, Bench(build("array", level, FOLDING))), []
    send_rival_claims(driver)
    driver.run(watch=lambda: history.append(claims_and_paths(level, driver.bench.fixture.dut)))
    for rows in history:
        assert sorted(pe for _, path in rows for pe in path) == list(range(12))
    cycle = [[side for side, _ in rows] for rows in history].index([1, 0, -1])
    assert [path for _, path in history[cycle + 1]] == [[0, 1, 2, 3], [4, 5, 6], [8, 9, 10, 11, 7]]


def assert_rtl_equals_cl(driver_for, config, stall, scenario):
    drivers = [driver_for(level, config, stall, exact=False) for level in ("cl", "rtl")]
    for driver in drivers:
        scenario(driver)
        driver.run()
    cl, rtl = (behaviour(driver.bench, "array") for driver in drivers)
    assert rtl == cl


@each(CONFIGS)
def test_rtl_equals_cl_cycle_for_cycle(driver_for, config):
    assert_rtl_equals_cl(driver_for, config, 0.2, send_mixture)


def test_rtl_equals_cl_through_rival_claims_and_a_recall(driver_for):
    def scenario(driver):
        send_rival_claims(driver)
        driver.run()
        borrow_and_recall(driver, lender=2)

    assert_rtl_equals_cl(driver_for, FOLDING, 0, scenario)


def test_rtl_refuses_the_ideal_mapping():
    with pytest.raises(ConfigError, match=r"array\.mapping"):
        build("array", "rtl", small(array__mapping="ideal")).elaborate()


def test_a_row_that_can_borrow_only_one_pe_translates():
    array = build("array", "rtl", small(array__rows=2, array__cols=2))
    array.elaborate()
    assert any("folded_path" in name for name in translate(array, "top"))
