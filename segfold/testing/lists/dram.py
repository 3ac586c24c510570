"""The test list of DRAM."""

import random
from collections.abc import Sequence
from typing import Any

import numpy as np

from segfold.arch.layout import BURST_WORDS
from segfold.arch.transactions import BurstRequest, LineRequest, LineWrite
from segfold.config.schema import Config
from segfold.harness.bench import Bench
from segfold.native.compiled import Array
from segfold.testing.scenarios import STALLS, Scenarios
from segfold.testing.stimuli import small

LINES = 48
_SHAPES: dict[str, dict[str, Any]] = {
    "small": {},
    "minimal": {"cache__line": 32, "dram__outstanding": 1, "dram__write_ports": 1, "dram__channels": 1},
    "odd_authors": {"dram__outstanding": 5, "dram__write_ports": 3, "dram__accounting": "authors"},
}


def dram_config(**keys: Any) -> Config:
    return small(**{"dram__latency": 7, "cache__size": 2048} | keys)


def random_memory(config: Config) -> Array:
    return np.random.default_rng(1).integers(2**32, size=(LINES, config.line_words), dtype=np.uint32)


CONFIGS = {
    f"{name}_{model}": dram_config(dram__model=model, **shape)
    for name, shape in _SHAPES.items()
    for model in ("hbm2", "fixed")
}
SCENARIOS = Scenarios(CONFIGS, lambda config: (random_memory(config),))


def read(bench: Bench, **lines: Sequence[int]) -> dict[str, list[list[int]]]:
    """Read the lines given for ports `a` and `b` and the bursts for `pointer`. Return the words by port."""
    for port, wanted in lines.items():
        bench.send(f"{port}_request", map(BurstRequest if port == "pointer" else LineRequest, wanted))
    bench.run(lambda: all(len(bench.received[f"{port}_response"][0]) >= len(lines[port]) for port in lines))
    return {port: [answer.words for answer in bench.transactions(f"{port}_response")] for port in lines}


def write(bench: Bench, memory: Array, lines: list[int]) -> Array:
    """Invert some lines through the write ports, and return what the image should then hold."""
    expected = memory.copy()
    expected[lines] = ~memory[lines]
    bench.send("c_write", [LineWrite(line, expected[line].tolist()) for line in lines])
    bench.run(lambda: np.array_equal(memory, expected) and bench.fixture.dut.idle())
    return expected


@SCENARIOS.add(stalls=STALLS)
def each_port_reads_in_order_what_was_last_written(bench: Bench, config: Config, memory: Array) -> None:
    dice = random.Random(2)
    expected = write(bench, memory, dice.sample(range(LINES), 16))
    lines = {port: dice.choices(range(LINES), k=20) for port in "ab"}
    words = {port: expected[lines[port]].tolist() for port in "ab"}
    bursts = dice.choices(range(expected.size // BURST_WORDS), k=20)
    words["pointer"] = expected.reshape(-1, BURST_WORDS)[bursts].tolist()
    assert read(bench, pointer=bursts, **lines) == words
    assert np.array_equal(memory, expected)


@SCENARIOS.add("small_hbm2", "small_fixed")
def addresses_wrap_around_the_image(bench: Bench, config: Config, memory: Array) -> None:
    expected = {"b": [memory[3].tolist()], "pointer": [memory[3, BURST_WORDS:].tolist()]}
    assert read(bench, b=[LINES + 3], pointer=[2 * (LINES + 3) + 1]) == expected
