"""Matrix Market output."""

import bz2
import gzip
import lzma
import os
from collections.abc import Callable
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy import sparse

from segfold.support import progress
from segfold.support.files import atomic_path

# The default levels take many times longer on lines of numbers.
_COMPRESSORS: dict[str, Callable[[Any, str], Any]] = {
    ".gz": partial(gzip.open, compresslevel=4),
    ".bz2": bz2.open,
    ".xz": partial(lzma.open, preset=1),
}


def write_matrix(path: str | os.PathLike[str], c: Any) -> None:
    """Write a general coordinate file, all or nothing. Stored zeros stay, and values read back exactly.

    A name that ends in .gz, .bz2 or .xz is compressed.
    """
    from scipy.io import mmwrite

    entries = sparse.coo_array(c)
    # The shortest digits of a float32 would read back as a different float64.
    entries.data = entries.data.astype(np.promote_types(entries.dtype, _widest(entries.dtype)))
    compress = _COMPRESSORS.get(Path(path).suffix.lower())
    # Given a name and not a file, SciPy would append ".mtx". Given a whole file, it would seek, which
    # a compressor cannot.
    with (
        progress.task(f"Writing {path}"),
        atomic_path(path) as scratch,
        scratch.open("wb") as file,
        compress(file, "wb") if compress else nullcontext(file) as output,
    ):
        mmwrite(SimpleNamespace(write=output.write), entries, symmetry="general")


def _widest(dtype: np.dtype[Any]) -> type:
    return np.int64 if dtype.kind in "biu" else np.float64
