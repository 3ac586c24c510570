"""Compiled code in the cache, one checksummed file for each function and signature.

Numba's own files would not do: it ignores a folder that is read-only, trusts a damaged file, and lets a
failed write end the run.
"""

import functools
import hashlib
import importlib.metadata
import os
import sys
from contextlib import suppress
from pathlib import Path

from segfold.native.settings import code_settings, numba_setting
from segfold.support import progress
from segfold.support.cache_folder import CacheError, cached_paths, write_cached
from segfold.support.fingerprint import digest, files_key

_CHECKSUM_BYTES = 32


def _checksum(content: bytes) -> bytes:
    return hashlib.sha256(content).digest()


@functools.cache
def code_folder() -> tuple[str, str]:
    """Where in the cache the code for this Python, Numba and CPU is. Unlike machines may share a home."""
    import llvmlite
    from llvmlite import binding

    name, features = numba_setting("CPU_NAME"), numba_setting("CPU_FEATURES")
    if not features and name != "generic":
        # LLVM cannot list the features of every CPU.
        with suppress(RuntimeError):
            features = binding.get_host_cpu_features().flatten(), os.environ.get("NUMBA_ENABLE_AVX")
    cpu = digest(
        binding.get_process_triple(), name or binding.get_host_cpu_name(), features, llvmlite.__version__
    )
    return "numba", f"{sys.implementation.cache_tag}-{importlib.metadata.version('numba')}-{cpu}"


@functools.cache
def _runtime_key() -> str:
    return files_key(Path(__file__).parent.rglob("*.py"))


def code_name(label: str, *contents: object) -> str:
    """The name of some code. It changes with its `contents`, this folder's sources and Numba's settings."""
    return f"{label}_{digest(_runtime_key(), code_settings(), contents)}"


def read_code(folder: str, name: str) -> bytes | None:
    """What `write_code` stored, unless it is missing or damaged."""
    for path in cached_paths(*code_folder(), folder, name):
        with suppress(OSError):
            stored = path.read_bytes()
            checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
            if checksum == _checksum(content):
                return content
    return None


def write_code(folder: str, name: str, content: bytes) -> None:
    try:
        write_cached(*code_folder(), folder, name, content=_checksum(content) + content)
    except CacheError as error:
        progress.note(f"compiled code is not kept: {error}")
