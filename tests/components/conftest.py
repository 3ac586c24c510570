"""The fixtures of the component tests, and what --test-verilog and --dump-vcd do to them.

Use `bench_for`, `bench_of` or `simulate_rtl`, not PyMTL3's import pass: they share cached builds.
"""

import pytest

from segfold.harness.bench import Bench
from segfold.harness.parts.levels import LEVELS, build
from segfold.testing.rtl_runner import VERILATED, RtlRunner


@pytest.fixture(params=LEVELS)
def level(request):
    return request.param


@pytest.fixture
def rtl_runner(request, cmdline_opts):
    with RtlRunner(request, cmdline_opts) as runner:
        yield runner


@pytest.fixture
def simulate_rtl(rtl_runner):
    """Takes a new RTL component with any ports, and returns it after reset, ready for `sim_tick`."""

    def start(component):
        top = rtl_runner.prepare(rtl_runner.model_of(component))
        top.sim_reset()
        return top

    return start


@pytest.fixture
def bench_of(rtl_runner):
    """Makes the bench of a new RTL component with stream ports."""
    return rtl_runner.bench


@pytest.fixture
def bench_for(bench_of):
    """Makes the bench of a named component at a level."""

    def make_bench(name, level, config, *extra, stall=0, seed=0):
        return (bench_of if level == "rtl" else Bench)(build(name, level, config, *extra), stall, seed)

    return make_bench


def runs_rtl(item):
    parameters = item.callspec.params if hasattr(item, "callspec") else {}
    return "cmdline_opts" in item.fixturenames and parameters.get("level", "rtl") == "rtl"


def mark_later_rtl_cases_slow(items):
    """The quick subset has each test's first case at RTL, and all its cases at FL and CL."""
    tests = set()
    for item in filter(runs_rtl, items):
        if (test := (item.parent, item.originalname)) in tests:
            item.add_marker("slow")
        tests.add(test)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    mark_later_rtl_cases_slow(items)
    if config.getoption("test_verilog") or config.getoption("dump_vcd"):
        config.hook.pytest_deselected(items=[item for item in items if not runs_rtl(item)])
        items[:] = filter(runs_rtl, items)


def pytest_sessionfinish(session):
    """Under --test-verilog, a skipped test fails the run, and so does a run that Verilated nothing."""
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    judges = reporter and not hasattr(session.config, "workerinput") and not session.config.option.collectonly
    if not (judges and session.config.getoption("test_verilog")):
        return
    verilated = sum(VERILATED in report.user_properties for report in reporter.stats.get("passed", []))
    skipped = len(reporter.stats.get("skipped", []))
    reporter.write_line(f"\n{verilated} tests passed in Verilator, {skipped} were skipped")
    if (skipped or not verilated) and session.exitstatus == pytest.ExitCode.OK:
        session.exitstatus = pytest.ExitCode.TESTS_FAILED
