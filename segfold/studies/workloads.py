"""Workloads: products with repeat counts, in which the C that one step wrote can be a later one's operand."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from segfold.config import Config
from segfold.studies.own_classes import Own
from segfold.studies.points import Point, PointResult, Step, Workload, failure
from segfold.studies.runner import Run, run_points
from segfold.studies.store import Store

_SUMMED = ("cycles", "macs", "dram_read_bytes", "dram_write_bytes")

Results = dict[str, PointResult]
"""By the name of each step."""


class Case(NamedTuple):
    """One workload on one design."""

    workload: Workload
    arch: str
    config: Config
    own: Own = ()


def _point(case: Case, step: Step, results: Results) -> Point | PointResult:
    """A result if the step cannot run."""
    files = {}
    for side, name in step.sources().items():
        if not (c_file := results[name].c_file):
            return failure(f"it needs the C of {name}, which has no result")
        files[side] = str(c_file.absolute())
    is_read = any(step.name in later.sources().values() for later in case.workload)
    product = step.product._replace(a=files.get("a", step.product.a), b=files.get("b", step.product.b))
    return Point(product, case.arch, case.config, case.own, keeps_c=is_read or bool(files))


def run_cases(
    cases: Sequence[Case], store: Store, *, jobs: int | None = None, scheduler: str | None = None
) -> tuple[dict[Case, Results], Run]:
    """Each round runs, side by side, all the steps whose operands are there."""
    results: dict[Case, Results] = {case: {} for case in cases}
    whole = Run()
    while ready := [
        (case, step, _point(case, step, done))
        for case, done in results.items()
        for step in case.workload
        if step.name not in done and done.keys() >= set(step.sources().values())
    ]:
        points = [point for _, _, point in ready if isinstance(point, Point)]
        run = run_points(points, store, jobs=jobs, scheduler=scheduler)
        whole.include(run)
        for case, step, point in ready:
            results[case][step.name] = run.results[point] if isinstance(point, Point) else point
    return results, whole


def total_of(workload: Workload, results: Mapping[str, PointResult]) -> PointResult:
    """The steps run one after another, each `repeat` times. The first without a result gives its error."""
    sums: dict[str, Any] = dict.fromkeys(_SUMMED, 0)
    energy: Counter[str] = Counter()
    for step in workload:
        if not (stats := (result := results[step.name]).stats):
            return result._replace(error=f"step {step.name}: {result.error}")
        sums = {key: sums[key] + step.repeat * stats[key] for key in _SUMMED}
        energy.update({part: step.repeat * pj for part, pj in stats["energy"]["components_pj"].items()})
        sums |= {key: stats[key] for key in ("arch", "multipliers")}
    rate = sums["macs"] / sums["cycles"] if sums["cycles"] else 0.0
    sums |= {"macs_per_cycle": rate, "utilisation": rate / sums["multipliers"]}
    return PointResult("ok", sums | {"energy": {"total_pj": energy.total(), "components_pj": dict(energy)}})
