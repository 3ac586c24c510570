"""Run a baseline accelerator by name. The compiled models are imported only when one runs."""

from typing import Literal

from segfold.arch.memory_log import MemoryLog
from segfold.arch.memory_model import MemoryTiming
from segfold.baselines.hardware import BaselineRun, Flexagon, Spada
from segfold.config import Config
from segfold.config.architectures import BASELINES
from segfold.errors import ConfigError
from segfold.matrices import Operands


def run_baseline(
    arch: str,
    operands: Operands,
    config: Config,
    *,
    memory: Literal["segfold", "reference"] = "segfold",
    hardware: Flexagon | Spada | None = None,
    model: MemoryTiming | None = None,
    log: MemoryLog | None = None,
) -> BaselineRun:
    """Multiply on one of `BASELINES`, with 256 multipliers or, by `baseline.follow_array`, the array's.

    Its memory is SegFold's, as `config` gives it, or that of the baseline's own public simulator.
    With the former, a user's `model` takes the place of DRAM, and `log` gets every access.
    """
    if arch not in BASELINES:
        raise ConfigError(f"the baseline is {arch!r}, but must be one of {', '.join(BASELINES)}")
    if memory not in ("segfold", "reference"):
        raise ConfigError(f"memory is {memory!r}, but must be 'segfold' or 'reference'")
    if memory == "reference" and (model is not None or log):
        raise ConfigError("a memory of your own and a memory trace need memory='segfold'")
    if hardware is None:
        kind = Spada if arch == "spada" else Flexagon
        hardware = kind.like(config.array.rows, config.array.cols) if config.baseline.follow_array else kind()
    shared_memory = config if memory == "segfold" else None
    if arch == "spada" and isinstance(hardware, Spada):
        from segfold.baselines.spada.driver import run_spada

        return run_spada(operands, hardware, shared_memory, model, log)
    if arch != "spada" and isinstance(hardware, Flexagon):
        from segfold.baselines.flexagon.driver import run_flexagon

        return run_flexagon(arch.removeprefix("flexagon-"), operands, hardware, shared_memory, model, log)
    raise ConfigError(f"{arch} cannot run on {hardware!r}")
