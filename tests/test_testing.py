"""segfold.testing, as a user meets it."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from segfold import MemoryModel, StuckError
from segfold.cl import WindowCL
from segfold.errors import ComponentError
from segfold.fl import (
    CacheFL,
    DramFL,
    Elements,
    FunctionalComponent,
    Line,
    LineRequest,
    MulticastFL,
    Segment,
    WindowFL,
    WritebackFL,
)
from segfold.testing import Bench, ContractError, component_tests
from segfold.testing.lists import window, writeback

ROOT = Path(__file__).parent.parent


class YoungestFirst(WindowFL):
    """Each PE row asks for its oldest segment. The youngest of those goes, and to one row only."""

    def select_a(s, free):
        oldest = {
            row: age for age, entry in reversed(list(enumerate(s.window))) for row in entry.waiting & free
        }
        return [(s.window[oldest[row]], {row}) for row in sorted(oldest, key=oldest.get)[-1:]]


class FifoCache(FunctionalComponent):
    """Keeps the four lines that it fetched last, and fetches each with the one before it."""

    name = "cache"

    def begin(s):
        s.lines, s.wanted, s.fetching = {}, [], []

    def cache_job(s, job):
        s.lines = {}

    def line_request(s, request):
        s.wanted.append(request.line)

    def b_response(s, line):
        s.lines = dict([*s.lines.items(), (s.fetching.pop(0), line.words)][-4:])

    def work(s):
        while s.wanted and not s.fetching:
            if s.wanted[0] in s.lines:
                s.line_response(Line(s.lines[s.wanted.pop(0)]))
            else:
                s.fetching = [s.wanted[0] ^ 1, s.wanted[0]]
                for line in list(s.fetching):
                    s.b_request(LineRequest(line))


TestAnotherWindow = component_tests(YoungestFirst)
TestFifoCache = component_tests(FifoCache)


class MostRowsFirst(WindowFL):
    """Picks the segment with the most PE rows, whatever older ones they wait for."""

    def select_a(s, free):
        best = max(s.window, key=lambda entry: len(entry.waiting & free), default=None)
        return [(best, best.waiting & free)] if best and best.waiting & free else []


def test_a_window_that_takes_the_most_rows_first_regardless_of_order_is_named():
    config = window.CONFIGS["small"]
    bench = Bench(MostRowsFirst(config))
    bench.send(
        "segment", [Segment({0: 5}, {0}, Elements([1], [2])), Segment({0: 6, 1: 7}, (), Elements([3], [4]))]
    )
    with pytest.raises(ContractError) as raised:
        bench.finish()
    assert str(raised.value) == (
        "window broke the rule 'order' on link selection in cycle 3: PE row 0 got segment 1, "
        "Delivery(last=False, a=6, b=Elements(cols=[3], values=[4])), before segment 0 "
        "of an earlier virtual row.\n"
        "The rule: A PE row gets all segments of a virtual row before any of the next, and only the one that "
        "it gets last is marked `last`."
    )


def test_a_window_that_hangs_is_told_what_it_owes():
    class WaitsUntilFull(WindowFL):
        def select_a(s, free):
            return super().select_a(free) if len(s.window) == s.config.controller.window else []

    bench = Bench(WaitsUntilFull(window.CONFIGS["small"]))
    bench.send("segment", [Segment({2: 5}, (), Elements([1], [2]))])
    with pytest.raises(StuckError, match=r"window owes segment 0 to PE rows \[2\], which have credits"):
        bench.finish(max_cycles=20)


def test_an_input_that_is_never_taken_is_named():
    bench = Bench(WindowCL(window.CONFIGS["minimal"]))
    bench.send("segment", [Segment({0: 5}, (), Elements([1], [2]))] * 4)
    with pytest.raises(StuckError, match="window does not take its segment"):
        bench.finish(max_cycles=20)


def test_a_writeback_that_loses_an_entry_is_named():
    class Careless(WritebackFL):
        def beat(s, row, beat):
            super().beat(row, beat._replace(values=[0, *beat.values[1:]]))

    config = writeback.CONFIGS["small"]
    with pytest.raises(ContractError, match="writeback broke the rule 'table' on link finished in cycle"):
        writeback.jobs_follow_each_other_and_list_every_piece(Bench(Careless(config)), config)


@pytest.mark.parametrize(
    ("models", "message"),
    [
        ((), "at least one class"),
        (("window",), "takes classes of PyMTL3 components, and not 'window'"),
        ((CacheFL, MulticastFL), "MulticastFL is a model of multicast, and cannot stand for cache"),
        ((WindowFL, YoungestFirst), "WindowFL and YoungestFirst are both window at one level"),
        ((DramFL, MemoryModel), "takes classes of PyMTL3 components, and not .*MemoryModel"),
        ((WindowFL, dict), "dict is neither a PyMTL3 component"),
    ],
)
def test_a_bad_choice_of_classes_is_named(models, message):
    with pytest.raises(ComponentError, match=message):
        component_tests(*models)


def python_in(folder, *arguments):
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    return subprocess.run(
        [sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, text=True
    )


def test_the_pages_examples_pass_anywhere_and_a_difference_of_rtl_is_explained(tmp_path):
    examples = re.findall(r"^```python\n(.*?)^```$", (ROOT / "docs" / "testing.md").read_text(), re.S | re.M)
    (tmp_path / "test_mine.py").write_text("\n".join(examples))
    (tmp_path / "test_unlike.py").write_text(
        "import segfold, segfold.cl, segfold.rtl, segfold.testing\n"
        "class InOrder(segfold.rtl.WindowRTL):\n"
        "    def construct(s, config):\n"
        "        super().construct(segfold.load_config(config, {'controller.k_order': 'fixed'}))\n"
        "TestUnlike = segfold.testing.component_tests(segfold.cl.WindowCL, InOrder)\n"
    )
    output = python_in(tmp_path, "-m", "pytest", "-q", "-k", "test_mine or (no_credit and small)").stdout
    assert re.search(r"AssertionError: RTL and CL of window first differ in cycle \d+\nE +assert \{", output)
    assert re.search(r"^1 failed, 22 passed", output, re.M), output


def test_the_bench_needs_no_pytest(tmp_path):
    code = "import sys; sys.modules['pytest'] = None; from segfold.testing import Bench, ContractError"
    assert python_in(tmp_path, "-c", code).stderr == ""
