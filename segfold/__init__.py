"""SegFold: models of a sparse matrix multiply accelerator. The names here are the public API."""

import importlib
from typing import TYPE_CHECKING, Any

from segfold.errors import (
    ComponentError,
    ConfigError,
    ContractError,
    MatrixError,
    SegFoldError,
    StuckError,
    ToolError,
)

if TYPE_CHECKING:
    from segfold.arch.memory_model import Access, MemoryModel
    from segfold.arch.ticked_memory import Request, TickedMemory
    from segfold.cl.ticked_hbm2 import TickedHbm2
    from segfold.config import Config, load_config
    from segfold.matrices import load_matrix, read_matrix
    from segfold.simulation import Result, simulate
    from segfold.verilog.simulate.stock_passes import prepare_import

__all__ = [
    "Access",
    "ComponentError",
    "Config",
    "ConfigError",
    "ContractError",
    "MatrixError",
    "MemoryModel",
    "Request",
    "Result",
    "SegFoldError",
    "StuckError",
    "TickedHbm2",
    "TickedMemory",
    "ToolError",
    "load_config",
    "load_matrix",
    "prepare_import",
    "read_matrix",
    "simulate",
]

# Imported on first use, so that `segfold --help` does not wait for SciPy and Numba.
_HOMES = {
    "Access": "arch.memory_model",
    "MemoryModel": "arch.memory_model",
    "Request": "arch.ticked_memory",
    "TickedMemory": "arch.ticked_memory",
    "TickedHbm2": "cl.ticked_hbm2",
    "Config": "config",
    "load_config": "config",
    "load_matrix": "matrices",
    "read_matrix": "matrices",
    "prepare_import": "verilog.simulate.stock_passes",
    "Result": "simulation",
    "simulate": "simulation",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'segfold' has no attribute {name!r}")
    return getattr(importlib.import_module(f"segfold.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
