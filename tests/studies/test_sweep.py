import dataclasses
import multiprocessing
import os
import signal
import subprocess
import sys
import threading

import pytest

from segfold import simulate
from segfold.studies.local import run_locally
from tests.studies.support import (
    LONG_POINTS,
    LONG_SPEC,
    read_csv,
    segfold,
    small_task,
    start_cluster,
    stored,
    wait_until,
    write_spec,
)


def test_a_sweep_equals_single_runs_and_goes_on_after_failures(tmp_path):
    (tmp_path / "broken.mtx").write_text("<html>")
    text = """
    matrices:
      - broken.mtx
      - suitesparse:Nowhere/nothing
      - stencil:8
      - {name: $same$, a: "stencil:8x8"}
    architectures: [segfold, flexagon-op]
    grid: {cache.size: [32 KiB, 64 KiB, 128 KiB], cache.ways: [16, 32]}
    """
    result = segfold("sweep", write_spec(tmp_path, text), "--out", tmp_path, "-j", 1)
    assert result.exit_code == 1
    assert "10 simulated, 0 already stored, 10 the same as another, 10 missing, 18 failed" in result.stdout
    assert all(cause in result.stderr for cause in ("broken.mtx", "SEGFOLD_OFFLINE", "must be a multiple"))
    good = [row for row in read_csv(tmp_path / "sweep.csv") if row["status"] == "ok"]
    assert len(good) == 2 * len(stored(tmp_path)) == 20
    for row in good:
        config = {key: row[key] for key in ("cache.size", "cache.ways")}
        assert int(row["cycles"]) == simulate("stencil:8", arch=row["arch"], config=config).stats.cycles
    # With 32 ways one size fails, which leaves a single geomean and so no line.
    assert not (tmp_path / "cache.ways.png").exists()
    for name in ("cycles", "cache.size"):
        assert (tmp_path / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert (tmp_path / f"{name}.pdf").read_bytes().startswith(b"%PDF")


@pytest.fixture(scope="module")
def long_sweep(tmp_path_factory):
    """A spec, and the CSV of an undisturbed local sweep."""
    out = tmp_path_factory.mktemp("long")
    spec = write_spec(out, LONG_SPEC)
    assert segfold("sweep", spec, "--out", out, "-j", 1).exit_code == 0
    return spec, (out / "sweep.csv").read_bytes()


def sweep_while_killing(victim, spec, out, *options):
    """Kill the process whose id `victim` gives, once the sweep has begun."""
    stored_at_kill = []

    def kill():
        wait_until(lambda: len(stored(out)) >= 2)
        os.kill(victim(), signal.SIGKILL)
        stored_at_kill.append(len(stored(out)))

    killer = threading.Thread(target=kill, daemon=True)
    killer.start()
    result = segfold("sweep", spec, "--out", out, *options)
    assert result.exit_code == 0, result.output
    killer.join()
    assert stored_at_kill[0] < LONG_POINTS
    return (out / "sweep.csv").read_bytes()


def test_a_killed_sweep_redoes_no_finished_point(long_sweep, tmp_path):
    spec, expected = long_sweep
    command = [sys.executable, "-m", "segfold", "sweep", spec, "--out", tmp_path, "-j", "2"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as sweep:
        wait_until(lambda: len(stored(tmp_path)) >= LONG_POINTS // 3 or sweep.poll() is not None)
        sweep.kill()
        # The workers hold the pipe too, so it closes only when none is left.
        sweep.communicate(timeout=120)
    finished = {path: path.stat().st_mtime_ns for path in stored(tmp_path)}
    assert LONG_POINTS // 3 <= len(finished) < LONG_POINTS
    result = segfold("sweep", spec, "--out", tmp_path, "-j", 1)
    assert f"{LONG_POINTS - len(finished)} simulated, {len(finished)} already stored" in result.stdout
    assert finished == {path: path.stat().st_mtime_ns for path in finished}
    assert (tmp_path / "sweep.csv").read_bytes() == expected


def test_a_killed_local_worker_is_replaced(long_sweep, tmp_path):
    spec, expected = long_sweep
    others = set(multiprocessing.active_children())

    def worker():
        (process,) = set(multiprocessing.active_children()) - others
        return process.pid

    assert sweep_while_killing(worker, spec, tmp_path, "-j", 1) == expected


class EndsItsReader:
    def __reduce__(self):
        return os._exit, (3,)


def test_a_point_that_always_ends_its_worker_fails_alone():
    tasks = [dataclasses.replace(small_task("fatal"), operands=EndsItsReader()), small_task("next")]
    results = dict(run_locally(iter(tasks), 1))
    assert "died twice (exit code 3)" in results["fatal"].error
    assert results["next"].status == "ok"


def test_a_dask_cluster_gives_the_local_csv_also_when_a_worker_is_killed(long_sweep, tmp_path):
    spec, expected = long_sweep
    with start_cluster(tmp_path, workers=2) as cluster:
        on_cluster = ("--scheduler", cluster.scheduler_address)
        assert segfold("sweep", spec, "--out", tmp_path / "calm", *on_cluster).exit_code == 0
        assert (tmp_path / "calm" / "sweep.csv").read_bytes() == expected
        worker = cluster.workers[0].pid
        assert sweep_while_killing(lambda: worker, spec, tmp_path / "killed", *on_cluster) == expected
