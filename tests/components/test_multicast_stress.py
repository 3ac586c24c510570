import random

from segfold.arch.messages import Messages
from segfold.arch.structs import make, meaning
from segfold.testing.stimuli import random_elements, small
from tests.components.stress import assert_rtl_equals_cl


def test_rtl_equals_cl_when_all_rows_are_served_at_once_and_deep_queues_fill():
    rows, lanes, count = 8, 5, 40
    config = small(array__rows=rows, array__cols=2, multicast__width=lanes, multicast__row_queue_depth=6)

    def scenario(bench):
        dice, expected = random.Random(1), [[] for _ in range(rows)]
        for _ in range(count):
            chosen = dice.choice([(1 << rows) - 1, dice.randrange(1, 1 << rows)])
            a, lane = [dice.getrandbits(32) for _ in range(rows)], dice.choices(range(lanes), k=rows)
            b = [random_elements(Messages(config), config, dice) for _ in range(lanes)]
            bench.send("selection", [make(Messages(config).Selection, rows=chosen, a=a, lane=lane, b=b)])
            for row in range(rows):
                if chosen >> row & 1:
                    expected[row].append({"last": 0, "a": a[row], "b": meaning(b[lane[row]])})
        total = sum(map(len, expected))
        bench.run(lambda: sum(map(len, bench.received["delivery"])) >= total)
        assert [list(map(meaning, row)) for row in bench.received["delivery"]] == expected
        assert bench.history[-1]["counters"] == {"deliveries": total}

    assert_rtl_equals_cl("multicast", config, scenario, shut={"delivery": range(20)})
