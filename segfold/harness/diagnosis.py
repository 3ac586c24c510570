"""Holding a user's classes to their contracts: their hooks before a run, and all of them after a bad one."""

from contextlib import suppress

from segfold.config.schema import Config
from segfold.errors import ContractError, StuckError
from segfold.harness.designs.running import run_job
from segfold.harness.parts.choice import Parts
from segfold.host.image import Image
from segfold.support import progress


def check_hooks(config: Config, *designs: Parts) -> None:
    """The array cuts a hook's answer to its range, so one that breaks its rule may well leave C right."""
    for parts in designs:
        if model := parts.own.get("array"):
            from segfold.harness.monitors.hooks import HookMonitor

            if monitor := HookMonitor.of(config, model):
                monitor.try_sample()


def diagnose(image: Image, config: Config, parts: Parts) -> list[str]:
    """The first rule that one of the user's components breaks, or else what they still owe at the end."""
    if not parts.own:
        return []
    from segfold.harness.monitors import Monitors

    monitors = Monitors(config, parts.own)
    try:
        with progress.task("Running again, to check the contracts"), suppress(StuckError):
            run_job(image.afresh(), config, parts, watcher=monitors)
    except ContractError as error:
        return [str(error)]
    return monitors.owed()
