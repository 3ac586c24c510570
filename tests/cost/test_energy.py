from copy import deepcopy
from pathlib import Path

import pytest
import yaml

from segfold import ConfigError, load_config, simulate
from segfold.cost.energy.estimate import run_energy
from segfold.cost.energy.table import SHIPPED, VARIABLE, load_table
from segfold.studies.store import model_version
from tests.studies.support import segfold


@pytest.fixture(scope="module")
def stats():
    return simulate("stencil:12x12").stats


def parts_with(stats, settings=None, cycles=None):
    """The same events on other hardware."""
    return run_energy(load_config(settings), stats.counters, cycles or stats.cycles)["components_pj"]


@pytest.fixture
def own_table(tmp_path, monkeypatch):
    def use(edit):
        table = yaml.safe_load(SHIPPED.read_text())
        edit(table)
        (tmp_path / "own.yaml").write_text(yaml.safe_dump(table))
        monkeypatch.setenv(VARIABLE, str(tmp_path / "own.yaml"))

    return use


def test_the_total_is_what_a_table_of_round_costs_gives_by_hand(own_table):
    def round_costs(table):
        for costs in table["components"].values():
            costs.update(event_pj={"int8": 0, "fp32": 0}, idle_pj={"int8": 0, "fp32": 10})
        table["components"]["multiplier"]["event_pj"]["fp32"] = 3
        table["components"]["writeback"]["event_pj"]["fp32"] = 7
        table["register_write_pj_per_bit"]["value"] = table["sram_leakage_pj_per_megabit"]["value"] = 0
        table["sram_access_pj_per_64_bits"]["by_capacity"] = {8192: 0}
        table["dram_pj_per_byte"]["value"] = 0.5

    own_table(round_costs)
    run = simulate([[1] * 5] * 4, [[1] * 6] * 5).stats
    products, entries, components, traffic = 4 * 5 * 6, 4 * 6, 16, run.dram_read_bytes + run.dram_write_bytes
    assert run.energy["total_pj"] == 3 * products + 7 * entries + 10 * components * run.cycles + traffic / 2


def test_a_lookup_in_the_cache_costs_its_line_and_twice_its_tags(stats, own_table):
    def a_picojoule_a_bit(table):
        table["sram_access_pj_per_64_bits"]["by_capacity"] = {1: 64, 2**30: 64}
        table["sram_leakage_pj_per_megabit"]["value"] = 0

    own_table(a_picojoule_a_bit)
    lookups = stats.counters["cache"]["hits"] + stats.counters["cache"]["misses"]
    assert parts_with(stats)["cache_sram"] == lookups * (128 * 8 + 2 * 16 * 24)


def test_energy_grows_with_work(stats):
    small, large = stats.energy, simulate("stencil:24x24").stats.energy
    assert all(large["components_pj"][name] > pj > 0 for name, pj in small["components_pj"].items())
    assert 3 < large["total_pj"] / small["total_pj"] < 5
    assert small["components_pj"]["dram"] == (stats.dram_read_bytes + stats.dram_write_bytes) * 250 / 8


def test_deeper_fifos_cost_more_energy():
    runs = [simulate("stencil:12x12", config={"array.fifo_depth": depth}).stats for depth in (2, 4, 8)]
    shallow, usual, deep = (run.energy["components_pj"]["fifo"] for run in runs)
    assert shallow < usual < deep


@pytest.mark.parametrize(
    ("settings", "part", "grows"),
    [
        ({"array.rows": 32}, "pe", True),
        ({"array.cols": 32}, "shifter", True),
        ({"array.scratchpad_banks": 16}, "scratchpad", True),
        ({"array.scratchpad_depth": 8192}, "scratchpad_sram", True),
        ({"cache.pointer_size": "1 MiB"}, "pointer_sram", True),
        ({"multicast.width": 9}, "b_pointers", True),
        ({"controller.lookahead": 8}, "queue_sram", False),
        ({"array.column_bits": 16}, "pe", False),
        ({"array.scratchpad_depth": 0}, "scratchpad", False),
        ({"array.mapping": "zero_offset"}, "ipm", False),
        ({"controller.window": 64}, "window", True),
        ({"cache.size": "6 MiB"}, "cache_sram", True),
        ({"cache.size": "64 KiB"}, "cache_sram", False),
        ({"dtype": "int8"}, "multiplier", False),
    ],
)
def test_a_component_costs_more_as_it_grows(stats, settings, part, grows):
    usual, changed = parts_with(stats)[part], parts_with(stats, settings)[part]
    assert changed > usual if grows else changed < usual


@pytest.mark.parametrize(
    ("component", "counter", "dearer", "cheaper"),
    [
        ("array", "repeated_macs", {"multiplier", "fifo", "pe"}, set()),
        ("array", "collisions", {"scratchpad", "scratchpad_sram"}, set()),
        ("array", "spills", {"scratchpad", "scratchpad_sram"}, {"fifo", "pe"}),
        ("array", "reruns", {"queue_sram"}, set()),
        ("b_pointers", "misses", {"pointer_sram", "queue_sram"}, set()),
        ("cache", "pointer_hits", {"cache", "cache_sram", "queue_sram"}, set()),
    ],
)
def test_an_event_is_charged_where_it_happens(stats, component, counter, dearer, cheaper):
    counters = deepcopy(stats.counters)
    counters["array"]["spills"] = 0
    before = run_energy(load_config(), counters, stats.cycles)["components_pj"]
    counters[component][counter] += 100
    after = run_energy(load_config(), counters, stats.cycles)["components_pj"]
    assert {name for name in before if after[name] > before[name]} == dearer
    assert {name for name in before if after[name] < before[name]} == cheaper


def test_a_scratchpad_that_is_not_built_costs_nothing():
    run = simulate("stencil:12x12", config={"array.cols": 2, "array.scratchpad_depth": 0}).stats
    assert run.spills > 0
    assert run.energy["components_pj"]["scratchpad_sram"] == 0


def test_waiting_costs_energy_on_the_chip(stats):
    quick, slow = parts_with(stats), parts_with(stats, cycles=2 * stats.cycles)
    assert {name for name in quick if slow[name] > quick[name]} == quick.keys() - {"dram"}


def test_only_timed_runs_have_energy():
    assert simulate("stencil:3x3", level="fl").stats.energy is None


def round_costs_of_a_baseline(table):
    for name, event in (("multiplier", 3), ("pe", 5)):
        table["components"][name].update(event_pj={"int8": 0, "fp32": event}, idle_pj={"int8": 0, "fp32": 16})
    table["register_write_pj_per_bit"]["value"] = table["sram_leakage_pj_per_megabit"]["value"] = 0
    table["sram_access_pj_per_64_bits"]["by_capacity"] = {1: 1, 2**30: 1}
    table["dram_pj_per_byte"]["value"] = 0.5


@pytest.mark.parametrize(
    ("arch", "partials", "merged_again"),
    [("spada", 5 * 6, 4 * 6), ("flexagon-gust", 2 * 6, 2 * 6), ("flexagon-op", 20 * 6 + 2 * 6, 2 * 6)],
)
def test_a_baseline_is_priced_as_by_hand(own_table, arch, partials, merged_again):
    """One row of 20 times a dense 20 x 6, on 16 multipliers, makes two partial rows of C in Flexagon.

    Spada's PEs of 8 lanes make three, and two more as they merge them in pairs.
    """
    own_table(round_costs_of_a_baseline)
    config = {"array.rows": 1, "array.cols": 16, "baseline.follow_array": True}
    if arch == "spada":
        config |= {"array.rows": 2, "array.cols": 8}
    run = simulate([[1] * 20], [[1] * 6] * 20, arch=arch, config=config).stats
    counters, idle = run.counters[arch], run.cycles
    lines = counters.get("cache_hits", 0) + counters.get("cache_misses", 0)
    assert run.energy["components_pj"] == {
        "multiplier": 3 * 120 + idle,
        "merger": 5 * (120 + merged_again) + idle,
        "cache_sram": 120 + 120 if arch == "spada" else 16 * lines,
        "partial_sram": 2 * partials,
        "dram": (run.dram_read_bytes + run.dram_write_bytes) / 2,
    }


@pytest.mark.parametrize(
    ("settings", "clock"),
    [
        ([], "123 MHz"),
        (["dram.channels=2", "tiling.row_cap=8"], "123 MHz"),
        (["dtype=int8", "array.column_bits=16"], "456 MHz"),
        (["dtype=int8"], None),
        (["array.column_bits=16"], None),
        (["array.fifo_depth=4"], None),
        (["sram.um2_per_bit=0.1"], "123 MHz"),
        (["sram.access_ps=300"], None),
    ],
)
def test_run_gives_the_synthesised_clock_only_for_the_measured_hardware(own_table, settings, clock):
    own_table(lambda table: table["clock_mhz"].update(fp32=123, int8=456))
    text = segfold("run", "stencil:5x5", *(f"--set={setting}" for setting in settings)).stdout
    assert all(words in text for words in ("at 1 GHz", "pJ per product"))
    assert clock in text if clock else "MHz" not in text


def test_a_released_table_gets_what_it_lacks_from_the_shipped_one(stats, monkeypatch):
    monkeypatch.setenv(VARIABLE, str(Path(__file__).parents[1] / "released/509d138/energy.yaml"))
    shipped, released = stats.energy["components_pj"], parts_with(stats)
    assert released.keys() == shipped.keys()
    assert released["b_pointers"] == shipped["b_pointers"]
    assert released["b_loader"] != shipped["b_loader"]
    # Its clock is that of other RTL.
    text = segfold("run", "stencil:5x5").stdout
    assert "pJ per product" in text
    assert "MHz" not in text


def test_every_entry_names_a_source():
    table = yaml.safe_load(SHIPPED.read_text())
    entries = [entry for key, entry in table.items() if key not in ("version", "sources", "components")]
    assert {entry["source"] for entry in [*entries, *table["components"].values()]} == table["sources"].keys()


def test_a_table_of_ones_own_changes_the_energy_and_the_stored_results(stats, own_table):
    before = model_version()
    own_table(lambda table: table["dram_pj_per_byte"].update(value=62.5))
    assert parts_with(stats)["dram"] == 2 * stats.energy["components_pj"]["dram"]
    assert model_version() != before


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda table: table.update(version=2), "at version"),
        (lambda table: table["components"].pop("pe"), "lacks or adds pe"),
        (lambda table: table["components"]["pe"]["idle_pj"].update(int8=-1), "components.pe.idle_pj.int8"),
        (lambda table: table["clock_mhz"].update(int8=0), "clock_mhz.int8"),
        (lambda table: table["clock_mhz"]["column_bits"].update(int8=64), "clock_mhz.column_bits.int8"),
        (lambda table: table.update(dram=3), "at dram"),
    ],
)
def test_a_mistake_in_a_table_is_named(own_table, edit, cause):
    own_table(edit)
    with pytest.raises(ConfigError, match=cause):
        load_table()


@pytest.mark.parametrize(
    ("text", "cause"), [(None, "cannot read"), ("a: [", "not valid YAML"), ("", "top level")]
)
def test_a_file_that_is_no_table_is_named(tmp_path, monkeypatch, text, cause):
    if text is not None:
        (tmp_path / "own.yaml").write_text(text)
    monkeypatch.setenv(VARIABLE, str(tmp_path / "own.yaml"))
    with pytest.raises(ConfigError, match=cause):
        load_table()
