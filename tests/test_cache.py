"""The cache folder when it is damaged, full or read-only."""

import errno
import gzip
import json
import os
import resource
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace

import pytest

from segfold import ToolError
from segfold.cost.synthesis import yosys
from segfold.cost.synthesis.hierarchy import Block
from segfold.support.cache_folder import CacheError, cache_dir, find_cached, write_cached
from segfold.verilog.store import cached_folder

ROOT = Path(__file__).parent.parent
# One entry of each kind. It prints what it had to make.
PROGRAM = """
import json
import sys

from segfold.support import progress
from segfold.native.compiled import step
from segfold.verilog.store import cached_folder

made = []


@step
def triple(number):
    return 3 * number


@step
def is_odd(number) -> bool:
    return number & 1


def fill(folder):
    made.append("folder")
    (folder / "file").write_text("whole")


with progress.showing():
    assert is_odd(3) and not is_odd(4)
    made += ["object"] * ("numba" in sys.modules)
    assert (triple(2), triple(0.5)) == (6, 1.5)
    made += ["code"] * len(triple.dispatcher.stats.cache_misses)
    assert (cached_folder("things", 1, fill) / "file").read_text() == "whole"
print(json.dumps(made))
"""
CODE = ["object", "code", "code"]
EVERYTHING = [*CODE, "folder"]


class Machine:
    """A program's folder, a home with the cache in it, and a temporary folder."""

    def __init__(self, root):
        self.program, self.home, self.temporary = root / "package" / "tiny.py", root / "home", root / "tmp"
        self.cache = self.home / "cache"

    def run(self, largest_file=resource.RLIM_INFINITY, **variables):
        """What the program made. Its standard error is kept in `notes`."""
        command = [sys.executable, "-B", self.program]
        if os.geteuid() == 0:
            if not shutil.which("setpriv"):
                pytest.skip("root ignores permissions, and setpriv is not here to drop that right")
            command = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override", *command]
        places = {
            "PYTHONPATH": ROOT,
            "HOME": self.home,
            "TMPDIR": self.temporary,
            "SEGFOLD_CACHE": self.cache,
        }
        done = subprocess.run(
            command,
            env=os.environ | places | variables,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (largest_file, largest_file)),
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
        self.notes = done.stderr.splitlines()
        return json.loads(done.stdout)

    def files(self):
        return [path for path in self.cache.rglob("*") if path.is_file() and path.suffix != ".lock"]

    def make_read_only(self):
        subprocess.run(["chmod", "-R", "a-w", self.program.parent, self.home], check=True)


@pytest.fixture(scope="module")
def warm_original(tmp_path_factory):
    root = tmp_path_factory.mktemp("warm")
    machine = Machine(root)
    for folder in (machine.program.parent, machine.home, machine.temporary):
        folder.mkdir()
    machine.program.write_text(PROGRAM)
    assert machine.run() == EVERYTHING
    return root


@pytest.fixture
def warm(warm_original, tmp_path):
    """A copy in another place, as in a container image."""
    yield Machine(shutil.copytree(warm_original, tmp_path / "image", copy_function=shutil.copy))
    subprocess.run(["chmod", "-R", "u+w", tmp_path], check=True)


def truncate(content):
    return content[: len(content) // 2]


def flip_a_bit(content):
    middle = len(content) // 2
    return content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]


@pytest.mark.parametrize("damage", [truncate, flip_a_bit])
def test_what_is_damaged_is_rebuilt_once(warm, damage):
    for path in warm.files():
        if path.suffix != ".sums":
            path.write_bytes(damage(path.read_bytes()))
    assert (warm.run(), warm.run(), warm.notes) == (EVERYTHING, [], [])


def test_a_read_only_warm_cache_is_used(warm):
    warm.make_read_only()
    assert (warm.run(), warm.notes, os.listdir(warm.temporary)) == ([], [], [])


@pytest.mark.parametrize("state", ["absent", "damaged"])
def test_a_read_only_image_falls_back_to_a_temporary_folder(warm, state):
    for path in warm.files():
        path.write_bytes(b"")
    if state == "absent":
        shutil.rmtree(warm.cache)
    warm.make_read_only()
    assert warm.run() == EVERYTHING
    (note,) = warm.notes
    assert all(str(part) in note for part in (warm.cache, "Permission denied", warm.temporary))
    assert warm.run() == []


def test_a_failed_write_costs_only_the_caching(warm):
    shutil.rmtree(warm.cache / "numba")
    before = warm.files()
    assert warm.run(largest_file=100) == CODE
    (note,) = warm.notes
    assert "compiled code is not kept" in note
    assert "File too large" in note
    assert warm.files() == before


def test_another_cpu_or_source_compiles_again(warm):
    assert warm.run(NUMBA_CPU_NAME="generic") == CODE
    assert warm.run() == []
    warm.program.write_text(PROGRAM.replace("3 *", "4 *").replace("(6, 1.5)", "(8, 2)"))
    assert warm.run() == ["code", "code"]
    warm.program.write_text(PROGRAM.replace("& 1", "% 2"))
    assert warm.run() == ["object"]


@pytest.fixture
def spare(tmp_path, monkeypatch):
    """Moves the cache to `cache` in `tmp_path`, and gives the path of the temporary one."""
    monkeypatch.setenv("SEGFOLD_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    return tmp_path / f"segfold-cache-{os.getuid()}"


def test_a_build_that_fills_the_disk_moves_to_the_temporary_folder(spare):
    def fill(folder):
        (folder / "file").touch()
        if spare not in folder.parents:
            raise OSError(errno.ENOSPC, "No space left on device")

    folder = cached_folder("things", 1, fill)
    assert list(spare.parent.rglob("file")) == [folder / "file"]
    assert cached_folder("things", 1, None) == folder


def test_a_built_folder_is_as_readable_as_any_other_and_notices_a_lost_file(spare):
    def fill(folder):
        (folder / "file").touch()

    (cached_folder("things", 1, fill) / "file").unlink()
    folder = cached_folder("things", 1, fill)
    assert (os.listdir(folder), folder.stat().st_mode) == (["file"], folder.parent.stat().st_mode)


def test_a_temporary_folder_that_others_can_write_is_not_trusted(spare, tmp_path):
    (tmp_path / "cache").touch()
    spare.mkdir()
    spare.chmod(0o777)
    (spare / "entry").write_bytes(b"theirs")
    assert find_cached("entry") is None
    write_cached("entry", content=b"ours")
    assert (find_cached("entry").read_bytes(), (spare / "entry").read_bytes()) == (b"ours", b"theirs")


def test_with_nowhere_to_write_the_error_names_the_way_out(spare, tmp_path, monkeypatch):
    (tmp_path / "cache").touch()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "cache"))
    with pytest.raises(CacheError, match="Set SEGFOLD_CACHE"):
        cache_dir("numba")


@pytest.fixture
def map_block(spare, tmp_path, monkeypatch):
    """Maps one block with a stand-in for Yosys that, like it, needs a cache. Gives the runs so far."""
    runs = []

    def run_all(what, commands, folder, report=None):
        if not commands[0][1].startswith("YOWASP_CACHE_DIR="):
            raise ToolError("the home is read-only")
        if report:
            runs.append(commands)
            (folder / "block.blif").write_text(".model block\n" * 50)
            (folder / "block.done").touch()
            report(1)

    def map_block():
        library = SimpleNamespace(key="cells", timing_path=__file__)
        path = yosys.map_blocks({"block": Block("", ())}, library)["block"]
        assert gzip.decompress(path.read_bytes()) == b".model block\n" * 50
        return path, len(runs)

    monkeypatch.setattr(yosys, "run_all", run_all)
    return map_block


@pytest.mark.parametrize("damage", [truncate, flip_a_bit, lambda content: b""])
def test_a_damaged_netlist_is_mapped_again(map_block, damage):
    path, _ = map_block()
    assert map_block() == (path, 1)
    path.write_bytes(damage(path.read_bytes()))
    assert map_block() == (path, 2)


def test_a_netlist_falls_back_to_the_temporary_folder(map_block, spare, tmp_path):
    (tmp_path / "cache").touch()
    path, _ = map_block()
    assert spare in path.parents
    assert map_block() == (path, 1)
