"""A pytest plugin that runs a mutant's likeliest killers first, limits their time, and says what failed."""

import inspect
import json
import re
import resource
import signal
import traceback
from pathlib import Path
from typing import Any

import pytest
from numba.core import event
from numba.core.errors import NumbaError

_MOST_BYTES = 8 << 30
_RTL = re.compile("/segfold/(rtl|datatypes/circuits)/")
_BUILDING = {"<module>", "construct", "elaborate", "apply", "translate"}


class Timer(event.Listener):
    """Ends the process, even inside a compiled loop, after so much CPU time outside Numba's compiler."""

    def __init__(self) -> None:
        self._left: list[float] = []

    def start(self, seconds: float) -> float:
        return signal.setitimer(signal.ITIMER_VIRTUAL, seconds)[0]

    def on_start(self, event: Any) -> None:
        self._left.append(self.start(0))

    def on_end(self, event: Any) -> None:
        self.start(self._left.pop())


_TIMER = Timer()


def cannot_be_built(error: BaseException) -> bool:
    """Whether import, elaboration, translation or compilation failed, or PyMTL3's later check of widths."""
    frames = traceback.extract_tb(error.__traceback__)
    ours = [frame for frame in frames if _RTL.search(frame.filename) or "/tests/" in frame.filename]
    in_rtl = bool(ours and _RTL.search(ours[-1].filename))
    # An index past the end is mostly a constant, which would not translate. In doubt, it is no catch.
    of_widths = in_rtl and ("/pymtl3/datatypes/" in frames[-1].filename or isinstance(error, IndexError))
    after_start = frames[max((i for i, f in enumerate(frames) if "/_pytest/" in f.filename), default=0) :]
    return of_widths or isinstance(error, NumbaError) or any(f.name in _BUILDING for f in after_start)


def _mentions_cl(item: Any) -> bool:
    fixtures = [found[-1].func for found in item._fixtureinfo.name2fixturedefs.values()]
    return any('"cl"' in inspect.getsource(function) for function in (item.function, *fixtures))


def rank(item: Any, level: str) -> int | None:
    """0 or 1 for a test that compares RTL with CL, 2 for another that may run `level`, None for the rest."""
    own = item.callspec.params.get("level") if hasattr(item, "callspec") else None
    if "rtl_equals_cl" in item.name:
        return 0
    if own == "rtl" and _mentions_cl(item):
        return 1
    return 2 if own in (None, level) else None


def _note(config: pytest.Config, test: str, error: BaseException | None = None) -> None:
    note = {"test": test, "builds": not (error and cannot_be_built(error))}
    Path(config.getoption("mutant_note")).write_text(json.dumps(note))


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption("--mutant-note", help="the file that names the latest test")
    parser.addoption("--mutant-level", help="run only tests that may use this level")
    parser.addoption("--mutant-seconds", type=float, help="CPU time for each test")


def pytest_configure(config: pytest.Config) -> None:
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    if resource.getrlimit(resource.RLIMIT_DATA)[1] == resource.RLIM_INFINITY:
        resource.setrlimit(resource.RLIMIT_DATA, (_MOST_BYTES, _MOST_BYTES))
    event.register("numba:compiler_lock", _TIMER)


def pytest_collection_modifyitems(config: pytest.Config, items: list[pytest.Item]) -> None:
    if level := config.getoption("mutant_level"):
        # Files come nearest first, and those of one component stay together.
        lists = [item.path.stem.removesuffix("_stress") for item in items]
        places = [(lists.index(lists[at]), rank(item, level), at) for at, item in enumerate(items)]
        items[:] = [items[at] for *_, at in sorted(place for place in places if place[1] is not None)]


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item: pytest.Item) -> None:
    _note(item.config, item.nodeid)
    _TIMER.start(item.config.getoption("mutant_seconds"))


def pytest_exception_interact(node: pytest.Item | pytest.Collector, call: pytest.CallInfo[Any]) -> None:
    assert call.excinfo
    if isinstance(node, pytest.Item):
        _note(node.config, node.nodeid, call.excinfo.value)
    else:
        Path(node.config.getoption("mutant_note")).write_text(json.dumps({"test": "", "builds": False}))
