"""A command writes the format that was asked for, and never over one of its inputs."""

import contextlib
import gzip
import os
import shutil
import subprocess
import sys

import click
import numpy as np
import pandas as pd
import pytest
import scipy.io
from scipy import sparse

from segfold import read_matrix
from segfold.cli.main import main
from segfold.cost.energy import table
from segfold.report.plots import chart
from tests.studies.support import segfold

# One sum cancels, and one needs all the digits of a float32.
A = "%%MatrixMarket matrix coordinate real general\n2 2 3\n1 1 1\n1 2 1\n2 2 0.1\n"
B = "%%MatrixMarket matrix coordinate real general\n2 3 3\n1 1 1\n2 1 -1\n2 3 4\n"
C = np.float32([[0, 0, 4], [-0.1, 0, 0.4]])
SPEC = "matrices: [mtx:a.mtx, fv1]\nconfigs: [mine.yaml]\ncomponents: {window: output_part:Mine}"
PART = "import part_helper\nfrom segfold.cl import WindowCL\n\nclass Mine(WindowCL): ...\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    files = {"a.mtx": A, "b.mtx": B, "fv1.mtx": A, "mine.yaml": "array: {rows: 2, cols: 2}\n"}
    files |= {"output_part.py": PART, "part_helper.py": "", "cells.lib": "library", "spec.yaml": SPEC}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    shutil.copy(table.SHIPPED, "energy.yaml")
    monkeypatch.setenv(table.VARIABLE, "energy.yaml")
    monkeypatch.setenv("SEGFOLD_MATRICES", str(tmp_path))
    return tmp_path


def from_csv(path):
    frame = pd.read_csv(path)
    return sparse.coo_array((frame["value"], (frame["row"], frame["col"])))


def from_mtx(path):
    with open(path, "rb") as file:
        return scipy.io.mmread(file, spmatrix=False)


@pytest.mark.parametrize(
    ("name", "read", "stored"),
    [
        ("c.npz", sparse.load_npz, 4),
        ("C.MAT", lambda path: scipy.io.loadmat(path, appendmat=False, spmatrix=False)["C"], 3),
        *((name, from_csv, 4) for name in ("c.csv", "c.csv.gz", "c.csv.xz")),
        *((name, from_mtx, 4) for name in ("c.mtx", "c.txt", "c.0.5")),
    ],
)
def test_the_name_chooses_the_format(name, read, stored):
    assert segfold("run", "a.mtx", "b.mtx", "--out", name).exit_code == 0
    for matrix in (read(name), read_matrix(name, "triplets" if ".csv" in name else None)):
        np.testing.assert_allclose(matrix.toarray(), C, rtol=1e-15)
        assert matrix.nnz == stored


def test_matlab_gets_doubles_also_for_integers():
    segfold("run", "b.mtx", "--set", "dtype=int8", "--out", "c.mat")
    c = scipy.io.loadmat("c.mat", spmatrix=False)["C"]
    np.testing.assert_array_equal(c.toarray(), np.float64([[1, -1], [-1, 17]]), strict=True)


def test_a_gz_holds_its_own_name(folder):
    segfold("run", "a.mtx", "--out", "c.mtx.gz")
    content = (folder / "c.mtx.gz").read_bytes()
    assert content[10:].startswith(b"c.mtx\0")
    assert gzip.decompress(content).startswith(b"%%MatrixMarket")


@pytest.mark.parametrize(
    "option",
    [
        *(f"--out=c.{kind}" for kind in ("npy", "XLSX", "tsv", "npz.gz", "mtx.zst", "tar.gz", "npy.xz")),
        *("--report=r.pdf", "--report=r.html.gz", "--trace=t.json", "--vcd=w.fst"),
    ],
)
def test_another_format_is_refused_before_anything_is_read(option):
    result = segfold("run", "absent.mtx", option)
    assert result.exit_code == 1
    assert f"cannot write {option.partition('=')[2]} in the format" in result.stderr


def test_a_chart_behind_a_link_has_the_format_of_the_link(folder):
    (folder / "chart.pdf").symlink_to("latest")
    with chart([folder / "chart.pdf"], 1, 1):
        pass
    assert (folder / "latest").read_bytes().startswith(b"%PDF")


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file() and path.suffix != ".pyc"}


OWN = "--component window=output_part:Mine"


@pytest.mark.parametrize("link", [os.link, os.symlink])
@pytest.mark.parametrize(
    ("command", "victim", "output"),
    [
        ("run a.mtx --out c.mtx", "a.mtx", "c.mtx"),
        ("run a.mtx mtx:b.mtx --report r", "b.mtx", "r"),
        ("run suitesparse:Norris/fv1 --trace t", "fv1.mtx", "t"),
        ("run a.mtx --config mine.yaml --level rtl --vcd w", "mine.yaml", "w"),
        ("run a.mtx --out c", "energy.yaml", "c"),
        *((f"run a.mtx {OWN} --out c", name, "c") for name in ("output_part.py", "part_helper.py")),
        ("compare a.mtx --chart c.png", "a.mtx", "c.png"),
        *(
            ("sweep spec.yaml --out .", name, "sweep.csv")
            for name in ("spec.yaml", "a.mtx", "fv1.mtx", "mine.yaml", "part_helper.py", "energy.yaml")
        ),
        ("sweep spec.yaml --out .", "a.mtx", "components.window.pdf"),
        ("sweep spec.yaml --out . --liberty .", "cells.lib", "pareto.csv"),
        ("reproduce overall --out .", "fv1.mtx", "overall.csv"),
        ("reproduce window --quick --out .", "energy.yaml", "claims.md"),
        ("export --config mine.yaml --out . --force", "mine.yaml", "config.yaml"),
    ],
)
def test_no_output_is_an_input(folder, monkeypatch, link, command, victim, output):
    # Translating the design takes long, and the check does not look at it.
    monkeypatch.setattr("segfold.verilog.export.folder.design_sources", lambda *_: {"top.sv": ""})
    monkeypatch.setattr("segfold.harness.testbench.record_job", lambda *_: None)
    monkeypatch.setattr("segfold.verilog.export.testbench.plain_testbench_files", lambda *_: {})
    link(victim, output)
    before = contents(folder)
    result = segfold(*command.split())
    assert result.exit_code == 1
    assert f"cannot write {output}: it is the input " in result.stderr
    assert contents(folder) == before


def test_an_input_is_not_overwritten_under_its_own_name(folder):
    assert "it is the input a.mtx" in segfold("run", "a.mtx", "--out", "a.mtx").stderr
    assert (folder / "a.mtx").read_text() == A


@pytest.mark.parametrize(
    "command", ["info a.mtx --json", "verify a.mtx", "config show a.mtx", "synth --config a.mtx --liberty ."]
)
def test_standard_output_is_not_appended_to_an_input(folder, command):
    refused = pytest.raises(click.ClickException, match="cannot write standard output: it is the input a")
    with open("a.mtx", "a") as file, contextlib.redirect_stdout(file), refused:
        main(command.split(), standalone_mode=False)
    assert (folder / "a.mtx").read_text() == A


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="this system has no /dev/full")
@pytest.mark.parametrize(("command", "unbuffered"), [("--version", "1"), ("run a.mtx", "")])
def test_a_full_standard_output_is_one_line_of_error(command, unbuffered):
    environment = os.environ | {"PYTHONUNBUFFERED": unbuffered, "PYTHONPATH": os.pathsep.join(sys.path)}
    with open("/dev/full", "w") as full:
        arguments = [sys.executable, "-m", "segfold", *command.split()]
        done = subprocess.run(arguments, stdout=full, stderr=subprocess.PIPE, text=True, env=environment)
    assert done.stderr == "Error: cannot write standard output: No space left on device\n"
    assert done.returncode == 1
