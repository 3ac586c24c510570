import numpy as np
import pytest

from segfold import MemoryModel
from segfold.arch.transactions import LineWrite
from segfold.cl.dram import DramCL
from segfold.fl.dram import DramFL
from segfold.testing import component_tests
from segfold.testing.lists.dram import dram_config, random_memory, read, write

TestDram = component_tests(DramFL, DramCL)

MODELS = {"fl": ("fl", "hbm2"), "cl_hbm2": ("cl", "hbm2"), "cl_fixed": ("cl", "fixed")}
each_model = pytest.mark.parametrize(("level", "model"), MODELS.values(), ids=MODELS)


def start(bench_for, level, stall=0, **keys):
    config = dram_config(**keys)
    memory = random_memory(config)
    return bench_for("dram", level, config, memory, stall=stall), memory


def answer_cycles(bench):
    return [cycle for cycle, *_ in bench.log]


@each_model
@pytest.mark.parametrize(
    ("accounting", "line", "costs"),
    [("full", 128, (128, 128, 128, 32)), ("authors", 128, (0, 64, 0, 0)), ("authors", 32, (0, 32, 0, 0))],
)
def test_bytes_are_counted_by_operand(bench_for, level, model, accounting, line, costs):
    bench, memory = start(bench_for, level, dram__model=model, dram__accounting=accounting, cache__line=line)
    read(bench, a=range(3), b=range(5), pointer=range(7))
    write(bench, memory, [8, 9])
    counts = bench.fixture.dut.counts()
    assert (counts.pop("activates") > 0) == ((level, model) == ("cl", "hbm2"))
    assert counts == {
        "a_bytes": 3 * costs[0],
        "b_bytes": 5 * costs[1] + 7 * costs[3],
        "c_bytes": 2 * costs[2],
    }


@pytest.mark.parametrize("latency", [1, 7, 40])
def test_fixed_model_answers_a_line_per_cycle_after_its_latency(bench_for, latency):
    bench, _ = start(bench_for, "cl", dram__model="fixed", dram__latency=latency)
    read(bench, a=range(6))
    # The source and the output queue add one cycle each.
    assert answer_cycles(bench) == [latency + 2 + i for i in range(6)]


def test_a_read_waits_while_too_many_are_outstanding(bench_for):
    bench, _ = start(bench_for, "cl", dram__model="fixed", dram__latency=20, dram__outstanding=3)
    read(bench, b=range(7))
    assert answer_cycles(bench) == [22, 23, 24, 43, 44, 45, 64]


def test_hbm2_answers_sooner_from_an_open_row(bench_for):
    bench, _ = start(bench_for, "cl", dram__outstanding=1)
    read(bench, b=[0, 0, 0])
    closed, second, third = np.diff([0, *answer_cycles(bench)])
    assert closed - 5 > second == third > 5


def test_fixed_model_is_busy_until_a_write_lands(bench_for):
    bench, _ = start(bench_for, "cl", dram__model="fixed", dram__latency=9)
    bench.send("c_write", [LineWrite(1, [])])
    busy = []
    for _ in range(20):
        bench.tick()
        busy.append(not bench.fixture.dut.idle())
    # The cycle in which the write is accepted is the first of its latency.
    assert busy == [False] + [True] * 8 + [False] * 11


def test_a_memory_model_is_told_the_address_of_a_write(bench_for):
    class Noting(MemoryModel):
        def read(self, access):
            seen.append((access.address, access.size))
            return 1

    config, seen = dram_config(cache__line=64), []
    memory = random_memory(config)
    write(bench_for("dram", "cl", config, memory, Noting(config)), memory, [9])
    assert seen == [(9 * 64, 64)]
