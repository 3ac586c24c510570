from pathlib import Path

import pytest

from segfold.studies.points import Product
from segfold.studies.spec import read_spec
from tests.studies.support import segfold, write_spec


def test_files_are_found_beside_the_spec_and_names_stay_text(tmp_path):
    for name in ("1e3", "b.mtx", "a.mtx"):
        (tmp_path / name).touch()
    (tmp_path / "small.yaml").write_text("array.rows: 4")
    text = """
    matrices: [1e3, "*.mtx", fv1, {name: 010, a: a.mtx, b: "stencil:3"}]
    configs: [default, small.yaml]
    grid: {cache: {size: [1.5 MiB, 3 MiB]}, array.spatial-folding: off}
    """
    spec = read_spec(write_spec(tmp_path, text))
    assert spec.matrices == {
        **{name: Product(str(tmp_path / name)) for name in ("1e3", "a.mtx", "b.mtx")},
        "fv1": Product("suitesparse:fv1"),
        "010": Product(str(tmp_path / "a.mtx"), "stencil:3"),
    }
    assert [config.array.rows for config in spec.configs.values()] == [16, 4]
    assert spec.grid == {"cache.size": [3 * 2**19, 3 * 2**20], "array.spatial_folding": [False]}


def test_the_example_specs_are_valid():
    specs = [read_spec(path) for path in (Path(__file__).parents[2] / "configs" / "sweeps").glob("*.yaml")]
    assert specs
    assert all(spec.matrices for spec in specs)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("- fv1", "expected lines of"),
        ("matrices: [", "not valid YAML"),
        ("grid: {}", "needs `matrices`"),
        ("matrices: []", "matrices is empty"),
        ("matrix: fv1", "Did you mean matrices?"),
        ("matrices: [fv1, fv1]", "fv1 is given twice"),
        ("matrices: fv1\nmatrices: psse1", "line 2: matrices is given twice"),
        ("matrices: [random:10,density=0.5]", "in quotes"),
        ("matrices: [{name: x}]", "needs `a`"),
        ("matrices: none/*.mtx", "no file matches"),
        ("matrices: fv1\nversion: 2", "only version 1"),
        ("matrices: fv1\narchitectures: [spadda]", "Did you mean spada?"),
        ("matrices: fv1\nconfigs: [papr]", "no such config file or preset"),
        ("matrices: fv1\ngrid: {window: [1]}", "Did you mean controller.window?"),
        ("matrices: fv1\ngrid: {array.rows: [4, many]}", "array.rows is many"),
        ("matrices: fv1\ngrid: {array.rows: [4, 4000]}", "array.rows is 4000, but must be 1 to 64"),
        ("matrices: fv1\ngrid: [array.rows]", "a grid has lines"),
    ],
)
def test_a_bad_spec_names_its_cause_before_anything_runs(tmp_path, text, cause):
    result = segfold("sweep", write_spec(tmp_path, text), "--out", tmp_path / "out")
    assert result.exit_code == 1
    assert cause in result.stderr
    assert not (tmp_path / "out").exists()
