"""The PyMTL3 composition against the compiled loop, and mixes of levels."""

import numpy as np
import pytest

from segfold import ConfigError, load_config, load_matrix, simulate
from segfold.arch.ports import COMPONENTS, ON_CHIP
from segfold.harness.designs import composed, running
from segfold.harness.designs.compiled_cl import CompiledDesign, run_compiled
from segfold.harness.designs.composed import run_composed
from segfold.harness.parts.choice import choose_parts
from segfold.host import build_job
from segfold.host.image import read_c
from segfold.host.verify import verify
from segfold.matrices import prepare
from tests.components.support import small
from tests.design.support import MINIMAL, assert_exact, random_matrix

A, B = random_matrix(8, 8, 0.1, 1, skew=0.3), random_matrix(8, 24, 0.25, 2)
FOLDING = small(array__scratchpad_depth=8, array__scratchpad_banks=1, cache__pointer_size=1024)


@pytest.mark.parametrize(
    "config",
    [
        load_config(),
        FOLDING,
        load_config(
            None, MINIMAL | {"array.rows": 2, "array.cols": 3, "dram.model": "fixed", "dram.latency": 2}
        ),
    ],
    ids=["paper", "folding", "minimal"],
)
def test_compiled_loop_equals_composition(config):
    # Sevenths do not add up exactly, so equal bits mean an equal order of additions.
    operands = prepare(A / 7, B / 7, dtype="fp32")
    images = [build_job(operands, config) for _ in range(2)]
    compiled = run_compiled(images[0], config)
    wired = run_composed(images[1], config, choose_parts())
    assert (wired.cycles, wired.counters) == (compiled.cycles, compiled.counters)
    np.testing.assert_array_equal(images[1].memory, images[0].memory)


@pytest.mark.parametrize("component", COMPONENTS)
@pytest.mark.parametrize(("level", "other"), [("cl", "fl"), ("fl", "cl")])
def test_one_component_at_another_level(component, level, other):
    result = simulate(A, B, level=level, config=FOLDING, refine={component: other})
    assert_exact(result, A, B)
    assert result.stats.cycles is None
    assert result.stats.levels[component] == other


@pytest.mark.parametrize("component", ON_CHIP)
def test_rtl_component_keeps_every_cycle(component):
    expected = simulate(A, B, config=FOLDING)
    refined = simulate(A, B, config=FOLDING, refine={component: "rtl"})
    assert expected.stats.folds > 0
    assert_exact(refined, A, B)
    assert (refined.stats.cycles, refined.stats.counters) == (expected.stats.cycles, expected.stats.counters)


def test_rtl_beside_fl_in_a_long_job_runs_in_verilator(monkeypatch):
    imported, verilate = [], composed._in_verilator
    monkeypatch.setattr(running, "_PRODUCTS_WORTH_A_BUILD", 0)
    monkeypatch.setattr(composed, "_in_verilator", lambda part: imported.append(part) or verilate(part))
    assert_exact(simulate(A, B, config=FOLDING, refine={"multicast": "rtl", "cache": "fl"}), A, B)
    assert len(imported) == 1


def test_fl_reads_the_same_bytes_of_b_as_cl():
    a, config = (
        load_matrix("powerlaw:40,degree=3,seed=2"),
        small(array__scratchpad_depth=256, cache__size=8192),
    )
    fl, cl = (simulate(a, level=level, config=config).stats for level in ("fl", "cl"))
    assert fl.dram_bytes["b"] == cl.dram_bytes["b"]


def test_jobs_follow_each_other_at_cl_with_another_b_in_the_same_place():
    jobs = [prepare(A, B * factor, dtype="fp32") for factor in (1, 3)]
    first, second = (build_job(operands, FOLDING) for operands in jobs)
    design = CompiledDesign(first, FOLDING)
    for operands in jobs:
        assert design.advance(100_000)
        assert verify(operands, read_c(first, FOLDING, design.done())).ok
        first.memory[:] = second.memory
        design.offer(second.job)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"level": "gates"}, "'gates', but must be one of fl, cl, rtl"),
        ({"refine": {"alu": "rtl"}}, "no component 'alu'"),
        ({"refine": {"pe": "rtl"}}, "refine array instead"),
        ({"refine": {"dram": "rtl"}}, "has no RTL"),
        ({"arch": "tpu"}, "'tpu', but must be one of segfold, spada"),
        ({"arch": "spada", "level": "fl"}, "cycle-level model only"),
    ],
)
def test_bad_choice_is_named(arguments, message):
    with pytest.raises(ConfigError, match=message):
        simulate([[1]], **arguments)
