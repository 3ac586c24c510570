"""A study in the folder of another loses none of its results, and shows none of them as its own."""

import pytest

from segfold.studies import runner
from segfold.studies.worker import evaluate
from tests.studies.support import read_csv, segfold, write_spec


@pytest.fixture(autouse=True)
def quickly(monkeypatch):
    """No worker is started, and each plot is a few bytes."""
    monkeypatch.setattr(runner, "run_locally", lambda tasks, _: ((one.key, evaluate(one)) for one in tasks))
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda _, path, **__: path.write_text(path.name))


def files(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def sweep(out, text):
    return segfold("sweep", write_spec(out.parent, text), "--out", out)


def test_another_sweeps_csv_and_plots_are_set_aside(tmp_path):
    (out := tmp_path / "out").mkdir()
    (out / "dtype.png").write_text("the user's own")
    sweep(out, "matrices: [stencil:4]\ngrid: {controller.window: [2, 4]}")
    first = files(out)
    del first["dtype.png"]
    assert "controller.window.png" in first
    result = sweep(out, "matrices: [stencil:5]")
    assert f"other results, which are now in {out / 'earlier' / '1'}" in result.stderr
    assert files(out / "earlier" / "1") == first
    assert sorted(files(out)) == [
        *("cycles.pdf", "cycles.png", "dtype.png"),
        *("pareto.csv", "pareto.pdf", "pareto.png", "sweep.csv"),
    ]
    sweep(out, "matrices: [{name: stencil:5, a: stencil:3}]")
    assert read_csv(out / "earlier" / "2" / "sweep.csv")[0]["nnz_a"] == "105"


def test_a_larger_or_mended_sweep_just_replaces_its_files(tmp_path):
    sweep(tmp_path / "out", "matrices: [stencil:4, mistyped.mtx]")
    result = sweep(tmp_path / "out", "matrices: [stencil:5, stencil:4]\ngrid: {controller.window: [2, 32]}")
    assert "3 simulated, 1 already stored" in result.stdout
    assert not (tmp_path / "out" / "earlier").exists()


@pytest.mark.parametrize("content", [b"notes", b"a,b\n1,2,3\n", b"\xff\0\n" + b"x" * 200_000], ids=len)
def test_a_file_that_no_sweep_wrote_is_kept(tmp_path, content):
    (out := tmp_path / "out").mkdir()
    (out / "sweep.csv").write_bytes(content)
    assert sweep(out, "matrices: [stencil:4]").exit_code == 0
    assert files(out / "earlier" / "1") == {"sweep.csv": content}


def test_the_claims_of_other_studies_are_kept(tmp_path):
    for _ in range(2):
        segfold("reproduce", "k-order", "--quick", "--out", tmp_path)
    claims = {name: content for name, content in files(tmp_path).items() if name.startswith("claims")}
    segfold("reproduce", "mapping", "--quick", "--out", tmp_path)
    assert [files(folder) for folder in (tmp_path / "earlier").iterdir()] == [claims]


def test_a_spec_without_configs_keeps_the_name_that_its_folder_has(tmp_path):
    def sweep(configs, out):
        spec = write_spec(tmp_path, f"matrices: stencil:5\n{configs}")
        assert segfold("sweep", spec, "--out", out, "-j", 1).exit_code == 0
        return [row["config"] for row in read_csv(out / "sweep.csv")]

    old = tmp_path / "old"
    assert sweep("configs: paper", old) == sweep("", old) == ["paper"]
    assert not (old / "earlier").exists()
    assert sweep("configs: default", old) == sweep("", old) == ["default"]
