"""Why a run with a user's components went wrong: the job is run again, under the monitors."""

from contextlib import suppress

from segfold.config.schema import Config
from segfold.errors import ContractError, StuckError
from segfold.harness.designs.running import run_job
from segfold.harness.parts.choice import Parts
from segfold.host.image import Image
from segfold.support import progress


def diagnose(image: Image, config: Config, parts: Parts) -> list[str]:
    """The first rule that one of the user's components breaks, or else what they still owe at the end."""
    if not parts.own:
        return []
    from segfold.harness.monitors import Monitors

    monitors = Monitors(config, list(parts.own))
    try:
        with progress.task("Running again, to check the contracts"), suppress(StuckError):
            run_job(image.afresh(), config, parts, watcher=monitors)
    except ContractError as error:
        return [str(error)]
    return monitors.owed()
