import dataclasses
import tempfile

import pytest
from llvmlite import binding

from segfold import simulation
from segfold.host.verify import Verdict
from segfold.matrices import limits
from segfold.native import code_cache
from segfold.studies import worker
from segfold.studies.points import PointResult
from segfold.studies.worker import evaluate
from segfold.support.machine import Memory
from tests.studies.support import segfold, small_task, write_spec


def test_a_worker_with_another_model_refuses():
    result = evaluate(dataclasses.replace(small_task(), code_version="other"))
    assert result.status == "failed"
    assert "install the same SegFold" in result.error


def test_a_wrong_product_is_a_failed_point(monkeypatch):
    monkeypatch.setattr(simulation, "verify", lambda *_: Verdict(False, "C[0, 0] is missing"))
    assert evaluate(small_task()) == PointResult(
        "failed", None, "the simulated product is wrong: C[0, 0] is missing"
    )


def test_memory_is_the_workers_to_check_and_not_the_sweeps(monkeypatch, tmp_path):
    task = small_task()
    monkeypatch.setattr(limits, "usable_memory", lambda: Memory(limits.run_bytes(210, 0, 75), "the test"))
    assert "of memory" in evaluate(task).error
    spec = write_spec(tmp_path, "matrices: [stencil:5]")
    assert segfold("sweep", spec, "--out", tmp_path, "-j", 1).exit_code == 0


@pytest.fixture
def warm_ups(tmp_path, monkeypatch):
    """Prepares a worker twice with an empty cache, and gives the number of warm-up runs so far."""
    runs = []
    monkeypatch.setenv("SEGFOLD_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(simulation, "run_operands", lambda *_, arch: runs.append(arch))
    monkeypatch.setattr(code_cache, "code_folder", code_cache.code_folder.__wrapped__)

    def warm_ups():
        for _ in range(2):
            worker._compile_once(small_task())
        return len(runs)

    return warm_ups


def test_the_marker_of_a_compiled_model_depends_on_the_cpu(warm_ups, monkeypatch):
    assert warm_ups() == 1
    monkeypatch.setattr(binding, "get_host_cpu_name", lambda: "other")
    assert warm_ups() == 2
    monkeypatch.setattr(binding, "get_host_cpu_features", lambda: binding.targets.FeatureMap(other=True))
    assert warm_ups() == 3


def test_a_worker_needs_no_writable_cache(warm_ups, tmp_path, monkeypatch):
    (tmp_path / "cache").touch()
    assert warm_ups() == 1
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "cache"))
    assert warm_ups() == 1
