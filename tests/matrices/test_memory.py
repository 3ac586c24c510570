"""A product that cannot fit this process's memory is refused before the work, and no other is."""

import json
import os
import resource
import subprocess
import sys

import numpy as np
import pytest
from scipy import sparse

from segfold import MatrixError, simulate
from segfold.host import image
from segfold.matrices import generators, limits, load_matrix, prepare, product
from segfold.support import machine, progress
from segfold.support.machine import Memory
from tests.studies.support import segfold

CAP = 4 * 10**9


def arrow(size):
    """A diagonal with a full first row and column. Its square is dense."""
    line, edge = np.arange(size), np.zeros(size, int)
    return sparse.coo_array((np.ones(3 * size), (np.r_[line, line, edge], np.r_[line, edge, line]))).tocsr()


def under_cap(kind, *arguments):
    return subprocess.run(
        [sys.executable, "-m", "segfold", *arguments],
        preexec_fn=lambda: resource.setrlimit(kind, (CAP, CAP)),
        # Each thread takes address space, so many cores alone would reach the cap.
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
    )


@pytest.fixture
def allow(monkeypatch):
    return lambda size: monkeypatch.setattr(limits, "usable_memory", lambda: Memory(size, "the test"))


@pytest.fixture
def no_drawing(monkeypatch):
    monkeypatch.setattr(np.random, "default_rng", lambda seed: pytest.fail("a matrix was drawn"))


@pytest.mark.parametrize(("kind", "name"), [(resource.RLIMIT_AS, "-v"), (resource.RLIMIT_DATA, "-d")])
def test_an_arrow_is_refused_under_a_cap(tmp_path, kind, name):
    if machine.usable_memory().size <= CAP:
        pytest.skip("this machine's own limit is below the cap")
    sparse.save_npz(path := tmp_path / "arrow.npz", arrow(12_000))
    needed = limits.format_bytes(limits.run_bytes(2 * arrow(12_000).nnz, 12_000**2, 3 * 12_000))
    run = under_cap(kind, "run", path)
    assert run.returncode == 1
    assert f"about {needed} of memory, and this process may use 4.0 GB (ulimit {name})" in run.stderr


def test_simulate_refuses_an_arrow_without_counting_c(allow, monkeypatch):
    allow(CAP)
    monkeypatch.delattr(product, "count_nonzeros")
    with pytest.raises(MatrixError, match="at least 144,000,000 in C needs about"):
        simulate(arrow(12_000))
    assert prepare(load_matrix("stencil:100"), dtype="fp32").macs > 0


def test_info_describes_what_would_not_fit(allow):
    needed = limits.run_bytes(2 * 900, 900**2, 2 * 900 + 1)
    allow(needed - 1)
    summary = json.loads(segfold("info", "random:900x1,density=1", "--json").stdout)
    assert summary["estimated_memory_bytes"] == needed
    assert summary["value_problems"] == dict.fromkeys(("fp32", "int8", "bf16", "fp16"))


def test_empty_rows_and_columns_count(allow, tmp_path):
    side = 1_000_000
    sparse.save_npz(path := tmp_path / "a.npz", sparse.coo_array(([1, 2], ([0, side - 1], [0, side - 1]))))
    needed = json.loads(segfold("info", path, "--json").stdout)["estimated_memory_bytes"]
    assert needed == limits.run_bytes(4, 2, 0) + 3 * side * limits.BYTES_PER_INDEX
    allow(limits.run_bytes(4, 2, side))
    assert "a run with 3,000,000 rows and columns, 4 entries" in segfold("run", path).stderr


def test_rows_that_waste_half_of_each_page_fit_what_the_check_allows(monkeypatch):
    rows, length = 2000, 129
    size = limits.run_bytes(rows + length, rows * length, rows + 1 + length) - limits.FIXED_BYTES
    monkeypatch.setattr(image, "usable_memory", lambda: Memory(size, "the test"))
    assert simulate(np.ones((rows, 1)), np.ones((1, length))).stats.verified


def test_a_full_buffer_blames_the_limit_that_sized_it(monkeypatch):
    monkeypatch.setattr(image, "usable_memory", lambda: Memory(CAP, "the test"))
    with monkeypatch.context() as patch:
        patch.setattr(image, "c_buffer_lines", lambda *_: 40)
        with pytest.raises(MatrixError, match=r"C outgrew .* may use 4.0 GB \(the test\)"):
            simulate("stencil:20")
    monkeypatch.setattr(image.layout, "IMAGE_BYTES", 2**16)
    with pytest.raises(MatrixError, match="more than the accelerator's"):
        simulate("stencil:20")


@pytest.mark.parametrize("b", [None, np.zeros((60, 0))], ids=["square", "empty"])
def test_the_bound_is_exact(allow, monkeypatch, b):
    a = load_matrix("random:60,density=0.1")
    right = a.T if b is None else sparse.csr_array(b)
    needed = limits.run_bytes(a.nnz + right.nnz, (abs(a) @ abs(right)).nnz, 60 + sum(right.shape))
    monkeypatch.setattr(product, "_BLOCK_PRODUCTS", 100)
    allow(needed)
    prepare(a, b, dtype="fp32")
    allow(needed - 1)
    with pytest.raises(MatrixError, match="of memory"):
        prepare(a, b, dtype="fp32")


@pytest.mark.parametrize("command", ["run", "info", "compare"])
@pytest.mark.parametrize("size", [CAP, 1000 * CAP])
@pytest.mark.parametrize("spec", ["powerlaw:2000000", "powerlaw:10000000", "powerlaw:50000000,degree=3"])
def test_a_large_graph_is_refused_before_it_is_drawn(allow, no_drawing, command, size, spec):
    allow(size)
    for operands in ([spec], [spec, spec]):
        error = segfold(command, *operands).stderr
        assert "C would have more entries than the limit" in error or "may use 4.0 GB" in error


def test_a_large_graph_may_be_multiplied_by_something_else(allow):
    graph = "powerlaw:20000"
    allow(limits.run_bytes(400_000, 100_000, 60_000))
    with pytest.raises(MatrixError, match="of memory"):
        generators.check_before_generating(graph, None)
    for b in ("random:20000x2", np.ones((20_000, 2))):
        generators.check_before_generating(graph, b)
    assert prepare(load_matrix(graph), np.ones((20_000, 2)), dtype="fp32").macs == 320_000


@pytest.mark.parametrize("spec", ["random:1e6,density=1e-4", "stencil:5000", "powerlaw:12000000"])
def test_no_generator_starts_without_the_memory(allow, no_drawing, spec):
    allow(CAP)
    with pytest.raises(MatrixError, match=f"{spec}: a matrix of .* may use 4.0 GB"):
        load_matrix(spec)


@pytest.mark.parametrize(
    ("nodes", "degree", "exponent", "share"),
    [(1, 0, 2, 0), (40, 10, 2, 0), (2000, 100, 2, 0.7), (9000, 8, 10, 0), (50_000, 8, 2.5, 0.8)],
)
def test_the_forecast_of_a_hub_is_close_below_it(nodes, degree, exponent, share):
    nonzeros, forecast = generators.powerlaw_hub(nodes, nodes, degree, exponent)
    for seed in range(3):
        graph = generators.powerlaw_matrix(nodes, nodes, degree, exponent, seed).tocsr()
        assert graph.nnz == nonzeros
        assert share * np.diff(graph.indptr).max() <= forecast <= np.diff(graph.indptr).max()


@pytest.mark.parametrize(
    ("groups", "files", "limit"),
    [
        ("0::/job/step\n", {"job/step/memory.max": "max", "job/memory.max": 5000, "memory.max": 9000}, 5000),
        ("0::/seen/from/the/host\n", {"memory.max": 7000}, 7000),
        ("3:cpu:/a\n4:memory:/b:c\n0::/\n", {"memory/b:c/memory.limit_in_bytes": 6000}, 6000),
        ("3:cpu:/a\n4:memory:/b\n", {"memory/a/memory.limit_in_bytes": 1}, None),
        ("4:memory:/\n", {"memory/memory.limit_in_bytes": 2**63 - 4096}, None),
        (None, {}, None),
    ],
)
def test_cgroups_limit_the_machines_memory(tmp_path, monkeypatch, groups, files, limit):
    for name, content in ({"own": groups} | files if groups else {}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(str(content))
    monkeypatch.setattr(machine, "_OWN_CGROUPS", tmp_path / "own")
    monkeypatch.setattr(machine, "_CGROUP_ROOT", tmp_path)
    monkeypatch.setattr(resource, "getrlimit", lambda kind: (resource.RLIM_INFINITY,) * 2)
    monkeypatch.setattr(os, "sysconf", {"SC_PHYS_PAGES": 10, "SC_PAGE_SIZE": 4096}.get)
    expected = (limit, "its cgroup's limit") if limit else (40_960, "the machine's memory")
    assert machine.usable_memory() == expected


def test_generating_and_converting_show_progress(monkeypatch):
    shown = []
    monkeypatch.setattr(progress, "_log_lines", lambda label, *_: shown.append(label))
    segfold("info", "powerlaw:100")
    assert shown[:2] == ["Generating powerlaw:100", "Converting a matrix"]
