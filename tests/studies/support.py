import csv
import time

import pytest
from click.testing import CliRunner

from segfold.cli.main import main
from segfold.config import load_config
from segfold.cost.energy.table import load_table
from segfold.matrices import load_matrix, prepare
from segfold.studies.points import Task
from segfold.studies.reproduce import STUDIES
from segfold.studies.store import code_version

# Long enough to be caught half way.
LONG_SPEC = """
matrices:
  - powerlaw:700,degree=6,seed=1
grid:
  controller.window: [1, 2, 3, 4, 5, 6, 7, 8]
  multicast.width: [1, 2, 4]
"""
LONG_POINTS = 24


def segfold(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def small_task(key="key"):
    operands = prepare(load_matrix("stencil:5"), dtype="fp32")
    return Task(key, operands, "segfold", load_config(), load_table(), code_version())


def start_cluster(folder, workers, **scheduler_options):
    """A Dask cluster that listens on the loopback interface only."""
    return pytest.importorskip("distributed").LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        worker_dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0", **scheduler_options},
        local_directory=folder / "dask",
    )


def write_spec(folder, text):
    path = folder / "spec.yaml"
    path.write_text(text, encoding="utf-8")
    return path


def published_side(study):
    side = {}
    for case in STUDIES[study].cases(False):
        if case.published:
            side.setdefault(case.group, {})[case.variant] = case.published
    return side


def read_csv(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def stored(out):
    return sorted((out / "results").glob("[0-9a-f]*.json"))


def wait_until(condition):
    deadline = time.monotonic() + 600
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)
