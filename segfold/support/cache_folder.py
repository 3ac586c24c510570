"""The cache folder, and the temporary folder that takes what cannot be written there.

Both are read, the user's first, so a warm cache that is read-only still serves.
"""

import atexit
import functools
import os
import shutil
import stat
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

import platformdirs

from segfold.errors import SegFoldError
from segfold.support import progress
from segfold.support.files import replacing

_Result = TypeVar("_Result")


class CacheError(SegFoldError):
    """Neither the cache folder nor a temporary one can be written."""


def _users_root() -> Path:
    return Path(os.environ.get("SEGFOLD_CACHE") or platformdirs.user_cache_dir("segfold")).absolute()


def _is_private(folder: Path) -> bool:
    # The cache holds code that is run, and anybody can make a folder of this name.
    status = folder.lstat()
    return stat.S_ISDIR(status.st_mode) and status.st_uid == os.getuid() and not status.st_mode & 0o077


@functools.cache
def _passing_spare(parent: Path) -> Path:
    folder = tempfile.mkdtemp(prefix="segfold-cache-", dir=parent)
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def _spare_root(*, create: bool) -> Path:
    """A folder that this user's processes share or, if its name is taken, one that ends with this process."""
    folder = Path(tempfile.gettempdir(), f"segfold-cache-{os.getuid()}")
    if create:
        with suppress(FileExistsError):
            folder.mkdir(mode=0o700)
    return folder if _is_private(folder) else _passing_spare(folder.parent)


def cached_paths(*parts: str) -> Iterator[Path]:
    """The places where an entry may be."""
    yield _users_root().joinpath(*parts)
    with suppress(OSError):
        yield _spare_root(create=False).joinpath(*parts)


def find_cached(*parts: str, is_whole: Callable[[Path], bool] = Path.is_file) -> Path | None:
    """The first copy of an entry that can be read and is not damaged."""
    for path in cached_paths(*parts):
        with suppress(OSError):
            if is_whole(path):
                return path
    return None


def write_to_cache(*parts: str, write: Callable[[Path], _Result]) -> _Result:
    """Call `write` with this folder of the cache and, after an OSError, with that of the temporary one."""

    def attempt(root: Path) -> _Result:
        folder = root.joinpath(*parts)
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        return write(folder)

    try:
        return attempt(_users_root())
    except OSError as error:
        fault = f"cannot write to the cache folder {_users_root()} ({error.strerror or error})"
    try:
        result = attempt(spare := _spare_root(create=True))
    except OSError as error:
        raise CacheError(
            f"{fault} or to a temporary one ({error.strerror or error}). "
            "Set SEGFOLD_CACHE to a writable folder"
        ) from error
    progress.note(f"{fault}, so {spare} is used. SEGFOLD_CACHE moves the cache")
    return result


def cache_dir(*parts: str) -> Path:
    """A folder of the cache that can be written."""
    return write_to_cache(*parts, write=lambda folder: folder)


def write_cached(*parts: str, content: bytes) -> Path:
    """Store a file, whole or not at all, and return where it is."""

    def write(folder: Path) -> Path:
        with replacing(folder / parts[-1]) as scratch:
            scratch.write_bytes(content)
        return folder / parts[-1]

    return write_to_cache(*parts[:-1], write=write)
