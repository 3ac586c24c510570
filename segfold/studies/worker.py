"""What a worker does with a task, be it a local process or part of a Dask cluster."""

import json
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from segfold.cost.energy.table import using_table
from segfold.errors import SegFoldError
from segfold.matrices import load_matrix, prepare
from segfold.matrices.product import check_work
from segfold.studies.own_classes import loaded
from segfold.studies.points import PointResult, Task, failure
from segfold.studies.store import code_version
from segfold.support.cache_folder import CacheError, find_cached, write_to_cache

_WARM_UP_MATRIX = "powerlaw:200,degree=6"


def evaluate(task: Task) -> PointResult:
    """Simulate and verify. Whatever goes wrong is the result, so that other points go on."""
    from segfold.simulation import run_operands

    if task.code_version != code_version():
        return failure(
            f"the worker has model version {code_version()}, and the sweep {task.code_version}; "
            "install the same SegFold on both"
        )
    try:
        check_work(task.operands.a, task.operands.b)
        with using_table(task.energy_table):
            _compile_once(task)
            with loaded(task.own, task.config) as (components, config):
                operands = replace(task.operands, dtype=config.dtype)
                result = run_operands(operands, config, arch=task.arch, components=components)
    except SegFoldError as error:
        return failure(str(error))
    except MemoryError:
        return failure("out of memory; try fewer --jobs")
    except Exception as error:
        return failure(f"{type(error).__name__}: {error}")
    if not (stats := result.stats).verified:
        return failure(f"the simulated product is wrong: {stats.mismatch}")
    # Through JSON, so that a fresh result and a stored one are the same thing.
    return PointResult("ok", json.loads(json.dumps(stats)), c=result.c if task.keeps_c else None)


def _compile_once(task: Task) -> None:
    """Let one worker fill Numba's cache while the others that share it wait."""
    import filelock

    from segfold.config import Config
    from segfold.native.code_cache import code_folder
    from segfold.simulation import run_operands

    markers = (*code_folder(), "ready")
    marker = f"{task.code_version}-{task.arch}"

    def compile_into(folder: Path) -> None:
        # Flexagon's dataflows are one compiled model.
        with filelock.FileLock(folder / f"{task.arch.partition('-')[0]}.lock"):
            if not (folder / marker).exists():
                operands = prepare(load_matrix(_WARM_UP_MATRIX), dtype=Config().dtype)
                run_operands(operands, Config(), arch=task.arch)
                (folder / marker).touch()

    if not find_cached(*markers, marker):
        # With nowhere to write, each worker compiles for itself.
        with suppress(CacheError):
            write_to_cache(*markers, write=compile_into)
