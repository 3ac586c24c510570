"""What the component test lists share. A test takes the `level` and `bench_for` fixtures of conftest.py."""

import random

from pymtl3 import Component, Wire, connect, update, update_ff
from pymtl3.stdlib.stream.ifcs import RecvIfcRTL, SendIfcRTL

from segfold.arch.messages import Messages, make, meaning
from segfold.arch.ports import add_ports, links_of
from segfold.config import load_config
from segfold.harness.bench import Bench
from segfold.harness.levels import build, read_counters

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


class Valve(Component):
    """Lets a stream through unless `is_shut()`."""

    def construct(s, message, is_shut):
        s.recv, s.send = RecvIfcRTL(message), SendIfcRTL(message)
        s.send.msg //= s.recv.msg
        s.open = Wire()

        @update_ff
        def up_turn():
            s.open <<= int(not is_shut())

        @update
        def up_val():
            s.send.val @= s.recv.val & s.open

        @update
        def up_rdy():
            s.recv.rdy @= s.send.rdy & s.open


class Valved(Component):
    """A model with a valve on each lane of one of its outputs. The lanes in `shut` pass nothing."""

    def construct(s, model, name, config, output):
        add_ports(s, name, config)
        s.model, s.name, s.shut = model, name, set()
        for link in links_of(name):
            for lane, (inner, outer) in enumerate(zip(link.streams(model), link.streams(s), strict=True)):
                if link.name == output:
                    valve = Valve(inner.msg.get_type(), lambda lane=lane: lane in s.shut)
                    setattr(s, f"valve{lane}", valve)
                    connect(inner, valve.recv)
                    connect(valve.send, outer)
                else:
                    connect(inner, outer)

    def counts(s):
        return read_counters(s.name, s.model)

    def line_trace(s):
        return s.model.line_trace()


def valved_bench(rtl_runner, name, level, config, output, stall=0):
    """A bench whose `fixture.dut.shut` is the set of the lanes of `output` that nobody takes from."""
    model = build(name, level, config)
    if level != "rtl":
        return Bench(Valved(model, name, config, output), stall)
    return Bench(Valved(rtl_runner.model_of(model), name, config, output), stall, 0, rtl_runner.prepare)


def run_for(bench, cycles, respond=None):
    end = bench.cycle + cycles
    bench.run(lambda: bench.cycle >= end, respond)
