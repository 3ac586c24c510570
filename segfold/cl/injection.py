"""A segment enters its PE row: some products go to the PE FIFOs, and the far ones straight to the scratchpad.

An element is far if it cannot end in a PE: its column is above the last PE's, or the shifter would put it
past the end of the path.
"""

from segfold.cl import ipm, pe, scratchpad, shifter
from segfold.cl.mesh import BY_IPM, FIXED_TILES, IDEAL, low_mask, pe_at
from segfold.compiled import Record, count_bits, logic, lowest_bit

# What came of a cycle's try.
TAKEN, WAITS_FOR_FIFOS, WAITS_FOR_BANKS, WOULD_SPILL = range(4)


@logic
def _below(b: Record, col: int) -> int:
    """The mask of a segment's elements whose column is below `col`."""
    if b.count == 0 or b.col[b.count - 1] < col:
        return low_mask(b.count)
    count = 0
    while b.col[count] < col:
        count += 1
    return low_mask(count)


@logic
def _start(s: Record, row: Record, col: int) -> int:
    start = 0
    if s.mapping == BY_IPM:
        start = ipm.look_up(row.ipm, s.ipm_stride, col)
    elif s.mapping == IDEAL:
        for position in range(row.length):
            if pe_at(s, row, position).held[row.filling].col < col:
                start = position + 1
    return start


@logic
def _enter(s: Record, row: Record, delivery: Record, near: int, targets: int) -> None:
    row.queued |= targets
    row.context[row.filling].moving += count_bits(targets)
    while targets:
        position, i = lowest_bit(targets), lowest_bit(near)
        targets &= targets - 1
        near &= near - 1
        unit = pe_at(s, row, position)
        pe.enqueue(unit, s.is_float, row.filling, delivery.b.col[i], delivery.a, delivery.b.value[i])
        row.full |= int(unit.queued == s.fifo_depth) << position


@logic
def _spill(s: Record, row: Record, pad: Record, delivery: Record, busy_banks: int) -> None:
    """Each bank with room takes the first of its pending elements."""
    b, waiting = delivery.b, row.pending
    while waiting:
        i = lowest_bit(waiting)
        waiting &= waiting - 1
        bank = scratchpad.bank_of(pad, b.col[i])
        if not busy_banks >> bank & 1 and scratchpad.has_room(pad, bank):
            scratchpad.offer(
                s, pad, bank, row.filling, b.col[i], pe.multiply(s.is_float, delivery.a, b.value[i])
            )
            busy_banks |= 1 << bank
            row.pending ^= 1 << i


@logic
def _into_tile(s: Record, row: Record, pad: Record, delivery: Record, first_col: int) -> int:
    """Without SegmentBC a pass takes one aligned tile of columns, and notes the first column beyond it."""
    b = delivery.b
    tile = first_col - first_col % s.cols
    inside = _below(b, tile + s.cols)
    near = lanes = inside & ~_below(b, first_col)
    targets = 0
    while lanes:
        targets |= 1 << b.col[lowest_bit(lanes)] - tile
        lanes &= lanes - 1
    if targets & row.full:
        return WAITS_FOR_FIFOS
    _enter(s, row, delivery, near, targets)
    if count_bits(inside) < b.count:
        pad.limit[row.filling] = min(pad.limit[row.filling], b.col[count_bits(inside)])
    return TAKEN


@logic
def inject(
    s: Record, row: Record, pad: Record, delivery: Record, first_col: int, may_spill: bool, busy_banks: int
) -> int:
    """The near elements enter all at once, or nothing does. The far ones may take several cycles."""
    if s.mapping == FIXED_TILES:
        return _into_tile(s, row, pad, delivery, first_col)
    b = delivery.b
    within_limit = _below(b, pad.limit[row.filling])
    if not row.pending and b.count:
        earlier = _below(b, first_col)
        start, skipped = _start(s, row, b.col[0]), count_bits(earlier)
        last_col = pe_at(s, row, row.length - 1).held[row.filling].col
        on_path = low_mask(shifter.first_beyond(start, skipped, b.count, row.length))
        near = within_limit & ~earlier & on_path & _below(b, last_col + 1)
        far = within_limit & ~earlier & ~near
        targets = low_mask(count_bits(near)) << start if near else 0
        if far and not may_spill:
            return WOULD_SPILL
        if targets & row.full:
            return WAITS_FOR_FIFOS
        _enter(s, row, delivery, near, targets)
        row.pending = far
        row.loan.needy |= int(far != 0) << row.filling
    row.pending &= within_limit
    _spill(s, row, pad, delivery, busy_banks)
    return WAITS_FOR_BANKS if row.pending else TAKEN
