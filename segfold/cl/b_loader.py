"""The B loader cuts each PE row's active row of B into segments, reads them, and pairs them with A.

PE rows that are at the same place in B share one segment, and a row lets another catch up to that end.
"""

from segfold import sizes
from segfold.cl.channel import can_pop, can_push, channel_of, latch, next_lane, peek, pop, push
from segfold.cl.component import SteppedComponent
from segfold.cl.records import A_COLUMN, copy_a_column, counters_of
from segfold.compiled import Array, Record, integers, logic, lowest_bit, new_record, record, step
from segfold.config.schema import MAX_LANES, MAX_LOOKAHEAD, MAX_ROWS, Config

_NO_ROW = -1
# The parts of a PE row's rank, the lowest of which is served first: its place in B, its load, that it waits.
_LOAD_PLACE, _WAITS_PLACE = 32, 60

# `at` is the start pointer: how far into its active row of B the PE row has got.
CURSOR = record(*integers("at", "stop", "a", "last", "urgent", "in_flight", "next_stop", "rank"))
STATE = record(
    *integers("rows", "lanes", "segment_length", "least_lookahead", "most_lookahead"),
    *integers("active", "slice_turn", "lookahead"),
    *counters_of("b_loader"),
    ("cursor", CURSOR, (MAX_ROWS,)),
    ("waiting", channel_of(record(*A_COLUMN), MAX_LOOKAHEAD), (MAX_LANES,)),
)


def new_storage(config: Config) -> tuple[Record]:
    s = new_record(STATE)
    s.rows, s.lanes = config.array.rows, config.multicast.width
    s.segment_length = config.segment_length
    s.waiting["depth"] = s.lookahead = s.most_lookahead = config.controller.lookahead
    s.least_lookahead = min(sizes.LEAST_LOOKAHEAD, config.controller.lookahead)
    return (s,)


@logic
def _is_followed(s: Record, cursor: Record) -> bool:
    """Whether a PE row that is earlier in B is in the same row of B, or takes that row next."""
    rows, followed = s.active, False
    while rows:
        other = s.cursor[lowest_bit(rows)]
        rows &= rows - 1
        followed |= ((other.stop == cursor.stop) | (other.next_stop == cursor.stop)) & (other.at < cursor.at)
    return followed


@logic
def _rank(s: Record, b_row: Array) -> None:
    """A row that is followed goes last, so that the two can share. Else the least loaded goes first."""
    for row in range(s.rows):
        s.cursor[row].next_stop = peek(b_row[row]).stop if can_pop(b_row[row]) else _NO_ROW
    rows = s.active
    while rows:
        cursor = s.cursor[lowest_bit(rows)]
        rows &= rows - 1
        load = cursor.in_flight >> (sizes.URGENT_LOAD_SHIFT if cursor.urgent else sizes.LOAD_SHIFT)
        cursor.rank = int(_is_followed(s, cursor)) << _WAITS_PLACE | load << _LOAD_PLACE | cursor.at


@logic
def _leader(s: Record, rows: int) -> Record:
    """The cursor of the lowest rank, and among equals that of the lowest row."""
    best = lowest_bit(rows)
    while rows:
        row = lowest_bit(rows)
        rows &= rows - 1
        best = row if s.cursor[row].rank < s.cursor[best].rank else best
    return s.cursor[best]


@logic
def _request_slice(s: Record, rows: int, request: Record, a_column: Record) -> None:
    """Read the next segment of the leader of `rows`, for all of them that are at the same place."""
    leader = _leader(s, rows)
    at, stop = leader.at, leader.stop
    request.start, request.count = at, min(stop - at, s.segment_length)
    a_column.rows = a_column.last = 0
    while rows:
        row = lowest_bit(rows)
        rows &= rows - 1
        cursor = s.cursor[row]
        if cursor.at == at and cursor.stop == stop:
            a_column.rows |= 1 << row
            a_column.a[row] = cursor.a
            cursor.at += request.count
            cursor.in_flight += 1
            if cursor.at == stop:
                a_column.last |= cursor.last << row
                s.active ^= 1 << row


@logic
def _request_slices(s: Record, b_row: Array, slice_request: Array) -> None:
    """A PE row gets at most one segment a cycle."""
    unserved = s.active
    for turn in range(s.lanes):
        lane = s.slice_turn
        if not (unserved and can_push(slice_request[lane]) and s.waiting[lane].level < s.lookahead):
            break
        if turn == 0:
            _rank(s, b_row)
        a_column = push(s.waiting[lane])
        _request_slice(s, unserved, push(slice_request[lane]), a_column)
        unserved &= ~a_column.rows
        s.slice_turn = next_lane(lane, s.lanes)
        s.slices += 1


@step
def tick(
    s: Record, b_row: Array, slice_request: Array, slice_response: Array, segment: Array, taken: Record
) -> None:
    _request_slices(s, b_row, slice_request)
    for row in range(s.rows):
        if can_pop(b_row[row]) and not s.active >> row & 1:
            cursor, found = s.cursor[row], pop(b_row[row])
            cursor.at, cursor.stop = found.start, found.stop
            cursor.a, cursor.last, cursor.urgent = found.a, found.last, found.urgent
            s.active |= 1 << row

    # Reads in flight hide misses, but they also delay the answer to a slow PE row. Lane 0 speaks for all.
    if not can_push(segment[0]):
        s.lookahead = max(s.least_lookahead, s.lookahead - 1)
    elif not can_pop(slice_response[0]):
        s.lookahead = min(s.most_lookahead, s.lookahead + 1)

    for lane in range(s.lanes):
        if can_pop(s.waiting[lane]) and can_pop(slice_response[lane]) and can_push(segment[lane]):
            joined = push(segment[lane])
            copy_a_column(joined, pop(s.waiting[lane]))
            joined.b = pop(slice_response[lane])
        latch(s.waiting[lane])

    if can_pop(taken):
        rows = pop(taken).rows
        while rows:
            s.cursor[lowest_bit(rows)].in_flight -= 1
            rows &= rows - 1


def trace(s: Record) -> str:
    return f"B {s.waiting['level'].sum():>4} waiting"


class BLoaderCL(SteppedComponent):
    name, new_storage, tick, trace = "b_loader", new_storage, tick, trace
