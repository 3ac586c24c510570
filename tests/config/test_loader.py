import json

import numpy as np
import pytest

from segfold.config import Config, load_config, loader
from segfold.config.keys import KEYS
from segfold.errors import ConfigError

SAMPLE = """\
# Größe
extends: default
dtype: int8
array:
  rows: 8  # fewer
  mapping: zero_offset
  spatial_folding: false
cache:
  size: 0.75 MiB
"""
SAMPLE_KEYS = {
    "dtype": "int8",
    "array.rows": 8,
    "array.mapping": "zero_offset",
    "array.spatial_folding": False,
    "cache.size": 768 * 1024,
}


@pytest.fixture
def load(tmp_path):
    def load(content, overrides=()):
        path = tmp_path / "mine.yaml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_config(path, overrides)

    return load


def changes(config):
    values = {name: key.value_in(config) for name, key in KEYS.items()}
    return {name: value for name, value in values.items() if value != KEYS[name].value_in(Config())}


def test_the_default_presets_file_changes_nothing():
    assert (
        load_config() == load_config("default") == load_config(loader._PRESETS / "default.yaml") == Config()
    )


def test_paper_is_an_old_name_of_default(load):
    assert load_config("paper") == load("extends: paper") == Config()


def test_every_kind_of_source_gives_the_same(load):
    config = load(SAMPLE)
    assert changes(config) == SAMPLE_KEYS
    assert load_config(SAMPLE_KEYS) == config
    assert load_config(config) == config
    assert load_config(config.model_dump()) == config
    assert load(json.dumps(config.model_dump(), indent="\t")) == config
    assert load_config(None, SAMPLE_KEYS) == config
    assert load_config("default", [f"{key}={value}" for key, value in SAMPLE_KEYS.items()]) == config


def test_overrides_win_and_the_last_of_them(load):
    config = load(SAMPLE, ["array.rows=2", "array.rows = 4"])
    assert changes(config) == {**SAMPLE_KEYS, "array.rows": 4}


def test_a_file_extends_a_preset_key_by_key(load, tmp_path, monkeypatch):
    (tmp_path / "small.yaml").write_text("array: {rows: 4, cols: 4}")
    monkeypatch.setattr(loader, "_PRESETS", tmp_path)
    assert changes(load("array: {rows: 2}\nextends: small")) == {"array.rows": 2, "array.cols": 4}


def test_a_folder_does_not_hide_a_preset(tmp_path, monkeypatch):
    (tmp_path / "default").mkdir()
    monkeypatch.chdir(tmp_path)
    assert load_config("default") == Config()


@pytest.mark.parametrize(
    "content",
    [
        *(SAMPLE.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        SAMPLE.replace("\n", "\r\n"),
        SAMPLE.replace("\n", "\r"),
        SAMPLE.replace("  ", "\t"),
        SAMPLE.replace(" ", "\u00a0"),
        SAMPLE.upper(),
        SAMPLE.replace("_", "-"),
        f"---\nversion: 1\n{SAMPLE}dram:\n...\n",
        SAMPLE.replace(": 8", ': "8"'),
    ],
)
def test_ordinary_variation_reads_alike(load, content):
    assert changes(load(content)) == SAMPLE_KEYS


@pytest.mark.parametrize(
    "content", ["", "# nothing\n", "---\n", "{}", "array: {}", "array: null", "array: ~"]
)
def test_a_file_without_keys_is_the_default(load, content):
    assert load(content) == Config()


@pytest.mark.parametrize(
    ("key", "spellings", "value"),
    [
        ("array.rows", ["10", "010", "+10", "10.0", "1e1", "1_0", "0xA", np.int64(10)], 10),
        ("cache.size", ["3 MiB", "3mib", "3072 KiB", "3MB", "3M", "3145728 B", "3145728"], 3 * 2**20),
        ("array.spatial_folding", ["off", "No", "FALSE", "0", np.False_], False),
        ("array.spatial_folding", ["on", "yes", "True", "1"], True),
        ("dram.channels", ["1", "1.0", 1], 1),
    ],
)
def test_spellings(key, spellings, value):
    for spelling in spellings:
        read = KEYS[key].value_in(load_config({key: spelling}))
        assert (read, type(read)) == (value, type(value))


@pytest.mark.parametrize(
    ("key", "value"),
    [
        *(("dram.channels", value) for value in (True, 1.0, "true", None, [1])),
        *(("array.rows", value) for value in (True, 8.0, "8.5", "1,000", "8 KiB", "1e999", np.arange(2))),
        *(("array.spatial_folding", value) for value in (1, 0.0, "2", "")),
    ],
)
def test_values_of_another_type_are_refused(key, value):
    with pytest.raises(ConfigError, match=f"{key} is .*, but must be"):
        load_config({key: value})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("array:\n  rows: 0", f"line 2: array.rows is 0, but must be {KEYS['array.rows'].allowed}"),
        ("array:\n  rows:", "line 2: array.rows is empty, but must be a whole number, 1 to"),
        ("array:\n  rows: [1, 2]", "line 2: array.rows is a list"),
        ("dtype: fp64", "line 1: dtype is fp64, but must be fp32, int8, bf16, fp16 or module:Class"),
        ("cache.size: 1,5 MiB", "line 1: cache.size is 1,5 MiB, but must be a size such as 1.5 MiB"),
        ("dtype: int8\ncache.size: 1000", "line 2: cache.size is 1000, but must be a multiple"),
        ("array:\n  row: 4", "line 2: unknown key array.row. Did you mean array.rows?"),
        ("arary:\n  cols: 4", "line 2: unknown key arary.cols. Did you mean array.cols?"),
        ("array:\nwindow: 4", "line 2: unknown key window. Did you mean controller.window?"),
        ("extend: default", "line 1: unknown key extend. Did you mean extends?"),
        ("array: 16", "line 1: array is a section, and cannot be 16. Its keys are array.rows"),
        ("array:\n  rows: 4\n  ROWS: 8", "line 3: duplicate key array.rows, first given on line 2"),
        ("array:\n  rows: 4\narray:\n  cols: 8", "line 3: duplicate key array, first given on line 1"),
        ("array:\n  rows: 4\narray.rows: 8", "line 3: duplicate key array.rows"),
        ("extends: papr", "line 1: extends is papr, but must be a preset: "),
        ("version: 2\nnew_key: 1", "line 1: format version 2 is newer than this SegFold reads"),
        ("version: one", "line 1: version is one, but must be 1"),
        ("array:\n  rows: 4\n cols: 4", "line 3: not valid YAML"),
        ("array:\n\trows: 4\n  cols: 4", "indent with spaces, not tabs"),
        ("dtype: int8\n---\ndtype: fp32", "line 3: a second YAML document"),
        ("array.rows=4", "expected lines of `key: value`"),
        ("array: &loop\n  rows: *loop", "array.rows is a mapping"),
        pytest.param("[" * 5000, "not a YAML text file", id="deep"),
        pytest.param("#" * 2**21, "larger than 1 MiB", id="huge"),
        (b"\x1f\x8b\x08\x00\x01", "not a YAML text file"),
    ],
)
def test_errors_name_the_file_the_line_and_the_cause(load, content, message):
    with pytest.raises(ConfigError) as caught:
        load(content)
    assert "mine.yaml" in str(caught.value)
    assert message in str(caught.value)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(
    ("source", "overrides", "message"),
    [
        ("papr", (), "papr: no such config file or preset .*paper"),
        (".", (), "cannot read"),
        (3, (), "not int"),
        (None, ["array.rows"], "must look like key=value"),
        (None, ["array.rows=0"], "override array.rows=0: array.rows is 0"),
        (None, ["rows=4"], "Did you mean array.rows"),
    ],
)
def test_bad_sources_and_overrides(source, overrides, message):
    with pytest.raises(ConfigError, match=message):
        load_config(source, overrides)


def test_damaged_files_give_only_config_errors(load):
    rng = np.random.default_rng(0)
    refused = 0
    for _ in range(300):
        content = bytearray(SAMPLE.encode())
        for at in rng.integers(len(content), size=2):
            content[at] = rng.choice(list(b"\0\n\t :-[]{}&*!|>'\"%?\\\xff9"))
        try:
            load(bytes(content))
        except ConfigError:
            refused += 1
    assert refused > 200
