"""The B loader cuts each PE row's active row of B into segments, reads them, and pairs them with A.

PE rows that are at the same place in B share one segment, and a row lets another catch up to that end.
The rows of a tile gather in a table first, so that all of them share.
"""

from segfold.arch import sizes
from segfold.arch.layout import ELEMENT_ADDRESS_MASK, WORD_MASK
from segfold.cl import b_groups
from segfold.cl.channel import can_pop, can_push, channel_of, lanes_to_pop, latch, next_lane, peek, pop, push
from segfold.cl.component import SteppedComponent
from segfold.cl.masks import equal_to, mux, update, with_bit
from segfold.cl.records import A_COLUMN, copy_a_column, copy_elements, counters_of, indices, prefetch_words
from segfold.config.schema import MAX_LANES, MAX_LOOKAHEAD, MAX_ROWS, ROW_NAME_BITS, Config
from segfold.native.compiled import Array, Record, integers, logic, lowest_bit, new_record, record
from segfold.native.vectors import Vector, each_bit, each_vector, least, load, prefetch, store, where

_NO_NAME = 1 << ROW_NAME_BITS
# The weights of the parts of a PE row's rank. The lowest rank is served first, and then the earliest place.
_ALONE, _LOAD, _FOLLOWED = 1, 2, 1 << 30

# A row of B for each PE row, which has got as far as `at` in it. `last`, `urgent`, `tiled` are masks.
B_ROWS = record(
    *integers("last", "urgent", "tiled"),
    *((name, "u4", (MAX_ROWS,)) for name in ("at", "left", "a", "name", "tile")),
)
STATE = record(
    *integers("rows", "lanes", "segment_length", "line_elements", "stop_mask"),
    *integers("least_lookahead", "most_lookahead"),
    *integers("active", "holding", "following", "followed", "lookahead"),
    *indices("slice_turn"),
    *counters_of("b_loader"),
    # Each `active` PE row's cursor, and the next row of B of each that is `holding` one.
    ("cursor", B_ROWS),
    ("held", B_ROWS),
    *((name, "u4", (MAX_ROWS,)) for name in ("in_flight", "place", "rank", "count")),
    ("groups", b_groups.GROUPS),
    ("waiting", channel_of(A_COLUMN, MAX_LOOKAHEAD), (MAX_LANES,)),
)


def new_storage(config: Config) -> tuple[Record]:
    s = new_record(STATE)
    s.rows, s.lanes = config.array.rows, config.multicast.width
    s.segment_length, s.stop_mask = config.segment_length, (1 << config.stop_bits) - 1
    s.line_elements = config.line_elements
    s.held["name"] = _NO_NAME
    s.waiting["depth"] = s.lookahead = s.most_lookahead = config.controller.lookahead
    s.least_lookahead = min(sizes.LEAST_LOOKAHEAD, config.controller.lookahead)
    b_groups.set_up(s.groups, config)
    return (s,)


@logic
def _next_count(s: Record, at: int) -> Vector:
    """A long row of B falls into step with the lines, so that each later segment takes one lookup."""
    left, offset = load(s.cursor.left, at), load(s.cursor.at, at) & s.line_elements - 1
    is_short = left < sizes.ALIGNED_SEGMENTS * s.segment_length + 1
    fits_line = offset < s.line_elements - s.segment_length + 1
    whole = where(left < s.segment_length, left, s.segment_length)
    to_line_end = (offset ^ s.line_elements - 1) + 1
    return where(is_short | fits_line, whole, to_line_end)


@logic
def _rank(s: Record) -> int:
    """A row that is followed goes last, so that the two can share. Else the least loaded goes first.

    In a tile only the places count. Returns the rows whose next segment ends their row of B.
    """
    cursor, ending = s.cursor, 0
    for at in each_vector(s.rows):
        left, shift = (
            load(cursor.left, at),
            where(cursor.urgent >> at, sizes.URGENT_LOAD_SHIFT, sizes.LOAD_SHIFT),
        )
        # An empty row of B is not at the place of another that starts at its address.
        store(s.place, at, load(cursor.at, at) * 2 + where(left == 0, 0, 1))
        rank = where(s.followed >> at, _FOLLOWED, 0) + where(s.following >> at, 0, _ALONE)
        store(s.rank, at, where(cursor.tiled >> at, 0, rank + (load(s.in_flight, at) >> shift) * _LOAD))
        ending |= (left < s.segment_length + 1) << at
        store(s.count, at, _next_count(s, at))
    return ending


@logic
def _find_followers(s: Record) -> None:
    """A PE row follows another if it is earlier in B, and is in that one's row of B or takes it next."""
    following = followed = 0
    for at in each_vector(s.rows):
        names, next_names, places = load(s.cursor.name, at), load(s.held.name, at), load(s.place, at)
        for row in each_bit(s.active):
            comes = (names == s.cursor.name[row]) | (next_names == s.cursor.name[row])
            followers = comes & (places < s.place[row]) & s.active >> at
            following |= followers << at
            followed |= int(followers != 0) << row
    s.following, s.followed = following, followed


@logic
def _least(s: Record, keys: Array, rows: int) -> int:
    lowest = WORD_MASK
    for at in each_vector(s.rows):
        lowest = min(lowest, least(where(rows >> at, load(keys, at), WORD_MASK)))
    return lowest


@logic
def _lowest(s: Record, keys: Array, rows: int) -> int:
    """Those of the rows that have the lowest key among them."""
    return rows & equal_to(keys, 0, s.rows, _least(s, keys, rows))


@logic
def _best(s: Record, rows: int) -> tuple[int, int]:
    """The leader of these rows, and those that are at its place."""
    leader = lowest_bit(_lowest(s, s.place, _lowest(s, s.rank, rows)))
    return leader, rows & equal_to(s.place, 0, s.rows, s.place[leader])


@logic
def _has_room(s: Record, slice_request: Array) -> bool:
    return bool(can_push(slice_request[s.slice_turn]) and s.waiting[s.slice_turn].level < s.lookahead)


@logic
def _request_slices(s: Record, slice_request: Array, ending: int) -> int:
    """Each lane reads the leader's next segment, for all that are at its place. Returns the rows served."""
    cursor, unserved = s.cursor, s.active
    for _ in range(s.lanes):
        lane = s.slice_turn
        if not (unserved and _has_room(s, slice_request)):
            break
        leader, sharing = _best(s, unserved)
        request, a_column = push(slice_request[lane]), push(s.waiting[lane])
        request.start, request.count = cursor.at[leader], s.count[leader]
        a_column.rows, a_column.last = sharing, sharing & ending & cursor.last
        for at in each_vector(s.rows):
            store(a_column.a, at, load(cursor.a, at))
        unserved ^= sharing
        s.slice_turn = next_lane(lane, s.lanes)
        s.slices += 1
    return int(s.active ^ unserved)


@logic
def _request_groups(s: Record, slice_request: Array) -> None:
    for n in range(s.lanes):
        if not (b_groups.may_leave(s.groups, n == 0) and _has_room(s, slice_request)):
            break
        b_groups.leave(s.groups, push(slice_request[s.slice_turn]), push(s.waiting[s.slice_turn]))
        s.slice_turn = next_lane(s.slice_turn, s.lanes)
        s.slices += 1


@logic
def _gather(s: Record, slice_request: Array, ending: int) -> int:
    """The cursors of the tile join groups, and each lane makes a new one. Returns the rows served."""
    g, cursor = s.groups, s.cursor
    oldest, count = g.left, g.made - g.left
    due = s.active & b_groups.due(g, cursor.tile)
    members = due & ~g.done
    _request_groups(s, slice_request)
    found, served = b_groups.join(g, oldest, members, s.place, cursor.a)
    unserved = members & ~found
    for _ in range(min(s.lanes, g.capacity - count)):
        if not unserved:
            break
        leader, sharing = _best(s, unserved)
        b_groups.make(g, sharing, s.place[leader], s.count[leader], cursor.a)
        unserved ^= sharing
        served |= sharing
    b_groups.follow_tile(g, oldest, s.active, due, _least(s, s.place, members))
    b_groups.note_served(g, served, served & ending & cursor.last)
    return served


@logic
def _hold_rows(s: Record, b_row: Array) -> None:
    held, rows = s.held, lanes_to_pop(b_row) & ~s.holding
    for row in each_bit(rows):
        found = pop(b_row[row])
        held.at[row], held.left[row] = found.start, (found.stop - found.start) & s.stop_mask
        held.a[row], held.name[row] = found.a, found.stop % _NO_NAME
        held.tile[row], held.tiled = found.tile, with_bit(held.tiled, row, found.tile & 1)
        held.last, held.urgent = (
            with_bit(held.last, row, found.last),
            with_bit(held.urgent, row, found.urgent),
        )
    s.holding |= rows


@logic
def _move_cursors(s: Record, served: int, ending: int, taken: int) -> None:
    """A row that was served moves on by a segment. One without a row of B starts the one that it holds."""
    cursor, held = s.cursor, s.held
    s.active ^= served & ending
    starting = s.holding & ~s.active
    s.holding ^= starting
    s.active |= starting
    cursor.last, cursor.urgent = (
        mux(starting, held.last, cursor.last),
        mux(starting, held.urgent, cursor.urgent),
    )
    cursor.tiled = mux(starting, held.tiled, cursor.tiled)
    for at in each_vector(s.rows):
        step, starts = where(served >> at, load(s.count, at), 0), starting >> at
        store(
            cursor.at, at, where(starts, load(held.at, at), load(cursor.at, at) + step & ELEMENT_ADDRESS_MASK)
        )
        store(cursor.left, at, where(starts, load(held.left, at), load(cursor.left, at) - step))
        update(cursor.a, at, starting, load(held.a, at))
        update(cursor.tile, at, starting, load(held.tile, at))
        update(cursor.name, at, starting, load(held.name, at))
        update(held.name, at, starting, _NO_NAME)
        store(s.in_flight, at, load(s.in_flight, at) + where(served >> at, 1, 0) - where(taken >> at, 1, 0))


@logic
def tick(
    s: Record, b_row: Array, slice_request: Array, slice_response: Array, segment: Array, taken: Record
) -> None:
    _hold_rows(s, b_row)
    ending = _rank(s)
    _find_followers(s)
    if s.active & s.cursor.tiled or b_groups.is_in_use(s.groups):
        served = _gather(s, slice_request, ending)
    else:
        served = _request_slices(s, slice_request, ending)
    taken_rows = pop(taken).rows if can_pop(taken) else 0
    _move_cursors(s, served, ending, taken_rows)

    # Reads in flight hide misses, but they also delay the answer to a slow PE row. Lane 0 speaks for all.
    if not can_push(segment[0]):
        s.lookahead = max(s.least_lookahead, s.lookahead - 1)
    elif not can_pop(slice_response[0]):
        s.lookahead = min(s.most_lookahead, s.lookahead + 1)

    for lane in range(s.lanes):
        if can_pop(s.waiting[lane]) and can_pop(slice_response[lane]) and can_push(segment[lane]):
            joined = push(segment[lane])
            copy_a_column(joined, pop(s.waiting[lane]))
            prefetch(s.waiting[lane].slot, s.waiting[lane].popped % MAX_LOOKAHEAD)
            prefetch_words(peek(s.waiting[lane]).a, s.rows)
            copy_elements(joined.b, pop(slice_response[lane]))
        latch(s.waiting[lane])


def trace(s: Record) -> str:
    return f"B {s.waiting['level'].sum():>4} waiting"


class BLoaderCL(SteppedComponent):
    name, new_storage, tick, trace = "b_loader", new_storage, tick, trace
