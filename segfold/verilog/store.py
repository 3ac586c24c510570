"""Folders in the cache that are made once, whole or not at all, and again if they are damaged."""

import hashlib
import secrets
import shutil
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from filelock import FileLock, Timeout

from segfold.support import progress
from segfold.support.cache_folder import find_cached, write_to_cache


def cached_folder(kind: str, key: object, fill: Callable[[Path], None]) -> Path:
    """The folder for a key's `repr`. If it is missing, one process calls `fill` while any other waits."""
    name = hashlib.sha256(repr(key).encode()).hexdigest()[:24]
    return find_cached("verilog", kind, name, is_whole=_is_whole) or write_to_cache(
        "verilog", kind, write=lambda parent: _make_once(parent / name, fill)
    )


def _checksums(folder: Path) -> bytes:
    files = sorted(path for path in folder.rglob("*") if path.is_file())
    return "".join(f"{zlib.crc32(f.read_bytes()):08x} {f.relative_to(folder)}\n" for f in files).encode()


def _is_whole(folder: Path) -> bool:
    with suppress(OSError):
        return folder.is_dir() and folder.with_suffix(".sums").read_bytes() == _checksums(folder)
    return False


def _make_once(folder: Path, fill: Callable[[Path], None]) -> Path:
    lock = FileLock(folder.with_suffix(".lock"))
    try:
        try:
            lock.acquire(blocking=False)
        except Timeout:
            with progress.task("Waiting for another process that builds the same design"):
                lock.acquire()
        if not _is_whole(folder):
            _make(folder, fill)
    finally:
        lock.release()
    return folder


def _make(folder: Path, fill: Callable[[Path], None]) -> None:
    prefix = f"{folder.name}.partial."
    for unusable in (folder, *folder.parent.glob(f"{prefix}*")):
        shutil.rmtree(unusable, ignore_errors=True)
    # Not mkdtemp, whose folders no other user can read: an image's cache is often filled by root.
    scratch = folder.with_name(prefix + secrets.token_hex(4))
    scratch.mkdir()
    try:
        fill(scratch)
        folder.with_suffix(".sums").write_bytes(_checksums(scratch))
        scratch.rename(folder)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
