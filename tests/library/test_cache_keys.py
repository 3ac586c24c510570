"""Cached code is used only for what it was made from."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

from segfold import load_config, simulate
from segfold.arch import sizes
from segfold.arch.ports import COMPONENTS
from segfold.cl import channel, logic, multicast
from segfold.harness.parts.levels import stock_class
from segfold.native.code_cache import code_name
from segfold.native.stages import stage
from segfold.rtl.window import select_a
from segfold.support.fingerprint import Fingerprint
from segfold.verilog.translate import design
from tests.components.support import small

PACKAGE = Path(design.__file__).parents[2]
KEYS = """
from segfold import load_config
from segfold.arch.ports import COMPONENTS
from segfold.harness.parts.levels import stock_class
from segfold.support.fingerprint import Fingerprint
from segfold.verilog.translate import design

keys = [Fingerprint(stock_class(name, "cl").tick).key for name in COMPONENTS]
keys.append(Fingerprint(design._translated, design.AxiRTL, load_config()).key)
"""


def test_a_patched_function_runs_and_leaves_the_stock_code_alone(monkeypatch):
    def cycles():
        return simulate("stencil:4x4", config=small()).stats.cycles

    stock = cycles()
    with monkeypatch.context() as patch:
        patch.setattr(multicast, "copy_elements", logic(lambda target, source: None))
        with pytest.warns(RuntimeWarning, match="wrong"):
            cycles()
    assert cycles() == stock


def test_a_patch_behind_a_function_that_is_compiled_already_is_seen(monkeypatch):
    @logic
    def has_lanes(channels):
        return channel.lanes_to_pop(channels) != 0

    empty = np.zeros(2, channel.channel_of(np.dtype(np.int8)))
    assert not stage(has_lanes, empty)()
    with monkeypatch.context() as patch:
        patch.setattr(channel, "can_pop", logic(lambda _: True))
        assert stage(has_lanes, empty)()
    assert not stage(has_lanes, empty)()


@pytest.mark.parametrize("name", ["mine", "sched"])
def test_an_edit_behind_a_relative_import_changes_the_key(name, tmp_path):
    (tmp_path / name).mkdir()
    (tmp_path / name / "__init__.py").touch()
    (tmp_path / name / "top.py").write_text("from .low import helper\ndef tick():\n    return helper()")

    def key(number):
        (tmp_path / name / "low.py").write_text(f"def helper():\n    return {number}")
        program = f"import {name}.top as top, segfold.support.fingerprint as f; print(f.key_of(top.tick))"
        path = f"import sys; sys.path[:0] = {[str(tmp_path), str(PACKAGE.parent)]}; "
        return subprocess.check_output([sys.executable, "-Bc", path + program])

    assert key(1) != key(2)


def test_our_keys_are_the_same_after_a_comment_and_in_a_process_that_has_done_anything(tmp_path):
    shutil.copytree(PACKAGE, tmp_path / "segfold", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("config/schema.py", "cl/channel.py", "rtl/lib/queue.py"):
        path = tmp_path / "segfold" / name
        path.write_text("# A remark.\n" + path.read_text())
    theirs = subprocess.check_output([sys.executable, "-c", KEYS + "print(*keys)"], cwd=tmp_path, text=True)
    simulate("stencil:2x2", config=small(), refine={"multicast": "rtl"})
    design.component_sources(small(), "window", stock_class("window", "rtl"), is_ours=False)
    exec(KEYS, ours := {})
    assert theirs.split() == ours["keys"]


@pytest.mark.parametrize(
    ("owner", "name", "value"),
    [
        (sizes, "CURSOR_LINES", 2),
        (select_a.SelectA, "choose_rows", lambda *_: None),
        (type(load_config().array), "reach", property(lambda _: 0)),
    ],
)
def test_a_patch_changes_the_key_of_the_translation(owner, name, value, monkeypatch):
    keys = []
    monkeypatch.setattr(design, "cached_folder", lambda _, key, fill: keys.append(key) or 1 / 0)
    for _ in range(2):
        with pytest.raises(ZeroDivisionError):
            design.design_sources(small())
        monkeypatch.setattr(owner, name, value)
    assert keys[0] != keys[1]


def test_every_compiled_function_of_the_model_is_in_a_key():
    ticks = [stock_class(name, "cl").tick for name in (*COMPONENTS, "pe", "ipm", "shifter", "scratchpad")]
    reached = {function.__module__ for function in Fingerprint(ticks).compiled}
    files = (path for path in (PACKAGE / "cl").glob("*.py") if "@logic" in path.read_text())
    assert {f"segfold.cl.{path.stem}" for path in files} - reached == {
        "segfold.cl.clock",
        "segfold.cl.ticked_hbm2",
    }


@pytest.mark.parametrize(
    ("variable", "matters"),
    [("NUMBA_OPT", True), ("NUMBA_SLP_VECTORIZE", True), ("NUMBA_NUM_THREADS", False)],
)
def test_numbas_variables_are_in_the_key(variable, matters, monkeypatch):
    stock = code_name("tick")
    monkeypatch.setenv(variable, "1")
    assert (code_name("tick") != stock) == matters


def test_a_setting_that_a_script_makes_is_in_the_key(monkeypatch):
    stock = code_name("tick")
    monkeypatch.setattr(numba.config, "OPT", 1)
    assert code_name("tick") != stock


def test_numbas_private_names_are_in_one_file():
    private = re.compile(
        r"numba\.(core|np)\b|_numba_type_|_nrt\b|\b(compiled|library|context|compiler)\._[a-z]"
    )
    assert [path.name for path in PACKAGE.rglob("*.py") if private.search(path.read_text())] == [
        "numba_private.py"
    ]
