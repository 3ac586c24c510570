"""Matrices of the SuiteSparse Matrix Collection: found on disk, or downloaded into the user's cache."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

from scipy import sparse

from segfold.errors import MatrixError
from segfold.matrices import limits
from segfold.matrices.reader import read_file, read_matrix
from segfold.support import progress
from segfold.support.cache_folder import cache_dir, find_cached
from segfold.support.files import atomic_path

# The address that the collection's own client, ssget, uses.
COLLECTION_URL = "https://sparse.tamu.edu"
TIMEOUT_SECONDS = 30.0
PAPER_MATRICES = {
    "bcspwr06": "HB",
    "bcsstk03": "HB",
    "bcsstk18": "HB",
    "ca-CondMat": "SNAP",
    "ca-GrQc": "SNAP",
    "delaunay_n13": "DIMACS10",
    "flowmeter0": "Oberwolfach",
    "Franz6": "JGD_Franz",
    "Franz8": "JGD_Franz",
    "fv1": "Norris",
    "gemat1": "HB",
    "lp_d2q06c": "LPnetlib",
    "lp_woodw": "LPnetlib",
    "olm5000": "Bai",
    "pcb3000": "Meszaros",
    "poisson3Da": "FEMLAB",
    "psse1": "YCheng",
    "rdb5000": "Bai",
    "rosen10": "Meszaros",
    "tols4000": "Bai",
}
"""The group of each matrix that the paper uses."""

_SUFFIXES = (".mtx", ".mtx.gz", ".mtx.bz2", ".mtx.xz", ".tar.gz", ".tgz", ".zip", ".mat", ".rb", ".npz")
_NAME = r"[A-Za-z0-9_][A-Za-z0-9_.+-]{0,99}"


class MatrixUnavailableError(MatrixError):
    """A matrix of the collection is not on disk, and could not be downloaded."""


def paper_name(name: str) -> str | None:
    """The collection's spelling of one of the paper's matrices, whatever the letter case."""
    return next((known for known in PAPER_MATRICES if known.lower() == name.lower()), None)


def files_of(identifier: str) -> list[Path]:
    """The copies on disk of `GROUP/NAME`, or of one of the paper's by its name alone, the cache's last."""
    group, name = _split(identifier)
    found = [*_local_candidates(group, name), find_cached("suitesparse", group, f"{name}.tar.gz")]
    return [path for path in found if path and os.path.isfile(path)]


def load(identifier: str) -> sparse.coo_array:
    group, name = _split(identifier)
    if not (found := files_of(identifier)):
        return _download(group, name, cache_dir("suitesparse") / group / f"{name}.tar.gz")
    try:
        return read_matrix(found[0])
    except MatrixError as error:
        advice = (
            "" if found[0] in _local_candidates(group, name) else ". Delete that file to download it again"
        )
        raise MatrixError(f"{error}{advice}") from None


def _split(identifier: str) -> tuple[str, str]:
    group, _, name = identifier.rpartition("/")
    known = paper_name(name)
    if known and group.lower() in ("", PAPER_MATRICES[known].lower()):
        return PAPER_MATRICES[known], known
    if not re.fullmatch(f"{_NAME}/{_NAME}", identifier):
        raise MatrixError(f"suitesparse:{identifier}: expected GROUP/NAME, as in suitesparse:HB/bcspwr06")
    return group, name


def _local_candidates(group: str, name: str) -> Iterator[Path]:
    if folder := os.environ.get("SEGFOLD_MATRICES"):
        root = Path(os.path.expanduser(folder))
        for place in (root / group, root / group / name, root, root / name):
            yield from (place / f"{name}{suffix}" for suffix in _SUFFIXES)


def _download(group: str, name: str, target: Path) -> sparse.coo_array:
    base = os.environ.get("SEGFOLD_SUITESPARSE_URL") or COLLECTION_URL
    url = f"{base.rstrip('/')}/MM/{group}/{name}.tar.gz"
    try:
        if os.environ.get("SEGFOLD_OFFLINE", "") not in ("", "0"):
            raise MatrixUnavailableError("SEGFOLD_OFFLINE is set")
        cache_dir("suitesparse", group)
        with atomic_path(target) as scratch:
            _fetch(url, scratch, f"Downloading {group}/{name}")
            # Read before it enters the cache, so that a proxy's login page never does.
            return read_file(scratch, name=target.name).matrix
    except MatrixError as error:
        raise MatrixUnavailableError(
            f"cannot download {group}/{name}: {error}. Save {url} as {target}, "
            f"or put it or {name}.mtx in a folder named by SEGFOLD_MATRICES"
        ) from None


def _fetch(url: str, target: Path, label: str) -> None:
    received = 0
    with target.open("wb") as file:
        for chunk in _chunks(url, label):
            received += len(chunk)
            limits.check_limit(received, limits.MAX_FILE_BYTES, "bytes")
            file.write(chunk)


def _chunks(url: str, label: str) -> Iterator[bytes]:
    """The body of `url`. A generator, so that the caller's disk errors are not taken for the network's."""
    import http.client
    import urllib.error
    import urllib.request

    try:
        request = urllib.request.Request(url, headers={"User-Agent": "segfold"})
        with urllib.request.urlopen(request, timeout=TIMEOUT_SECONDS) as response:
            total = int(response.headers.get("Content-Length") or 0)
            limits.check_limit(total, limits.MAX_FILE_BYTES, "bytes")
            received = 0
            with progress.task(label, total or None) as report:
                while chunk := response.read(2**16):
                    received += len(chunk)
                    report(received)
                    yield chunk
    except urllib.error.HTTPError as error:
        error.close()
        hint = "; check the group and the name, letter case included" if error.code == 404 else ""
        raise MatrixUnavailableError(f"the server answered {error.code} {error.reason}{hint}") from None
    except (OSError, ValueError, http.client.HTTPException) as error:
        raise MatrixUnavailableError(str(getattr(error, "reason", error))) from None
    if received < total:
        raise MatrixUnavailableError(f"the connection closed after {received:,} of {total:,} bytes")
