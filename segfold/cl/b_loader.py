"""The B loader cuts each PE row's active row of B into segments, reads them, and pairs them with A.

PE rows that are at the same place in B share one segment, and a row lets another catch up to that end.
"""

from segfold.arch import sizes
from segfold.arch.layout import ELEMENT_ADDRESS_MASK
from segfold.cl.channel import can_pop, can_push, channel_of, latch, next_lane, pop, push
from segfold.cl.component import SteppedComponent
from segfold.cl.records import A_COLUMN, MESSAGES, copy_a_column, counters_of
from segfold.compiled import Array, Record, integers, logic, lowest_bit, new_record, record
from segfold.config.schema import MAX_LANES, MAX_LOOKAHEAD, MAX_ROWS, ROW_NAME_BITS, Config

_NO_NAME = -1
_NAME_MASK = (1 << ROW_NAME_BITS) - 1
# The parts of a PE row's rank, the lowest of which is served first. Below these is its place in B.
_ALONE_PLACE, _LOAD_PLACE, _FOLLOWED_PLACE = 32, 33, 60

# `at` is the start pointer: how far into its active row of B the PE row has got. `held` is its next row.
CURSOR = record(
    *integers("at", "left", "a", "last", "urgent", "in_flight", "name", "next_name", "place", "rank"),
    ("held", MESSAGES["BRow"]),
)
STATE = record(
    *integers("rows", "lanes", "segment_length", "stop_mask", "least_lookahead", "most_lookahead"),
    *integers("active", "holding", "following", "followed", "slice_turn", "lookahead"),
    *counters_of("b_loader"),
    ("cursor", CURSOR, (MAX_ROWS,)),
    ("waiting", channel_of(record(*A_COLUMN), MAX_LOOKAHEAD), (MAX_LANES,)),
)


def new_storage(config: Config) -> tuple[Record]:
    s = new_record(STATE)
    s.rows, s.lanes = config.array.rows, config.multicast.width
    s.segment_length, s.stop_mask = config.segment_length, (1 << config.stop_bits) - 1
    s.cursor["next_name"] = _NO_NAME
    s.waiting["depth"] = s.lookahead = s.most_lookahead = config.controller.lookahead
    s.least_lookahead = min(sizes.LEAST_LOOKAHEAD, config.controller.lookahead)
    return (s,)


@logic
def _rank(s: Record) -> None:
    """A row that is followed goes last, so that the two can share. Else the least loaded goes first."""
    rows = s.active
    while rows:
        row = lowest_bit(rows)
        rows &= rows - 1
        cursor = s.cursor[row]
        load = cursor.in_flight >> (sizes.URGENT_LOAD_SHIFT if cursor.urgent else sizes.LOAD_SHIFT)
        # An empty row of B is not at the place of another that starts at its address.
        cursor.place = cursor.at << 1 | (cursor.left != 0)
        cursor.rank = (s.followed >> row & 1) << _FOLLOWED_PLACE | load << _LOAD_PLACE
        cursor.rank |= (~s.following >> row & 1) << _ALONE_PLACE | cursor.place


@logic
def _find_followers(s: Record) -> None:
    """A PE row follows another if it is earlier in B, and is in that one's row of B or takes it next."""
    rows, s.following, s.followed = s.active, 0, 0
    while rows:
        row = lowest_bit(rows)
        rows &= rows - 1
        name, place, followers = s.cursor[row].name, s.cursor[row].place, 0
        for number in range(s.rows):
            other = s.cursor[number]
            comes = (other.name == name) | (other.next_name == name)
            followers |= int(comes & (other.place < place)) << number
        s.following |= followers & s.active
        s.followed |= int(followers & s.active != 0) << row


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
    request.start, request.count = leader.at, min(leader.left, s.segment_length)
    a_column.rows = a_column.last = 0
    while rows:
        row = lowest_bit(rows)
        rows &= rows - 1
        cursor = s.cursor[row]
        if cursor.place == leader.place:
            a_column.rows |= 1 << row
            a_column.a[row] = cursor.a
            cursor.at = (cursor.at + s.segment_length) & ELEMENT_ADDRESS_MASK
            cursor.left -= s.segment_length
            cursor.in_flight += 1
            if cursor.left <= 0:
                a_column.last |= cursor.last << row
                s.active ^= 1 << row


@logic
def _request_slices(s: Record, slice_request: Array) -> None:
    """A PE row gets at most one segment a cycle."""
    unserved = s.active
    for _ in range(s.lanes):
        lane = s.slice_turn
        if not (unserved and can_push(slice_request[lane]) and s.waiting[lane].level < s.lookahead):
            break
        a_column = push(s.waiting[lane])
        _request_slice(s, unserved, push(slice_request[lane]), a_column)
        unserved &= ~a_column.rows
        s.slice_turn = next_lane(lane, s.lanes)
        s.slices += 1


@logic
def _hold_rows(s: Record, b_row: Array) -> None:
    for row in range(s.rows):
        if can_pop(b_row[row]) and not s.holding >> row & 1:
            cursor = s.cursor[row]
            cursor.held = pop(b_row[row])
            cursor.next_name = cursor.held.stop & _NAME_MASK
            s.holding |= 1 << row


@logic
def _start_rows(s: Record) -> None:
    rows = s.holding & ~s.active
    s.holding ^= rows
    s.active |= rows
    while rows:
        cursor = s.cursor[lowest_bit(rows)]
        rows &= rows - 1
        found = cursor.held
        cursor.at, cursor.left = found.start, (found.stop - found.start) & s.stop_mask
        cursor.a, cursor.last, cursor.urgent = found.a, found.last, found.urgent
        cursor.name, cursor.next_name = cursor.next_name, _NO_NAME


@logic
def tick(
    s: Record, b_row: Array, slice_request: Array, slice_response: Array, segment: Array, taken: Record
) -> None:
    _hold_rows(s, b_row)
    _rank(s)
    _find_followers(s)
    _request_slices(s, slice_request)
    _start_rows(s)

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
