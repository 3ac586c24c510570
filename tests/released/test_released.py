"""What a release wrote still opens, and what it offered is still there.

Each folder here is named after a release's commit, and holds that release's own output. Never edit one.
"""

import importlib
import json
import re
import shutil
from pathlib import Path

import pytest
import yaml

from segfold import load_config, simulate
from segfold.cli.main import main
from segfold.cost.energy.table import VARIABLE
from segfold.studies.store import Store
from segfold.verilog.export.driver import driver_files
from tests.studies.support import read_csv, segfold, stored

MATRIX = "powerlaw:300"


def releases_with(name):
    folders = sorted(path.parent for path in Path(__file__).parent.glob(f"*/{name}"))
    assert folders, name
    return [pytest.param(folder, id=folder.name) for folder in folders]


@pytest.fixture(scope="module", params=releases_with("flags.json"))
def release(request):
    return request.param


def leaves(value, path=()):
    """Each value of nested JSON by its path. A list's objects go by their names, so more may be added."""
    if isinstance(value, list) and value and isinstance(value[0], dict):
        value = {item.get("arch") or item["dataflow"]: item for item in value}
    if not isinstance(value, dict) or not value:
        return {path: value}
    return {at: leaf for key, item in value.items() for at, leaf in leaves(item, (*path, key)).items()}


def missing_keys(old, new):
    # A null or empty value may since have gained keys.
    present = {path[:depth] for path in leaves(new) for depth in range(len(path) + 1)}
    return [".".join(path) for path in leaves(old) if path not in present]


def output(*arguments):
    result = segfold(*arguments, "--json")
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


def test_a_lost_key_would_be_noticed():
    old = {"runs": [{"arch": "x", "a": {"b": 1}}, {"arch": "y", "a": {"b": 1}, "c": None}]}
    new = {"runs": [{"arch": "y", "a": {}, "c": {"d": 1}}, {"arch": "x", "a": {"b": 2}}]}
    assert missing_keys(old, new) == ["runs.y.a.b"]


@pytest.mark.parametrize("name", ["paper.yaml", "tuned.yaml"])
def test_a_config_runs_with_its_own_values(release, name):
    stats = output("run", MATRIX, "--config", release / name)
    assert stats["verified"]
    written = yaml.safe_load((release / name).read_text())
    del written["version"]
    sizes = {"1.5 MiB": 3 * 2**19, "64 KiB": 2**16}
    written["cache"] = {key: sizes.get(value, value) for key, value in written["cache"].items()}
    assert leaves(written).items() <= leaves(stats["config"]).items()


def test_the_config_inside_a_result_loads(release):
    config = json.loads((release / "run.json").read_text())["config"]
    assert leaves(config).items() <= leaves(load_config(config).model_dump()).items()


def test_the_energy_table_prices_a_run(release, monkeypatch):
    monkeypatch.setenv(VARIABLE, str(release / "energy.yaml"))
    table = yaml.safe_load((release / "energy.yaml").read_text())
    stats = simulate(MATRIX).stats
    parts = stats.energy["components_pj"]
    assert stats.verified
    assert [name for name in table["components"] if not parts[name] > 0] == []
    assert parts["dram"] == pytest.approx(sum(stats.dram_bytes.values()) * table["dram_pj_per_byte"]["value"])


@pytest.mark.parametrize(
    "command", [["run"], ["info"], ["compare", "--dataflows"]], ids=lambda words: words[0]
)
def test_every_json_key_is_still_there(release, command):
    old = json.loads((release / f"{command[0]}.json").read_text())
    assert missing_keys(old, output(*command, MATRIX)) == []


def test_a_generator_gives_the_same_matrix(release):
    old, new = json.loads((release / "info.json").read_text()), output("info", MATRIX)
    facts = {key: old[key] for key in ("a", "b", "c", "macs")}
    assert leaves(facts).items() <= leaves(new).items()


def test_every_command_and_flag_is_still_there(release):
    for words, flags in json.loads((release / "flags.json").read_text()).items():
        command = main
        for word in words.split():
            command = command.get_command(None, word)
            assert command, words
        assert set(flags) <= {flag for parameter in command.params for flag in parameter.opts}, words


@pytest.mark.parametrize("folder", releases_with("names.json"))
def test_every_public_name_is_still_there(folder):
    for package, names in json.loads((folder / "names.json").read_text()).items():
        module = importlib.import_module(package)
        assert [name for name in names if name not in module.__all__ or not getattr(module, name)] == []


@pytest.mark.parametrize("folder", releases_with("segfold_regs.h"))
def test_every_register_and_bit_is_where_it_was(folder):
    def definitions(header):
        return {name: int(value, 0) for name, value in re.findall(r"#define (\w+) (\w+)u\b", header)}

    header = (folder / "segfold_regs.h").read_text()
    old, new = definitions(header), definitions(driver_files()["driver/segfold_regs.h"])
    assert len(old) == header.count("#define") - 1
    assert {name: new.get(name) for name in old} == old


def test_the_sweeps_folder_is_reused_and_loses_nothing(release, tmp_path):
    out = shutil.copytree(release / "sweep", tmp_path / "sweep")
    old_rows, old_results = read_csv(out / "sweep.csv"), {path: path.read_bytes() for path in stored(out)}
    assert len(old_results) == len(old_rows) == 4
    result = segfold("sweep", release / "sweep.yaml", "--out", out, "-j", 1)
    assert result.exit_code == 0, result.output
    # Another model made the stored results, so they must not pass for this one's.
    assert "4 simulated, 0 already stored" in result.stdout
    for path, content in old_results.items():
        assert path.read_bytes() == content
        assert missing_keys(json.loads(content)["stats"], Store(out).get(path.stem)) == []
    grid = yaml.safe_load((release / "sweep.yaml").read_text())["grid"]
    same = ("matrix", "arch", "config", *grid, "status", "macs", "nnz_a", "nnz_b", "nnz_c")
    for old, new in zip(old_rows, read_csv(out / "sweep.csv"), strict=True):
        assert [column for column in old if column not in new or (old[column] and not new[column])] == []
        assert [new[column] for column in same] == [old[column] for column in same]
