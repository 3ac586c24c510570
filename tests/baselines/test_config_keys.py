import re
from pathlib import Path

import pytest

from segfold.baselines.config_keys import keys_read
from segfold.config import load_config
from segfold.config.architectures import BASELINES
from segfold.config.keys import KEYS, SECTIONS
from segfold.config.schema import Config, Section
from segfold.matrices import load_matrix, prepare
from segfold.simulation import run_operands


@pytest.mark.parametrize("arch", BASELINES)
@pytest.mark.parametrize("follows", [False, True])
def test_a_baseline_reads_just_the_listed_keys(arch, follows, monkeypatch):
    """A sweep would give stale results for a key that is read and not listed."""
    configs = [load_config(), load_config({"dram.model": "fixed", "dram.accounting": "authors"})]
    configs = [load_config(config, {"baseline.follow_array": follows}) for config in configs]
    prefixes = {Config: ""} | {type(getattr(configs[0], name)): f"{name}." for name in SECTIONS}
    given = {
        id(part) for config in configs for part in (config, *(getattr(config, name) for name in SECTIONS))
    }
    matrix, read = load_matrix("stencil:4"), set()

    def spy(section, name):
        # Energy is priced on a config of its own, of which the sizes are constants.
        if id(section) in given:
            read.add(prefixes[type(section)] + name)
        return object.__getattribute__(section, name)

    monkeypatch.setattr(Section, "__getattribute__", spy)
    for config in configs:
        run_operands(prepare(matrix, dtype=config.dtype), config, arch=arch)
    assert read & set(KEYS) == keys_read(arch, follows)


def test_the_manual_lists_those_keys():
    page = (Path(__file__).parents[2] / "docs" / "sweeps.md").read_text(encoding="utf-8")
    table = page.partition("| Keys that a baseline reads |")[2].partition("\n\n")[0]
    assert set(re.findall(r"`(.*?)`", table)) == set().union(*(keys_read(arch, True) for arch in BASELINES))
