"""Configurations, data and steps that several test lists use."""

import random
from typing import Any

import numpy as np

from segfold.arch.messages import Messages
from segfold.arch.structs import make
from segfold.config import load_config
from segfold.config.schema import Config
from segfold.harness.bench import Bench, Responders


def small(**keys: Any) -> Config:
    """A 4 x 4 design with a tiny cache and plain jobs. `array__rows=2` sets array.rows."""
    base = {"array.rows": 4, "array.cols": 4, "array.scratchpad_depth": 4, "controller.window": 8}
    base |= {"controller.lookahead": 4, "multicast.width": 2}
    base |= {"cache.size": 1536, "cache.ways": 2, "cache.line": 64, "cache.banks": 4}
    return load_config("plain", base | {key.replace("__", "."): value for key, value in keys.items()})


def word(config: Config, number: float) -> int:
    """The bits of a sum."""
    return int(np.array(number).astype(config.datatype.sum_type).view(np.uint32))


def operand(config: Config, number: float) -> int:
    """The bits of the nearest value of A or B."""
    datatype = config.datatype
    return int(datatype.encode(datatype.round(np.array([number])).astype(datatype.value_type))[0])


def top_column(config: Config) -> int:
    return (1 << config.array.column_bits) - 1


def random_elements(messages: Messages, config: Config, dice: random.Random, count: int | None = None) -> Any:
    """A segment of B with rising columns. The places beyond its count hold noise."""
    length = config.segment_length
    count = dice.randint(1, length) if count is None else count
    cols = sorted(dice.sample(range(1 << config.array.column_bits), length))
    return make(
        messages.Elements, count=count, col=cols, value=[dice.getrandbits(config.value_bits) for _ in cols]
    )


def words_of(line: int, config: Config, version: int = 0) -> list[int]:
    """What a line of memory holds. Another `version` is the same memory after the host has rewritten it."""
    dice = random.Random(f"{line} {version}")
    return [dice.getrandbits(32) for _ in range(config.line_words)]


def start_job(bench: Bench, config: Config, port: str, **fields: int) -> None:
    """Hand an idle component a job, and return once it has taken it."""
    job = getattr(bench.fixture.dut, port)
    bench.send(port, [make(Messages(config).Job, **fields)])
    while not job.val:
        bench.tick()
    for _ in range(3):
        bench.tick()
    if job.val:
        bench.run(lambda: not job.val)


def run_for(bench: Bench, cycles: int, respond: Responders | None = None) -> None:
    end = bench.cycle + cycles
    bench.run(lambda: bench.cycle >= end, respond)
