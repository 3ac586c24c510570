"""The early half of the A loader: it reads A's row pointers, and asks for the lines in which rows begin.

It walks all of A once for each panel of B, or twice if the job wants its long rows first. Of any row it asks
only for the first lines, and leaves the rest to that row's cursor.
"""

from segfold.arch import layout, sizes
from segfold.arch.transactions import IN_TILES, TILE_BITS, TILE_STEP, Job, Line
from segfold.cl.channel import can_pop, can_push, channel_of, peek, pop, push
from segfold.cl.records import line_of, record_of
from segfold.config.schema import MAX_LANES
from segfold.native.compiled import Record, integers, logic, record

# What one line of elements holds. It `continues` the latest row, and then the rows from number `row` on begin
# in it. Row j of them has the elements bound[j] to bound[j + 1], and is dealt if bit j of `wanted` is set.
# In tiles they lie in one `tile`, and the first belongs to PE row `seat`.
STEP = record(
    *integers("continues", "wanted", "row", "k_offset", "ends_line", "tile", "seat"),
    ("bound", "i8", (MAX_LANES + 1,)),
)
WALKER = record(
    *integers("rows", "lanes", "line_words", "line_elements", "column_mask"),
    ("job", record_of(Job)),
    # Asking for pointers: the next line of the table, and the passes over the table still to finish.
    *integers("pointer_line", "tables_left", "pointer_lines_held"),
    # Walking: `index` is the next pointer, and `at` the one before it.
    *integers("index", "at", "k_offset", "panels_left", "long_rows_only"),
    # The next row's PE row in a tile, the number of the latest tile with a row, and whether that has ended.
    *integers("in_tiles", "seat", "tile", "tile_ended"),
    # `line` was asked for last. It `is_open` if more rows may begin in it. The last row is `owed` more.
    *integers("line", "is_open", "owed", "stream_lines_held"),
    ("pointers", channel_of(record_of(Line), sizes.POINTER_LINES)),
    ("steps", channel_of(STEP, sizes.WALK_STEPS)),
)
NO_READ = -1


@logic
def begin(w: Record, job: Record) -> None:
    w.job = job
    w.in_tiles = job.long_row == IN_TILES
    if w.in_tiles:
        w.job.long_row = 0
    w.panels_left, w.long_rows_only = job.panels, w.job.long_row > 0
    w.tables_left = job.panels << w.long_rows_only
    w.k_offset = 0


@logic
def wants_pointers(w: Record) -> bool:
    return bool(w.tables_left > 0 and w.pointer_lines_held < sizes.POINTER_LINES)


@logic
def ask_for_pointers(w: Record) -> int:
    """The line to read."""
    line = w.job.a_pointers + w.pointer_line
    w.pointer_lines_held += 1
    w.pointer_line += 1
    if w.pointer_line > w.job.a_rows // w.line_words:
        w.pointer_line = 0
        w.tables_left -= 1
    return int(line)


@logic
def _pointer(w: Record, place: int) -> int:
    return int(peek(w.pointers).words[place] & layout.ELEMENT_ADDRESS_MASK)


@logic
def _pass_pointers(w: Record, count: int) -> None:
    """Move on by that many pointers of one line. After the table's last comes the next walk."""
    seat = w.seat + count if w.index else 0
    w.tile_ended |= seat >= w.rows or not w.index
    w.seat = seat % w.rows if seat >= w.rows else seat
    w.index += count
    ends_table = w.index > w.job.a_rows
    if ends_table or w.index & (w.line_words - 1) == 0:
        pop(w.pointers)
        w.pointer_lines_held -= 1
    if ends_table:
        w.index = 0
        if not w.long_rows_only:
            w.k_offset = (w.k_offset + w.job.b_rows) & w.column_mask
            w.panels_left -= 1
        w.long_rows_only ^= w.job.long_row > 0


@logic
def _is_wanted(w: Record, length: int) -> bool:
    return bool(length > 0 and (0 < w.job.long_row <= length) == w.long_rows_only)


@logic
def _rows_beginning_in(w: Record, line: int) -> tuple[int, int, int]:
    """How many of the next rows can be taken from this line of elements, those wanted, and where they end."""
    rows, wanted, at = 0, 0, w.at
    if w.index and can_pop(w.pointers):
        place = w.index & (w.line_words - 1)
        most = min(w.lanes, w.line_words - place, w.job.a_rows + 1 - w.index)
        if w.in_tiles:
            most = min(most, w.rows - w.seat)
        while rows < most and line_of(w, at) == line:
            wanted |= _is_wanted(w, _pointer(w, place + rows) - at) << rows
            at = _pointer(w, place + rows)
            rows += 1
    return rows, wanted, at


@logic
def _skips(w: Record) -> bool:
    """Take a table's first pointer, or the rest of a line of pointers that cannot hold a wanted row."""
    if w.index == 0:
        w.at = _pointer(w, 0)
        _pass_pointers(w, 1)
        return True
    rest, stop = w.line_words - (w.index & (w.line_words - 1)), _pointer(w, w.line_words - 1)
    shortest = w.job.long_row if w.long_rows_only and not w.is_open else 1
    if w.index + rest <= w.job.a_rows and stop - w.at < shortest:
        w.at = stop
        _pass_pointers(w, rest)
        return True
    return False


@logic
def walk(w: Record, can_read: bool) -> int:
    """One cycle. Return the line of elements to read, or NO_READ."""
    continues = w.owed > 0
    if not continues and (not can_pop(w.pointers) or _skips(w)):
        return NO_READ
    line = w.line + 1 if continues else line_of(w, w.at)
    rows, wanted, stop = _rows_beginning_in(w, line)
    ends_line = w.index == 0 or w.index + rows > w.job.a_rows or line_of(w, stop) != line
    uses_line = continues or wanted != 0 or (w.is_open != 0 and ends_line)
    reads = uses_line and not w.is_open
    if not can_push(w.steps) or (reads and not can_read):
        return NO_READ
    if uses_line:
        step = push(w.steps)
        step.continues, step.wanted, step.ends_line = continues, wanted, ends_line
        step.row, step.k_offset, step.bound[0] = w.index - 1, w.k_offset, w.at
        if w.in_tiles and wanted and w.tile_ended:
            w.tile, w.tile_ended = (w.tile + TILE_STEP) % (1 << TILE_BITS), False
        step.tile, step.seat = w.tile if w.in_tiles else 0, w.seat
        for j in range(rows):
            step.bound[j + 1] = _pointer(w, (w.index & (w.line_words - 1)) + j)
        w.line, w.is_open = line, not ends_line
        w.owed -= continues
        # Only the last row can reach beyond the line.
        if rows and wanted >> (rows - 1):
            w.owed = min(line_of(w, stop - 1) - line, sizes.CURSOR_LINES - 1)
    if rows:
        w.at = stop
        _pass_pointers(w, rows)
    w.stream_lines_held += reads
    return int(w.job.a_elements + line) if reads else NO_READ
