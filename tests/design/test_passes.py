"""Leaving out idle blocks changes no signal of the RTL."""

import random

import pytest
from pymtl3 import DefaultPassGroup, InPort, mk_bits

from segfold.harness.parts.levels import build
from segfold.pymtl_fixes.idle_blocks import SimulationPasses
from tests.components.support import small


def history(name, passes):
    """Every signal in each cycle, while a few inputs at a time take random values."""
    top = build(name, "rtl", small(array__rows=2, array__cols=2, array__scratchpad_banks=1))
    top.elaborate()
    top.apply(passes)
    top.sim_reset()
    signals = sorted(top._sim.signal_object_mapping.items(), key=lambda item: repr(item[0]))
    values = {signal: place[-1] for signal, place in signals}
    inputs = [
        s for s in values if isinstance(s, InPort) and s.get_host_component() is top and "." in repr(s)[2:]
    ]
    dice = random.Random(1)
    for _ in range(150):
        for signal in dice.sample(inputs, 3):
            bits = values[signal].nbits
            values[signal] @= mk_bits(bits)(dice.getrandbits(bits) >> dice.choice([0, bits - 1]))
        top.sim_tick()
        yield {repr(signal): int(value.to_bits()) for signal, value in values.items()}


@pytest.mark.slow
@pytest.mark.parametrize("name", ["array", "cache", "window"])
def test_every_signal_is_as_under_pymtl3s_passes(name):
    states = list(history(name, SimulationPasses()))
    assert states == list(history(name, DefaultPassGroup()))
    assert sum(states[0][signal] != value for signal, value in states[-1].items()) > 50
