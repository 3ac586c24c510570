"""Numba's settings, read without importing it where that can be avoided."""

import importlib
import os
import sys
from pathlib import Path
from typing import Any

_FILE = Path(".numba_config.yaml")
# These change no code, and differ between the workers of a cluster.
_HARMLESS = {"NUMBA_CACHE_DIR", "NUMBA_NUM_THREADS", "NUMBA_THREADING_LAYER"}


def numba_setting(name: str, default: Any = None) -> Any:
    """A script may have changed it in `numba.config`. A setting that is off gives None."""
    if "numba" in sys.modules or f"NUMBA_{name}" in os.environ or _FILE.exists():
        value = getattr(importlib.import_module("numba").config, name)
        return value or None if default is None else int(value)
    return default


def compiler_is_off() -> bool:
    return bool(numba_setting("DISABLE_JIT"))


def code_settings() -> object:
    """All settings that may change what is compiled."""
    variables = sorted(item for item in os.environ.items() if item[0].startswith("NUMBA_"))
    return (
        [(name, value) for name, value in variables if name not in _HARMLESS],
        _FILE.read_bytes() if _FILE.is_file() else None,
        numba_setting("BOUNDSCHECK"),
        numba_setting("OPT", 3),
    )
