"""docs/contracts.md has the links and the rules that the code has."""

import re
from pathlib import Path

import pytest

from segfold import load_config
from segfold.arch.ports import COMPONENTS, links_of
from segfold.harness.monitors import MONITORS
from segfold.harness.monitors.probe import HANDSHAKE

PAGE = (Path(__file__).parents[2] / "docs" / "contracts.md").read_text()


def table_rows(heading):
    section = PAGE.split(f"\n## {heading}\n")[1].split("\n## ")[0]
    return re.findall(r"^\| `.*", section, re.MULTILINE)


def lanes_of(link):
    if link.is_addressed:
        return {"c_write": "per write port", "gather_response": "per pointer lane"}.get(
            link.name, "per PE row"
        )
    return "in turn" if link.lanes else "1"


@pytest.mark.parametrize("name", COMPONENTS)
def test_each_component_has_its_links_and_rules(name):
    rows = []
    for link in links_of(name, load_config()):
        direction = f"to {link.receiver}" if link.sender == name else f"from {link.sender}"
        rows.append(f"| `{link.name}` | {direction} | {lanes_of(link)} | `{link.message.__name__}` |")
    rows += [f"| `{rule}` | {sentence} |" for rule, sentence in MONITORS[name].rules.items()]
    assert table_rows(name) == rows


def test_the_handshake_is_there():
    assert table_rows("Every component") == [f"| `handshake` | {HANDSHAKE} |"]
