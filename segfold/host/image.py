"""The memory image: A and B in CSR, then the buffer that C is written to. See docs/memory-image.md."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import scipy.sparse

from segfold.arch import layout, sizes
from segfold.arch.transactions import IN_TILES, Done, Job
from segfold.config.schema import Config
from segfold.errors import MatrixError
from segfold.host.plan import Choices
from segfold.host.rewrite import Rewritten
from segfold.matrices.limits import format_bytes
from segfold.matrices.product import blocks_of
from segfold.native.compiled import Array
from segfold.support.machine import usable_memory

# A trace or a comparison of levels has a second image, and C must be read back beside them.
_SHARE_OF_MEMORY = 3
# Few enough to stay in the host's cache.
_ENTRIES_PER_BLOCK = 1 << 15


@dataclass(frozen=True)
class Image:
    memory: Array
    """One row of words per line."""
    job: Job
    operands: Rewritten
    products: int
    choices: Mapping[str, Any] = field(default_factory=dict)
    """The host's, as the statistics show them."""

    def afresh(self) -> "Image":
        """The same job on a memory of its own, with C's buffer empty."""
        # Zeroed pages cost nothing until they are written, and most of C's buffer never is.
        memory = np.zeros(self.memory.shape, self.memory.dtype)
        memory[: self.job.c_base] = self.memory[: self.job.c_base]
        return replace(self, memory=memory)


def c_buffer_lines(entries: int, pieces: int, config: Config) -> int:
    """Lines that are sure to hold that many entries in that many pieces.

    A page is left only for a piece that its rest cannot hold, so no more room is wasted than is used.
    """
    pages = 2 * entries // config.line_elements + config.array.rows * (
        layout.PAGE_BYTES // config.cache.line + 1
    )
    return pages + pieces // (config.line_words // layout.TABLE_WORDS) + config.dram.write_ports


def _lines(words: int, config: Config) -> int:
    return -(-words // config.line_words)


def _place(words: Array, first_line: int, matrix: Any, config: Config) -> None:
    """Copy a CSR array to memory: its pointers, and from the next line on its columns and values in pairs."""
    first = first_line * config.line_words
    words[first : first + len(matrix.indptr)] = matrix.indptr
    first += _lines(len(matrix.indptr), config) * config.line_words
    elements = words[first : first + layout.ELEMENT_WORDS * matrix.nnz]
    elements[0::2] = matrix.indices
    elements[1::2] = config.datatype.encode(matrix.data)


def _long_row(a: Any, config: Config) -> int:
    """A row with a quarter of a PE row's share of A could end the run alone, if it were dealt late."""
    length = max(a.nnz // (4 * config.array.rows), sizes.large_row(config.array))
    lengths = np.diff(a.indptr)
    return length if lengths.min(initial=length) < length <= lengths.max(initial=0) else 0


def _c_lines(entries: int, rows: int, room: int, count_entries: Callable[[], int], config: Config) -> int:
    """Room for C, which has at most that many entries, in the `rows` of all its panels.

    Unused pages are free, except under a cap on the address space. Only there is it worth counting C.
    """
    lines = min(room, c_buffer_lines(entries, entries, config))
    share = usable_memory().size // _SHARE_OF_MEMORY // config.cache.line
    if lines <= share:
        return lines
    entries = count_entries()
    # A row is cut into further pieces only after it has filled its PEs.
    pieces = min(entries, rows + entries // config.array.cols)
    return min(lines, max(share, c_buffer_lines(entries, pieces, config)))


def build_image(
    operands: Rewritten,
    panels: int,
    products: int,
    count_entries: Callable[[], int],
    choices: Choices,
    config: Config,
) -> Image:
    """C's buffer has room for every product to be an entry, as far as memory goes."""
    a, b = operands.a, operands.b
    words = [size for m in (a, b) for size in (len(m.indptr), layout.ELEMENT_WORDS * m.nnz)]
    starts = np.cumsum([0, *(_lines(size, config) for size in words)]).tolist()
    a_pointers, a_elements, b_pointers, b_elements, c_base = starts
    room = layout.IMAGE_BYTES // config.cache.line - 1 - c_base
    if room < 0:
        raise too_large(layout.IMAGE_BYTES, config)
    entries = min(products, a.shape[0] * b.shape[1])
    c_lines = _c_lines(entries, a.shape[0] * panels, room, count_entries, config)
    memory = np.zeros((c_base + c_lines, config.line_words), np.uint32)
    _place(memory.reshape(-1), a_pointers, a, config)
    _place(memory.reshape(-1), b_pointers, b, config)
    job = Job(
        a_pointers,
        a_elements,
        a.shape[0],
        IN_TILES if choices.dealing == "tiles" else _long_row(a, config),
        b_pointers,
        b_elements,
        a.shape[1],
        panels,
        c_base,
        c_lines,
    )
    return Image(memory, job, operands, products, choices._asdict())


def too_large(image_bytes: int, config: Config) -> MatrixError:
    """For a product that did not fit an image of that size."""
    if image_bytes + config.cache.line >= layout.IMAGE_BYTES:
        cause = f"this product needs more than the accelerator's {layout.IMAGE_BYTES >> 30} GiB of memory"
    else:
        size, set_by = usable_memory()
        cause = (
            f"C outgrew the {format_bytes(image_bytes)} of simulated memory that there is room for, "
            f"as this process may use {format_bytes(size)} ({set_by})"
        )
    return MatrixError(f"{cause}; multiply A a block of rows at a time")


def _read_table(buffer: Array, table_lines: int | None) -> Array:
    """The (row, start, length) of each piece. Unless told, the table ends at the first line that is empty."""
    from_top = buffer[::-1]
    if table_lines is None:
        table_lines = 0
        while table_lines < len(buffer) and from_top[table_lines, layout.TABLE_WORDS - 1]:
            table_lines += 1
    used_words = buffer.shape[1] - buffer.shape[1] % layout.TABLE_WORDS
    return from_top[:table_lines, :used_words].reshape(-1, layout.TABLE_WORDS).astype(np.int64)


def _gather(entries: Array, starts: Array, lengths: Array) -> tuple[Array, Array]:
    """The columns and the values of these pieces, one after the other."""
    ends = np.cumsum(lengths)
    shifts = starts - ends + lengths
    cols, values = (np.empty(lengths.sum(), np.uint32) for _ in range(2))
    for pieces in blocks_of(ends, _ENTRIES_PER_BLOCK):
        first, end = ends[pieces.start] - lengths[pieces.start], ends[pieces.stop - 1]
        found = entries.take(np.repeat(shifts[pieces], lengths[pieces]) + np.arange(first, end)).view(
            np.uint32
        )
        cols[first:end], values[first:end] = found[0::2], found[1::2]
    return cols, values


def read_c(image: Image, config: Config, done: Done | None = None) -> Any:
    """C as the accelerator wrote it, as sorted CSR in the user's order. Entries are moved, and never added.

    A faulty design may write anything. That is cut to size here, so that the check finds it.
    """
    if done and done.c_full:
        raise too_large(image.memory.nbytes, config)
    job, operands = image.job, image.operands
    buffer = image.memory[job.c_base : job.c_base + job.c_lines]
    entries = buffer.reshape(-1).view(np.uint64)
    rows, starts, lengths = _read_table(buffer, done.table_lines if done else None).T
    sound = (rows < job.a_rows) & (starts + lengths <= len(entries))
    sound &= np.cumsum(lengths * sound) <= len(entries)
    pieces = np.flatnonzero(sound)
    user_rows = operands.user_rows(rows[pieces])
    pieces = pieces[np.argsort(user_rows, kind="stable")]
    lengths, shape = lengths[pieces], operands.shape
    cols, words = _gather(entries, starts[pieces], lengths)
    if operands.column_offsets is not None:
        cols += np.repeat(operands.column_offsets[rows[pieces]], lengths).astype(np.uint32)
    cols = operands.user_columns(np.minimum(cols, max(0, shape[1] - 1), out=cols).view(np.int32))
    values = config.datatype.sums(words)
    pieces_before = np.append(0, np.cumsum(np.bincount(user_rows, minlength=shape[0])))
    indptr = np.append(0, np.cumsum(lengths))[pieces_before].astype(np.int32)
    c = scipy.sparse.csr_array((values, cols, indptr), shape=shape)
    if operands.transposed:
        c = c.T.tocsr()
    c.sort_indices()
    return c
