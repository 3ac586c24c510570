"""Writing a file whole or not at all, in the format of its name, and never over an input."""

import os
import re
import secrets
import shutil
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from segfold.errors import SegFoldError

# A user's tools go by these. Others, such as .txt, .dat or .v2, promise no format.
_FORMAT_SUFFIXES = re.compile(
    r"""\.(?:mtx|mm|npz|npy|mat|m|csv|tsv|rb|hb|r[sur]a|smtx|tns|coo|edges|edgelist|graph|metis|gml|graphml
    |gexf|dot|h5|h5ad|hdf5?|nc|zarr|pt|pth|safetensors|pkl|pickle|rds|rdata|parquet|feather|arrow|xlsx?|ods
    |db|sqlite|bin|petsc|jsonl?|ya?ml|xml|html?|md|docx?|pdf|png|jpe?g|svg|py|vcd|fst|fsdb|wlf|pftrace
    |gz|bz2|xz|zst|lz4|lzma|z|zip|7z|rar|tar|tgz)""",
    re.VERBOSE,
)
# The scratch file's name must fit the file system too.
_LONGEST_NAME = 50


def check_suffix(path: Path, suffix: str, written: Collection[str]) -> None:
    """Refuse a `suffix` of the path that names another format than those that can be `written`."""
    if suffix not in written and _FORMAT_SUFFIXES.fullmatch(suffix):
        raise SegFoldError(f"cannot write {path} in the format {suffix}: use {', '.join(written)}")


def _identity(file: str | os.PathLike[str] | int) -> tuple[int, int] | None:
    """What all the names of a regular file share, links of both kinds included."""
    if not os.path.isfile(file):
        return None
    status = os.stat(file)
    return status.st_dev, status.st_ino


def check_not_inputs(outputs: Iterable[Path | int], inputs: Iterable[str | Path]) -> None:
    """An output may be a file descriptor. `inputs` is not gone through unless an output exists."""
    existing = {identity: output for output in outputs if (identity := _identity(output))}
    for path in inputs if existing else ():
        if (identity := _identity(path)) in existing:
            name = "standard output" if isinstance(existing[identity], int) else existing[identity]
            raise SegFoldError(f"cannot write {name}: it is the input {path}. Write to another place")


def _refuse_special(path: Path) -> None:
    # Renaming over a device or a pipe would replace it.
    if os.path.exists(path) and not os.path.isfile(path):
        raise SegFoldError(f"cannot write {path}: it exists and is not a regular file")


def _behind_link(path: Path) -> Path:
    """A symbolic link stays, and the file behind it is replaced."""
    return Path(os.path.realpath(path)) if os.path.islink(path) else path


def check_writable(path: Path) -> None:
    """Fail before a long run, and not after it, if its output has nowhere to go."""
    _refuse_special(path)
    folder = _behind_link(path).parent
    if not os.path.isdir(folder):
        raise SegFoldError(f"cannot write {path}: there is no folder {folder}")
    if not os.access(folder, os.W_OK):
        raise SegFoldError(f"cannot write {path}: the folder {folder} is not writable")


@contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """Yield a scratch path that replaces `target` only if the block completes."""
    scratch = target.with_name(f".{secrets.token_hex(4)}.{target.name[-_LONGEST_NAME:]}")
    try:
        yield scratch
        os.replace(scratch, target)
    finally:
        if os.path.exists(scratch):
            scratch.unlink()


@contextmanager
def atomic_path(path: str | os.PathLike[str]) -> Iterator[Path]:
    """`replacing` for a path that the user gave, with errors that are meant for the user.

    A file that is replaced keeps its permissions, and its group and owner where the system allows that.
    """
    _refuse_special(Path(path))
    target = _behind_link(Path(path))
    try:
        with replacing(target) as scratch:
            if target.exists():
                scratch.touch(0o600)  # The old file may be private.
            yield scratch
            with suppress(FileNotFoundError):
                _copy_permissions(target, scratch)
    except OSError as error:
        raise SegFoldError(f"cannot write {target}: {error.strerror or error}") from error


def _copy_permissions(old: Path, new: Path) -> None:
    status = old.stat()
    with suppress(OSError):
        os.chown(new, -1, status.st_gid)
        os.chown(new, status.st_uid, -1)
    # Some file systems have no permissions to set.
    with suppress(PermissionError):
        shutil.copymode(old, new)
