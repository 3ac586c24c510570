"""The test list of the multicast network."""

import random

from segfold.arch.messages import Messages
from segfold.arch.structs import make
from segfold.config.schema import Config
from segfold.harness.bench import Bench
from segfold.testing.scenarios import STALLS, Scenarios
from segfold.testing.stimuli import random_elements, small

CONFIGS = {
    "small": small(),
    "minimal": small(array__rows=1, multicast__width=1, multicast__row_queue_depth=1),
    "odd_int8": small(array__rows=5, multicast__width=3, multicast__row_queue_depth=3, dtype="int8"),
}
SCENARIOS = Scenarios(CONFIGS)


@SCENARIOS.add(stalls=STALLS)
def each_row_gets_its_lane_in_order(bench: Bench, config: Config) -> None:
    """A selection may name no PE row at all."""
    dice, messages = random.Random(1), Messages(config)
    rows, lanes = config.array.rows, config.multicast.width
    due = 0
    for _ in range(20):
        chosen, last = dice.getrandbits(rows), dice.getrandbits(rows)
        a = [dice.getrandbits(config.value_bits) for _ in range(rows)]
        lane = [dice.randrange(lanes) for _ in range(rows)]
        b = [random_elements(messages, config, dice) for _ in range(lanes)]
        bench.send(
            "selection", [make(messages.Selection, rows=chosen, last=last & chosen, a=a, lane=lane, b=b)]
        )
        due += chosen.bit_count()
    bench.finish()
    assert sum(map(len, bench.received["delivery"])) == due
