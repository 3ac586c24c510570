"""The B loader's table of groups, in which the PE rows of a tile gather at each segment before it is read.

A group is a segment of B with the PE rows that want it. The table is a queue: a cursor joins the group at its
place or makes one, and the oldest leaves once no PE row can still come. One tile gathers at a time.
"""

from segfold.arch import sizes
from segfold.arch.transactions import TILE_BITS, TILE_STEP
from segfold.cl.masks import equal_to, low_mask, update
from segfold.cl.records import A_COLUMN, copy_a_column
from segfold.config.schema import MAX_ROWS, Config
from segfold.native.compiled import Array, Record, integers, logic, record
from segfold.native.vectors import each_vector, load, store

_SLOTS = 4 * MAX_ROWS
_TILES = 1 << TILE_BITS
GROUPS = record(
    *integers("rows", "capacity"),
    # The tile that gathers, the PE rows that have `begun` their virtual row in it, and those that are `done`.
    *integers("tile", "begun", "done"),
    # Cycles since a PE row last began, and cycles without a cursor in the tile.
    *integers("quiet", "idle"),
    # Groups are numbered as they are `made`. Those below `closed` are of the tile before, with `closed_done`.
    *integers("left", "closed", "made", "closed_done"),
    # Of the last cycle: the place that every PE row had reached, and whether one met a group of its own.
    *integers("frontier", "is_blocked"),
    ("place", "u4", (_SLOTS,)),
    ("count", "u4", (_SLOTS,)),
    ("column", A_COLUMN, (_SLOTS,)),
)


def set_up(g: Record, config: Config) -> None:
    g["rows"], g["capacity"], g["tile"] = config.array.rows, sizes.group_slots(config), 1


@logic
def is_in_use(g: Record) -> bool:
    return bool(g.begun != 0 or g.left != g.made)


@logic
def due(g: Record, tiles: Array) -> int:
    """The PE rows whose tile is not later than the one that gathers, or that have none."""
    later = 0
    for at in each_vector(g.rows):
        tile = load(tiles, at)
        # The numbers wrap, so half of them count as later than the one that gathers.
        lead = (tile + (_TILES - 1 - g.tile)) & _TILES - 1
        later |= (((tile & 1) == 1) & (lead < _TILES // 2)) << at
    return ~later


@logic
def may_leave(g: Record, is_first: bool) -> bool:
    """The first in a cycle also leaves if the table is nearly full, or a cursor waits for it to empty."""
    is_pushed = is_first and (g.made - g.left >= g.capacity - 1 or g.is_blocked)
    is_complete = g.left < g.closed or g.place[g.left % _SLOTS] < g.frontier
    return bool(g.left < g.made and (is_complete or is_pushed))


@logic
def leave(g: Record, request: Record, a_column: Record) -> None:
    """A PE row joins groups in any order, so it is the last to leave that ends its virtual row."""
    slot = g.left % _SLOTS
    request.start, request.count = g.place[slot] >> 1, g.count[slot]
    copy_a_column(a_column, g.column[slot])
    last, stop = (g.closed_done, g.closed) if g.left < g.closed else (g.done, g.made)
    g.left += 1
    for number in range(g.left, stop):
        last &= ~g.column[number % _SLOTS].rows
    a_column.last = last & a_column.rows


@logic
def join(g: Record, oldest: int, members: int, places: Array, a: Array) -> tuple[int, int]:
    """Returns the members that are at the place of a group, and those that joined it.

    The groups from `oldest` on were here at the clock edge. One that has just left takes nobody.
    """
    found = joined = g.is_blocked = 0
    for number in range(max(oldest, g.closed), g.made):
        column = g.column[number % _SLOTS]
        rows = members & equal_to(places, 0, g.rows, g.place[number % _SLOTS])
        found |= rows
        if rows and number >= g.left:
            # Only a row of A that repeats a column comes to a group twice.
            g.is_blocked |= rows & column.rows != 0
            rows &= ~column.rows
            column.rows |= rows
            joined |= rows
            for at in each_vector(g.rows):
                update(column.a, at, rows, load(a, at))
    return found, joined


@logic
def make(g: Record, rows: int, place: int, count: int, a: Array) -> None:
    slot = g.made % _SLOTS
    g.place[slot], g.count[slot], g.column[slot].rows = place, count, rows
    for at in each_vector(g.rows):
        store(g.column[slot].a, at, load(a, at))
    g.made += 1


@logic
def follow_tile(g: Record, oldest: int, active: int, due_rows: int, hindmost: int) -> None:
    """Note how far the tile has got, and whether it ends. `hindmost` is its earliest cursor's place."""
    members, under_way = due_rows & ~g.done, g.begun & ~g.done
    # Tiles are dealt in turn, so once a later one shows, a PE row that has not begun has an empty row.
    expects = g.begun != low_mask(g.rows) and active == members and g.quiet != sizes.TILE_PATIENCE
    has_frontier = members != 0 and not expects and not under_way & ~active
    g.frontier = hindmost if has_frontier else 0
    is_over = not members and (g.idle == sizes.TILE_TIMEOUT or not (expects or under_way))
    ends = is_over and oldest >= g.closed
    g.idle = min(g.idle + 1, sizes.TILE_TIMEOUT) if under_way and not (members or ends) else 0
    if ends:
        g.closed, g.closed_done, g.begun, g.done = g.made, g.done, 0, 0
        if active and not due_rows:
            g.tile = (g.tile + TILE_STEP) % _TILES


@logic
def note_served(g: Record, served: int, finished: int) -> None:
    g.quiet = min(g.quiet + 1, sizes.TILE_PATIENCE) if g.begun and not served & ~g.begun else 0
    g.begun |= served
    g.done |= finished
