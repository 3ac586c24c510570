"""Run tasks on a Dask cluster."""

import itertools
import pickle
import secrets
import warnings
from collections.abc import Generator, Iterator
from concurrent.futures import CancelledError
from typing import Any

from segfold.errors import ToolError
from segfold.studies.dask_client import connect, sealed, unfit_worker
from segfold.studies.points import PointResult, Task, failure
from segfold.studies.worker import evaluate

# Enough to make an adaptive cluster grow, without sending every matrix of a large sweep at once.
_LEAST_BACKLOG = 32
_BACKLOG_PER_THREAD = 3
_KILLED = failure(
    "every Dask worker that ran it died, also when it ran alone; if memory ran out, give the workers more"
)


def _submit(client: Any, task: Task) -> Any:
    # Matrices travel inside the task, of which Dask warns. Scattered ones would be lost with their worker.
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        return client.submit(*sealed(evaluate, task), key=f"segfold-{secrets.token_hex(16)}")


def _result(future: Any) -> PointResult | None:
    """None if the scheduler gave the task up because workers died."""
    from distributed import KilledWorker

    try:
        result: PointResult = future.result()
    except KilledWorker:
        return None
    except Exception as error:
        if future.status != "error":
            raise
        # `evaluate` raises nothing, so this worker, which joined late, could not load the task.
        if isinstance(error, ImportError | AttributeError | pickle.UnpicklingError):
            raise unfit_worker(error) from None
        return failure(f"{type(error).__name__} on a Dask worker: {error}")
    finally:
        # Or the scheduler would compute it again whenever the worker that holds it dies.
        future.release()
    return result


def _run(client: Any, tasks: Iterator[Task]) -> Iterator[tuple[str, PointResult]]:
    from distributed import as_completed

    running: dict[Any, Task] = {}
    # The scheduler blames a worker's death on every task that it held, so these are tried again alone.
    suspects: list[Task] = []
    finishing = as_completed(loop=client.loop)
    while True:
        while suspects and not running:
            task = suspects.pop(0)
            yield task.key, _result(_submit(client, task)) or _KILLED
        backlog = max(_LEAST_BACKLOG, _BACKLOG_PER_THREAD * sum(client.nthreads().values()))
        for task in itertools.islice(tasks, 0 if suspects else max(0, backlog - len(running))):
            future = _submit(client, task)
            running[future] = task
            finishing.add(future)
            if finishing.has_ready():
                break
        if not running:
            return
        for future in finishing.next_batch():
            task = running.pop(future)
            if result := _result(future):
                yield task.key, result
            else:
                suspects.append(task)


def run_on_cluster(tasks: Iterator[Task], address: str) -> Generator[tuple[str, PointResult], None, None]:
    """Yield each task's key and result as it finishes. Dask reruns the tasks of a worker that dies."""
    try:
        with connect(address) as client:
            yield from _run(client, tasks)
    except ToolError:
        raise
    except (CancelledError, OSError, RuntimeError) as error:
        raise ToolError(
            f"lost the Dask scheduler at {address}; finished points are stored, so run again to resume"
        ) from error
