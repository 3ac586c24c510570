import json

import pytest

from segfold import ComponentError, MemoryModel, load_config, simulate
from segfold.cl import WindowCL
from segfold.config.keys import spelled
from segfold.cost.synthesis.estimate import estimate
from segfold.studies.what_if import LIMITS
from tests.studies.support import segfold


def explained(*words):
    result = segfold("run", *words, "--explain", "--json")
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


def keys_of(stats):
    return {key for entry in stats["what_if"] for key in entry["set"]}


@pytest.mark.parametrize(
    ("matrix", "key", "tight"),
    [
        ("random:200,density=0.08,seed=3", "array.scratchpad_depth", 16),
        ("powerlaw:400,degree=6,seed=2", "array.scratchpad_depth", 0),
        ("random:120,density=0.3,seed=1", "multicast.width", 1),
        ("stencil:40x40", "multicast.width", 1),
        ("stencil:40x40", "dram.channels", 1),
        ("powerlaw:400,degree=6,seed=2", "dram.channels", 1),
    ],
)
def test_a_tight_limit_comes_first(matrix, key, tight):
    stats = explained(matrix, f"--set={key}={tight}")
    first = stats["what_if"][0]
    assert list(first["set"]) == [key] and first["set"][key] > tight
    assert first["cycles"] < 0.8 * stats["cycles"]


def test_each_entry_is_what_its_change_gives_and_the_run_is_as_without():
    matrix, settings = "random:60,density=0.1", {"array.rows": 4, "cache.banks": 4, "cache.size": 16384}
    settings |= {"host.panel_width": 16, "array.drain_width": 2}
    stats, config = explained(matrix, *(f"--set={k}={v}" for k, v in settings.items())), load_config(settings)
    assert stats["counters"] == simulate(matrix, config=config).stats.counters
    assert keys_of(stats) == {*LIMITS, "controller.dealing", "host.panel_width"}
    cycles = [entry["cycles"] for entry in stats["what_if"]]
    assert cycles == sorted(cycles)
    for entry in stats["what_if"]:
        eased = load_config(config, spelled(entry["set"]).split())
        assert eased == load_config(config, entry["set"]) != config
        assert entry["cycles"] == simulate(matrix, config=eased).stats.cycles
        assert entry["saved_cycles"] == stats["cycles"] - entry["cycles"]
        added = estimate(eased).chip_area_um2 - estimate(config).chip_area_um2
        assert entry["area_um2"] == pytest.approx(added, abs=0.02)


def test_nothing_goes_past_its_range_and_an_oracle_has_no_area():
    largest = "multicast.width=16", "controller.lookahead=256", "dram.channels=16", "array.mapping=ideal"
    stats = explained("stencil:4", "--set=controller.window=300", *(f"--set={one}" for one in largest))
    assert keys_of(stats).isdisjoint(one.partition("=")[0] for one in largest)
    assert {"controller.window": 512} in [entry["set"] for entry in stats["what_if"]]
    assert {entry["area_um2"] for entry in stats["what_if"]} == {None}


class Picky(MemoryModel):
    def read(self, access):
        if self.config.dram.write_ports > 2:
            raise ComponentError("my memory has 2 at most")
        return 20


class Window(WindowCL):
    pass


def test_a_change_that_a_users_part_refuses_is_left_out_with_a_note():
    parts = f"--component=window={__name__}:Window", f"--component=dram={__name__}:Picky"
    result = segfold("run", "stencil:4", "--explain", *parts)
    assert result.exit_code == 0
    assert "dram.write_ports=4 is left out" in result.stderr and "2 at most" in result.stderr
    tried = result.stdout.partition("With --set")[2]
    assert "multicast.width=12" in tried and "in place of yours" in " ".join(tried.split())
    assert "dram." not in tried


@pytest.mark.parametrize(
    ("word", "cause"), [("--level=fl", "no cycles"), ("--arch=spada", "spada does not have")]
)
def test_what_has_no_limits_to_ease_is_refused_before_it_runs(word, cause):
    result = segfold("run", "stencil:4", "--explain", word)
    assert (result.exit_code, result.stdout) == (1, "") and cause in result.stderr
