"""A user's classes in the whole design, at each level and from each command."""

import json
import re
import sys

import pytest
from click.testing import CliRunner

from segfold import ComponentError, ConfigError, StuckError, simulate
from segfold.cli.main import main
from segfold.cost.synthesis.design import _component_of
from segfold.harness.designs import mixed
from tests.components.support import small
from tests.design.support import MINIMAL
from tests.library import own_parts
from tests.library.own_parts import CountingCL, CountingFL, CountingRTL

MATRIX, CONFIG = "powerlaw:24,degree=4,seed=1", small(controller__lookahead=16)
COUNTING = [CountingFL, CountingCL, CountingRTL]
TINY = [f"--set={key}={value}" for key, value in (MINIMAL | {"array.rows": 2, "array.cols": 1}).items()]


def run(model, name="multicast", **options):
    return simulate(MATRIX, config=CONFIG, components={name: model}, **options).stats


def command(*words):
    return CliRunner().invoke(main, [*map(str, words)], catch_exceptions=False)


def own(name, component="multicast"):
    return f"--component={component}={own_parts.__name__}:{name}"


def test_a_cl_class_runs_in_the_compiled_loop_with_its_counter(monkeypatch):
    monkeypatch.setattr(mixed, "MixedDesign", None)
    stock, stats = simulate(MATRIX, config=CONFIG).stats, run(CountingCL)
    selections = stats.counters["multicast"].pop("selections")
    assert stock.counters["window"]["multicasts"] / 2 <= selections < stock.counters["window"]["multicasts"]
    assert (stats.cycles, stats.counters) == (stock.cycles, stock.counters)
    assert stats.components == {"multicast": "tests.library.own_parts:CountingCL"}


def test_a_cl_class_that_is_not_compiled_is_called_once_a_cycle(monkeypatch):
    monkeypatch.setattr(mixed, "MixedDesign", None)
    stock, stats = simulate(MATRIX, config=CONFIG).stats, run(own_parts.PythonCoalescer, "coalescer")
    assert stats.counters["coalescer"].pop("calls") == stats.cycles == stock.cycles
    assert stats.counters == stock.counters


def test_a_constant_that_changes_between_two_runs_reaches_a_callee(monkeypatch):
    def selections(weight):
        monkeypatch.setattr(own_parts, "WEIGHT", weight)
        return run(CountingCL).counters["multicast"]["selections"]

    assert 7 * selections(5) == 5 * selections(7) > 0


def test_each_class_brings_its_level_and_counts_alike():
    fl, cl, rtl = map(run, COUNTING)
    assert [stats.levels["multicast"] for stats in (fl, cl, rtl)] == ["fl", "cl", "rtl"]
    assert (rtl.cycles, rtl.counters) == (cl.cycles, cl.counters)
    assert fl.verified and fl.counters["multicast"]["selections"] > 0


@pytest.mark.parametrize(
    ("options", "chosen"),
    [({}, CountingCL), ({"level": "fl"}, CountingFL), ({"refine": {"multicast": "rtl"}}, CountingRTL)],
)
def test_the_level_chooses_among_several(options, chosen):
    assert run(COUNTING, **options).components["multicast"].endswith(chosen.__name__)


@pytest.mark.parametrize("model", [own_parts.PlainPyMTL, own_parts.ForeignCL])
def test_a_cl_class_need_not_be_a_subclass_of_ours(model):
    stats = run(model)
    assert (stats.cycles, stats.levels["multicast"]) == (run(CountingCL).cycles, "cl")


@pytest.mark.parametrize(
    ("model", "level", "when"),
    [
        (own_parts.OutOfOrderFL, "fl", "transaction"),
        (own_parts.OutOfOrderCL, "cl", "cycle"),
    ],
)
def test_a_wrong_product_comes_with_the_rule_that_was_broken(model, level, when):
    with pytest.warns(
        RuntimeWarning, match=rf"(?s)C\[.*window broke the rule 'order' on link selection.*{when} \d"
    ):
        assert not run(model, "window", level=level).verified


def test_so_does_a_run_that_the_same_fault_hangs(monkeypatch):
    monkeypatch.setattr("segfold.harness.designs.outcome._PATIENCE_CYCLES", 100)
    with pytest.raises(StuckError, match=r"^window broke the rule 'order' on link selection in cycle \d"):
        run(own_parts.OutOfOrderFL, "window", level="cl")


@pytest.mark.parametrize("level", ["fl", "cl"])
def test_a_stuck_run_says_what_the_users_component_owes(level, monkeypatch):
    monkeypatch.setattr("segfold.harness.designs.outcome._PATIENCE_CYCLES", 100)
    with pytest.raises(StuckError, match=r"(?s)^window .*no progress"):
        run(own_parts.SilentFL, "window", level=level)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (own_parts.RaisingFL, r"RaisingFL: KeyError \(.*own_parts.py, line \d+\): 'no such lane'"),
        (own_parts.RaisingCL, "RaisingCL: ValueError.*no such lane"),
        (own_parts.MistypedCL, "MistypedCL: a record has no field 'no_such_field'"),
        (own_parts.UncompilableCL, r"(?s)UncompilableCL.*open.*own_parts.py.*line \d+.*`compiled = False`"),
        (own_parts.DeafFL, "DeafFL needs a method `selection`"),
        (
            own_parts.PortlessRTL,
            "PortlessRTL lacks these ports of multicast: selection, delivery, deliveries",
        ),
        (own_parts.LooseCounters, "counters must be a tuple"),
        (own_parts.TwiceCounted, "names deliveries, which multicast has already"),
        (own_parts.OutOfOrderFL, "is a model of window, and cannot stand for multicast"),
        (own_parts.Constant, "is a model of dram"),
        ([CountingCL, own_parts.RaisingCL], "CountingCL and RaisingCL are both multicast at one level"),
        ([], "no class is given for multicast"),
        (CountingFL(CONFIG), "needs a class"),
        (dict, "neither a PyMTL3 component nor"),
        ("own_parts", "must be module:Class"),
        ("no_such_package.module:X", "there is no module no_such_package.module"),
        ("missing.py:X", "there is no file"),
        ("tests.library.own_parts:Counting", "has no class Counting. It has: CountingFL, CountingCL"),
    ],
    ids=lambda item: getattr(item, "__name__", None) or "_",
)
def test_a_faulty_class_is_named(model, message):
    with pytest.raises(ComponentError, match=message):
        run(model)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("alu", {}, "no component 'alu'"),
        ("pe", {}, "replace array instead"),
        ("multicast", {"refine": {"multicast": "rtl"}}, "is to run at rtl, but CountingCL is cl"),
        ("multicast", {"arch": "spada"}, "can give it only a memory"),
    ],
)
def test_a_bad_choice_is_named(name, options, message):
    with pytest.raises(ConfigError, match=message):
        run(CountingCL, name, **options)


@pytest.mark.parametrize(
    ("file", "text", "message"),
    [
        ("unfinished.py", "class X(", r"SyntaxError.*unfinished.py, line 1"),
        ("needy.py", "\nimport no_such_library", r"needy.py, line 2\): No module named 'no_such_library'"),
        ("json.py", "class X: pass", "has the name of another module"),
    ],
)
def test_a_faulty_file_gives_no_traceback(tmp_path, monkeypatch, file, text, message):
    monkeypatch.setattr(sys, "path", sys.path[:])
    (tmp_path / file).write_text(text)
    result = command("run", MATRIX, f"--component=window={tmp_path / file}:X")
    assert result.exit_code == 1
    assert re.search(message, result.stderr)


def test_run_shows_the_class_and_its_counter_and_reports_on_it(tmp_path):
    result = command("run", MATRIX, own("CountingCL"), "--report", tmp_path / "r.html")
    assert result.exit_code == 0
    assert "own_parts:CountingCL" in result.stdout
    assert re.search(r"selections +\d", result.stdout)
    refused = command("run", MATRIX, own("ForeignCL"), "--report", tmp_path / "r.html")
    assert "ForeignCL is no subclass" in refused.stderr


def test_export_has_the_users_rtl_and_its_counter(tmp_path):
    result = command("export", *TINY, own("CountingRTL"), "--out", tmp_path, "--matrix", "stencil:2x2")
    assert result.exit_code == 0, result.output
    assert "count_multicast_selections" in (tmp_path / "rtl" / "segfold_top.sv").read_text()
    assert "up_selections" in (tmp_path / "rtl" / "segfold_counting.sv").read_text()
    assert not (tmp_path / "rtl" / "segfold_multicast.sv").exists()


@pytest.mark.parametrize("words", [("export", "--out", "chip"), ("synth", "--liberty", ".")])
def test_hardware_needs_an_rtl_class(words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "CountingCL cannot become Verilog" in command(*words, own("CountingCL")).stderr
    assert not list(tmp_path.iterdir())


def test_synthesis_counts_a_users_module_as_the_component_in_whose_place_it_is():
    assert _component_of("segfold_counting", "segfold_accelerator", "multicast") == "multicast"
    assert _component_of("segfold_cache_friendly", "segfold_accelerator", "window") == "window"


def test_verify_holds_the_users_rtl_to_the_users_cl(quick_builds):
    def checks(*names):
        result = command("verify", "stencil:3x3", *TINY, *map(own, names), "--json")
        return [check["detail"] for check in json.loads(result.stdout)["checks"] if not check["ok"]]

    assert checks("CountingFL", "CountingCL", "CountingRTL") == []
    fault, alone = checks("MiscountingCL", "CountingRTL")
    assert "in multicast: counter selections is" in fault
    assert "differs as the only RTL component too" in alone
