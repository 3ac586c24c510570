"""The writeback unit gives each piece of C a place in C's buffer, lists it in the table, and writes both."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from segfold.arch import layout
from segfold.arch.transactions import AllRetired, Beat, Done, Job, LineWrite, Piece, Retired, Ticket
from segfold.fl.component import FunctionalComponent


@dataclass
class Pen:
    """Where a PE row's entries go, or a port's part of the table. `line` counts from C's first line."""

    port: int
    line: int = 0
    words: list[int] = field(default_factory=list)
    """Of that line, not yet written."""


@dataclass
class Row(Pen):
    room: int = 0
    """Entries that its page can still take."""
    remaining: int = 0
    """Entries of its piece that are still to come."""
    keeps: bool = False
    """Whether that piece found room."""


class WritebackFL(FunctionalComponent):
    name = "writeback"

    c_write: Callable[[int, LineWrite], None]
    retired: Callable[[Retired], None]
    finished: Callable[[Done], None]

    def begin(s, *extra: Any) -> None:
        s.job: Any = None
        s.jobs: deque[Job] = deque()
        s.ends = 0
        pe_rows = range(s.config.array.rows)
        s.tickets: list[deque[Ticket]] = [deque() for _ in pe_rows]
        s.pieces: list[deque[Piece]] = [deque() for _ in pe_rows]
        s.beats: list[deque[Beat]] = [deque() for _ in pe_rows]
        s.line_words = s.config.line_words

    def store_job(s, job: Job) -> None:
        s.jobs.append(job)

    def ticket(s, r: int, ticket: Ticket) -> None:
        s.tickets[r].append(ticket)

    def piece(s, r: int, piece: Piece) -> None:
        s.pieces[r].append(piece)

    def beat(s, r: int, beat: Beat) -> None:
        s.beats[r].append(beat)

    def all_retired(s, end: AllRetired) -> None:
        s.ends += 1

    def start(s, job: Job) -> None:
        ports = s.config.dram.write_ports
        s.job, s.c_full, s.c_lines, s.table_lines = job, False, 0, 0
        s.rows = [Row(row % ports) for row in range(s.config.array.rows)]
        s.tables = [Pen(port) for port in range(ports)]

    def work(s) -> None:
        if s.job is None:
            if not s.jobs:
                return
            s.start(s.jobs.popleft())
        for row, tickets, pieces, beats in zip(s.rows, s.tickets, s.pieces, s.beats, strict=True):
            while beats if row.remaining else pieces and tickets:
                if row.remaining:
                    s.take_beat(row, beats.popleft())
                else:
                    s.retired(s.take_piece(row, pieces.popleft(), tickets.popleft()))
        if s.ends and not any(row.remaining for row in s.rows):
            for pen in (*s.rows, *s.tables):
                s.write(pen)
            s.job, s.ends = None, s.ends - 1
            s.finished(Done(s.c_full, s.c_lines, s.table_lines))

    def take_piece(s, row: Row, piece: Piece, ticket: Ticket) -> Retired:
        """Return what the A loader is told. Once the buffer is full, no row gets another pass."""
        was_full = s.c_full
        row.remaining = piece.length
        if piece.length and not was_full:
            s.list_piece(row, ticket.row, piece.length)
        row.keeps = not s.c_full
        if piece.again and not was_full:
            return Retired(ended=0, again=True, first_col=piece.next_col, ticket=ticket)
        return Retired(ended=1, c_full=was_full)

    def list_piece(s, row: Row, c_row: int, length: int) -> None:
        """Find room for a piece and for its words in the table, or else find the buffer full."""
        line_elements, capacity, table = s.config.line_elements, s.job.c_lines, s.tables[row.port]
        page = 0
        if length > row.room:
            page = max(layout.PAGE_BYTES // s.config.cache.line, -(-length // line_elements))
        if s.c_lines + page + s.table_lines + (not table.words) > capacity:
            s.c_full = True
            return
        if page:
            s.write(row)
            row.line, row.room = s.c_lines, page * line_elements
            s.c_lines += page
        if not table.words:
            s.table_lines += 1
            table.line = capacity - s.table_lines
        row.room -= length
        table.words += [c_row, row.line * line_elements + len(row.words) // layout.ELEMENT_WORDS, length]
        if len(table.words) + layout.TABLE_WORDS > s.config.line_words:
            s.write(table)

    def take_beat(s, row: Row, beat: Beat) -> None:
        row.remaining -= len(beat.cols)
        if row.keeps:
            for entry in zip(beat.cols, beat.values, strict=True):
                row.words += entry
                if len(row.words) == s.line_words:
                    s.write(row)

    def write(s, pen: Pen) -> None:
        if pen.words:
            s.c_write(pen.port, LineWrite(s.job.c_base + pen.line, pen.words))
            pen.line, pen.words = pen.line + 1, []
