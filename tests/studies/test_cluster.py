"""Sweeps on Dask clusters, each started here on the loopback interface."""

import dataclasses
import socket
import sys

import pytest
import yaml

from segfold import ToolError
from segfold.cost.energy.table import VARIABLE, load_table
from segfold.studies.cluster import run_on_cluster
from tests.studies.support import LONG_SPEC, read_csv, segfold, small_task, start_cluster, write_spec

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")

REMOVE_SEGFOLD = """
import sys
sys.modules.update(dict.fromkeys(name for name in ["segfold", *sys.modules] if name.startswith("segfold")))
"""
OTHER_SEGFOLD = "import segfold.studies.store as store; store.code_version = lambda: 'other'"
OTHER_DASK = "import distributed.versions as versions; versions._version_cached = lambda package: '2023.1.0'"


@pytest.fixture
def cluster(tmp_path):
    # One death is enough for this scheduler to give up a task, which saves restarts.
    with start_cluster(tmp_path, workers=1, allowed_failures=0) as cluster:
        yield cluster


def on_workers(cluster, code):
    with distributed.Client(cluster, set_as_default=False) as client:
        client.run(exec, code, {})


def sweep(out, address, text=LONG_SPEC):
    return segfold("sweep", write_spec(out, text), "--out", out, "--scheduler", address)


class EndsItsReaderSoon:
    """By then the worker holds the tasks that follow too."""

    def __reduce__(self):
        return exec, ("import os, time; time.sleep(0.5); os._exit(3)", {})


def test_a_point_that_kills_its_worker_fails_alone(cluster):
    fatal = dataclasses.replace(small_task("fatal"), operands=EndsItsReaderSoon())
    tasks = [fatal, *map(small_task, "abc")]
    results = list(run_on_cluster(iter(tasks), cluster.scheduler_address))
    statuses = sorted((key, result.status) for key, result in results)
    assert statuses == [("a", "ok"), ("b", "ok"), ("c", "ok"), ("fatal", "failed")]
    assert "also when it ran alone" in dict(results)["fatal"].error


def test_the_energy_table_travels_with_the_tasks(cluster, tmp_path, monkeypatch):
    on_workers(cluster, f"import os; os.environ['{VARIABLE}'] = 'no such file'")
    own = load_table().model_dump()
    own["dram_pj_per_byte"]["value"] = 1000
    (tmp_path / "own.yaml").write_text(yaml.safe_dump(own))
    monkeypatch.setenv(VARIABLE, str(tmp_path / "own.yaml"))
    assert sweep(tmp_path, cluster.scheduler_address, "matrices: [stencil:5]").exit_code == 0
    (row,) = read_csv(tmp_path / "sweep.csv")
    assert float(row["energy_dram_pj"]) == 1000 * (int(row["dram_read_bytes"]) + int(row["dram_write_bytes"]))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (REMOVE_SEGFOLD, "No module named 'segfold"),
        (OTHER_SEGFOLD, "it has model version other"),
        (OTHER_DASK, "has Dask 2023.1.0"),
    ],
    ids=["no SegFold", "other SegFold", "other Dask"],
)
def test_an_unfit_worker_is_named_on_connecting(cluster, tmp_path, change, cause):
    on_workers(cluster, change)
    result = sweep(tmp_path, cluster.scheduler_address)
    assert result.exit_code == 1
    assert f"the Dask worker at {cluster.workers[0].worker_address}" in result.stderr
    assert cause in result.stderr
    assert cluster.scheduler.n_tasks == 0


def test_a_worker_that_lacks_segfold_after_connecting_ends_the_sweep(cluster):
    def tasks():
        on_workers(cluster, REMOVE_SEGFOLD)
        yield small_task()

    with pytest.raises(ToolError, match=r"a Dask worker cannot run this sweep.*Install the same SegFold"):
        list(run_on_cluster(tasks(), cluster.scheduler_address))


def test_a_scheduler_of_another_version_is_named_before_a_client_trips_over_it(tmp_path):
    with start_cluster(tmp_path, workers=0) as cluster, pytest.MonkeyPatch.context() as patch:
        handlers = cluster.scheduler.handlers
        patch.setitem(handlers, "versions", lambda: {"packages": {"distributed": "2023.1.0"}})
        patch.setitem(handlers, "identity", lambda: {})
        error = sweep(tmp_path, cluster.scheduler_address).stderr
    assert f"has Dask 2023.1.0, and this sweep has {distributed.__version__}" in error


def test_a_scheduler_that_does_not_answer(tmp_path):
    with socket.socket() as closed, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        result = sweep(tmp_path, address)
    assert f"cannot reach a Dask scheduler at {address}" in result.stderr


def test_the_scheduler_option_without_dask(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    result = sweep(tmp_path, "unused")
    assert ".[dask]" in result.stderr
