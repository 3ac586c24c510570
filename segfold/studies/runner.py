"""Run a list of points: take what the store has, simulate the rest, and store each as it finishes."""

import functools
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any

from segfold.cost.energy.table import load_table, using_table
from segfold.errors import ComponentError, MatrixError
from segfold.matrices import MatrixUnavailableError, Operands, load_matrix, prepare
from segfold.matrices.generators import check_before_generating
from segfold.studies.cluster import run_on_cluster
from segfold.studies.local import run_locally, usable_cores
from segfold.studies.points import Point, PointResult, Product, Task, failure
from segfold.studies.store import Store, code_version, content_key, result_key
from segfold.support import progress


@dataclass
class Run:
    results: dict[Point, PointResult] = field(default_factory=dict)
    simulated: int = 0
    reused: int = 0
    repeated: int = 0
    """Points that took the result of another point that this run simulated."""

    def include(self, other: "Run") -> None:
        self.results |= other.results
        self.simulated += other.simulated
        self.reused += other.reused
        self.repeated += other.repeated

    def summary(self, rows: Sequence[Mapping[str, Any]]) -> str:
        statuses = [row["status"] for row in rows]
        counts = [f"{self.simulated} simulated", f"{self.reused} already stored"]
        counts += [f"{self.repeated} the same as another"] if self.repeated else []
        counts += [f"{statuses.count(bad)} {bad}" for bad in ("missing", "failed") if bad in statuses]
        counts += [f"{statuses.count('too_large')} over the limit on area"] if "too_large" in statuses else []
        return f"Points: {', '.join(counts)}"


class _Loader:
    """Keeps the last two matrices, and remembers failed downloads so that each is tried once."""

    def __init__(self) -> None:
        self._load = functools.lru_cache(maxsize=2)(load_matrix)
        self._unavailable: dict[str, str] = {}

    def _matrix(self, name: str) -> Any:
        if name not in self._unavailable:
            try:
                return self._load(name)
            except MatrixUnavailableError as error:
                self._unavailable[name] = str(error)
        raise MatrixUnavailableError(self._unavailable[name])

    def operands(self, product: Product, dtype: str) -> Operands | PointResult:
        try:
            # Memory is for the worker to check: it may be on another machine, or the result stored.
            check_before_generating(product.a, product.b, in_memory=False)
            a = self._matrix(product.a)
            b = None if product.b is None else self._matrix(product.b)
            if product.transpose_a:
                a = a.T
            if b is not None and product.transpose_b:
                b = b.T
            return prepare(a, b, dtype=dtype, values=product.values, in_memory=False)
        except MatrixUnavailableError as error:
            return PointResult("missing", error=str(error))
        except (MatrixError, ComponentError) as error:
            return failure(str(error))
        except MemoryError:
            return failure("out of memory while loading the matrices")


class _Sweep:
    def __init__(self, store: Store, report: Callable[[float], None]) -> None:
        self.run = Run()
        self._store, self._report = store, report
        # Points share a key, and so a simulation, if they differ only in a matrix's name or in what a
        # baseline ignores.
        self._waiting: dict[str, list[Point]] = {}
        self._finished: dict[str, PointResult] = {}

    def _settle(self, points: list[Point], result: PointResult) -> None:
        self.run.results.update(dict.fromkeys(points, result))
        self._report(len(self.run.results))

    def _settle_repeats(self, points: list[Point], result: PointResult) -> None:
        self.run.repeated += len(points) if result.stats else 0
        self._settle(points, result)

    def tasks(self, points: Sequence[Point]) -> Iterator[Task]:
        """The points that need simulating. Each product is loaded once, and only when its turn comes."""
        by_product: dict[tuple[Product, str], list[Point]] = defaultdict(list)
        for point in points:
            by_product[point.product, point.config.dtype].append(point)
        loader = _Loader()
        for (product, dtype), sharing in by_product.items():
            operands = loader.operands(product, dtype)
            if isinstance(operands, PointResult):
                self._settle(sharing, operands)
                continue
            content = content_key(operands)
            for point in sharing:
                key = result_key(content, point.arch, point.config, point.own, point.keeps_c)
                if key in self._waiting:
                    self._waiting[key].append(point)
                elif key in self._finished:
                    self._settle_repeats([point], self._finished[key])
                elif stored := self._stored(key, point.keeps_c):
                    self.run.reused += 1
                    self._settle([point], stored)
                else:
                    self._waiting[key] = [point]
                    model = load_table(), code_version()
                    yield Task(key, operands, point.arch, point.config, *model, point.own, point.keeps_c)

    def _stored(self, key: str, with_c: bool) -> PointResult | None:
        stats, c_file = self._store.get(key), self._store.c_file(key) if with_c else None
        return PointResult("ok", stats, c_file=c_file) if stats and (c_file or not with_c) else None

    def finish(self, key: str, result: PointResult) -> None:
        if result.stats:
            self._store.put(key, result.stats, result.c)
            self.run.simulated += 1
            result = result._replace(c=None, c_file=None if result.c is None else self._store.c_file(key))
        self._finished[key] = result
        first, *repeats = self._waiting.pop(key)
        self._settle([first], result)
        self._settle_repeats(repeats, result)


def run_points(
    points: Sequence[Point], store: Store, *, jobs: int | None = None, scheduler: str | None = None
) -> Run:
    """Use `jobs` local processes, by default one per core, or the Dask cluster at `scheduler`."""
    points = list(dict.fromkeys(points))
    # The table is read once, so that an edit to its file cannot part a result from its key.
    with using_table(load_table()), progress.task(f"Running {len(points)} points", len(points)) as report:
        sweep = _Sweep(store, report)
        tasks = sweep.tasks(points)
        finishing = (
            run_on_cluster(tasks, scheduler) if scheduler else run_locally(tasks, jobs or usable_cores())
        )
        with closing(finishing):
            for key, result in finishing:
                sweep.finish(key, result)
    return sweep.run
