"""MATLAB's version 4 .mat files. SciPy reads these in pure Python, so a damaged one cannot crash it."""

import functools
import io
import struct
import warnings

from scipy import sparse

from segfold.errors import MatrixError
from segfold.matrices.canonical import to_entries
from segfold.matrices.formats.reading import Reading
from segfold.matrices.formats.variables import Variable, read_main
from segfold.matrices.streams import Stream

_HEADER_BYTES = 20


def recognises(head: bytes) -> bool:
    """There is no magic number: a variable starts with its type, its shape and its name."""
    for order, machine in (("<", 0), (">", 1)) if len(head) > _HEADER_BYTES else ():
        code, rows, cols, imaginary, length = struct.unpack_from(f"{order}5i", head)
        name = head[_HEADER_BYTES : _HEADER_BYTES + max(length, 0)]
        typed = code // 100 == 10 * machine and code // 10 % 10 <= 5 and code % 10 <= 2
        named = name.endswith(b"\0") and name[:1].isalpha()
        if typed and named and min(rows, cols) >= 0 and imaginary in (0, 1):
            return True
    return False


def read(stream: Stream) -> Reading:
    from scipy.io import loadmat
    from scipy.io.matlab import MatReadError

    content = io.BytesIO(stream.read_all("bytes in a .mat file"))
    try:
        with warnings.catch_warnings(action="error"):
            arrays = loadmat(content, spmatrix=False)
    except (ValueError, TypeError, LookupError, ArithmeticError, OSError, MatReadError, Warning):
        raise MatrixError("damaged or truncated .mat file") from None
    variables = [
        Variable(name, array.shape, sparse.issparse(array), functools.partial(to_entries, array))
        for name, array in arrays.items()
        if hasattr(array, "dtype") and array.dtype.kind in "iufc"
    ]
    return read_main(variables, "MATLAB 4")
