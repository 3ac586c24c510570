import random

import numpy as np
import pytest

from segfold.arch.messages import Messages, make, meaning
from tests.components.support import STALLS, small

LINES = 48
MODELS = {"fl": ("fl", "hbm2"), "cl_hbm2": ("cl", "hbm2"), "cl_fixed": ("cl", "fixed")}
SHAPES = {
    "small": {},
    "minimal": {"cache__line": 32, "dram__outstanding": 1, "dram__write_ports": 1, "dram__channels": 1},
    "odd_authors": {"dram__outstanding": 5, "dram__write_ports": 3, "dram__accounting": "authors"},
}
each_model = pytest.mark.parametrize(("level", "model"), MODELS.values(), ids=MODELS)


def start(bench_for, level, stall=0, **keys):
    config = small(**{"dram__latency": 7, "cache__size": 2048} | keys)
    memory = np.random.default_rng(1).integers(2**32, size=(LINES, config.line_words), dtype=np.uint32)
    return bench_for("dram", level, config, memory, stall=stall), Messages(config), memory


def read(bench, messages, **lines):
    """Read the lines given for ports `a` and `b` and the bursts for `pointer`. Return the words by port."""
    for port, wanted in lines.items():
        kind = messages.BurstRequest if port == "pointer" else messages.LineRequest
        bench.send(f"{port}_request", [kind(number) for number in wanted])
    answers = {port: bench.received[f"{port}_response"][0] for port in lines}
    bench.run(lambda: all(len(answers[port]) >= len(lines[port]) for port in lines))
    return {port: [meaning(line)["words"] for line in answers[port]] for port in lines}


def write(bench, messages, memory, lines):
    """Invert some lines through the write ports, and return what the image should then hold."""
    expected = memory.copy()
    expected[lines] = ~memory[lines]
    bench.send("c_write", [make(messages.LineWrite, line=n, words=expected[n].tolist()) for n in lines])
    bench.run(lambda: np.array_equal(memory, expected) and bench.fixture.dut.idle())
    return expected


def answer_cycles(bench):
    return [cycle for cycle, *_ in bench.log]


@each_model
@pytest.mark.parametrize("shape", SHAPES.values(), ids=SHAPES)
@pytest.mark.parametrize("stall", STALLS)
def test_each_port_reads_in_order_what_was_last_written(bench_for, level, model, shape, stall):
    bench, messages, memory = start(bench_for, level, stall, dram__model=model, **shape)
    dice = random.Random(2)
    expected = write(bench, messages, memory, dice.sample(range(LINES), 16))
    lines = {port: dice.choices(range(LINES), k=20) for port in "ab"}
    words = {port: expected[lines[port]].tolist() for port in "ab"}
    bursts = dice.choices(range(expected.size // 8), k=20)
    words["pointer"] = [expected.flat[8 * burst : 8 * burst + 8].tolist() for burst in bursts]
    assert read(bench, messages, pointer=bursts, **lines) == words
    assert np.array_equal(memory, expected)


@each_model
def test_addresses_wrap_around_the_image(bench_for, level, model):
    bench, messages, memory = start(bench_for, level, dram__model=model)
    expected = {"b": [memory[3].tolist()], "pointer": [memory[3, 8:].tolist()]}
    assert read(bench, messages, b=[LINES + 3], pointer=[2 * (LINES + 3) + 1]) == expected


@each_model
@pytest.mark.parametrize(
    ("accounting", "line", "costs"),
    [("full", 128, (128, 128, 128, 32)), ("authors", 128, (0, 64, 0, 0)), ("authors", 32, (0, 32, 0, 0))],
)
def test_bytes_are_counted_by_operand(bench_for, level, model, accounting, line, costs):
    bench, messages, memory = start(
        bench_for, level, dram__model=model, dram__accounting=accounting, cache__line=line
    )
    read(bench, messages, a=range(3), b=range(5), pointer=range(7))
    write(bench, messages, memory, [8, 9])
    counts = bench.fixture.dut.counts()
    assert (counts.pop("activates") > 0) == ((level, model) == ("cl", "hbm2"))
    assert counts == {
        "a_bytes": 3 * costs[0],
        "b_bytes": 5 * costs[1] + 7 * costs[3],
        "c_bytes": 2 * costs[2],
    }


@pytest.mark.parametrize("latency", [1, 7, 40])
def test_fixed_model_answers_a_line_per_cycle_after_its_latency(bench_for, latency):
    bench, messages, _ = start(bench_for, "cl", dram__model="fixed", dram__latency=latency)
    read(bench, messages, a=range(6))
    # The source and the output queue add one cycle each.
    assert answer_cycles(bench) == [latency + 2 + i for i in range(6)]


def test_a_read_waits_while_too_many_are_outstanding(bench_for):
    bench, messages, _ = start(bench_for, "cl", dram__model="fixed", dram__latency=20, dram__outstanding=3)
    read(bench, messages, b=range(7))
    assert answer_cycles(bench) == [22, 23, 24, 43, 44, 45, 64]


def test_hbm2_answers_sooner_from_an_open_row(bench_for):
    bench, messages, _ = start(bench_for, "cl", dram__outstanding=1)
    read(bench, messages, b=[0, 0, 0])
    closed, second, third = np.diff([0, *answer_cycles(bench)])
    assert closed - 5 > second == third > 5


def test_fixed_model_is_busy_until_a_write_lands(bench_for):
    bench, messages, _ = start(bench_for, "cl", dram__model="fixed", dram__latency=9)
    bench.send("c_write", [make(messages.LineWrite, line=1)])
    busy = []
    for _ in range(20):
        bench.tick()
        busy.append(not bench.fixture.dut.idle())
    # The cycle in which the write is accepted is the first of its latency.
    assert busy == [False] + [True] * 8 + [False] * 11
