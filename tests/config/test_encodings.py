"""Sweep specs and energy tables take the encodings that configs take."""

import pytest

from segfold.cost.energy.table import SHIPPED, VARIABLE, load_table
from segfold.studies.spec import read_spec

RESAVED = {
    **{
        name: lambda text, name=name: text.encode(name, errors="replace")
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "ctrl-z": lambda text: text.replace("\n", "\r\n").encode() + b"\x1a",
    "no-break spaces": lambda text: text.replace(": ", ":\u00a0").encode(),
    "tabs": lambda text: text.replace(": ", ":\t").encode(),
}


@pytest.mark.parametrize("change", RESAVED)
def test_a_sweep_spec(tmp_path, change):
    path = tmp_path / "spec.yaml"
    path.write_bytes(RESAVED[change]("# Größe\nmatrices: größe.mtx\ngrid:\n  array.rows: [4, 8]\n"))
    spec = read_spec(path)
    assert (list(spec.matrices), spec.grid) == (["größe.mtx"], {"array.rows": [4, 8]})


@pytest.mark.parametrize("change", RESAVED)
def test_an_energy_table(tmp_path, monkeypatch, change):
    monkeypatch.delenv(VARIABLE, raising=False)
    shipped = load_table()
    (tmp_path / "energy.yaml").write_bytes(RESAVED[change]("# Größe\n" + SHIPPED.read_text("utf-8")))
    monkeypatch.setenv(VARIABLE, str(tmp_path / "energy.yaml"))
    table = load_table()
    for name, costs in shipped.components.items():
        assert table.components[name].event_pj == costs.event_pj
    assert table.sram_access_pj_per_64_bits.by_capacity == shipped.sram_access_pj_per_64_bits.by_capacity
