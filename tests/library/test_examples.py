"""The examples, copied out of the checkout and run against the package as a wheel installs it."""

import importlib
import json
import os
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder

ROOT = Path(__file__).parent.parent.parent


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(folder), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(folder)
    return folder


@pytest.fixture
def python(site, tmp_path):
    shutil.copytree(
        ROOT / "examples", tmp_path, dirs_exist_ok=True, ignore=shutil.ignore_patterns("__pycache__")
    )

    def output(*arguments):
        # As the installed command does, leave the current folder off the path.
        safe = ["-P"] if arguments[0] == "-m" else []
        environment = os.environ | {"PYTHONPATH": str(site)}
        done = subprocess.run(
            [sys.executable, *safe, *arguments], cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return output


def numbers(text):
    return [[int(number) for number in re.findall(r" (\d+) ", f" {line} ")] for line in text.splitlines()]


def test_the_wheel_is_what_runs_and_it_has_every_file(python, site):
    assert python("-c", "import segfold; print(segfold.__file__)").startswith(str(site))
    files = [path for path in (ROOT / "segfold").rglob("*") if path.is_file() and path.suffix != ".pyc"]
    assert [path for path in files if not (site / path.relative_to(ROOT)).is_file()] == []
    assert "group_rows: true" in python("-m", "segfold", "config", "show", "tuned")


def test_another_policy_at_three_levels(python):
    stock, fl, cl, rtl = numbers(python("most_rows_first.py"))
    assert rtl == cl
    assert cl[0] != stock[0]
    assert min(fl[-1], cl[-1]) > 0


def test_the_policy_passes_the_windows_test_list(python):
    assert int(re.search(r"(\d+) passed", python("-m", "pytest", "-q", "test_most_rows_first.py"))[1]) > 10


def test_an_edit_takes_effect_on_the_next_run(python, tmp_path):
    def overtakes():
        words = "run", "stencil:20x20", "--component", "window=most_rows_first:MostRowsCL", "--json"
        return json.loads(python("-m", "segfold", *words))["counters"]["window"]["overtakes"]

    before, file = overtakes(), tmp_path / "most_rows_first.py"
    file.write_text(file.read_text().replace("s.overtakes += overtook", "s.overtakes += 3 * overtook"))
    assert overtakes() == 3 * before > 0


SMALL = ["--config=plain", "--set=array.rows=2", "--set=array.cols=4", "--set=array.scratchpad_depth=80"]


def test_an_8_bit_float_and_another_hash_agree_at_all_levels(python):
    """One build of the array has both."""
    hashes = [f"--component=array=multiplicative_hash:Hashed{level}" for level in ("FL", "CL", "RTL")]
    words = "verify", "powerlaw:120,degree=5", "--set=dtype=fp8:Fp8", "--refine=array=rtl", *SMALL, *hashes
    assert [line.split()[:4] for line in python("-m", "segfold", *words).splitlines()] == [
        [level, "=", other, "ok"] for level, other in (("RTL", "CL"), ("RTL", "SciPy"), ("FL", "SciPy"))
    ]


def test_the_8_bit_float_is_as_far_off_as_its_multiplier(python):
    bf16, fp8 = map(float, re.findall(r"([\d.]+)%", python("fp8.py")))
    assert 0 < bf16 < 1 < fp8 < 100 / 9


def test_another_hash_changes_the_collisions_and_keeps_its_rule(python):
    ours, theirs = numbers(python("multiplicative_hash.py"))
    assert ours[1] != theirs[1]
    tests = "test_multiplicative_hash.py", "-k", "hooks or hashed-"
    assert int(re.search(r"(\d+) passed", python("-m", "pytest", "-q", *tests))[1]) == 8


@pytest.mark.parametrize("example", ["fp8.py", "multiplicative_hash.py"])
def test_an_example_is_short_and_imports_only_public_names(example):
    source = (ROOT / "examples" / example).read_text()
    assert len(source.splitlines()) <= 80
    for module, names in re.findall(r"^from (segfold\S*) import (.*)", source, re.MULTILINE):
        assert set(names.split(", ")) <= set(importlib.import_module(module).__all__)


def test_a_multigrid_chain_equals_scipys_and_has_totals_beside_spadas(python):
    *totals, speedup = python("multigrid_chain.py").splitlines()
    (ours, *_), (spada, *_) = numbers("\n".join(totals))
    assert [0 < float(re.search(r"(\S+) from SciPy", line)[1]) < 1e-5 for line in totals] == [True, True]
    assert speedup.endswith(f"{spada / ours:.2f}x")


def test_a_memory_model(python):
    (hbm2,), (banked, conflicts) = numbers(python("banked_memory.py"))
    assert banked > hbm2
    assert conflicts > 0


def test_a_ticked_dram_under_segfold_and_spada(python):
    runs = numbers(python("queued_dram.py"))
    assert len(runs) == 2 and all(own > hbm2 and refusals > 0 for hbm2, own, refusals in runs)


def test_a_users_system_in_python_and_through_the_stock_passes(python):
    plain = python("own_system.py")
    assert float(plain.split()[-1]) < 1e-6
    assert python("own_system.py", "--verilog") == plain
