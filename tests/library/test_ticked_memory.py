"""A memory that is ticked, and both kinds of a user's memory under the baselines."""

import json
import random

import pytest

from segfold import ComponentError, MemoryModel, TickedHbm2, TickedMemory, load_config, simulate
from segfold.config.architectures import ARCHITECTURES, BASELINES
from tests.library.own_parts import Constant
from tests.library.test_memory_model import LEVELS, MATRIX, run
from tests.studies.support import read_csv, segfold, write_spec
from tests.verilog.support import SMALL

# The matrix and the cache make Spada spill partial sums, and read them back.
SPILLING = "random:24x60,density=0.9,seed=1", {"cache.size": 512, "cache.ways": 1, "cache.banks": 1}
SPILLING[1].update({"cache.pointer_size": 1024, "array.scratchpad_depth": 0})


class Unruly(TickedMemory):
    """Refuses half of what it is offered, and finishes the rest in any order."""

    request_bytes = 64
    counters = ("read_bytes", "written_bytes", "c_reads", "last_done")

    def __init__(self, config):
        super().__init__(config)
        self.dice, self.held, self.now, self.taken = random.Random(1), [], 0, 0

    def __len__(self):
        """An empty memory is false, and still the memory."""
        return len(self.held)

    def offer(self, request):
        assert (request.cycle, request.number) == (self.now, self.taken)
        assert request.size in (32, 64) and request.address % 64 + request.size <= 64
        if self.dice.random() < 0.5:
            return False
        self.taken += 1
        self.held.append(request)
        self.written_bytes += request.size * request.is_write
        self.read_bytes += request.size * (not request.is_write)
        self.c_reads += request.operand == "c" and not request.is_write
        return True

    def tick(self):
        self.now += 1
        while self.held and self.dice.random() < 0.3:
            self.last_done = self.now
            yield self.held.pop(self.dice.randrange(len(self.held)))


@pytest.mark.parametrize(
    ("matrix", "settings"),
    [
        ("stencil:30x30", {}),
        ("powerlaw:400,degree=6,seed=1", {"dram.channels": 2, "dram.timing": "current", "cache.line": 64}),
        ("random:80,density=0.1,seed=1", {"dram.accounting": "authors"}),
    ],
)
@pytest.mark.parametrize("arch", ["segfold", "spada", "flexagon-gust"])
def test_our_hbm2_takes_the_same_cycles_when_it_is_ticked(arch, matrix, settings):
    stock = simulate(matrix, arch=arch, config=settings).stats
    ticked = simulate(matrix, arch=arch, config=settings, components={"dram": TickedHbm2}).stats
    assert ticked.cycles == stock.cycles


def test_every_timed_level_gives_the_same_run_and_waits_for_the_last_write():
    untimed, *timed = (run(Unruly, **options) for options in LEVELS.values())
    assert untimed.verified and untimed.counters["dram"]["read_bytes"] == 0
    for stats in timed:
        counters = stats.counters["dram"]
        assert stats.verified and stats.cycles == timed[0].cycles >= counters["last_done"] > stats.cycles - 5
        assert (counters["read_bytes"], counters["written_bytes"]) == (
            stats.dram_read_bytes,
            stats.dram_write_bytes,
        )


@pytest.mark.parametrize("arch", BASELINES)
def test_a_baseline_sends_every_byte_through_a_ticked_memory(arch):
    stats = simulate(SPILLING[0], arch=arch, config=SPILLING[1], components={"dram": Unruly}).stats
    counters = stats.counters["dram"]
    assert stats.verified and stats.cycles == counters["last_done"]
    assert (counters["read_bytes"], counters["written_bytes"]) == (
        stats.dram_read_bytes,
        stats.dram_write_bytes,
    )
    assert (counters["c_reads"] > 0) == (arch == "spada")


@pytest.mark.parametrize("arch", BASELINES)
def test_a_constant_latency_under_a_baseline_is_the_fixed_model(arch):
    config = load_config(SPILLING[1] | {"dram.latency": 17})
    stats = simulate(SPILLING[0], arch=arch, config=config, components={"dram": Constant}).stats
    fixed = simulate(SPILLING[0], arch=arch, config=load_config(config, {"dram.model": "fixed"})).stats
    sizes = [stats.counters["dram"][f"{operand}_size"] for operand in "abc"]
    assert stats.cycles == fixed.cycles
    assert min(sizes) > 0 and sum(sizes) == stats.dram_read_bytes + stats.dram_write_bytes


def test_a_baseline_waits_for_its_slowest_write():
    cycles = []

    class SlowOnce(MemoryModel):
        def read(self, access):
            return 1

        def write(self, access):
            cycles.append(access.cycle)
            return 30_000 if len(cycles) == 1 else 1

    assert simulate(MATRIX, arch="spada", components={"dram": SlowOnce}).stats.cycles == cycles[0] + 30_000


class Delayed(TickedMemory):
    patience, first_latency = 300, 1

    def __init__(self, config):
        super().__init__(config)
        self.held, self.now = [], 0

    def offer(self, request):
        self.held.append(request)
        return True

    def tick(self):
        self.now += 1
        if self.now >= self.first_latency:
            done, self.held = self.held, []
            return self.finished(done)

    def finished(self, done):
        return done


def test_a_long_first_latency_is_not_taken_for_a_stuck_design():
    slow = type("Slow", (Delayed,), {"first_latency": 30_000, "patience": 30_000})
    assert run(slow).cycles > 30_000


@pytest.mark.parametrize("arch", ["segfold", "spada"])
@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (
            {"finished": lambda _, done: [one for one in done if not one.is_write]},
            "still holds .*is_write=True",
        ),
        ({"offer": lambda *_: False}, "nothing for 300 cycles.*still refuses Request"),
        ({"offer": lambda *_: None}, "offer returned None, but must say True or False"),
        ({"finished": lambda _, done: done * 2}, "no request that it holds"),
        ({"finished": lambda _, done: [one.address for one in done]}, r"returned \d+, which is no request"),
        ({"finished": lambda *_: 1 / 0}, r"ZeroDivisionError \(.*test_ticked_memory.py"),
        ({"request_bytes": 48}, "request_bytes is 48"),
        ({"tick": TickedMemory.tick}, "needs a method `tick`"),
    ],
)
def test_a_memory_that_breaks_a_rule_is_named(arch, fault, cause):
    with pytest.raises(ComponentError, match=f"(?s)Faulty.*{cause}"):
        simulate(MATRIX, arch=arch, config=SMALL, components={"dram": type("Faulty", (Delayed,), fault)})


def test_compare_and_sweeps_give_the_memory_to_the_baselines_too(tmp_path):
    (tmp_path / "steady.py").write_text(
        "import segfold\nclass Steady(segfold.MemoryModel):\n"
        "    def read(self, access):\n        return self.config.controller.window\n"
    )
    fixed = {
        (arch, latency): simulate(
            MATRIX, arch=arch, config=settings | {"controller.window": latency}
        ).stats.cycles
        for arch in ARCHITECTURES
        for latency in (32, 64)
        for settings in [{"dram.model": "fixed", "dram.latency": latency}]
    }
    runs = json.loads(
        segfold("compare", MATRIX, f"--component=dram={tmp_path}/steady.py:Steady", "--json").stdout
    )
    assert [one["cycles"] for one in runs["runs"]] == [fixed[arch, 32] for arch in ARCHITECTURES]
    text = f"matrices: ['{MATRIX}']\narchitectures: spada\ncomponents: {{dram: steady:Steady}}"
    segfold(
        "sweep",
        write_spec(tmp_path, text + "\ngrid: {controller.window: [32, 64]}"),
        "--out",
        tmp_path,
        "-j",
        1,
    )
    assert [int(row["cycles"]) for row in read_csv(tmp_path / "sweep.csv")] == [
        fixed["spada", n] for n in (32, 64)
    ]
