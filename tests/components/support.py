"""What the component test lists share. A test takes the `level` and `bench_for` fixtures of conftest.py."""

import random

from segfold.arch.messages import Messages, make, meaning
from segfold.config import load_config
from segfold.harness.levels import read_counters

STALLS = [0, 0.5]


def small(**keys):
    """A 4 x 4 design with a tiny cache. `array__rows=2` sets array.rows."""
    base = {"array.rows": 4, "array.cols": 4, "array.scratchpad_depth": 4, "controller.window": 8}
    base |= {"controller.lookahead": 4, "multicast.width": 2}
    base |= {"cache.size": 1536, "cache.ways": 2, "cache.line": 64, "cache.banks": 4}
    return load_config(None, base | {key.replace("__", "."): value for key, value in keys.items()})


def random_elements(messages, config, dice, count=None):
    """A segment of B with rising columns."""
    length = config.segment_length
    count = dice.randint(1, length) if count is None else count
    cols = sorted(dice.sample(range(1 << config.array.column_bits), length))
    return make(
        messages.Elements, count=count, col=cols, value=[dice.getrandbits(config.value_bits) for _ in cols]
    )


def behaviour(bench, name):
    """All that can be seen of a run: every message with its cycle, and the counters."""
    log = [(cycle, port, lane, meaning(message)) for cycle, port, lane, message in bench.log]
    return log, read_counters(name, bench.fixture.dut)


def words_of(line, config, version=0):
    """What a line of memory holds. Another `version` is the same memory after the host has rewritten it."""
    dice = random.Random(f"{line} {version}")
    return [dice.getrandbits(32) for _ in range(config.line_words)]


def start_job(bench, config, port, **fields):
    """Hand an idle component a job, and return once it has taken it."""
    job = getattr(bench.fixture.dut, port)
    bench.send(port, [make(Messages(config).Job, **fields)])
    while not job.val:
        bench.tick()
    for _ in range(3):
        bench.tick()
    assert not job.val


def run_for(bench, cycles, respond=None):
    end = bench.cycle + cycles
    bench.run(lambda: bench.cycle >= end, respond)
