import functools
import gc
import importlib
import os
import shutil
import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# No test may download a matrix. Those of the downloader lift this for their own loopback server.
os.environ["SEGFOLD_OFFLINE"] = "1"

# A shell's background job ignores SIGINT, and so would the commands that a test starts and interrupts.
# A handler that does nothing keeps pytest as it was, and is not inherited.
if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
    signal.signal(signal.SIGINT, lambda *_: None)

# PyMTL3 and Numba make millions of objects that live long, and which the collector would go through often.
gc.set_threshold(100_000)

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# What `scripts/test --quick` leaves out, besides the tests that are marked `slow`.
SLOW_FOLDERS = ("axi", "library", "proofs", "report", "studies", "verilog")
SLOW_FILES = ("*_stress.py", "tests/test_cache.py", "tests/test_stages.py")
OUTSIDE_DATA = {"suitesparse_folder", "liberty"}


def pytest_itemcollected(item):
    is_slow = item.path.parent.name in SLOW_FOLDERS or any(map(item.path.match, SLOW_FILES))
    if is_slow or OUTSIDE_DATA.intersection(item.fixturenames):
        item.add_marker("slow")


@pytest.fixture(scope="session")
def suitesparse_folder():
    """The folder that holds the paper's matrices."""
    folder = os.environ.get("SEGFOLD_MATRICES")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set SEGFOLD_MATRICES to a folder with the paper's SuiteSparse matrices")
    return Path(folder)


@pytest.fixture
def quick_builds(monkeypatch):
    """For a short job on a design of its own, which an optimised build would only delay."""
    from segfold.verilog.simulate.build import Options

    for module in ("harness.agreement", "harness.designs.verilated", "verilog.simulate.build"):
        monkeypatch.setattr(f"segfold.{module}.Options", functools.partial(Options, optimize=False))


@pytest.fixture
def script(tmp_path_factory, monkeypatch):
    """Imports a module of scripts/ by its name. The pages that it reads and writes are copies."""
    root, copy = Path(__file__).parent.parent, tmp_path_factory.mktemp("manual")
    shutil.copytree(root / "docs", copy / "docs", ignore=shutil.ignore_patterns("images"))
    shutil.copy(root / "README.md", copy)
    monkeypatch.syspath_prepend(root / "scripts")
    monkeypatch.setattr("doc_blocks.DOCS", copy / "docs")
    return importlib.import_module
