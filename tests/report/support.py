from pathlib import Path

from click.testing import CliRunner

from segfold import load_config
from segfold.cli.main import main
from segfold.host import build_job
from segfold.matrices import prepare
from segfold.tracing.replay import Replay

ROOT = Path(__file__).parents[2]
_FOLDER = ROOT / "configs" / "walkthrough"
EXAMPLE = (_FOLDER / "a.mtx", _FOLDER / "b.mtx", "--config", _FOLDER / "machine.yaml")
"""The arguments of the walk-through's run, which borrows, spills and reruns."""
SMALL = {"array.rows": 4, "array.cols": 4, "array.scratchpad_depth": 8, "array.scratchpad_banks": 1}


def run(*arguments):
    return CliRunner().invoke(main, ["run", *map(str, arguments)], catch_exceptions=False)


def replay(a, b, config):
    config = load_config(config)
    return Replay(build_job(prepare(a, b, dtype=config.dtype), config), config)
