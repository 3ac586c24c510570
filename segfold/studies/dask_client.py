"""Connecting to a Dask cluster, and checking that it can run SegFold."""

import asyncio
import logging
import pickle
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from segfold.errors import ToolError
from segfold.studies.store import code_version


class _Call:
    def __init__(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        self._call = function, arguments

    def __reduce__(self) -> tuple[Any, ...]:
        return self._call


def sealed(function: Callable[..., Any], *arguments: Any) -> tuple[Callable[[bytes], Any], bytes]:
    """A call as Dask should get it: `pickle.loads`, and bytes that make the call when they are loaded.

    Dask itself then imports nothing of SegFold. Its scheduler needs none, and a worker that lacks it answers
    with an ImportError, where it would otherwise drop the task in silence.
    """
    return pickle.loads, pickle.dumps(_Call(function, arguments))


def unfit_worker(cause: object, worker: str = "") -> ToolError:
    which = f"the Dask worker at {worker}" if worker else "a Dask worker"
    return ToolError(f"{which} cannot run this sweep: {cause}. Install the same SegFold and Dask there")


def _check_dask_version(versions: dict[str, Any], whose: str) -> None:
    import distributed
    from distributed.versions import get_versions

    theirs, ours = (side["packages"].get("distributed") for side in (versions, get_versions()))
    if theirs != ours:
        raise ToolError(
            f"{whose} has Dask {theirs}, and this sweep has {distributed.__version__}. "
            "Install the same version of `distributed` on both"
        )


async def _scheduler_versions(address: str) -> Any:
    """Asked without a Client, which may not even start with a scheduler of another version."""
    from distributed import Security, rpc

    async with rpc(address, connection_args=Security().get_connection_args("client")) as scheduler:
        return await scheduler.versions()


def _check_workers(client: Any) -> None:
    for worker, versions in client.get_versions()["workers"].items():
        _check_dask_version(versions, f"the Dask worker at {worker}")
    for worker, answer in client.run(*sealed(code_version), on_error="return").items():
        # An OSError is a worker that has just left.
        if isinstance(answer, Exception) and not isinstance(answer, OSError):
            raise unfit_worker(answer, worker)
        if isinstance(answer, str) and answer != code_version():
            raise unfit_worker(f"it has model version {answer}, and the sweep {code_version()}", worker)


@contextmanager
def connect(address: str) -> Iterator[Any]:
    """A client of the scheduler, once that and its present workers are known to match this installation."""
    try:
        import distributed
    except ImportError:
        raise ToolError("--scheduler needs Dask: in SegFold's folder, pip install '.[dask]'") from None
    # Dask would log a traceback for each fault that is reported here in a line.
    for logger in ("distributed", "distributed.client"):
        logging.getLogger(logger).setLevel(logging.CRITICAL)
    try:
        _check_dask_version(asyncio.run(_scheduler_versions(address)), f"the Dask scheduler at {address}")
        with warnings.catch_warnings():
            # It lists packages that do not matter here, such as pandas.
            warnings.filterwarnings("ignore", "Mismatched versions")
            client = distributed.Client(address, set_as_default=False)
    except ToolError:
        raise
    except Exception as error:  # A peer that speaks another protocol can cause any kind.
        raise ToolError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        _check_workers(client)
        yield client
