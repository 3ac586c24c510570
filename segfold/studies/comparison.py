"""`segfold compare` for a spec: its workloads on one design, on each architecture."""

from pathlib import Path
from typing import Any

from segfold.config.architectures import ARCHITECTURES
from segfold.errors import ConfigError, SegFoldError
from segfold.studies.designs import designs_of
from segfold.studies.points import PointResult
from segfold.studies.spec import Spec
from segfold.studies.store import Store
from segfold.studies.workloads import Case, run_cases, total_of


def compare_workloads(spec: Spec, out: Path, *, names_files: bool) -> list[dict[str, Any]]:
    """`workloads` of the command's JSON. `out` gets a sweep's store. With `names_files` it stays."""
    design, *others = designs_of(spec)
    if others:
        raise ConfigError(
            f"compare takes one design, and this spec has {1 + len(others)}: use `segfold sweep`"
        )
    architectures = spec.architectures if spec.names_architectures else ARCHITECTURES
    cases = {
        name: [case for arch in architectures if (case := design.case(workload, arch))]
        for name, workload in spec.all_workloads().items()
    }
    results, _ = run_cases([case for own in cases.values() for case in own], Store(out))

    def total(name: str, case: Case) -> dict[str, Any]:
        if not (result := total_of(case.workload, results[case])).stats:
            raise SegFoldError(f"{name} on {case.arch}, {result.error}")
        return result.stats

    def run(result: PointResult) -> dict[str, Any]:
        return {
            **(result.stats or {}),
            "c_file": str(result.c_file) if names_files and result.c_file else None,
        }

    return [
        {
            "name": name,
            "steps": [
                {"name": step.name, "repeat": step.repeat, "runs": [run(results[c][step.name]) for c in own]}
                for step in own[0].workload
            ],
            "totals": [total(name, case) for case in own],
        }
        for name, own in cases.items()
    ]
