"""A text file in any usual encoding and line ending, as blocks of whole lines that end in LF."""

import codecs
import json
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from segfold.errors import MatrixError
from segfold.matrices import limits
from segfold.matrices.formats.reading import AS_MATRIX_MARKET
from segfold.matrices.streams import Stream

BLOCK_BYTES = 2**20
_PEEK_BYTES = 2**16
_DATA_LINE = re.compile(rb"^[^\S\n]*[^\s%#]", re.MULTILINE)
_WIDE_ASCII = re.compile(rb"[\0\s -~]*")
# A comment starts a word, so that 50% and Windows' 1.#INF are errors. So are a spreadsheet's error cells.
_COMMENT = re.compile(rb"[%#](?<!\S[%#])(?!N/A|DIV/0!|VALUE!|REF!|NUM!)[^\n]*")
# What word processors and web pages put in place of a space or a minus. A0 is Latin-1's no-break space.
_LOOKALIKES = {
    **{char.encode(): b" " for char in "\u00a0\u2009\u202f\u3000"},
    **{char.encode(): b"" for char in "\ufeff\u200b"},
    "\u2212".encode(): b"-",
    b"\xa0": b" ",
}


class Line(NamedTuple):
    number: int
    text: bytes


class Block(NamedTuple):
    first_line: int
    lines: int
    text: bytes


def line_error(line: int, cause: object) -> MatrixError:
    return MatrixError(f"line {line}: {cause}")


def quoted(text: bytes) -> str:
    shown = text.strip()[:200].decode(errors="replace")
    return repr(shown if len(shown) <= 40 else f"{shown[:40]}...")


def without_comments(text: bytes) -> bytes:
    return _COMMENT.sub(b"", text) if b"%" in text or b"#" in text else text


class Text:
    """A cursor over the file. `line` is the number of the next line."""

    def __init__(self, stream: Stream) -> None:
        self._stream = stream
        self.rewind(1)

    def rewind(self, line: int) -> None:
        """Make `line` the next line."""
        self._stream.seek(0)
        self._blocks = self._read_blocks(self._stream)
        self._buffer = b""
        self._offset = 0
        self.line = 1
        self.ends_with_newline = True
        while self.line < line and self._fill():
            self._take(self._buffer.index(b"\n", self._offset) + 1)

    def peek(self) -> bytes:
        """The start of what is left; empty at the end of the file."""
        while len(self._buffer) - self._offset < _PEEK_BYTES and (block := next(self._blocks, b"")):
            self._buffer, self._offset = self._buffer[self._offset :] + block, 0
        return self._buffer[self._offset : self._offset + _PEEK_BYTES]

    def take_comments(self) -> bytes:
        """Take the blank and comment lines up to the next line of data."""
        taken = []
        while self._fill():
            data = _DATA_LINE.search(self._buffer, self._offset)
            taken.append(self._take(data.start() if data else len(self._buffer)).text)
            if data:
                break
        return b"".join(taken)

    def take_line(self) -> Line | None:
        """Take the next line of data, without any comment on it."""
        self.take_comments()
        if not self._fill():
            return None
        block = self._take(self._buffer.index(b"\n", self._offset) + 1)
        return Line(block.first_line, without_comments(block.text).rstrip())

    def take_blocks(self) -> Iterator[Block]:
        while self._fill():
            yield self._take(len(self._buffer))

    def take_lines(self) -> Iterator[Line]:
        """Take all remaining lines of data."""
        for block in self.take_blocks():
            for number, text in enumerate(without_comments(block.text).split(b"\n"), block.first_line):
                if text := text.rstrip():
                    yield Line(number, text)

    def _fill(self) -> bool:
        if self._offset == len(self._buffer):
            self._buffer, self._offset = next(self._blocks, b""), 0
        return bool(self._buffer)

    def _take(self, end: int) -> Block:
        text, self._offset = self._buffer[self._offset : end], end
        block = Block(self.line, int(np.count_nonzero(np.frombuffer(text, np.uint8) == ord("\n"))), text)
        self.line += block.lines
        return block

    def _read_blocks(self, stream: Stream) -> Iterator[bytes]:
        partial = b""
        filler = 0
        for chunk in _with_line_feeds(_decoded(stream)):
            if b"\0" in chunk:
                raise MatrixError(f"damaged, or binary data of no known format; {AS_MATRIX_MARKET}")
            end = chunk.rfind(b"\n") + 1
            if not end:
                partial += chunk
                limits.check_limit(len(partial), limits.MAX_LINE_BYTES, "bytes in one line")
                continue
            block, partial = b"".join((partial, memoryview(chunk)[:end])), chunk[end:]
            filler = filler + len(block) if block.isspace() or not _DATA_LINE.search(block) else 0
            limits.check_limit(filler, limits.MAX_COMMENT_BYTES, "bytes of blank or comment lines in a row")
            yield _plain(block)
        if partial := partial.rstrip(b"\x1a"):  # DOS ends a file with Ctrl-Z.
            self.ends_with_newline = False
            yield _plain(partial + b"\n")


def _decoded(stream: Stream) -> Iterator[bytes]:
    """Numbers are ASCII in every 8-bit encoding, so only UTF-16 and UTF-32 need converting."""
    head = stream.head(16)
    encoding = json.detect_encoding(head)
    chunks = iter(lambda: stream.read(BLOCK_BYTES), b"")
    # Without a byte-order mark, zero bytes may as well mean a binary file.
    if encoding.startswith("utf-8") or (encoding.endswith(("le", "be")) and not _WIDE_ASCII.fullmatch(head)):
        return chunks
    return (text.encode() for text in codecs.iterdecode(chunks, encoding, errors="replace"))


def _with_line_feeds(chunks: Iterator[bytes]) -> Iterator[bytes]:
    after_return = False
    for chunk in chunks:
        rest = chunk.removeprefix(b"\n") if after_return else chunk
        after_return = chunk.endswith(b"\r")
        yield rest.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in rest else rest


def _plain(block: bytes) -> bytes:
    if not block.isascii():
        for lookalike, plain in _LOOKALIKES.items():
            block = block.replace(lookalike, plain)
    return block
