"""A class that lacks the later links and counters still runs, is tested and exports."""

import json

import pytest
from click.testing import CliRunner

from segfold import load_config, simulate
from segfold.cl import CacheCL
from segfold.cli.main import main
from segfold.testing import component_tests
from tests.design.support import MINIMAL
from tests.released import earlier_parts as earlier

KEYS = MINIMAL | {"array.rows": 2, "array.cols": 1, "dram.model": "fixed", "dram.latency": 1}
KEYS |= {"host.direction": "given"}
TINY = [f"--set={key}={value}" for key, value in KEYS.items()]
# B's pointers are four times the buffer.
A, B = "random:2x1000,density=0.02", "random:1000x1,density=0.5"

TestCacheFromScratch = component_tests(earlier.NoCacheFL)
TestPointers = component_tests(earlier.CountingPointersFL)


class TestWrappedCache:
    """Our CL is held to an RTL class that lacks the links, so it must run without them too."""

    _all = component_tests(CacheCL, earlier.WrappedCacheRTL)
    test_eviction = _all.test_a_line_evicted_on_its_way_is_still_served


def run(components=None, level="cl", **keys):
    stats = simulate(A, B, config=load_config(KEYS, keys), components=components, level=level).stats
    assert stats.verified
    return stats


def command(*words):
    result = CliRunner().invoke(main, [*map(str, words), *TINY], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def own(name, model):
    return f"--component={name}={earlier.__name__}:{model.__name__}"


@pytest.mark.parametrize("level", ["fl", "cl"])
@pytest.mark.parametrize("model", [earlier.NoCacheFL, earlier.CountingCacheFL, earlier.CountingPointersFL])
def test_an_fl_class_runs_without_the_links(model, level):
    assert run({model.name: model}, level).config["cache"]["pointer_lanes"] == 0


@pytest.mark.parametrize(
    ("name", "model"),
    [
        ("cache", earlier.CountingCacheCL),
        ("cache", earlier.WrappedCacheRTL),
        ("cache", earlier.PlainCacheRTL),
        ("b_pointers", earlier.ForeignPointersCL),
        ("b_pointers", earlier.SubclassedPointersRTL),
    ],
)
def test_a_clocked_class_runs_as_ours_do_without_the_links(name, model):
    stats, ours = run({name: model}), run(**{"cache.pointer_lanes": 0})
    assert (stats.cycles, stats.counters) == (ours.cycles, ours.counters)


def test_a_subclass_keeps_the_links_if_it_adds_no_method_or_declares_them():
    class InPython(CacheCL):
        compiled = False

    class Declaring(InPython):
        later_links = CacheCL.later_links

        def tick(s, *arguments):
            CacheCL.tick(s, *arguments)

    ours = run().counters
    assert ours["cache"]["pointer_misses"] > 0
    assert run({"cache": InPython}).counters == run({"cache": Declaring}).counters == ours


def test_it_exports_with_the_later_counters_at_zero(tmp_path):
    command("export", own("cache", earlier.WrappedCacheRTL), "--bus", "axi4", "--out", tmp_path)
    assert "count_cache_pointer_hits = 40'd0" in (tmp_path / "rtl" / "segfold_accelerator.sv").read_text()
    assert "gather_request" not in "".join(path.read_text() for path in tmp_path.glob("rtl/*"))
    assert load_config(tmp_path / "config.yaml").cache.pointer_lanes == 0


@pytest.mark.slow
def test_verify_leaves_the_links_out_at_both_levels():
    words = "verify", A, B, own("cache", earlier.PlainCacheRTL), "--refine", "cache=rtl", "--json"
    assert all(check["ok"] for check in json.loads(command(*words))["checks"])
