"""Long runs in which ports stall for spells, so that queues fill and drain, and RTL is held to CL.

They run in Python only, since each of their configurations would cost Verilator another build.
"""

import random
from types import SimpleNamespace

from segfold.arch.structs import meaning
from segfold.harness.bench import Bench, Source
from segfold.harness.parts.levels import build, read_counters


class SpellBench(Bench):
    """In each spell of up to `longest` cycles, a port is free, slow, shut, or shut on some of its lanes.

    Some spells free all ports. `shut` maps a port to a range of cycles in which it is shut in any case.
    """

    def __init__(self, dut, longest=20, seed=0, shut=None):
        self._weather, self._longest, self._shut = random.Random(seed), longest, shut or {}
        self._stalls, self._spell_ends = {}, 0
        super().__init__(dut, 0.5, seed)

    def _dice(self, port, lane):
        dice = super()._dice(port, lane)
        stalls = self._stalls.setdefault(port, [])
        stalls.append(0)

        def throw():
            return float(dice.random() >= stalls[lane] and self.cycle not in self._shut.get(port, ()))

        return SimpleNamespace(random=throw)

    def tick(self):
        if self.cycle == self._spell_ends:
            self._spell_ends += self._weather.randint(1, self._longest)
            is_calm = self._weather.random() < 0.25
            for stalls in self._stalls.values():
                kinds = [0] if is_calm else self._weather.choice([[0], [0], [0], [0.5], [1], [0, 0, 1]])
                stalls[:] = self._weather.choices(kinds, k=len(stalls))
        super().tick()


class WatchedBench(SpellBench):
    """Keeps the `history` of every cycle, and fails in the first that is not as `expected`."""

    def __init__(self, name, level, config, expected=None, **spells):
        super().__init__(build(name, level, config), **spells)
        self._name, self._expected, self.history = name, expected, []
        self._sources = [end.send for end in self.fixture.ends if isinstance(end, Source)]

    def tick(self):
        first = len(self._log)
        super().tick()
        self.history.append(
            {
                "sent": {(port, lane): meaning(message) for _, port, lane, message in self._log[first:]},
                # Together these show the cycle in which each input is taken.
                "offered": [int(source.val) for source in self._sources],
                "queued": {port: list(map(len, lanes)) for port, lanes in self._queues.items()},
                "counters": read_counters(self._name, self.fixture.dut),
            }
        )
        if self._expected:
            for kind, at_cl in self._expected[self.cycle - 1].items():
                seen = self.history[-1][kind]
                assert seen == at_cl, f"{kind} in cycle {self.cycle - 1}: {seen}, but {at_cl} at CL"


def assert_rtl_equals_cl(name, config, scenario, **spells):
    """Play a scenario, which is a function of a bench, at both levels. Return the bench of CL."""
    cl = WatchedBench(name, "cl", config, **spells)
    scenario(cl)
    rtl = WatchedBench(name, "rtl", config, cl.history, **spells)
    scenario(rtl)
    assert rtl.cycle == cl.cycle
    return cl


def one_bit_apart(word, bits):
    """The numbers that a comparison or a register which loses any one bit would confuse with `word`."""
    return [word ^ 1 << bit for bit in range(bits)]
