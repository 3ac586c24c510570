import pytest

from segfold.cl.array import ArrayCL
from segfold.cl.mesh import path_of
from segfold.errors import ConfigError
from segfold.fl.array import ArrayFL
from segfold.harness.bench import Bench
from segfold.harness.parts.levels import build
from segfold.rtl.array.array import ArrayRTL
from segfold.testing import component_tests
from segfold.testing.lists.array import CONFIGS
from segfold.testing.stimuli import small
from segfold.verilog.translate.translator import translate
from tests.components.array_driver import StrictDriver
from tests.components.units import alike_columns, each, fl_and_cl

TestArray = component_tests(ArrayFL, ArrayCL, ArrayRTL)

FOLDING, BANKED, ZERO_OFFSET = CONFIGS["folding"], CONFIGS["banked"], CONFIGS["depth_1"]
EAGER = CONFIGS["eager"]


@pytest.fixture
def driver_for(bench_for):
    def make_driver(level, config, stall=0):
        return StrictDriver(bench_for("array", level, config, stall=stall), config)

    return make_driver


@each(CONFIGS)
@fl_and_cl
def test_a_pass_stops_at_one_of_its_columns_and_products_are_counted(driver_for, level, config):
    driver = driver_for(level, config, stall=0.4)
    driver.send_mixture()
    assert driver.run()["reruns"] > 0


def test_columns_that_all_hash_alike_overflow_a_scratchpad_that_has_room(driver_for, level):
    driver, array = driver_for(level, BANKED), BANKED.array
    driver.send_shuffled(0, alike_columns(BANKED, array.cols + array.scratchpad_slots), whole=True)
    counters = driver.run()
    assert counters["overflows"] > 0 and counters["reruns"] > 0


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
    driver, stages = driver_for(level, FOLDING), []
    driver.borrow_and_recall(lender, lambda: stages.append(driver.counters()))
    before, after = stages
    reach = FOLDING.array.reach
    assert (before["loans"], before["folds"]) == (reach, reach)
    assert (after["loans"], after["spills"] - before["spills"]) == (reach, reach)


@pytest.mark.parametrize("level", ["cl", "rtl"])
@pytest.mark.parametrize(("config", "folds", "spills"), [(FOLDING, 0, 2), (EAGER, 2, 0)], ids=["no", "eager"])
def test_an_eager_row_borrows_before_its_first_spill_from_a_neighbour_that_has_only_a_scope(
    driver_for, level, config, folds, spills
):
    driver = driver_for(level, config)
    driver.begin(1)
    driver.extend(0, driver.begin(0), [[1, 2, 3, 4], [5, 6]], ends=False)
    counters = driver.run(still_open=2)
    assert (counters["folds"], counters["spills"]) == (folds, spills)


@pytest.mark.parametrize("level", ["cl", "rtl"])
def test_eager_claims_leave_a_neighbour_alone_while_it_takes_segments(driver_for, level):
    driver = driver_for(level, EAGER)
    driver.extend(1, driver.begin(1), [[9]] * 30, ends=False)
    row = driver.begin(0)
    driver.extend(0, row, [[1, 2, 3, 4], [5]], ends=False)
    assert driver.run(still_open=2)["loans"] == 0
    driver.extend(0, row, [[6]], ends=False)
    assert driver.run(still_open=2)["folds"] == 1


def test_rows_that_want_the_same_pes_both_finish(driver_for, level):
    driver = driver_for(level, FOLDING)
    driver.send_rival_claims()
    assert driver.run()["folds"] > 0


def claims_and_paths(level, array):
    """For each row, the side that it asks, and the PEs on its path by their number in the array."""
    cols = FOLDING.array.cols
    if level == "cl":
        rows = array.storage[0].row[: FOLDING.array.rows]
        return [(int(row["loan"]["asking"]), path_of(row, r, cols)) for r, row in enumerate(rows)]
    states = []
    for r, row in enumerate(array.rows):
        lender = r + 1 if row.loan.faces_down else r - 1
        pes = [*range(r * cols, r * cols + cols), *range(lender * cols + cols - 1, lender * cols, -1)]
        path = [pe for position, pe in enumerate(pes) if row.path.on_path[position]]
        states.append((int(row.loan.seam.asks_down) - int(row.loan.seam.asks_up), path))
    return states


@pytest.mark.parametrize("level", ["cl", "rtl"])
def test_of_two_claims_in_one_cycle_the_lower_row_wins_and_no_pe_has_two_owners(level):
    driver, history = StrictDriver(Bench(build("array", level, FOLDING)), FOLDING), []
    driver.send_rival_claims()
    driver.run(each_cycle=lambda: history.append(claims_and_paths(level, driver.bench.fixture.dut)))
    for rows in history:
        assert sorted(pe for _, path in rows for pe in path) == list(range(12))
    cycle = [[side for side, _ in rows] for rows in history].index([1, 0, -1])
    assert [path for _, path in history[cycle + 1]] == [[0, 1, 2, 3], [4, 5, 6], [8, 9, 10, 11, 7]]


def test_rtl_refuses_the_ideal_mapping():
    with pytest.raises(ConfigError, match=r"array\.mapping"):
        build("array", "rtl", small(array__mapping="ideal")).elaborate()


def test_a_row_that_can_borrow_only_one_pe_translates():
    array = build("array", "rtl", small(array__rows=2, array__cols=2))
    array.elaborate()
    assert any("folded_path" in name for name in translate(array, "top"))
