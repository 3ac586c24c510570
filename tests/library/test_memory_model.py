"""A user's memory model in place of HBM2."""

import numpy as np
import pytest

from segfold import ComponentError, MemoryModel, load_config, simulate
from segfold.host import build_job
from tests.library.own_parts import Constant
from tests.verilog.support import SMALL, operands_for

MATRIX = "random:12x12,density=0.3,seed=1"
LEVELS = {"fl": {"level": "fl"}, "cl": {}, "mixed": {"refine": {"cache": "rtl"}}, "rtl": {"level": "rtl"}}


def run(model, config=SMALL, **options):
    return simulate(MATRIX, config=config, components={"dram": model}, **options).stats


def answering(latency_of):
    return type("Mine", (MemoryModel,), {"read": lambda self, access: latency_of(access)})


@pytest.mark.parametrize("options", LEVELS.values(), ids=LEVELS)
def test_a_constant_latency_is_the_fixed_model_and_sees_every_byte(options):
    stats = run(Constant, load_config(SMALL, {"dram.latency": 17}), **options)
    fixed = simulate(MATRIX, config=load_config(SMALL, {"dram.latency": 17, "dram.model": "fixed"})).stats
    assert stats.verified
    assert stats.cycles == (None if stats.level == "fl" else fixed.cycles)
    assert {x: stats.counters["dram"][f"{x}_size"] for x in "abc"} == stats.dram_bytes


@pytest.mark.parametrize("level", ["fl", "cl"])
def test_each_access_lies_in_its_operand_and_time_never_falls(level):
    seen = []
    run(answering(lambda access: seen.append(access) or 3), level=level)
    job, line = build_job(operands_for(SMALL, MATRIX), SMALL).job, SMALL.cache.line
    edges = dict(
        zip(
            "abc",
            [(0, job.b_pointers), (job.b_pointers, job.c_base), (job.c_base, job.c_base + job.c_lines)],
            strict=True,
        )
    )
    assert {(access.operand, access.size) for access in seen} == {
        ("a", line),
        ("b", 32),
        ("b", line),
        ("c", line),
    }
    for address, size, operand, _ in seen:
        assert address % size == 0
        assert edges[operand][0] <= address // line < edges[operand][1]
    cycles = [access.cycle for access in seen]
    assert cycles == sorted(cycles)
    assert (cycles[-1] > 0) == (level == "cl")


def test_answers_that_overtake_each_other_leave_c_right():
    dice = np.random.default_rng(1)
    assert run(answering(lambda access: dice.uniform(0, 200))).verified


def test_the_run_waits_for_its_slowest_write_and_is_not_taken_for_stuck():
    first = []

    class SlowOnce(MemoryModel):
        def read(self, access):
            return 1

        def write(self, access):
            first.append(access.cycle)
            return 30_000 if len(first) == 1 else 1

    assert run(SlowOnce).cycles == first[0] + 30_000


@pytest.mark.parametrize("level", ["fl", "cl"])
@pytest.mark.parametrize("answer", [None, -1, float("nan"), "5", 10**30])
def test_a_latency_must_be_a_number_of_cycles(level, answer):
    with pytest.raises(ComponentError, match=f"returned {answer!r} for Access"):
        run(answering(lambda access: answer), level=level)


def test_an_exception_and_ctrl_c_pass_through_the_compiled_loop():
    def interrupt(access):
        raise KeyboardInterrupt

    with pytest.raises(ComponentError, match=r"ZeroDivisionError \(.*test_memory_model.py, line"):
        run(answering(lambda access: 1 / 0))
    with pytest.raises(KeyboardInterrupt):
        run(answering(interrupt))
