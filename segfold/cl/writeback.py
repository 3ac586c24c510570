"""The writeback unit gives each piece of C its place, lists it in the table, and packs it into lines.

Each PE row fills a page of its own. Pages are taken from the bottom of C's buffer, and the table's lines from
the top. The buffer is full when they would meet; from then on pieces are taken and thrown away.
"""

from segfold.arch import layout, sizes
from segfold.arch.transactions import LineWrite
from segfold.cl.channel import (
    can_pop,
    can_push,
    channel_of,
    first_in_turn,
    lanes_to_pop,
    latch,
    next_lane,
    peek,
    pop,
    push,
)
from segfold.cl.component import SteppedComponent
from segfold.cl.masks import low_mask, with_bit
from segfold.cl.records import MAX_LINE_WORDS, copy_words, counters_of, record_of
from segfold.config.schema import MAX_DRAIN_WIDTH, MAX_ROWS, MAX_WRITE_PORTS, Config
from segfold.native.compiled import Array, Record, count_bits, integers, logic, new_record, record
from segfold.native.vectors import each_bit, each_vector, load, store, where

# `line` is where the buffer goes, counted from the start of C's buffer. The buffer holds `filled` entries.
ROW = record(
    *integers("line", "filled", "room", "remaining", "discards"),
    ("words", "u4", (MAX_LINE_WORDS + MAX_DRAIN_WIDTH * layout.ELEMENT_WORDS,)),
)
PORT = record(
    *integers("rows", "write_turn", "piece_turn", "line", "filled"),
    ("words", "u4", (MAX_LINE_WORDS,)),
    ("held", channel_of(record_of(LineWrite), sizes.HELD_LINES)),
)
STATE = record(
    *integers("rows", "ports", "line_words", "line_elements", "table_entries", "page_lines"),
    *integers("running", "flushing", "releasing", "c_full", "c_base", "capacity", "c_lines", "table_lines"),
    # Masks of rows: beats are to come, the buffer has an entry, it has a line, the piece needs a new page.
    *integers("receiving", "has_entry", "has_line", "leaves_page"),
    *counters_of("writeback"),
    ("port", PORT, (MAX_WRITE_PORTS,)),
    ("row", ROW, (MAX_ROWS,)),
)


def new_storage(config: Config) -> tuple[Record]:
    s = new_record(STATE)
    s.rows, s.ports = config.array.rows, config.dram.write_ports
    s.line_words, s.line_elements = config.line_words, config.line_elements
    s.table_entries = config.line_words // layout.TABLE_WORDS
    s.page_lines = layout.PAGE_BYTES // config.cache.line
    for port in range(s.ports):
        rows = sum(1 << row for row in range(port, s.rows, s.ports))
        s.port["rows"][port] = rows - (rows >> 63 << 64)
    s.port["held"]["depth"] = sizes.HELD_LINES
    return (s,)


@logic
def _write(s: Record, write: Record, source: Record, words: int) -> None:
    write.line = (s.c_base + source.line) & layout.LINE_ADDRESS_MASK
    for at in each_vector(s.line_words):
        store(write.words, at, where(low_mask(min(words, s.line_words)) >> at, load(source.words, at), 0))


@logic
def _set_filled(s: Record, r: int, filled: int) -> None:
    s.row[r].filled = filled
    s.has_entry = with_bit(s.has_entry, r, filled > 0)
    s.has_line = with_bit(s.has_line, r, filled >= s.line_elements)


@logic
def _write_row(s: Record, write: Record, r: int) -> None:
    """Send a row's line. What a beat brought beyond it, which one vector holds, starts the next."""
    row = s.row[r]
    _write(s, write, row, row.filled * layout.ELEMENT_WORDS)
    row.line += 1
    _set_filled(s, r, max(0, row.filled - s.line_elements))
    store(row.words, 0, load(row.words, s.line_words))


@logic
def _list_piece(s: Record, port: Record, row: Record, length: int, c_row: int) -> None:
    """Find room for a piece and its entry in the table, or else find the buffer full."""
    page = max(s.page_lines, -(-length // s.line_elements)) if length > row.room else 0
    table_line = int(port.filled == 0)
    if s.c_lines + page + s.table_lines + table_line > s.capacity:
        s.c_full = True
        return
    if page:
        row.line, row.room = s.c_lines, page * s.line_elements
        s.c_lines += page
    if table_line:
        s.table_lines += 1
        port.line = s.capacity - s.table_lines
    at = port.filled * layout.TABLE_WORDS
    port.words[at], port.words[at + 1], port.words[at + 2] = (
        c_row,
        row.line * s.line_elements + row.filled,
        length,
    )
    port.filled += 1
    row.room -= length
    row.discards = False


@logic
def _find_pieces(s: Record, ticket: Array, piece: Array) -> int:
    """The rows whose next piece has come. A row learns a cycle late that its piece needs a new page."""
    found = s.leaves_page = 0
    for r in each_bit(lanes_to_pop(piece) & ~s.receiving):
        found |= int(can_pop(ticket[r])) << r
        s.leaves_page |= found & int(peek(piece[r]).length > s.row[r].room) << r
    return found


@logic
def _take_pieces(s: Record, offered: int, ticket: Array, piece: Array, retired: Record) -> None:
    """Each port takes one piece. At most one of a cycle's may need room, or another pass."""
    was_full, special_taken = s.c_full, False
    ended, again_row = 0, -1
    for p in range(s.ports):
        port = s.port[p]
        if not offered & port.rows or port.filled == s.table_entries:
            continue
        r = first_in_turn(offered & port.rows, port.piece_turn)
        row, length = s.row[r], peek(piece[r]).length
        if length > row.room and row.filled > 0:
            continue
        if peek(piece[r]).again or (length > 0 and (length > row.room or port.filled == 0)):
            if special_taken:
                continue
            special_taken = True
        port.piece_turn = next_lane(r, s.rows)
        row.remaining, row.discards = length, True
        s.receiving |= int(length > 0) << r
        s.leaves_page &= ~(1 << r)
        if length > 0 and not was_full:
            _list_piece(s, port, row, length, peek(ticket[r]).row)
        if peek(piece[r]).again and not was_full:
            again_row = r
        else:
            pop(piece[r])
            pop(ticket[r])
            ended += 1
    if ended or again_row >= 0:
        report = push(retired)
        report.ended, report.c_full, report.again = ended, was_full, again_row >= 0
        report.first_col = report.ticket.row = report.ticket.start = report.ticket.stop = 0
        report.ticket.k_offset = 0
        if again_row >= 0:
            report.first_col, report.ticket = pop(piece[again_row]).next_col, pop(ticket[again_row])


@logic
def _pack(s: Record, r: int, beat: Record) -> None:
    row, at, count = s.row[r], s.row[r].filled * layout.ELEMENT_WORDS, count_bits(beat.valid)
    for place in each_bit(beat.valid):
        row.words[at], row.words[at + 1] = beat.col[place], beat.value[place]
        at += layout.ELEMENT_WORDS
    _set_filled(s, r, row.filled + count * (not row.discards))
    row.remaining -= count
    s.receiving ^= int(row.remaining <= 0) << r
    s.entries += count


@logic
def _release(s: Record, most_held: int, c_write: Array) -> None:
    """Lines leave in long runs, since DRAM loses time whenever it turns between reading and writing."""
    s.releasing = most_held > 0 and (s.releasing or s.flushing or most_held >= sizes.RELEASED_LINES)
    for p in range(s.ports):
        held = s.port[p].held
        if s.releasing and can_pop(held) and can_push(c_write[p]):
            write, line = push(c_write[p]), pop(held)
            write.line = line.line
            copy_words(write.words, line.words, s.line_words)
        latch(held)


@logic
def _begin(s: Record, job: Record) -> None:
    s.running, s.c_base, s.capacity = True, job.c_base, job.c_lines
    s.flushing = s.c_full = s.c_lines = s.table_lines = s.leaves_page = 0
    for r in range(s.rows):
        s.row[r].room = 0


@logic
def tick(
    s: Record,
    job: Record,
    ticket: Array,
    piece: Array,
    beat: Array,
    c_write: Array,
    retired: Record,
    all_retired: Record,
    finished: Record,
) -> None:
    if not s.running:
        if can_pop(job):
            _begin(s, pop(job))
        return
    # Masks of the rows that have a line to write, a piece that can be taken, and beats to come.
    receiving, leaving = s.receiving, ~s.receiving & (-1 if s.flushing else s.leaves_page)
    writing = s.has_line | leaving & s.has_entry
    offered = _find_pieces(s, ticket, piece) & ~(leaving & writing)
    tables = most_held = 0
    for p in range(s.ports):
        filled = s.port[p].filled
        tables |= int(filled == s.table_entries or (s.flushing and filled > 0)) << p
        most_held = max(most_held, s.port[p].held.level)
    if s.flushing and not (writing or receiving or tables or most_held) and can_push(finished):
        done = push(finished)
        done.c_full, done.c_lines, done.table_lines = s.c_full, s.c_lines, s.table_lines
        s.running = False

    if offered and can_push(retired):
        _take_pieces(s, offered, ticket, piece, retired)
    for p in range(s.ports):
        port = s.port[p]
        if not can_push(port.held):
            continue
        if tables >> p & 1:
            _write(s, push(port.held), port, port.filled * layout.TABLE_WORDS)
            port.filled = 0
        elif writing & port.rows:
            r = first_in_turn(writing & port.rows, port.write_turn)
            _write_row(s, push(port.held), r)
            port.write_turn = next_lane(r, s.rows)
    _release(s, most_held, c_write)
    for r in each_bit(receiving & ~s.has_line & lanes_to_pop(beat)):
        _pack(s, r, pop(beat[r]))
    if can_pop(all_retired):
        pop(all_retired)
        s.flushing = True


def trace(s: Record) -> str:
    return f"C {s.c_lines:>6} lines{'!' if s.c_full else ' '}"


class WritebackCL(SteppedComponent):
    name, new_storage, tick, trace = "writeback", new_storage, tick, trace
