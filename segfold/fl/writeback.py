"""The writeback unit gives each piece of C a place in C's buffer, lists it in the table, and writes both."""

from dataclasses import dataclass, field
from typing import Any

from segfold.arch import layout
from segfold.arch.messages import make
from segfold.fl.component import FunctionalComponent, Stream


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

    def begin(s, *extra: Any) -> None:
        s.job: Any = None

    def start(s, job: Any) -> None:
        ports = s.config.dram.write_ports
        s.job, s.c_full, s.c_lines, s.table_lines = job, False, 0, 0
        s.rows = [Row(row % ports) for row in range(s.config.array.rows)]
        s.tables = [Pen(port) for port in range(ports)]

    def work(
        s,
        store_job: Stream,
        ticket: Stream,
        piece: Stream,
        beat: Stream,
        c_write: Stream,
        retired: Stream,
        all_retired: Stream,
        finished: Stream,
    ) -> None:
        if s.job is None:
            if not store_job:
                return
            s.start(store_job.take())
        for row, tickets, pieces, beats in zip(s.rows, ticket.lanes, piece.lanes, beat.lanes, strict=True):
            if not row.remaining and pieces and tickets:
                retired.put(s.take_piece(row, pieces.popleft(), tickets.popleft()))
            while row.remaining and beats:
                s.take_beat(row, beats.popleft())
        if all_retired and not any(row.remaining for row in s.rows):
            for pen in (*s.rows, *s.tables):
                s.write(pen)
            # The host takes `finished` and quiet write ports to mean that all of C has left.
            if len(c_write) == 0:
                all_retired.take()
                lines = {"c_lines": s.c_lines, "table_lines": s.table_lines}
                finished.put(make(s.messages.Done, c_full=s.c_full, **lines))
                s.job = None

    def take_piece(s, row: Row, piece: Any, ticket: Any) -> Any:
        """Return what the A loader is told. Once the buffer is full, no row gets another pass."""
        was_full = s.c_full
        row.remaining = int(piece.length)
        if row.remaining and not was_full:
            s.list_piece(row, int(ticket.row), row.remaining)
        row.keeps = not s.c_full
        if piece.again and not was_full:
            return make(s.messages.Retired, again=1, first_col=piece.next_col, ticket=ticket)
        return make(s.messages.Retired, ended=1, c_full=was_full)

    def list_piece(s, row: Row, c_row: int, length: int) -> None:
        """Find room for a piece and for its words in the table, or else find the buffer full."""
        line_elements, capacity, table = s.config.line_elements, int(s.job.c_lines), s.tables[row.port]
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

    def take_beat(s, row: Row, beat: Any) -> None:
        for place, (col, value) in enumerate(zip(beat.col, beat.value, strict=True)):
            row.remaining -= int(beat.valid[place])
            if beat.valid[place] and row.keeps:
                row.words += [int(col), int(value)]
                if len(row.words) == s.config.line_words:
                    s.write(row)

    def write(s, pen: Pen) -> None:
        if pen.words:
            write = make(s.messages.LineWrite, line=s.job.c_base + pen.line, words=pen.words)
            s.streams["c_write"].lanes[pen.port].append(write)
            pen.line, pen.words = pen.line + 1, []
