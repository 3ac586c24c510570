"""Tell a file's compression and format from its content, and hand it to that format's reader."""

import bz2
import gzip
import io
import lzma
import os
import re
import tarfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from scipy import sparse

from segfold.errors import MatrixError
from segfold.matrices import archives, limits
from segfold.matrices.formats import (
    adjacency,
    dlmc,
    foreign,
    harwell_boeing,
    matlab,
    matlab4,
    matlab73,
    matrix_market,
    numpy_files,
    octave,
    plain_table,
)
from segfold.matrices.formats.reading import AUTO, Reading, check_format, format_name, two_readings
from segfold.matrices.formats.text import Text
from segfold.matrices.streams import Stream, reporting_damage
from segfold.support import progress

_DECOMPRESSORS: dict[str, tuple[bytes, Callable[[Any], Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh[1-9]", bz2.open),
    "xz": (rb"\xfd7zXZ", lzma.open),
}


def read_matrix(path: str | os.PathLike[str], format: str | None = None) -> sparse.coo_array:
    """Read a matrix file of any supported format and compression, whatever its name.

    The result is a COO array, with duplicates summed and stored zeros kept. Its values are float64, int64
    or complex128. A bad file raises MatrixError, a ValueError, that names the file, the line and the cause.
    So does a file with two readings, between which `format` chooses: "edges" or "dense", for example.
    """
    return read_file(path, format).matrix


def read_file(path: str | os.PathLike[str], format: str | None = None, name: str | None = None) -> Reading:
    """The matrix, and how it was read. Messages call the file `name`."""
    if not isinstance(path, str | os.PathLike):
        raise MatrixError(f"expected the name of a matrix file, not {type(path).__name__}")
    name, format = name or os.fspath(path), format_name(format)
    with _prefixing_errors(name):
        try:
            with open(path, "rb") as file:
                size = os.fstat(file.fileno()).st_size
                limits.check_limit(size, limits.MAX_FILE_BYTES, "bytes of content")
                with progress.task(f"Reading {name}", size or None) as report:
                    stream = Stream(file if file.seekable() else _spool(file), "file", report)
                    return _read(stream, name, format, 0)
        except IsADirectoryError:
            raise MatrixError("a folder, not a file; name the matrix file in it") from None
        except OSError as error:
            raise MatrixError(f"cannot read it: {error.strerror or error}") from None
        except MemoryError:
            raise MatrixError("not enough memory to read it") from None


@contextmanager
def _prefixing_errors(name: str) -> Iterator[None]:
    try:
        yield
    except MatrixError as error:
        message = f"{name}: {error}"
        raise MatrixError("".join(char if char.isprintable() else "?" for char in message)) from None


def _spool(pipe: io.BufferedReader) -> io.BytesIO:
    copy = io.BytesIO()
    while chunk := pipe.read(2**20):
        limits.check_limit(copy.tell() + len(chunk), limits.MAX_ARRAY_BYTES, "bytes from a pipe")
        copy.write(chunk)
    copy.seek(0)
    return copy


def _read(stream: Stream, name: str, format: str, depth: int) -> Reading:
    limits.check_limit(depth, limits.MAX_NESTING, "layers of compression and archives")
    head = stream.head(tarfile.BLOCKSIZE)
    if head[257:263] in (b"ustar\0", b"ustar ") and b"\0" in head[:257]:
        return _read_tar(stream, name, format, depth)
    for kind, (magic, decompress) in _DECOMPRESSORS.items():
        if re.match(magic, head):
            with decompress(stream) as content:
                return _read(Stream(content, f"{kind} stream"), name, format, depth + 1)
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _read_zip(stream, name, format, depth)
    if head.startswith(numpy_files.MAGIC):
        return numpy_files.read_npy(stream, name, format)
    for version in (matlab, matlab73, matlab4):
        if version.recognises(head):
            check_format(format, "a MATLAB file")
            reading: Reading = version.read(stream)
            return reading
    foreign.refuse_binary(head)
    return _read_text(Text(stream), name, format)


def _read_tar(stream: Stream, name: str, format: str, depth: int) -> Reading:
    with reporting_damage("tar archive"), tarfile.open(fileobj=stream, mode="r:") as archive:
        member = archives.main_tar_member(archive, name)
        with _prefixing_errors(member.name):
            reading = _read(
                Stream(archive.extractfile(member), "tar archive"), member.name, format, depth + 1
            )
    stream.drain()
    return _from_member(reading, member.name)


def _read_zip(stream: Stream, name: str, format: str, depth: int) -> Reading:
    with reporting_damage("zip archive"), zipfile.ZipFile(stream) as archive:
        names = archive.namelist()
        if "format.npy" in names or "fill_value.npy" in names:
            check_format(format, "a sparse .npz file")
            return numpy_files.read_npz(archive)
        foreign.refuse_zip(names)
        numpy_files.check_arrays(names)
        member = archives.main_member(names, name)
        limits.check_limit(archive.getinfo(member).file_size, limits.MAX_FILE_BYTES, "bytes of content")
        with archive.open(member) as content, _prefixing_errors(member):
            return _from_member(_read(Stream(content, "zip archive"), member, format, depth + 1), member)


def _from_member(reading: Reading, member: str) -> Reading:
    return reading._replace(how=f"{reading.how} from {member}")


def _read_text(text: Text, name: str, format: str) -> Reading:
    """First come the formats that say what they are, then the one that the user named, then the rest."""
    if harwell_boeing.recognises(text.peek()):
        check_format(format, "a Harwell-Boeing file")
        return harwell_boeing.read(text)
    comments = text.take_comments()
    if matrix_market.recognises(comments):
        check_format(format, "a Matrix Market file", "mtx")
        return matrix_market.read(text, comments)
    if octave.recognises(comments):
        check_format(format, "an Octave file")
        return octave.read(text)
    foreign.refuse_text(text.peek())
    if format == "mtx":
        return matrix_market.read(text, comments)
    if format == "adjacency" or (format == AUTO and adjacency.is_adjacency_list(comments)):
        return adjacency.read_adjacency_list(text)
    if format == "smtx" or (format == AUTO and dlmc.recognises(text, name)):
        return dlmc.read(text)
    if format == "metis":
        return adjacency.read_metis(text)
    if format == AUTO and adjacency.is_metis(text):
        raise two_readings(
            "this looks like a METIS graph, with a count line and then a line of neighbours for each node",
            {"metis": "if it is one", "edges": "if every line is an edge"},
        )
    return plain_table.read(text, comments, format)
