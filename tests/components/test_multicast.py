import random

import pytest

from segfold.arch.messages import Messages, make, meaning
from tests.components.support import STALLS, behaviour, random_elements, small

CONFIGS = {
    "small": small(),
    "minimal": small(array__rows=1, multicast__width=1, multicast__row_queue_depth=1),
    "odd_int8": small(array__rows=5, multicast__width=3, multicast__row_queue_depth=3, dtype="int8"),
}
each_config = pytest.mark.parametrize("config", CONFIGS.values(), ids=CONFIGS)


def run_selections(bench, config):
    """Send random selections, and return what each PE row should get."""
    dice, messages = random.Random(1), Messages(config)
    rows, lanes = config.array.rows, config.multicast.width
    expected = [[] for _ in range(rows)]
    for _ in range(20):
        chosen, last = dice.randrange(1, 1 << rows), dice.getrandbits(rows)
        a = [dice.getrandbits(config.value_bits) for _ in range(rows)]
        lane = [dice.randrange(lanes) for _ in range(rows)]
        b = [random_elements(messages, config, dice) for _ in range(lanes)]
        bench.send(
            "selection", [make(messages.Selection, rows=chosen, last=last & chosen, a=a, lane=lane, b=b)]
        )
        for row in range(rows):
            if chosen >> row & 1:
                expected[row].append({"last": last >> row & 1, "a": a[row], "b": meaning(b[lane[row]])})
    bench.run(lambda: sum(map(len, bench.received["delivery"])) >= sum(map(len, expected)))
    return expected


@each_config
@pytest.mark.parametrize("stall", STALLS)
def test_each_row_gets_its_lane_in_order(bench_for, level, config, stall):
    bench = bench_for("multicast", level, config, stall=stall)
    expected = run_selections(bench, config)
    assert [list(map(meaning, row)) for row in bench.received["delivery"]] == expected


@each_config
@pytest.mark.parametrize("stall", STALLS)
def test_rtl_equals_cl_cycle_for_cycle(bench_for, config, stall):
    cl, rtl = (bench_for("multicast", level, config, stall=stall) for level in ("cl", "rtl"))
    run_selections(cl, config)
    run_selections(rtl, config)
    assert behaviour(rtl, "multicast") == behaviour(cl, "multicast")
