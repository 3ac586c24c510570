"""Writing a file whole or not at all."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from segfold.errors import SegFoldError


def _refuse_special(path: Path) -> None:
    # Renaming over a device or a pipe would replace it.
    if os.path.exists(path) and not os.path.isfile(path):
        raise SegFoldError(f"cannot write {path}: it exists and is not a regular file")


def check_writable(path: Path) -> None:
    """Fail before a long run, and not after it, if its output has nowhere to go."""
    _refuse_special(path)
    if not path.parent.is_dir():
        raise SegFoldError(f"cannot write {path}: there is no folder {path.parent}")
    if not os.access(path.parent, os.W_OK):
        raise SegFoldError(f"cannot write {path}: the folder {path.parent} is not writable")


@contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """Yield a scratch path that replaces `target` only if the block completes."""
    scratch = target.with_name(f".{secrets.token_hex(4)}.{target.name}")
    try:
        yield scratch
        os.replace(scratch, target)
    finally:
        if os.path.exists(scratch):
            scratch.unlink()


@contextmanager
def atomic_path(path: str | os.PathLike[str]) -> Iterator[Path]:
    """`replacing` for a path that the user gave, with errors that are meant for the user."""
    _refuse_special(Path(path))
    # A symbolic link stays, and the file behind it is replaced.
    target = Path(path).resolve() if Path(path).is_symlink() else Path(path)
    try:
        with replacing(target) as scratch:
            yield scratch
    except OSError as error:
        raise SegFoldError(f"cannot write {target}: {error.strerror or error}") from error
