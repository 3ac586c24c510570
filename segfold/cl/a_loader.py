"""The A loader deals the rows of A to PE rows, freely or in tiles, and sends each its row's elements.

Each PE row has a cursor. A row's first lines come with the deal, from the stream that the walker reads
ahead. The cursor reads the others itself, as it does all lines of a rerun.
"""

from segfold.arch import layout, sizes
from segfold.arch.transactions import Line, Ticket
from segfold.cl import a_walker
from segfold.cl.channel import (
    can_pop,
    can_push,
    channel_of,
    first_in_turn,
    lanes_to_push,
    latch,
    next_lane,
    peek,
    pop,
    push,
    push_copy,
)
from segfold.cl.component import SteppedComponent
from segfold.cl.masks import with_bit
from segfold.cl.records import copy_words, counters_of, line_of, record_of
from segfold.config.schema import MAX_ROWS, Config
from segfold.native.compiled import Array, Record, integers, logic, new_record, record
from segfold.native.vectors import each_bit

# Where a line goes when it arrives, if not to the cursor of that number.
_TO_POINTERS, _TO_STREAM = -1, -2

CURSOR = record(
    *integers("at", "stop", "k_offset", "urgent", "tile"),
    # `owed` lines are still to come from the stream. `lines_held` counts those here, owed or being read.
    *integers("owed", "next_line", "lines_held"),
    # It has no use for this queue's `level`, since `has_line` stands for it.
    ("lines", channel_of(record_of(Line), sizes.CURSOR_LINES)),
)
STATE = record(
    *integers("rows", "value_mask", "has_scratchpad", "large_row"),
    *integers("running", "c_full", "in_flight", "busy", "deal_turn", "read_turn"),
    # That of the latest new row, which a rerun shares.
    *integers("tile"),
    # Masks of cursors: it has lines to read itself, it is owed lines, it has a line, and it has just got one.
    *integers("reading", "owed", "has_line", "got_line"),
    # How far the dealer has got with the oldest step: whether it has begun, and the rows that it has dealt.
    *integers("step_begun", "step_dealt"),
    *counters_of("a_loader"),
    ("walker", a_walker.WALKER),
    ("reads", channel_of(record(("target", "i8")), sizes.A_READS)),
    ("stream", channel_of(record_of(Line), sizes.STREAM_LINES)),
    ("reruns", channel_of(record(("first_col", "i8"), ("ticket", record_of(Ticket))), sizes.ROWS_IN_FLIGHT)),
    ("cursor", CURSOR, (MAX_ROWS,)),
)


def new_storage(config: Config) -> tuple[Record]:
    s = new_record(STATE)
    s.rows = config.array.rows
    s.value_mask = (1 << config.value_bits) - 1
    s.has_scratchpad, s.large_row = config.array.bank_half > 0, sizes.large_row(config.array)
    w = s.walker
    w["lanes"], w["column_mask"] = config.multicast.width, (1 << config.array.column_bits) - 1
    w["rows"], w["tile"] = config.array.rows, 1
    w["line_words"], w["line_elements"] = config.line_words, config.line_elements
    for queue in (w["pointers"], w["steps"], s.reads, s.stream, s.reruns):
        queue["depth"] = len(queue["slot"])
    return (s,)


@logic
def _read(s: Record, a_request: Record, line: int, target: int) -> None:
    push(a_request).line = line & layout.LINE_ADDRESS_MASK
    push(s.reads).target = target


@logic
def _set_next_line(s: Record, row: int, line: int) -> None:
    s.cursor[row].next_line = line
    s.reading = with_bit(s.reading, row, line * s.walker.line_elements < s.cursor[row].stop)


@logic
def _request(s: Record, a_request: Record) -> None:
    """One read a cycle: for a cursor, or else of pointers, or else for the stream."""
    w = s.walker
    can_read = can_push(a_request) and can_push(s.reads)
    asking = 0
    for row in each_bit(s.reading & ~s.owed):
        asking |= int(s.cursor[row].lines_held < sizes.CURSOR_LINES) << row
    if can_read and asking:
        row = first_in_turn(asking, s.read_turn)
        _read(s, a_request, w.job.a_elements + s.cursor[row].next_line, row)
        _set_next_line(s, row, s.cursor[row].next_line + 1)
        s.cursor[row].lines_held += 1
        s.read_turn, can_read = next_lane(row, s.rows), False
    elif can_read and a_walker.wants_pointers(w):
        _read(s, a_request, a_walker.ask_for_pointers(w), _TO_POINTERS)
        can_read = False
    line = a_walker.walk(w, can_read and w.stream_lines_held < sizes.STREAM_LINES)
    if line != a_walker.NO_READ:
        _read(s, a_request, line, _TO_STREAM)


@logic
def _receive(s: Record, a_response: Record) -> None:
    """Every line has its place before it is asked for."""
    target = pop(s.reads).target
    if target == _TO_POINTERS:
        line = push(s.walker.pointers)
    elif target == _TO_STREAM:
        line = push(s.stream)
    else:
        line = push(s.cursor[target].lines)
        s.got_line |= 1 << target
    copy_words(line.words, pop(a_response).words, s.walker.line_words)


@logic
def _start(s: Record, row: int, ticket: Record, first_col: int, streamed: int, scope: Record) -> None:
    """Point a free cursor at a row, of which the stream brings the first `streamed` lines."""
    cursor = s.cursor[row]
    cursor.at, cursor.stop, cursor.k_offset = ticket.start, ticket.stop, ticket.k_offset
    _set_next_line(s, row, line_of(s.walker, ticket.start) + streamed)
    cursor.urgent = 0 < s.walker.job.long_row <= ticket.stop - ticket.start
    cursor.tile = s.tile
    cursor.owed = cursor.lines_held = streamed
    scope.first_col = first_col
    is_large = s.walker.job.panels == 1 and ticket.stop - ticket.start >= s.large_row
    scope.whole = s.has_scratchpad and (first_col > 0 or is_large)
    s.busy |= 1 << row
    s.virtual_rows += 1


@logic
def _give_line(s: Record, row: int) -> None:
    cursor = s.cursor[row]
    copy_words(push(cursor.lines).words, peek(s.stream).words, s.walker.line_words)
    cursor.owed -= 1
    s.owed = with_bit(s.owed, row, cursor.owed > 0)
    s.got_line |= 1 << row


@logic
def _take_turn(s: Record, free: int) -> int:
    row = first_in_turn(free, s.deal_turn)
    s.deal_turn = next_lane(row, s.rows)
    return row


@logic
def _deal_step(s: Record, free: int, scope: Array, ticket: Array) -> None:
    """Hand the stream's line to the row that it continues, and deal the rows that begin in it, in order."""
    w, oldest = s.walker, peek(s.walker.steps)
    if oldest.continues and not s.step_begun:
        for row in each_bit(s.owed):
            _give_line(s, row)
    s.step_begun = True
    # Once C's buffer is full, rows are passed over as if they were empty.
    waiting = 0 if s.c_full else oldest.wanted & ~s.step_dealt
    for j in each_bit(waiting):
        if not (free >> oldest.seat + j & 1 if w.in_tiles else free):
            return
        row, s.tile = oldest.seat + j if w.in_tiles else _take_turn(s, free), oldest.tile
        free ^= 1 << row
        s.step_dealt |= 1 << j
        dealt = push(ticket[row])
        dealt.row, dealt.k_offset = oldest.row + j, oldest.k_offset
        dealt.start, dealt.stop = oldest.bound[j], oldest.bound[j + 1]
        lines = line_of(w, dealt.stop - 1) - line_of(w, dealt.start) + 1
        _start(s, row, dealt, 0, min(lines, sizes.CURSOR_LINES), push(scope[row]))
        _give_line(s, row)
        s.in_flight += 1
    s.step_begun = s.step_dealt = 0
    if pop(w.steps).ends_line:
        pop(s.stream)
        w.stream_lines_held -= 1


@logic
def _deal(s: Record, scope: Array, ticket: Array) -> None:
    """A cycle deals one rerun, or else new rows."""
    has_step = can_pop(s.walker.steps) and can_pop(s.stream)
    if not (has_step or can_pop(s.reruns)):
        return
    free = lanes_to_push(scope) & lanes_to_push(ticket) & ~s.busy
    if free and can_pop(s.reruns):
        rerun, row = pop(s.reruns), _take_turn(s, free)
        push_copy(ticket[row], rerun.ticket)
        _start(s, row, rerun.ticket, rerun.first_col, 0, push(scope[row]))
        free = 0
    if has_step:
        _deal_step(s, free if s.in_flight + s.walker.lanes <= sizes.ROWS_IN_FLIGHT else 0, scope, ticket)


@logic
def _send_element(s: Record, row: int, element: Record) -> None:
    w, cursor = s.walker, s.cursor[row]
    words, place = peek(cursor.lines).words, (cursor.at & (w.line_elements - 1)) * layout.ELEMENT_WORDS
    element.k = (words[place] + cursor.k_offset) & w.column_mask
    element.a = words[place + 1] & s.value_mask
    element.urgent, element.tile = cursor.urgent, cursor.tile
    cursor.at += 1
    element.last = cursor.at == cursor.stop
    ends_line = element.last | (cursor.at & (w.line_elements - 1) == 0)
    cursor.lines.popped += ends_line
    cursor.lines_held -= ends_line
    s.has_line ^= int(cursor.lines.pushed == cursor.lines.popped) << row
    s.busy ^= element.last << row
    s.columns += 1


@logic
def _retire(s: Record, retired: Record) -> None:
    s.in_flight -= retired.ended
    s.c_full |= retired.c_full
    if retired.again:
        rerun = push(s.reruns)
        rerun.first_col, rerun.ticket = retired.first_col, retired.ticket


@logic
def tick(
    s: Record,
    job: Record,
    a_request: Record,
    a_response: Record,
    a_element: Array,
    scope: Array,
    ticket: Array,
    retired: Record,
    all_retired: Record,
) -> None:
    w = s.walker
    if not s.running:
        if can_pop(job):
            a_walker.begin(w, pop(job))
            s.running, s.c_full = True, False
        return
    if not (w.panels_left or w.owed or can_pop(w.steps) or s.in_flight) and can_push(all_retired):
        push(all_retired).done = True
        s.running = False
    # In this order, each part sees the others as they were at the clock edge.
    _request(s, a_request)
    _deal(s, scope, ticket)
    if can_pop(a_response) and can_pop(s.reads):
        _receive(s, a_response)
    if can_pop(retired):
        _retire(s, pop(retired))
    for row in each_bit(s.has_line & lanes_to_push(a_element)):
        _send_element(s, row, push(a_element[row]))
    s.has_line, s.got_line = s.has_line | s.got_line, 0
    latch(w.pointers)
    latch(w.steps)
    latch(s.reads)
    latch(s.stream)
    latch(s.reruns)


def trace(s: Record) -> str:
    return f"A row {max(0, s.walker['index'] - 1):>6} {s.in_flight:>3} in flight"


class ALoaderCL(SteppedComponent):
    name, new_storage, tick, trace = "a_loader", new_storage, tick, trace
