"""Write a matrix in the format that the file's name asks for."""

import bz2
import gzip
import lzma
import os
from collections.abc import Callable
from contextlib import nullcontext
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy import sparse

from segfold.support import progress
from segfold.support.files import atomic_path, check_suffix

_CSV_LINES = 2**16
# The default levels take many times longer on lines of numbers.
_COMPRESSORS: dict[str, Callable[[Any, str], Any]] = {
    ".gz": lambda file, name: gzip.GzipFile(name, "wb", 4, file),
    ".bz2": lambda file, _: bz2.BZ2File(file, "wb"),
    ".xz": lambda file, _: lzma.open(file, "wb", preset=1),  # noqa: SIM115
}


def _widened(c: Any) -> sparse.coo_array:
    """The shortest digits of a float32 would read back as a different float64."""
    entries = sparse.coo_array(c)
    widest = np.int64 if entries.dtype.kind in "biu" else np.float64
    entries.data = entries.data.astype(np.promote_types(entries.dtype, widest))
    return entries


def _write_mtx(file: Any, c: Any) -> None:
    from scipy.io import mmwrite

    # Given a whole file, SciPy would seek, which a compressor cannot.
    mmwrite(SimpleNamespace(write=file.write), _widened(c), symmetry="general")


def _write_csv(file: Any, c: Any) -> None:
    entries = _widened(c)
    file.write(b"row,col,value\n")
    for start in range(0, entries.nnz, _CSV_LINES):
        columns = (part[start : start + _CSV_LINES].tolist() for part in (*entries.coords, entries.data))
        file.write("".join(map("{},{},{}\n".format, *columns)).encode())


def _write_mat(file: Any, c: Any) -> None:
    from scipy.io import savemat

    # MATLAB's sparse matrices are double, and hold no zeros.
    matrix = sparse.csc_array(c, dtype=np.promote_types(c.dtype, np.float64), copy=True)
    matrix.eliminate_zeros()
    savemat(file, {"C": matrix})


_TEXT_WRITERS = {".mtx": _write_mtx, ".mm": _write_mtx, ".csv": _write_csv}
_WRITERS: dict[str, Callable[..., None]] = {**_TEXT_WRITERS, ".npz": sparse.save_npz, ".mat": _write_mat}


def writer_for(path: Path) -> Callable[[Any, Any], None]:
    """A name that promises no format gets Matrix Market. Only text is compressed."""
    compressed = path.suffix.lower() in _COMPRESSORS
    suffix = Path(path.stem if compressed else path).suffix.lower()
    check_suffix(path, suffix, _TEXT_WRITERS if compressed else _WRITERS)
    return _WRITERS.get(suffix, _write_mtx)


def write_matrix(path: str | os.PathLike[str], c: Any) -> None:
    """Write .mtx, .csv, .npz or .mat, all or nothing. Text may end in .gz, .bz2 or .xz too."""
    path = Path(path)
    write, compress = writer_for(path), _COMPRESSORS.get(path.suffix.lower())
    with (
        progress.task(f"Writing {path}"),
        atomic_path(path) as scratch,
        scratch.open("wb") as file,
        compress(file, path.name) if compress else nullcontext(file) as output,
    ):
        write(output, c if sparse.issparse(c) else sparse.coo_array(c))
