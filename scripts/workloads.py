"""Products of the kinds that users bring: from seeded generators, or listed in a folder."""

import csv
import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from segfold.config import Config
from segfold.errors import MatrixError
from segfold.matrices import Operands, load_matrix, prepare
from segfold.matrices.sources import load_pair

_LIST, _COLUMNS = "workloads.csv", ("kind", "name", "a", "b")


class Workload(NamedTuple):
    kind: str
    name: str
    a: str | Callable[[], Any]
    b: str | Callable[[], Any] | None = None
    """Each is what `segfold run` takes, or makes the matrix. B defaults to A transposed."""

    def operands(self, config: Config) -> Operands:
        a, b = (side() if callable(side) else side for side in (self.a, self.b))
        return prepare(*load_pair(a, b), dtype=config.dtype, values="pattern")


def pruned_layer(rows: int, cols: int, density: float, seed: int) -> Any:
    """Random weights, of which the largest are kept. Rows and columns differ in scale, and so in length."""
    rng = np.random.default_rng(seed)
    scales = np.outer(rng.lognormal(sigma=0.25, size=rows), rng.lognormal(sigma=0.25, size=cols))
    sizes = np.abs(rng.normal(scale=scales))
    return sparse.csr_array(sizes > np.quantile(sizes, 1 - density), dtype=float)


def _kronecker(factors: list[Any]) -> Any:
    return functools.reduce(sparse.kron, factors).tocsr()


def grid_operator(side: int, dimensions: int) -> Any:
    """The pattern of a Laplacian: each point of a grid, and its neighbours along the axes."""
    same = sparse.identity(side)
    near = sparse.diags([1.0] * 3, [-1, 0, 1], shape=(side, side))
    axes = range(dimensions)
    return sum(_kronecker([near if other == axis else same for other in axes]) for axis in axes)


def prolongation(side: int, dimensions: int) -> Any:
    """Of smoothed aggregation: the operator times the matrix that joins 3 points a side into one."""
    points = np.arange(side)
    joins = sparse.csr_array((np.ones(side), (points, points // 3)))
    return grid_operator(side, dimensions) @ _kronecker([joins] * dimensions)


def strided(spec: str, stride: int) -> Any:
    """That matrix, with its columns `stride` apart."""
    b = sparse.csr_array(load_matrix(spec))
    return sparse.csr_array((b.data, b.indices * stride, b.indptr), shape=(b.shape[0], b.shape[1] * stride))


def _layer(name: str, rows: int, cols: int, density: float, inputs: int, filled: float = 1) -> Workload:
    weights = functools.partial(pruned_layer, rows, cols, density, seed=rows + inputs)
    return Workload("network", name, weights, f"random:{cols}x{inputs},density={filled},seed=5")


GENERATED = (
    _layer("dense_layer_batch_1", 2048, 1024, 0.1, 1),
    _layer("dense_layer_batch_20", 2048, 1024, 0.1, 20),
    _layer("attention_batch_48", 1024, 1024, 0.08, 48),
    _layer("early_convolution", 96, 432, 0.1, 2304, filled=0.4),
    _layer("late_convolution", 384, 3456, 0.08, 64, filled=0.25),
    Workload("multigrid", "a_times_p_2d", lambda: grid_operator(150, 2), lambda: prolongation(150, 2)),
    Workload(
        "multigrid",
        "r_times_ap_3d",
        lambda: prolongation(27, 3).T,
        lambda: grid_operator(27, 3) @ prolongation(27, 3),
    ),
    Workload("graph", "features_40", "powerlaw:6000,degree=6,seed=5", "random:6000x40,density=1"),
    Workload("graph", "hubs_squared", "powerlaw:8000,degree=4,exponent=2.2,seed=5"),
    Workload("large", "vector_80k", "random:80000,density=0.0001,seed=5", "random:80000x1,density=1"),
    Workload("large", "uniform_150k", *(f"random:150000,density=0.00002,seed={seed}" for seed in (5, 6))),
    Workload("large", "graph_120k", "powerlaw:120000,degree=2.5,exponent=3,seed=5"),
    Workload(
        "shape",
        "stride_2049",
        "random:64x96,density=0.2,seed=5",
        lambda: strided("random:96x500,density=0.3,seed=6", 2049),
    ),
    Workload("shape", "one_long_row", "random:1x20000,density=1", lambda: sparse.identity(20000)),
    Workload("shape", "mostly_empty_a", "random:30000x48,density=0.0002,seed=5", "random:48x768,density=1"),
)


def listed_in(folder: Path) -> list[Workload]:
    """The lines of the folder's list. An operand is a path from that folder, or else a generator."""

    def operand(text: str) -> str:
        return text if ":" in text and not (folder / text).exists() else str(folder / text)

    path = folder / _LIST
    try:
        lines = list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))
    except (OSError, UnicodeError, csv.Error) as error:
        raise MatrixError(f"cannot read {path}: {error}") from None
    if not lines or not all("b" in line and all(map(line.get, ("kind", "name", "a"))) for line in lines):
        raise MatrixError(
            f"{path} needs the columns {', '.join(_COLUMNS)} and at least one workload. Only b may be empty"
        )
    return [
        Workload(line["kind"], line["name"], operand(line["a"]), operand(line["b"]) if line["b"] else None)
        for line in lines
    ]
