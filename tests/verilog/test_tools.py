import importlib.util
import os
import shlex
import sys
import threading
import time
from pathlib import Path

import pytest

from segfold.errors import ToolError
from segfold.verilog import tools
from segfold.verilog.simulate import build, sharing, splitting
from segfold.verilog.simulate.build import Options, build_library
from segfold.verilog.simulate.model import Model
from segfold.verilog.store import cached_folder


@pytest.fixture
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("SEGFOLD_CACHE", str(tmp_path))
    return tmp_path / "verilog" / "things"


@pytest.fixture
def empty_path(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("CXX", raising=False)
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    return tmp_path


def install_verilator(folder, version):
    (folder / "verilator").write_text(f"#!/bin/sh\necho Verilator {version}\n")
    (folder / "verilator").chmod(0o755)


def test_missing_tools_say_what_to_install(empty_path):
    with pytest.raises(ToolError, match=r"apt install g\+\+"):
        tools.compiler()
    with pytest.raises(ToolError, match="apt install verilator"):
        tools.verilator.__wrapped__()


def test_without_the_wheel_verilator_comes_from_path(empty_path):
    install_verilator(empty_path, "5.006")
    assert tools.verilator.__wrapped__() == ((str(empty_path / "verilator"),), "Verilator 5.006")
    install_verilator(empty_path, "4.038")
    with pytest.raises(ToolError, match="Verilator 5 or later"):
        tools.verilator.__wrapped__()


def test_a_failure_shows_its_output_and_ends_the_other_commands(tmp_path, monkeypatch):
    monkeypatch.setattr(tools, "cores", lambda: 2)
    sleeper = ["sh", "-c", "echo $$ > pid.new; mv pid.new pid; exec sleep 600"]
    failure = ["sh", "-c", "until [ -e pid ]; do sleep 0.01; done; echo broken; exit 3"]
    with pytest.raises(ToolError, match="Testing failed with status 3:\nbroken"):
        tools.run_all("Testing", [sleeper, failure], tmp_path)
    with pytest.raises(ProcessLookupError):
        os.kill(int((tmp_path / "pid").read_text()), 0)


def test_an_interrupted_build_leaves_nothing_and_is_redone(empty_cache):
    def interrupted(folder):
        (folder / "half").touch()
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        cached_folder("things", 1, interrupted)
    assert not [path for path in empty_cache.iterdir() if path.is_dir()]
    assert os.listdir(cached_folder("things", 1, lambda folder: (folder / "whole").touch())) == ["whole"]


def test_what_a_killed_build_left_is_removed(empty_cache, tmp_path):
    killed = (
        "import os; from segfold.verilog.store import *; cached_folder('things', 1, lambda _: os._exit(0))"
    )
    tools.run_all("Testing", [[sys.executable, "-c", killed]], tmp_path)
    assert list(empty_cache.glob("*.partial.*"))
    folder = cached_folder("things", 1, lambda folder: None)
    assert [path for path in empty_cache.iterdir() if path.is_dir()] == [folder]


def test_two_runs_at_once_build_once(empty_cache):
    builds, seen = [], []

    def fill(folder):
        builds.append(folder)
        time.sleep(0.2)
        (folder / "whole").touch()

    def run():
        seen.append(os.listdir(cached_folder("things", 1, fill)))

    threads = [threading.Thread(target=run) for _ in range(2)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert (len(builds), seen) == (1, [["whole"], ["whole"]])


def test_designs_of_one_name_do_not_share_a_library():
    def constant(value):
        source = f"module same (input clk, output [7:0] out); assign out = {value}; endmodule"
        model = Model(build_library({"same.sv": source}, "same", ["out"], Options(optimize=False)), ["out"])
        model.settle(model.handle)
        return model.read("out")

    assert [constant(1), constant(2)] == [1, 2]


@pytest.fixture
def keys(monkeypatch):
    """Gives the keys of a design's library, of Verilator's runtime and of its header, and builds none."""

    def ask():
        asked = []
        monkeypatch.setattr(build, "cached_folder", lambda _, key, __: asked.append(repr(key)) or Path())
        build_library({"a.sv": "module a; endmodule"}, "a", [], Options())
        build._runtime_object("verilated")
        build._precompiled_header()
        assert len(asked) == 3
        return set(asked)

    return ask


@pytest.mark.parametrize(
    ("variable", "value"),
    [
        ("CXX", "{cxx} -fno-inline-functions"),
        ("CXX", "{cxx} -Wl,-z,now"),
        ("CPLUS_INCLUDE_PATH", "other"),
        ("LIBRARY_PATH", "other"),
        ("VERILATOR_TEST_FLAGS", "-O0"),
    ],
)
def test_every_key_follows_what_the_tools_obey(keys, monkeypatch, variable, value):
    before = keys()
    monkeypatch.setenv(variable, value.format(cxx=shlex.join(tools.compiler().command)))
    assert keys().isdisjoint(before)


def test_every_key_follows_a_wrapper_of_the_compiler(keys, monkeypatch, tmp_path):
    script, wrapper = f'#!/bin/sh\nexec {shlex.join(tools.compiler().command)} "$@"', tmp_path / "wrapper"
    wrapper.write_text(script)
    wrapper.chmod(0o755)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CXX", "./wrapper")
    assert tools.compiler().command == (str(wrapper),)
    before = keys()
    wrapper.write_text(f"{script} -ffast-math")
    assert keys().isdisjoint(before)


@pytest.mark.parametrize("module", [sharing, splitting])
def test_a_librarys_key_follows_the_code_that_configures_verilator(keys, monkeypatch, tmp_path, module):
    before, edited = keys(), tmp_path / "edited.py"
    edited.write_text("EDITED = True")
    monkeypatch.setattr(module, "__file__", str(edited))
    assert len(keys() - before) == 1


def test_a_makefiles_variables_change_neither_a_key_nor_a_command(keys, monkeypatch):
    before = keys(), build._compile_command()
    for variable in ("CXXFLAGS", "CPPFLAGS", "LDFLAGS", "MAKEFLAGS"):
        monkeypatch.setenv(variable, "-O3")
    assert (keys(), build._compile_command()) == before


def test_a_cxx_with_an_open_quote_is_named(monkeypatch):
    monkeypatch.setenv("CXX", "g++ '-O2")
    with pytest.raises(ToolError, match=r"CXX is g\+\+ '-O2, which is no command"):
        tools.compiler()
