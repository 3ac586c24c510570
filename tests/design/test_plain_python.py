"""The CL model with the compiler off."""

import os
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

from segfold import ComponentError, load_config, simulate
from segfold.cl import MulticastCL, new_record, record
from segfold.native.plain import plain
from tests.components.support import small
from tests.design.support import random_matrix

QUICK_MEMORY = {"dram.model": "fixed", "dram.latency": 2}
# Each has its A, its B, and what its run must show.
CASES = {
    "default": (load_config(), (6, 6, 0.4), (6, 40, 0.5), "hops"),
    "loans_and_reruns": (
        small(array__scratchpad_depth=8, array__scratchpad_banks=1),
        (4, 5, 0.3),
        (5, 40, 0.4),
        "loans reruns",
    ),
    "masks_of_64_bits": (
        load_config(QUICK_MEMORY | {"array.rows": 64, "array.cols": 1, "array.scratchpad_depth": 16}),
        (70, 2, 1),
        (2, 8, 0.5),
        "spills",
    ),
    "a_path_of_64_in_int8": (
        load_config(
            QUICK_MEMORY | {"array.rows": 1, "array.cols": 64, "array.scratchpad_depth": 128, "dtype": "int8"}
        ),
        (1, 4, 1),
        (4, 700, 0.04),
        "shifts spills",
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_the_whole_design_has_the_cycles_and_bits_of_the_compiled_run(case, monkeypatch):
    config, a, b, events = CASES[case]
    a, b = random_matrix(*a, seed=1), random_matrix(*b, seed=2)
    if config.dtype == "fp32":
        # Sevenths do not add up exactly, so equal bits mean an equal order of additions.
        a, b = a / 7, b / 7
    compiled = simulate(a, b, config=config)
    monkeypatch.setattr(numba.config, "DISABLE_JIT", 1)
    monkeypatch.setattr("segfold.native.stages.CompiledStage.__init__", None)
    python = simulate(a, b, config=config)
    assert (python.stats.cycles, python.stats.counters) == (compiled.stats.cycles, compiled.stats.counters)
    for part in ("indptr", "indices", "data"):
        assert getattr(python.c, part).tobytes() == getattr(compiled.c, part).tobytes()
    assert all(python.stats.counters["array"][event] for event in events.split())


def test_a_breakpoint_in_a_tick_stops_there():
    commands = (
        "import segfold.cl\nbreak segfold.cl.multicast.tick, selection.level\ncontinue\np s\nnext\nquit\n"
    )
    done = subprocess.run(
        [sys.executable, "-m", "pdb", "-m", "segfold", "run", "stencil:2x2", "--set=array.rows=2"],
        input=commands,
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        cwd=Path(__file__).parents[2],
        capture_output=True,
        text=True,
    )
    assert "record(rows=2, served=0, deliveries=0)" in done.stdout
    assert "-> if not can_pop(selection)" in done.stdout


def test_a_stray_index_is_an_error():
    class Straying(MulticastCL):
        compiled = False

        def tick(s, selection, delivery):
            delivery[s.rows].pushed += 1

    with pytest.raises(ComponentError, match=r"IndexError \(.*test_plain_python.py, line \d+\): index 4"):
        simulate([[1]], config=small(array__rows=4), components={"multicast": Straying})


def test_a_field_wraps_at_its_width_and_is_read_as_a_python_integer():
    view = plain(new_record(record(("narrow", "u1"), ("mask", "i8"), ("words", "u4", (2,)))))
    view.narrow, view.mask, view.words[1] = 257, 1 << 63, np.int64(-1)
    assert (view.narrow << 8, view.words[1] + 1) == (256, 1 << 32)
    assert view.mask == 1 << 63 and not (1 << 63) ^ view.mask and view.mask < 0
    with pytest.raises(AttributeError, match="no field 'masc'"):
        view.masc = 1
