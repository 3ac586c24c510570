"""A user's classes in a sweep. Most are memory models, which need no compiling of their own."""

import dataclasses
import shutil
import sys
from types import SimpleNamespace

import pytest

from segfold.studies.own_classes import read_class
from segfold.studies.own_sources import own_modules
from segfold.studies.worker import evaluate
from tests.studies.support import read_csv, segfold, small_task, start_cluster, write_spec

MEMORY = """
from segfold import MemoryModel


class Slow(MemoryModel):
    counters = ("accesses",)

    def read(self, access):
        from timing.table import LATENCY

        self.accesses += 1
        return LATENCY
"""
WINDOWS = """
from segfold.cl import WindowCL
from segfold.fl import WindowFL
from segfold.rtl import WindowRTL


class Same(WindowCL):
    pass


class Built(WindowRTL):
    pass


class Untimed(WindowFL):
    pass
"""


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder


@pytest.fixture
def folder(tmp_path):
    files = {"slow.py": MEMORY, "timing/table.py": "LATENCY = 10", "windows.py": WINDOWS}
    return write(tmp_path / "mine", files)


def sweep(folder, *options):
    result = segfold("sweep", folder / "spec.yaml", "--out", folder / "out", *(options or ("-j", 1)))
    assert result.exit_code == 0, result.output
    return result.stdout, read_csv(folder / "out" / "sweep.csv")


def test_own_classes_are_compared_and_only_an_edit_reruns_them(folder, tmp_path):
    text = """
    matrices: stencil:5
    architectures: [segfold, spada]
    components: {window: windows.py:Same, dram: [stock, slow:Slow]}
    """
    write_spec(folder, text)
    said, (stock, slow, *spada) = sweep(folder)
    assert "4 simulated, 0 already stored" in said
    assert [row["components.dram"] for row in (stock, slow)] == ["stock", "slow:Slow"]
    assert stock["components.window"] == "windows.py:Same"
    assert int(slow["counters.dram.accesses"]) > 0 and not stock["counters.dram.accesses"]
    assert int(spada[1]["counters.dram.accesses"]) > 0 and not spada[0]["counters.dram.accesses"]
    assert {path.name for path in folder.glob("out/*.png")} == {"cycles.png", "components.dram.png"}

    moved = write(shutil.move(folder, tmp_path / "moved"), {"timing/table.py": "LATENCY = 90"})
    said, (same, slower, *_) = sweep(moved)
    assert "2 simulated, 2 already stored" in said
    assert same == stock
    assert int(slower["cycles"]) > int(slow["cycles"])


def test_a_worker_runs_the_text_that_was_read_and_needs_no_file(folder):
    def task(latency):
        write(folder, {"timing/table.py": f"LATENCY = {latency}"})
        return dataclasses.replace(small_task(), own=(read_class("dram", "slow:Slow", folder),))

    quick, slow, path = task(10), task(90), list(sys.path)
    shutil.rmtree(folder)
    first, second, third = (evaluate(one).stats["cycles"] for one in (quick, slow, quick))
    assert first == third < second
    assert "slow" not in sys.modules and sys.path == path


def test_a_dask_worker_runs_an_edit_without_a_restart(folder, tmp_path):
    write_spec(folder, "matrices: stencil:5\ncomponents: {dram: slow:Slow}")
    with start_cluster(tmp_path, workers=1) as cluster:
        _, (before,) = sweep(folder, "--scheduler", cluster.scheduler_address)
        write(folder, {"timing/table.py": "LATENCY = 90"})
        _, (after,) = sweep(folder, "--scheduler", cluster.scheduler_address)
    assert int(after["cycles"]) > int(before["cycles"])


def test_a_class_that_fails_in_a_run_fails_its_point_with_its_line(folder):
    write(folder, {"timing/table.py": "\nLATENCY = open('no such table')"})
    result = evaluate(dataclasses.replace(small_task(), own=(read_class("dram", "slow:Slow", folder),)))
    assert result.status == "failed"
    assert "table.py, line 2" in result.error and "no such table" in result.error


def test_an_area_is_that_of_the_users_rtl_or_there_is_none(folder, monkeypatch):
    def synthesise(config, liberty, area_only, own):
        area = 200 if own and own["window"].__name__ == "Built" else 100
        return SimpleNamespace(area_um2=area, chip_area_um2=area + 50)

    monkeypatch.setattr("segfold.cost.synthesis.flow.synthesise", synthesise)
    windows = "[stock, windows:Same, [windows:Same, windows:Built]]"
    write_spec(folder, f"matrices: stencil:5\ncomponents: {{window: {windows}, dram: slow:Slow}}")
    _, rows = sweep(folder, "-j", 1, "--liberty", folder)
    assert [row["area_um2"] for row in rows] == ["100", "", "200"]
    designs = read_csv(folder / "out" / "pareto.csv")
    assert [row["components.window"] for row in designs] == ["stock", "windows:Same + windows:Built"]
    _, rows = sweep(folder, "-j", 1)
    assert [row["area_from"] for row in rows] == ["estimate", "", ""]


def test_the_sources_are_the_users_modules_that_imports_reach(tmp_path, monkeypatch):
    files = {
        "mine/top.py": "import json, numpy, yaml, segfold.cl, library\nfrom parts.inner import one, NAME",
        "mine/parts/__init__.py": "",
        "mine/parts/inner/one.py": "from .. import two\ndef later():\n    import elsewhere, top, absent",
        "mine/parts/two.py": "",
        "mine/parts/unused.py": "",
        "path/elsewhere.py": "",
        "site/library.py": "",
        "site/library-1.dist-info/METADATA": "",
    }
    write(tmp_path, files)
    for name in ("path", "site"):
        monkeypatch.syspath_prepend(tmp_path / name)

    def names(root):
        return [module.name for module in own_modules(root, tmp_path / "mine")]

    assert names("top") == ["elsewhere", "parts", "parts.inner", "parts.inner.one", "parts.two", "top"]
    assert names("library") == ["library"]


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ("- window", "components has lines such as"),
        ("windw: stock", "there is no component 'windw'"),
        ("window: []", "window is empty"),
        ("window: [stock, Stock]", "stock is given twice"),
        ("window: Same", "must be module:Class"),
        ("window: [windows: Same]", "no space after the colon"),
        ("window: nowhere:Same", "there is no module nowhere"),
        ("window: nowhere.py:Same", "there is no file"),
        ("window: windows:Other", "has no class Other"),
        ("window: broken:Same", "SyntaxError"),
        ("window: windows:Untimed", "has no cycles"),
        ("cache: windows:Same", "cannot stand for cache"),
        ("{dram: slow:Slow, window: other/slow.py:Same}", "are both the module slow"),
    ],
)
def test_a_bad_entry_names_its_line_before_anything_runs(folder, entry, cause):
    write(folder, {"broken.py": "class", "other/slow.py": WINDOWS})
    spec = write_spec(folder, f"matrices: stencil:5\ncomponents:\n  {entry}")
    result = segfold("sweep", spec, "--out", folder / "out")
    assert result.exit_code == 1
    assert "spec.yaml, line 3: " in result.stderr and cause in result.stderr
    assert not (folder / "out").exists()
