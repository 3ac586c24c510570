from pathlib import Path

from click.testing import CliRunner

from segfold import load_config
from segfold.cli.main import main
from segfold.host import build_job
from segfold.matrices import prepare
from segfold.tracing.replay import Replay
from tests.design.support import random_matrix

ROOT = Path(__file__).parents[2]
_FOLDER = ROOT / "configs" / "walkthrough"
EXAMPLE = (_FOLDER / "a.mtx", _FOLDER / "b.mtx", "--config", _FOLDER / "machine.yaml")
"""The arguments of the walk-through's run, which borrows, spills and reruns."""
SMALL = {"array.fifo_depth": 2, "multicast.width": 4, "multicast.row_queue_depth": 4}
SMALL |= {"array.rows": 4, "array.cols": 4, "array.scratchpad_depth": 8, "array.scratchpad_banks": 1}
QUICK = SMALL | {"dram.model": "fixed", "dram.latency": 2}
QUICK_FLAGS = ["--config=plain", *(f"--set={key}={value}" for key, value in QUICK.items())]
EVENTFUL = random_matrix(14, 8, 0.25, seed=5, skew=0.3), random_matrix(8, 60, 0.12, seed=2)
"""With QUICK, a product in which lenders also recall their PEs."""


def run(*arguments):
    return CliRunner().invoke(main, ["run", *map(str, arguments)], catch_exceptions=False)


def replay(a, b, config):
    config = load_config("plain", config) if isinstance(config, dict) else load_config(config)
    return Replay(build_job(prepare(a, b, dtype=config.dtype), config), config)
