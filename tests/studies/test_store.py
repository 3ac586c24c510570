import pytest

from segfold.config import load_config
from segfold.errors import SegFoldError
from segfold.matrices import load_matrix, prepare
from segfold.studies import store
from segfold.studies.points import PointResult
from segfold.studies.tables import result_columns, write_csv
from tests.studies.support import read_csv, stored


def key(a, b=None, arch="segfold", config=None):
    return store.result_key(store.content_key(prepare(a, b, dtype="fp32")), arch, load_config(config))


def test_a_key_follows_content_architecture_config_and_model(monkeypatch):
    a = load_matrix("random:20,density=0.2")
    assert key(a) == key(a.toarray(), a.T.tocoo())
    keys = [key(a), key(2 * a), key(a, a), key(a.T), key(a, arch="spada"), key(a, config={"array.rows": 8})]
    monkeypatch.setattr(store, "model_version", lambda: "next")
    assert len({*keys, key(a)}) == 7


@pytest.mark.parametrize(
    ("name", "matters"),
    [
        ("baselines/spada/lanes.py", True),
        ("cost/energy.json", True),
        ("report/stats.py", True),
        ("report/plots.py", False),
        ("cli/run.py", False),
        ("cl/__pycache__/pe.pyc", False),
    ],
)
def test_the_model_version_covers_code_and_data(tmp_path, name, matters):
    path = tmp_path / name
    path.parent.mkdir(parents=True)
    versions = set()
    for text in "12":
        path.write_text(text)
        versions.add(store.code_version.__wrapped__(tmp_path))
    assert len(versions) == 1 + matters


@pytest.mark.parametrize(
    "damage", ["", '{"format_version": 1, "st', "[]", '{"format_version": 2, "stats": {}}']
)
def test_a_damaged_or_newer_result_is_not_used(tmp_path, damage):
    results = store.Store(tmp_path)
    results.put("ab", {"cycles": 5})
    assert results.get("ab") == {"cycles": 5}
    stored(tmp_path)[0].write_text(damage)
    assert results.get("ab") is None


def test_an_output_folder_that_cannot_be_made(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(SegFoldError, match="cannot create the folder"):
        store.Store(tmp_path / "file" / "out")


def test_names_stay_text_in_a_spreadsheet(tmp_path):
    misread = ["=1+1", "+x", "-x", "@x", "007", "1e5", "3-1", "1/2", "12:30", "50%", "MAR1", "1-sep", "TRUE"]
    plain = ["fv1", "494_bus", "e05r0000", "data/1.mtx", "random:10,density=0.5", "march", "größe"]
    write_csv(tmp_path / "t.csv", [{"matrix": name, "cycles": -1} for name in misread + plain])
    rows = read_csv(tmp_path / "t.csv")
    assert [row["matrix"] for row in rows] == [f"'{name}" for name in misread] + plain
    assert rows[0]["cycles"] == "-1"


def test_energy_has_columns_where_a_model_reports_it():
    energy = {"total_pj": 3.0, "components_pj": {"array": 1.0, "dram": 2.0}}
    row = result_columns(PointResult("ok", {"energy": energy}))
    assert (row["energy_pj"], row["energy_array_pj"], row["energy_dram_pj"]) == (3, 1, 2)
    assert "energy_pj" not in result_columns(PointResult("ok", {"energy": None}))
