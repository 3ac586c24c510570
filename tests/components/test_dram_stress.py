import random

import numpy as np
import pytest

from segfold.arch.layout import BURST_BYTES, BURST_WORDS
from segfold.arch.transactions import LineWrite
from segfold.config.schema import MAX_OUTSTANDING
from segfold.harness.parts.levels import build
from segfold.memory.hbm2 import stack
from segfold.testing.lists.dram import LINES, read, write
from tests.components.stress import SpellBench
from tests.components.test_dram import answer_cycles, start
from tests.memory.test_hbm2 import drive

PORTS = ("a", "pointer", "b")


def with_spells(**spells):
    """Stands in for the fixture `bench_for`."""
    return lambda name, level, *parts, stall: SpellBench(build("dram", level, *parts), **spells)


@pytest.mark.parametrize("model", ["hbm2", "fixed"])
def test_all_ports_hold_the_most_reads_and_reuse_every_slot(model):
    bench_for = with_spells(longest=5, shut={f"{port}_response": range(220) for port in PORTS})
    bench, memory = start(
        bench_for, "cl", dram__model=model, dram__outstanding=MAX_OUTSTANDING, dram__channels=2
    )
    dice = random.Random(1)
    lines = {port: dice.choices(range(1 << 27), k=MAX_OUTSTANDING + 20) for port in PORTS}
    blocks = {"a": memory, "b": memory, "pointer": memory.reshape(-1, BURST_WORDS)}
    words = {port: blocks[port].take(lines[port], axis=0, mode="wrap").tolist() for port in PORTS}
    assert read(bench, **lines) == words


@pytest.mark.parametrize(
    ("port", "accounting", "bursts"),
    [("a", "full", 4), ("pointer", "full", 1), ("b", "full", 4), ("b", "authors", 2)],
)
def test_a_read_lasts_as_long_as_its_bursts_do_in_hbm2(bench_for, port, accounting, bursts):
    bench, _ = start(bench_for, "cl", cache__line=128, dram__accounting=accounting, dram__channels=1)
    blocks = random.Random(2).choices(range(1 << 12), k=24)
    read(bench, **{port: blocks})
    addresses = [(block * bursts + burst) * BURST_BYTES for block in blocks for burst in range(bursts)]
    hbm, _, returned = drive(stack(1, True, "authors"), addresses, width=bursts)
    expected = []
    for whole in returned.reshape(-1, bursts).max(axis=1):
        # The source and the output queue add one cycle each, and the port answers one read a cycle.
        expected.append(max(whole + 2, expected[-1] + 1 if expected else 0))
    assert answer_cycles(bench) == expected
    assert bench.fixture.dut.counts()["activates"] == hbm["activates"]


def test_writes_keep_hbm2_busy_as_long_as_their_bursts_do(bench_for):
    bench, _ = start(bench_for, "cl", cache__line=128, dram__write_ports=1, dram__channels=1)
    lines = random.Random(3).sample(range(1 << 10), 24)
    addresses = [(4 * line + burst) * BURST_BYTES for line in lines for burst in range(4)]
    hbm, _, _ = drive(stack(1, True, "authors"), addresses, is_write=True, width=4)
    bench.send("c_write", [LineWrite(line, []) for line in lines])
    busy = 0
    for _ in range(hbm["now"] + 10):
        bench.tick()
        busy += not bench.fixture.dut.idle()
    assert busy == hbm["now"] - 1
    assert bench.fixture.dut.counts()["activates"] == hbm["activates"]


def test_every_write_port_lands_its_lines_when_hbm2_refuses_some_bursts():
    bench, memory = start(
        with_spells(longest=3), "cl", cache__line=256, dram__write_ports=4, dram__channels=1
    )
    expected = write(bench, memory, list(range(LINES // 2)))
    assert np.array_equal(memory, expected)
    assert bench.fixture.dut.counts()["c_bytes"] == LINES // 2 * 256


@pytest.mark.parametrize("model", ["hbm2", "fixed"])
def test_what_the_authors_do_not_charge_takes_no_time(bench_for, model):
    quickest, _ = start(bench_for, "cl", dram__model="fixed", dram__latency=1)
    free, _ = start(bench_for, "cl", dram__model=model, dram__accounting="authors")
    for bench in (quickest, free):
        read(bench, a=range(5), pointer=range(5))
    assert answer_cycles(free) == answer_cycles(quickest)
    free.send("c_write", [LineWrite(1, [])])
    for _ in range(10):
        free.tick()
        assert free.fixture.dut.idle()
