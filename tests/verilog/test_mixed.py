"""CL and Verilated components in one compiled loop."""

from types import SimpleNamespace

import numpy as np
import pytest

from segfold import ComponentError, ContractError, StuckError, simulate
from segfold.arch.ports import LINKS, ON_CHIP
from segfold.harness.agreement import check_levels, choose_levels
from segfold.harness.designs import mixed, running
from segfold.harness.designs.compiled_cl import CompiledDesign
from segfold.harness.designs.mixed import MixedDesign
from segfold.harness.designs.verilated_guest import build_components
from segfold.harness.parts.choice import choose_parts
from segfold.host import build_job
from tests.components.support import small
from tests.library import own_parts
from tests.verilog.support import MATRIX, QUICK, SMALL, operands_for, random_operands

# Every link has RTL at its sender alone, at its receiver alone, and at both.
MIXES = [[name] for name in ON_CHIP] + [
    [name for name in ON_CHIP if name != left] for left in ("cache", "window")
]


@pytest.fixture(autouse=True)
def compiled_or_nothing(monkeypatch):
    monkeypatch.setattr(mixed, "PymtlGuest", None)
    monkeypatch.setattr(running, "_PRODUCTS_WORTH_A_BUILD", 0)
    monkeypatch.setattr(running, "_built", lambda config, parts: build_components(config, QUICK, parts))


def at_rtl(names):
    return dict.fromkeys(names, "rtl")


def assert_agrees(operands, config, names):
    checks = list(check_levels(operands, config, choose_levels({}, at_rtl(names)), False, QUICK))
    assert [(check.name, check.ok) for check in checks] == [("RTL = CL", True), ("RTL = SciPy", True)], checks


@pytest.mark.parametrize("names", MIXES, ids="-".join)
def test_any_mix_equals_cl_in_every_cycle(names):
    assert_agrees(random_operands(SMALL, 1), SMALL, names)


@pytest.mark.parametrize(
    "config",
    [small(array__rows=64), small(array__rows=3, array__column_bits=11, multicast__width=3, dtype="int8")],
    ids=["masks_of_64_bits", "odd_widths"],
)
def test_every_bit_of_a_message_crosses(config):
    assert_agrees(operands_for(config, "random:130x9,density=0.5,seed=1"), config, ["multicast"])


def test_a_run_has_the_cycles_counters_and_bits_of_cl():
    refined, expected = (
        simulate(MATRIX, config=SMALL, refine=at_rtl(n)) for n in (["array", "writeback"], [])
    )
    assert (refined.stats.cycles, refined.stats.counters) == (expected.stats.cycles, expected.stats.counters)
    assert refined.c.data.tobytes() == expected.c.data.tobytes()
    assert refined.stats.verified


def test_later_jobs_equal_cl_too():
    cl_image, mixed_image = (build_job(operands_for(SMALL), SMALL) for _ in range(2))
    parts, job = choose_parts("rtl", {"array": "cl"}), cl_image.job
    cl = CompiledDesign(cl_image, SMALL)
    mix = MixedDesign(mixed_image, SMALL, parts, build_components(SMALL, QUICK, parts))
    for next_job in (job._replace(c_lines=140), job._replace(a_rows=0), job, job):
        assert cl.advance(100_000) and mix.advance(100_000)
        assert (mix.cycle, mix.counts(), mix.done()) == (cl.cycle, cl.counts(), cl.done())
        assert np.array_equal(mixed_image.memory, cl_image.memory)
        cl.offer(next_job)
        mix.offer(next_job)


def test_a_watcher_sees_what_it_sees_at_cl():
    class Log(list):
        links = tuple(link.name for link in LINKS)

        def see(self, *event):
            self.append(event)

    def log(components):
        image, seen = build_job(operands_for(SMALL, "stencil:4x4"), SMALL), Log()
        running.run_job(image, SMALL, choose_parts(components=components), watcher=seen)
        return seen

    assert log({"multicast": own_parts.CountingRTL}) == log({}) != []


def test_a_short_job_is_built_only_on_a_large_design_and_needs_no_compiler(monkeypatch):
    monkeypatch.undo()
    monkeypatch.setattr(running, "_built", lambda *_: "built")
    monkeypatch.setattr(
        mixed,
        "MixedDesign",
        lambda *given: SimpleNamespace(log_accesses=id, run=lambda *_: given[3] or "Python"),
    )

    def way(config, matrix="stencil:3x3"):
        image = build_job(operands_for(config, matrix), config)
        return running.run_job(image, config, choose_parts(refine={"window": "rtl"}))

    large = small(array__rows=16)
    assert (way(SMALL), way(large), way(SMALL, "stencil:20x20")) == ("Python", "built", "built")
    monkeypatch.setenv("CXX", "no_such_compiler")
    assert way(large) == "Python"


def run(model, **others):
    return simulate(MATRIX, config=SMALL, components={"multicast": model, **others}).stats


def test_a_users_rtl_runs_beside_a_users_memory():
    rtl, cl = (run(model, dram=own_parts.Constant) for model in (own_parts.CountingRTL, own_parts.CountingCL))
    assert (rtl.cycles, rtl.counters, rtl.verified) == (cl.cycles, cl.counters, True)
    assert rtl.counters["multicast"]["selections"] > 0


@pytest.mark.parametrize(
    ("model", "error", "message"),
    [
        (own_parts.UnregisteredRTL, ContractError, r"multicast changes what it offers on delivery\[\d\]"),
        (own_parts.LateValueRTL, ContractError, r"multicast changes what it offers on delivery\[\d\]"),
        (own_parts.LateReadyRTL, ContractError, "the `rdy` of multicast on selection follows"),
        (own_parts.PortlessRTL, ComponentError, "PortlessRTL lacks these ports of multicast"),
        (own_parts.NarrowRTL, ComponentError, "(?s)NarrowRTL.*Bitwidth mismatch"),
    ],
    ids=lambda item: getattr(item, "__name__", "_"),
)
def test_rtl_that_the_loop_cannot_run_is_named(model, error, message):
    with pytest.raises(error, match=message):
        run(model)


def test_a_stuck_mix_says_where(monkeypatch):
    construct = MixedDesign.__init__

    def with_blocked_port(design, *arguments):
        construct(design, *arguments)
        design.state.wires.c_write["depth"] = 0

    monkeypatch.setattr(MixedDesign, "__init__", with_blocked_port)
    with pytest.raises(StuckError, match=r"(?s)no progress.*writeback does not take its beat"):
        simulate(MATRIX, config=SMALL, refine={"array": "rtl"})
