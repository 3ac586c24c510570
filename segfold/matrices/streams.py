"""Byte streams that fail with MatrixError, and never yield more than the limit."""

import io
import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from segfold.errors import MatrixError
from segfold.matrices import limits

_CHUNK_BYTES = 2**22
# zipfile raises RuntimeError for an encrypted member or an unknown method.
_DAMAGE = (
    *(OSError, ValueError, OverflowError, RuntimeError),
    *(zlib.error, lzma.LZMAError, tarfile.TarError, zipfile.BadZipFile),
)


@contextmanager
def reporting_damage(kind: str) -> Iterator[None]:
    try:
        yield
    except MatrixError:
        raise
    except EOFError:
        raise MatrixError(f"truncated {kind} (incomplete download?)") from None
    except _DAMAGE as error:
        raise MatrixError(f"damaged or truncated {kind}: {error}") from None


class Stream(io.BufferedIOBase):
    """Wraps a seekable file, decompressor or archive member. `kind` names it in errors."""

    def __init__(self, raw: Any, kind: str, report: Callable[[float], None] | None = None) -> None:
        self._raw, self._kind, self._report = raw, kind, report

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def tell(self) -> int:
        return int(self._raw.tell())

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        limits.check_limit(offset, limits.MAX_FILE_BYTES, "bytes of content")
        # zipfile probes small files with a seek before their start, and expects the OSError.
        if whence == io.SEEK_END:
            return int(self._raw.seek(offset, whence))
        with reporting_damage(self._kind):
            return int(self._raw.seek(offset, whence))

    def read(self, size: int | None = -1) -> bytes:
        if size is None or not 0 <= size <= _CHUNK_BYTES:
            return self._read_in_chunks(size)
        with reporting_damage(self._kind):
            data: bytes = self._raw.read(size)
        limits.check_limit(self.tell(), limits.MAX_FILE_BYTES, "bytes of content")
        if self._report:
            self._report(self.tell())
        return data

    def _read_in_chunks(self, size: int | None) -> bytes:
        """A size may come from a lying header, so memory is taken only as bytes arrive."""
        wanted = limits.MAX_ARRAY_BYTES if size is None or size < 0 else size
        limits.check_limit(wanted, limits.MAX_ARRAY_BYTES, "bytes in one array")
        data = io.BytesIO()
        while chunk := self.read(min(_CHUNK_BYTES, wanted - data.tell())):
            data.write(chunk)
        return data.getvalue()

    def read_all(self, what: str) -> bytes:
        """The rest, for a format that is parsed in memory. `what` names its bytes in the error."""
        data = self.read()
        limits.check_limit(len(data) + len(self.read(1)), limits.MAX_ARRAY_BYTES, what)
        return data

    def head(self, size: int) -> bytes:
        data = self.read(size)
        self.seek(0)
        return data

    def drain(self) -> None:
        """Read to the end, where a decompressor checks its checksum."""
        while self.read(_CHUNK_BYTES):
            pass
