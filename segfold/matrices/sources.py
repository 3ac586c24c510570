"""What a user may type as A or B."""

import difflib
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from scipy import sparse

from segfold.errors import MatrixError
from segfold.matrices import suitesparse
from segfold.matrices.formats.reading import AUTO, FORMATS, format_name
from segfold.matrices.generators import GENERATORS, generate
from segfold.matrices.reader import read_file


def load_matrix(spec: str | os.PathLike[str], format: str | None = None) -> sparse.csr_array:
    """Load a file, `suitesparse:GROUP/NAME`, one of the paper's matrices by name, or a generator.

    An existing file wins over a name. MatrixUnavailableError means that a download was needed and failed.
    `format`, or a name of the form `FORMAT:FILE`, chooses between the readings of a file that has two.
    """
    if not isinstance(spec, str | os.PathLike):
        raise MatrixError(f"expected a file, a name or a generator, not {type(spec).__name__}")
    return load_pair(spec, None, format)[0]


def load_pair(
    a: Any, b: Any, format: str | None = None, say: Callable[[str], None] = lambda _: None
) -> tuple[Any, Any]:
    """Load those of A and B that are names, and `say` how each file was read. `format` is for both."""
    format = format_name(format)
    if format != AUTO and not any(map(_is_file, (a, b))):
        raise MatrixError(f"the format {format} is for a file, but neither matrix is one")
    left = _load("A", a, format, say)
    # The same name twice is loaded once, which also lets it be a pipe.
    return left, left if isinstance(b, str) and isinstance(a, str) and a == b else _load("B", b, format, say)


def split_format(spec: str) -> tuple[str | None, str]:
    """The two parts of `FORMAT:FILE`, or None and all of `spec`."""
    prefix, colon, rest = spec.partition(":")
    named = colon and prefix.lower() in FORMATS and not os.path.exists(spec)
    return (prefix.lower(), os.path.expanduser(rest)) if named else (None, spec)


def files_of(spec: str) -> list[Path]:
    """The files that loading `spec` may read."""
    if _is_file(spec):
        return [Path(split_format(spec)[1])]
    with suppress(MatrixError):  # A generator, or a name whose fault loading will tell.
        return suitesparse.files_of(spec.rpartition(":")[2])
    return []


def _is_file(spec: object) -> bool:
    """Whether it is meant as one, even if it is missing."""
    if not isinstance(spec, str):
        return isinstance(spec, os.PathLike)
    scheme, colon, _ = spec.partition(":")
    named = (colon and scheme.lower() in (*GENERATORS, "suitesparse")) or suitesparse.paper_name(spec)
    return not named or (os.path.exists(spec) and not os.path.isdir(spec))


def _load(side: str, spec: Any, format: str, say: Callable[[str], None]) -> Any:
    if not _is_file(spec):
        return _load_named(spec).tocsr() if isinstance(spec, str) else spec
    own_format, path = split_format(spec) if isinstance(spec, str) else (None, os.fspath(spec))
    if not os.path.exists(path):
        raise MatrixError(f"{path}: no such file. {_advice(path)}")
    matrix, how = read_file(path, own_format or format)
    say(f"{side}: read {path} as {how}: {matrix.shape[0]:,} x {matrix.shape[1]:,}, {matrix.nnz:,} entries")
    return matrix.tocsr()


def _load_named(spec: str) -> sparse.sparray:
    scheme, colon, rest = spec.partition(":")
    if scheme.lower() in GENERATORS:
        return generate(scheme.lower(), rest)
    return suitesparse.load(rest if colon else spec)


def _advice(spec: str) -> str:
    folder, name = os.path.split(spec)
    try:
        known = [os.path.join(folder, entry) for entry in os.listdir(folder or ".")]
    except (OSError, ValueError):
        known = []
    for paper_name, group in suitesparse.PAPER_MATRICES.items():
        if spec == f"{group}/{paper_name}":
            return f"Did you mean suitesparse:{spec}?"
    known += suitesparse.PAPER_MATRICES
    if ":" in name:
        known += [f"{scheme}:{spec.partition(':')[2]}" for scheme in GENERATORS]
    if near := [other for other in difflib.get_close_matches(spec, known, cutoff=0.8) if other != spec]:
        return f"Did you mean {near[0]}?"
    return (
        "Give a file, suitesparse:GROUP/NAME, one of the paper's matrices such as fv1, "
        "or a generator: random:1000,density=0.01 or stencil:100x100 or powerlaw:5000,degree=8"
    )
