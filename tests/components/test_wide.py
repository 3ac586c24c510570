"""CL handles 16 PEs, PE rows or words at a time, and RTL does not. These designs have more than 16."""

from segfold.harness.bench import Bench
from segfold.harness.parts.levels import build
from segfold.testing.lists.b_loader import Neighbours
from segfold.testing.stimuli import small
from tests.components.array_driver import StrictDriver
from tests.components.stress import assert_rtl_equals_cl
from tests.components.test_window_stress import crowds_and_singles


def test_rtl_equals_cl_on_a_path_of_more_than_16_pes():
    config = small(
        array__rows=1,
        array__cols=24,
        array__scratchpad_depth=16,
        array__scratchpad_banks=2,
        cache__line=256,
        cache__size=2048,
    )

    def scenario(bench):
        driver = StrictDriver(bench, config)
        for length in (24, 22, 28):
            driver.send_shuffled(0, driver.dice.sample(range(100), length), 10)
        # The same columns in every cycle keep the adders busy, so that the twins have sums to make.
        driver.send(0, [range(24)] * 8)
        counters = driver.run()
        assert all(counters[name] for name in ("hops", "shifts", "spills"))

    assert_rtl_equals_cl("array", config, scenario, longest=6)


def test_pe_rows_beyond_the_16th_borrow_as_the_first_do():
    config = small(dtype="int8", array__rows=19, array__scratchpad_depth=32, array__scratchpad_banks=1)

    def run(first):
        driver = StrictDriver(Bench(build("array", "cl", config)), config)
        for r in (first, first + 1):
            for length in (16, 6, 2, 12, 5):
                driver.send_shuffled(r, range(length), length, whole=True)
            counters = driver.run()
        return driver.bench.cycle, counters

    cycles, counters = run(1)
    assert counters["folds"] > 0
    assert run(16) == (cycles, counters)


def test_rtl_equals_cl_while_more_than_16_pe_rows_chase_each_other_through_b():
    config = small(array__rows=20, array__cols=2, controller__lookahead=10, controller__window=16)

    def scenario(bench):
        around = Neighbours(bench, config)
        for row, pace in {2: 0.2, 3: 1, 16: 0.1, 17: 0.5, 18: 1, 19: 1}.items():
            around.pace[row] = pace
            for k in sorted(around.dice.sample(range(24), 16)):
                around.offer(row, range(8 * k, 8 * k + 1 + k % 7), last=k % 2, urgent=row % 2)
        around.run()

    assert_rtl_equals_cl("b_loader", config, scenario, longest=8, shut={"slice_response": range(25)})


def test_rtl_equals_cl_while_more_than_16_pe_rows_run_out_of_credits():
    config = small(array__rows=18, array__cols=1, multicast__row_queue_depth=1, controller__window=4)
    assert_rtl_equals_cl("window", config, lambda bench: crowds_and_singles(bench, config, 12), longest=6)
