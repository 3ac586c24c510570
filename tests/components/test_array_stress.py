from segfold.testing.stimuli import small
from tests.components.array_driver import StrictDriver
from tests.components.stress import assert_rtl_equals_cl
from tests.components.units import each

CONFIGS = {
    "folding": small(
        dtype="int8", array__rows=3, array__cols=3, array__scratchpad_depth=20, array__scratchpad_banks=1
    ),
    "long_claims": small(
        array__rows=2,
        array__cols=8,
        array__scratchpad_depth=24,
        array__scratchpad_banks=2,
        array__column_bits=9,
        array__ipm_write_ports=2,
        array__drain_width=4,
    ),
    "eager": small(
        array__rows=3, array__scratchpad_depth=16, array__scratchpad_banks=1, array__eager_claims=True
    ),
}


@each(CONFIGS)
def test_rtl_equals_cl_while_each_row_in_turn_has_the_long_virtual_rows(config):
    array = config.array

    def scenario(bench):
        driver = StrictDriver(bench, config)
        dice = driver.dice
        long, short = [2 * array.cols, array.cols + array.scratchpad_slots], [1, 2, array.cols]
        for busy in (1, 0, array.rows - 1):
            for r in range(array.rows):
                lengths = long if r == busy else short
                for length in dice.sample(lengths, len(lengths)):
                    cols = dice.sample(range(dice.choice([2 * length, 1 << array.column_bits])), length)
                    driver.send_shuffled(r, cols, dice.choice([3, 8]), whole=dice.random() < 0.4)
            counters = driver.run()
        assert all(counters[name] for name in ("folds", "collisions", "reruns", "shifts"))

    assert_rtl_equals_cl("array", config, scenario, longest=12)
