import json
from pathlib import Path

import pytest
import yaml
from click.testing import CliRunner

from segfold.cli.config import command
from segfold.config import Config, load_config
from segfold.config.describe import key_table
from segfold.config.keys import KEYS
from segfold.support.manual import rewrite_block, with_block

ROOT = Path(__file__).parents[2]
CHANGES = ["dtype=int8", "array.spatial_folding=off", "cache.size=96KiB"]


def run(*arguments):
    return CliRunner().invoke(command, arguments, catch_exceptions=False).stdout


@pytest.mark.parametrize("form", [[], ["--json"]])
def test_what_show_prints_loads_again(tmp_path, form):
    path = tmp_path / "shown.yaml"
    path.write_text(run("show", *form, *(f"--set={change}" for change in CHANGES)))
    assert load_config(path) == load_config(None, CHANGES) != Config()
    assert run("show", str(path), *form) == path.read_text()


def test_show_explains_every_key():
    shown = run("show", "default")
    assert all(key.description and f"# {key.description} ({key.allowed})" in shown for key in KEYS.values())
    assert yaml.safe_load(shown)["cache"]["size"] == "1.5 MiB"
    assert json.loads(run("show", "--json")) == Config().model_dump()


def test_every_listed_preset_loads():
    names = run("list").split()
    assert names == ["default", "original", "paper", "plain", "tuned"]
    assert all(isinstance(load_config(name), Config) for name in names)


def test_the_list_says_which_preset_is_which():
    said = dict(line.split(maxsplit=1) for line in CliRunner().invoke(command, ["list"]).stderr.splitlines())
    assert said["paper"] == "An old name of default."
    assert said["original"].startswith("The paper's machine")


def test_the_manual_lists_the_current_keys():
    page = ROOT / "docs/configuration.md"
    assert with_block(page, "keys", key_table()) == page.read_text(encoding="utf-8"), (
        "run: python -m segfold.config.describe docs/configuration.md"
    )


def test_only_the_named_block_of_a_page_is_rewritten(tmp_path):
    page, other = tmp_path / "page.md", "<!-- generated: other -->\nkept\n<!-- end -->\n"
    page.write_text(f"{other}<!-- generated: keys -->\nold\n<!-- end -->\n{other}")
    rewrite_block(page, "keys", "new\n")
    for name in ("other", "missing"):
        with pytest.raises(SystemExit, match=f"must have one block `generated: {name}`"):
            rewrite_block(page, name, "lost")
    assert page.read_text() == f"{other}<!-- generated: keys -->\n\nnew\n\n<!-- end -->\n{other}"


def test_the_examples_load_differ_and_are_in_the_manual():
    paths = sorted((ROOT / "configs").glob("*.yaml"))
    assert len({Config(), *map(load_config, paths)}) == len(paths) + 1 > 1
    page = (ROOT / "docs/configuration.md").read_text(encoding="utf-8")
    assert [path.name for path in paths if f"`{path.name}`" not in page] == []
