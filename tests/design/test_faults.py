"""The check can fail, a stuck model says where, and an edit to a component takes effect."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from scipy import sparse

import segfold
from segfold import MatrixError, StuckError, load_config, simulate
from segfold.cli.main import main
from segfold.harness.designs.compiled_cl import CompiledDesign
from segfold.host import build_job, image
from segfold.host.verify import verify
from segfold.matrices import prepare

PACKAGE = Path(segfold.__file__).parent


def break_state(monkeypatch, fault):
    """Apply `fault` to the state of every CL design, just after reset."""
    construct = CompiledDesign.__init__

    def faulty(design, *arguments):
        construct(design, *arguments)
        fault(design.state)

    monkeypatch.setattr(CompiledDesign, "__init__", faulty)


def narrow_columns(state):
    state.coalescer.column_mask = 31


def test_columns_that_lose_a_bit_fail_the_check(monkeypatch):
    break_state(monkeypatch, narrow_columns)
    with pytest.warns(RuntimeWarning, match="is missing"):
        assert not simulate("stencil:8x8,points=9").stats.verified


def test_a_product_too_large_for_its_buffer_is_an_error(monkeypatch):
    monkeypatch.setattr(image, "c_buffer_lines", lambda *_: 40)
    with pytest.raises(MatrixError, match="multiply A a block of rows at a time"):
        simulate("stencil:20x20")


def test_a_table_of_nonsense_reaches_the_check():
    config, operands = load_config(), prepare(np.eye(20), dtype="fp32")
    job = build_job(operands, config)
    dice = np.random.default_rng(1)
    for largest in (30, 2**32):
        job.memory[job.job.c_base :] = dice.integers(largest, size=(job.job.c_lines, config.line_words))
        assert not verify(operands, image.read_c(job, config)).ok


def test_wrong_product_exits_non_zero_and_writes_nothing(monkeypatch, tmp_path):
    break_state(monkeypatch, narrow_columns)
    result = CliRunner().invoke(main, ["run", "stencil:8x8,points=9", "--json", "--out", tmp_path / "c.mtx"])
    assert result.exit_code == 1
    assert json.loads(result.stdout)["verified"] is False
    assert "is missing" in result.stderr
    assert not list(tmp_path.iterdir())


def test_stuck_model_says_where(monkeypatch):
    def block_port(state):
        state.wires.c_write["depth"] = 0

    break_state(monkeypatch, block_port)
    with pytest.raises(StuckError, match=r"(?s)no progress from cycle.*writeback does not take its beat"):
        simulate("stencil:40x40")


@pytest.mark.slow
def test_edited_merger_and_scratchpad_take_effect_and_fail_the_check(tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "segfold", ignore=shutil.ignore_patterns("__pycache__"))

    def mismatch(dtype):
        # Only the array is compiled, which is quicker than the whole loop.
        arguments = [
            "stencil:4x4,points=9",
            "--values=pattern",
            f"--set=dtype={dtype}",
            "--set=array.cols=4",
            "--level=fl",
            "--refine=array=cl",
            "--json",
        ]
        run = subprocess.run(
            [sys.executable, "-m", "segfold", "run", *arguments],
            cwd=tmp_path,
            capture_output=True,
            text=True,
        )
        stats = json.loads(run.stdout)
        assert run.returncode == (not stats["verified"])
        return stats["mismatch"]

    assert mismatch("int8") is mismatch("fp32") is None
    # Each edit spoils one dtype alone, so that one compilation shows both.
    for name, sound, faulty in [
        ("arithmetic.py", "return a + b", "return a"),
        ("arithmetic.py", "return add_fp32(a, b)", "return add_fp32(0, b)"),
    ]:
        path = tmp_path / "segfold" / "cl" / name
        source = path.read_text()
        assert sound in source
        path.write_text(source.replace(sound, faulty))
    assert "SciPy gives" in mismatch("int8")
    assert "SciPy gives" in mismatch("fp32")


def csr(values, cols, dtype=np.float32):
    return sparse.csr_array((np.array(values, dtype), cols, [0, len(cols)]), shape=(1, 4))


@pytest.mark.parametrize(
    ("c", "reason"),
    [
        (csr([3, 0], [0, 2]), ""),
        (csr([np.nextafter(np.float32(3), np.float32(4)), 0], [0, 2]), ""),
        (csr([3.000001, 0], [0, 2]), "C[0, 0] is 3.000000"),
        (csr([np.nan, 0], [0, 2]), "C[0, 0] is nan"),
        (csr([3], [0]), "C[0, 2] is missing"),
        (csr([3, 0, 0], [0, 2, 3]), "C[0, 3] should not exist"),
        (csr([1, 2, 0], [0, 0, 2]), "C[0, 0] is repeated"),
        (csr([], []), "C[0, 0] is missing"),
        (sparse.csr_array((2, 4), dtype=np.float32), "C has shape"),
    ],
)
def test_check_of_fp32(c, reason):
    verdict = verify(prepare([[1, 1]], [[1, 0, 1, 0], [2, 0, -1, 0]], dtype="fp32"), c)
    assert verdict.ok == (not reason)
    assert verdict.reason.startswith(reason)


def test_check_of_int8_is_exact():
    operands = prepare(np.full((1, 2000), 127), np.full((2000, 1), 127) * [1, 0, 0, 0], dtype="int8")
    assert verify(operands, csr([2000 * 127 * 127], [0], np.int32)).ok
    assert not verify(operands, csr([2000 * 127 * 127 + 1], [0], np.int32)).ok


@pytest.mark.parametrize(("share", "ok"), [(0.9, True), (1.1, False)])
def test_the_tolerance_grows_with_the_products_and_their_magnitudes(share, ok):
    # The four pairs of signs, which cancel to 0.
    operands = prepare([[2, 2, -2, -2] * 25], [[3, 0, 0, 0], [-3, 0, 0, 0]] * 50, dtype="fp32")
    assert verify(operands, csr([share * 100 * 2.0**-24 * 600], [0])).ok == ok


def test_reading_and_checking_in_blocks_lose_no_row(monkeypatch):
    monkeypatch.setattr(image, "_ENTRIES_PER_BLOCK", 7)
    monkeypatch.setattr("segfold.host.verify._ENTRIES_PER_BLOCK", 7)
    a = segfold.load_matrix("random:60,density=0.04")
    operands, c = prepare(a, dtype="fp32"), simulate(a).c
    assert np.array_equal(c.toarray(), (a @ a.T).toarray())
    assert verify(operands, c).ok
    for at, (row, col) in enumerate(zip(*c.tocoo().coords, strict=True)):
        wrong = c.copy()
        wrong.data[at] += 1
        assert verify(operands, wrong).reason.startswith(f"C[{row}, {col}] is ")
