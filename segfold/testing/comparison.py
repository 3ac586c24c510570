"""Holding RTL to CL, after both have played the same scenario."""

from collections import defaultdict
from typing import Any, NamedTuple

from segfold.arch.structs import meaning
from segfold.harness.bench import Bench
from segfold.harness.parts.levels import read_counters


class Behaviour(NamedTuple):
    sent: dict[int, dict[tuple[str, int], Any]]
    """By cycle, then by port and lane."""
    counters: dict[str, int]


def behaviour_of(name: str, bench: Bench) -> Behaviour:
    sent: dict[int, dict[tuple[str, int], Any]] = defaultdict(dict)
    for cycle, port, lane, message in bench.log:
        sent[cycle][port, lane] = meaning(message)
    return Behaviour(sent, read_counters(name, bench.fixture.dut))


def assert_same_behaviour(name: str, *, rtl: Behaviour, cl: Behaviour) -> None:
    """Both sent the same messages in the same cycles, and ended with the same counters."""
    for cycle in sorted(rtl.sent.keys() | cl.sent.keys()):
        rtl_sent, cl_sent = rtl.sent[cycle], cl.sent[cycle]
        assert rtl_sent == cl_sent, f"RTL and CL of {name} first differ in cycle {cycle}"
    assert rtl.counters == cl.counters, f"RTL and CL of {name} count differently"
