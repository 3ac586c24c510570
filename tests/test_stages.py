"""Code that is called by address, when it has just been compiled and when it comes from the cache."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PROGRAM = """
import json
import sys

import numpy as np

from segfold.native.compiled import count_bits, logic
from segfold.native.addresses import python_method
from segfold.native.stages import Loop, stage
from segfold.native.vectors import load, load_where

NARROW = np.zeros(16, np.uint32)
ask = python_method("ask")


class Oracle:
    def ask(self, number):
        raise KeyError(number)


def counts(words):
    words[0] = count_bits(words[0])


def raises(words):
    raise ValueError("no such lane")


def asks(words):
    ask(words[1], words[0])


def prints(words):
    print(words[0])


def strays(words):
    words[0] = words[:1][1]


def overreads(words):
    load(NARROW[:15], 0)


def shifts(words):
    load_where(0xFFFE, NARROW, -1)
    print("inside")
    load_where(0xFFFF, NARROW, -1)


@logic
def never(words):
    return False


oracle = Oracle()
words = np.array([7, id(oracle)])
try:
    Loop([stage(globals()[sys.argv[1]], words)], until=[stage(never, words)]).run(1)
    print(words[0])
except Exception as error:
    print(repr(error))
print(json.dumps("numba" in sys.modules))
"""


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Gives what a stage of the program printed, and whether Numba was imported."""
    cache = tmp_path_factory.mktemp("cache")

    def run(stage, **variables):
        environment = os.environ | {"PYTHONPATH": ROOT, "SEGFOLD_CACHE": cache} | variables
        output = subprocess.check_output([sys.executable, "-c", PROGRAM, stage], env=environment, text=True)
        *lines, needed_numba = output.splitlines()
        return lines, json.loads(needed_numba)

    return run


@pytest.mark.parametrize(
    ("stage", "lines", "needs_numba"),
    [
        ("counts", ["3"], False),
        ("asks", ["KeyError(7)"], False),
        ("raises", ["ValueError('no such lane')"], True),
        ("prints", ["7", "7"], True),
    ],
)
def test_a_stage_from_the_cache_does_the_same_and_needs_numba_only_for_its_helpers(
    run, stage, lines, needs_numba
):
    assert run(stage) == (lines, True)
    assert run(stage) == (lines, needs_numba)


def test_checking_bounds_does_not_get_the_unchecked_code(run):
    assert run("strays")[0][0].isdecimal()
    assert run("strays", NUMBA_BOUNDSCHECK="1")[0][0].startswith("IndexError")


@pytest.mark.parametrize("switch", ["NUMBA_BOUNDSCHECK", "NUMBA_DISABLE_JIT"])
def test_the_bounds_of_a_vector_are_checked(run, switch):
    assert run("overreads", **{switch: "1"})[0][0].startswith("IndexError")
    inside, error = run("shifts", **{switch: "1"})[0]
    assert (inside, error[:10]) == ("inside", "IndexError")


def test_a_function_of_numba_can_call_ours_before_any_stage_is_compiled():
    program = (
        "import numba; from segfold.cl import count_bits, logic; twice = logic(lambda x: 2 * x); "
        "assert numba.njit(lambda x: twice(count_bits(x)))(7) == 6"
    )
    subprocess.run([sys.executable, "-c", program], cwd=ROOT, check=True)
