import json

import numpy as np
from click.testing import CliRunner

from segfold.cli.info import command
from tests.matrices import writers


def info(*arguments):
    return CliRunner().invoke(command, list(map(str, arguments)), catch_exceptions=False).stdout


def test_counts_include_sums_that_cancel(tmp_path):
    path = tmp_path / "a.mtx"
    path.write_text(
        "%%MatrixMarket matrix coordinate real general\n3 2 5\n1 1 1\n1 2 1\n2 1 1\n2 2 -1\n3 1 0\n"
    )
    summary = json.loads(info(path, "--json"))
    assert summary["a"] == {
        "shape": [3, 2],
        "nnz": 4,
        "zeros_dropped": 1,
        "empty_rows": 1,
        "row_length": {"min": 0, "median": 2, "mean": 4 / 3, "max": 2},
    }
    assert (summary["macs"], summary["c"]) == (8, {"shape": [3, 3], "nnz": 4})
    assert summary["value_problems"] == dict.fromkeys(("fp32", "int8", "bf16", "fp16"))


def test_estimates_grow_with_the_work():
    small, large = (json.loads(info(f"stencil:{side}", "--json")) for side in (10, 200))
    assert 0 < small["estimated_seconds"] < large["estimated_seconds"]
    assert 0 < small["estimated_memory_bytes"] < large["estimated_memory_bytes"]


def test_the_table_keeps_file_names_and_reports_unfit_values(tmp_path):
    path = tmp_path / "[bold]a.mtx"
    path.write_bytes(writers.coordinate(np.array([[1j, 2]])))
    shown = info(path, "random:2x1500,density=1")
    assert all(part in shown for part in (str(path), "1 x 1,500", "Products: 3,000", "--values pattern"))


def test_a_matrix_without_rows(tmp_path):
    (tmp_path / "a.npy").write_bytes(writers.npy(np.zeros((0, 3))))
    assert "Products: 0" in info(tmp_path / "a.npy")
