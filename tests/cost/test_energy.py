import pytest
import yaml

from segfold import ConfigError, load_config, simulate
from segfold.cost.energy import run_energy
from segfold.cost.table import SHIPPED, VARIABLE, load_table
from segfold.studies.area import design_rows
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


def test_energy_is_the_sum_of_its_parts_and_grows_with_work(stats):
    small, large = stats.energy, simulate("stencil:24x24").stats.energy
    assert small["total_pj"] == pytest.approx(sum(small["components_pj"].values()))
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
        ({"array.scratchpad_depth": 64}, "scratchpad", True),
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


def test_waiting_costs_energy_on_the_chip(stats):
    quick, slow = parts_with(stats), parts_with(stats, cycles=2 * stats.cycles)
    assert {name for name in quick if slow[name] > quick[name]} == quick.keys() - {"dram"}


def test_only_timed_runs_of_segfold_have_energy():
    assert simulate("stencil:3x3", level="fl").stats.energy is None
    assert simulate("stencil:3x3", arch="spada").stats.energy is None


def test_run_gives_the_synthesised_clock_beside_1_ghz(own_table):
    own_table(lambda table: table["clock_mhz"].update(fp32=123))
    text = segfold("run", "stencil:5x5").stdout
    assert all(words in text for words in ("at 1 GHz", "123 MHz", "pJ per product"))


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


def test_the_pareto_front_holds_the_designs_that_no_other_beats():
    designs = {"small": (1, 90, 160), "tie": (1, 160, 90), "poor": (2, 120, 120), "fast": (3, 10, 40)}
    designs |= {"failed": (0.5, 1, None), "no_rtl": (None, 1, 1)}
    rows = [
        {"matrix": matrix, "config": name, "area_um2": area, "cycles": count}
        for name, (area, *cycles) in designs.items()
        for matrix, count in zip("ab", cycles, strict=True)
    ]
    found = {row["config"]: (row["geomean_cycles"], row["pareto"]) for row in design_rows(rows, [])}
    assert found == {"small": (120, True), "tie": (120, True), "poor": (120, False), "fast": (20, True)}
