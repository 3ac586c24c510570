"""Turns a component's list of scenarios into a pytest class, for any models of that component."""

import importlib
from collections.abc import Mapping
from typing import Any

import pytest

from segfold.arch.hooks import own_hooks
from segfold.arch.later_links import fitted
from segfold.arch.memory_model import MemoryTiming
from segfold.config.schema import Config
from segfold.errors import ComponentError
from segfold.harness.bench import Bench
from segfold.harness.parts.choice import classes_by_level, name_of
from segfold.harness.parts.levels import stock_class
from segfold.testing.comparison import Behaviour, assert_same_behaviour, behaviour_of
from segfold.testing.rtl_runner import RtlRunner
from segfold.testing.scenarios import Case, Scenario, Scenarios


def component_tests(*models: type) -> type:
    """The tests that any model of a component must pass. Give the result a name that starts with `Test`.

    `models` are classes for one component, at most one a level. Given CL and RTL, the two must also agree
    in every cycle.
    """
    name, by_level = _sort(models)
    scenarios: Scenarios = importlib.import_module(f"segfold.testing.lists.{name}").SCENARIOS
    tests = {
        f"test_{scenario.__name__}": _test_of(name, by_level, scenarios, scenario)
        for scenario in scenarios.cases
    }
    if any(own_hooks(model, stock_class("array", level)) for level, model in by_level.items()):
        tests["test_the_hooks_keep_their_rules_and_agree"] = _test_of_hooks(by_level)
    return type("ComponentTests", (), tests)


def _test_of_hooks(models: Mapping[str, type]) -> Any:
    from segfold.testing.lists.hooks import CONFIGS, hooks_keep_their_rules_and_agree

    @pytest.mark.parametrize("config", CONFIGS.values(), ids=CONFIGS)
    def test(self: object, config: Config) -> None:
        hooks_keep_their_rules_and_agree(models, config)

    return test


def _sort(models: tuple[type, ...]) -> tuple[str, dict[str, type]]:
    if not models:
        raise ComponentError("component_tests needs at least one class")
    for model in models:
        if not isinstance(model, type) or issubclass(model, MemoryTiming):
            raise ComponentError(f"component_tests takes classes of PyMTL3 components, and not {model!r:.60}")
    name = name_of(models[0])
    return name, classes_by_level({name: models})[name]


def _test_of(name: str, models: Mapping[str, type], scenarios: Scenarios, scenario: Scenario) -> Any:
    def play(level: str, case: Case, runner: RtlRunner) -> Bench:
        config = case.config
        for each in models.values():
            config = fitted(config, {name: each})
        extra = scenarios.extra(config)
        model = models[level](config, *extra)
        bench = runner.bench(model, case.stall) if level == "rtl" else Bench(model, case.stall)
        scenario(bench, config, *extra, **case.arguments)
        bench.finish()
        return bench

    compares = "cl" in models and "rtl" in models
    # By case. What CL did in its own test spares the RTL's test a second run of it.
    at_cl: dict[str, Behaviour] = {}
    levels = [pytest.param(at, id="rtl_equals_cl" if at == "rtl" and compares else at) for at in models]

    # `cmdline_opts` is PyMTL3's fixture for --test-verilog and --dump-vcd.
    def test(self: object, level: str, case: Case, request: Any, cmdline_opts: Mapping[str, Any]) -> None:
        with RtlRunner(request, cmdline_opts) as runner:
            bench = play(level, case, runner)
            if level == "cl" and compares:
                at_cl[case.label] = behaviour_of(name, bench)
            elif level == "rtl" and compares:
                cl = at_cl.pop(case.label, None) or behaviour_of(name, play("cl", case, runner))
                assert_same_behaviour(name, rtl=behaviour_of(name, bench), cl=cl)

    each_case = pytest.mark.parametrize("case", scenarios.cases[scenario], ids=lambda case: case.label)
    return each_case(pytest.mark.parametrize("level", levels)(test))
