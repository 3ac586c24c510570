"""The commands take --format, and say how they read each file."""

import json

import pytest
from click.testing import CliRunner

from segfold.cli.main import main
from segfold.matrices import load_matrix
from segfold.matrices.formats.reading import FORMATS, FROM_ONE
from segfold.studies.spec import read_spec


def segfold(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture
def counted(tmp_path):
    (tmp_path / "counted.txt").write_text("3 2\n0 1\n1 2\n")
    return tmp_path / "counted.txt"


def test_run_says_how_it_read_each_file(counted, tmp_path):
    (named := tmp_path / "b.csv").write_text("weight,time,from,to\n1e-44,9,2,0\n")
    result = segfold("run", f"counted-edges:{counted}", named, "--level", "fl")
    assert result.stdout.splitlines()[:2] == [
        f"A: read {counted} as an edge list (from column 1 to 2, all weights 1; no reverse edges added): "
        "3 x 3, 2 entries",
        f"B: read {named} as an edge list (from column 'from' to 'to', weights in 'weight', ignoring 'time'; "
        "no reverse edges added): 3 x 3, 1 entries",
    ]
    assert result.stderr.startswith("Warning: B[2, 0] = 1e-44 is subnormal")


def test_the_flag_is_the_way_out_and_json_stays_clean(counted):
    assert "--format counted-edges" in segfold("info", counted).stderr
    result = segfold("info", counted, "stencil:3x1", "--format", "counted-edges", "--json")
    assert json.loads(result.stdout)["a"]["nnz"] == 2
    assert result.stderr.startswith(f"A: read {counted} as an edge list")


@pytest.mark.parametrize("command", ["run", "info", "compare", "verify", "export"])
def test_each_command_passes_the_format_on(command, counted, tmp_path):
    operand = ["--out", tmp_path / "chip", "--matrix", counted] if command == "export" else [counted]
    assert ", ".join(FORMATS) in segfold(command, *operand, "--format", "other").stderr
    described = "".join(segfold(command, "--help").stdout.split())
    assert all(name.removesuffix(FROM_ONE) in described for name in FORMATS)
    assert FROM_ONE in described


def test_rectangular_triplets_can_be_multiplied(tmp_path):
    (a := tmp_path / "a.csv").write_text("row,col,value\n0,0,1\n2,4,2\n")
    (b := tmp_path / "b.csv").write_text("row,col,value\n1,1,3\n5,7,4\n")
    assert "--format triplets" in segfold("run", a, b).stderr
    stats = json.loads(segfold("run", a, f"triplets-from-1:{b}", "--format", "triplets", "--json").stdout)
    assert (stats["shape_a"], stats["shape_b"], stats["nnz_c"]) == ([3, 5], [5, 7], 2)


def test_a_sweep_names_the_format_with_the_file(counted, tmp_path):
    (tmp_path / "spec.yaml").write_text("matrices:\n- counted-edges:counted.txt\n- edges:*.txt\n")
    products = read_spec(tmp_path / "spec.yaml").matrices.values()
    assert [load_matrix(product.a).nnz for product in products] == [2, 3]
