"""Compiled functions in the cache, one checksummed file for each signature.

Numba's own files would not do: it ignores a folder that is read-only, trusts a damaged file, and lets a
failed write end the run.
"""

import functools
import hashlib
import pickle
import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.registry import cpu_target
from numba.core.serialize import dumps

from segfold import progress
from segfold.cache import CacheError, cached_paths, write_cached
from segfold.fingerprint import function_key

_CHECKSUM_BYTES = 32


def _checksum(content: bytes) -> bytes:
    return hashlib.sha256(content).digest()


def _name(*parts: object) -> str:
    return _checksum(repr(parts).encode()).hex()[:16]


@functools.cache
def code_folder() -> tuple[str, str]:
    """Where in the cache the code for this Python, Numba and CPU is. Unlike machines may share a home."""
    cpu = cpu_target.target_context.codegen().magic_tuple()
    return "numba", f"{sys.implementation.cache_tag}-{numba.__version__}-{_name(*cpu)}"


class CodeCache(NullCache):
    """What a Numba dispatcher asks for a function's code, which is kept in a `folder` of the cache."""

    def __init__(self, function: Callable[..., Any], folder: str, is_named_by_content: bool = False) -> None:
        self._function, self._folder, self._is_named_by_content = function, folder, is_named_by_content

    def _parts(self, signature: Any) -> tuple[str, ...]:
        name = self._function.__name__
        if not self._is_named_by_content:
            name += "-" + _name(function_key(self._function), numba.config.BOUNDSCHECK, signature)
        return *code_folder(), self._folder, name

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        for path in cached_paths(*self._parts(signature)):
            with suppress(OSError):
                stored = path.read_bytes()
                checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
                if checksum == _checksum(content):
                    return CompileResult._rebuild(context, *pickle.loads(content))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:
            cause = "it holds an address, such as that of a large global array"
            warnings.warn(f"{self._function.__name__} cannot be cached: {cause}", stacklevel=1)
            return
        content = dumps(compiled._reduce())
        try:
            write_cached(*self._parts(signature), content=_checksum(content) + content)
        except CacheError as error:
            progress.note(f"compiled code is not kept: {error}")
