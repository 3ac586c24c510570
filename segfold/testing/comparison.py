"""Holding RTL to CL, after both have played the same scenario."""

from collections import defaultdict
from typing import Any

from segfold.arch.structs import meaning
from segfold.harness.bench import Bench
from segfold.harness.parts.levels import read_counters


def _sent_by_cycle(bench: Bench) -> dict[int, dict[tuple[str, int], Any]]:
    sent: dict[int, dict[tuple[str, int], Any]] = defaultdict(dict)
    for cycle, port, lane, message in bench.log:
        sent[cycle][port, lane] = meaning(message)
    return sent


def assert_same_behaviour(name: str, *, rtl: Bench, cl: Bench) -> None:
    """Both sent the same messages in the same cycles, and ended with the same counters."""
    at_rtl, at_cl = _sent_by_cycle(rtl), _sent_by_cycle(cl)
    for cycle in sorted(at_rtl.keys() | at_cl.keys()):
        rtl_sent, cl_sent = at_rtl[cycle], at_cl[cycle]
        assert rtl_sent == cl_sent, f"RTL and CL of {name} first differ in cycle {cycle}"
    rtl_counters, cl_counters = read_counters(name, rtl.fixture.dut), read_counters(name, cl.fixture.dut)
    assert rtl_counters == cl_counters, f"RTL and CL of {name} count differently"
