"""A segment's way into its PE row, a cycle for each step: it is accepted, located, and injected.

Its near products go to the PE FIFOs, and the far ones to the scratchpad. An element is far if it cannot end
in a PE: its column is above the last PE's, or the shifter would put it past the end of the path.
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
def oldest(row: Record) -> Record:
    """The segment that is to be injected next."""
    return row.segment[row.injected & 1]


@logic
def accept(row: Record, delivery: Record, scope: Record) -> None:
    segment = row.segment[row.accepted & 1]
    segment.last, segment.a, segment.b = delivery.last, delivery.a, delivery.b
    segment.whole, segment.first_col = scope.whole, scope.first_col
    segment.wanted = low_mask(delivery.b.count) & ~_below(delivery.b, scope.first_col)
    row.accepted += 1


@logic
def locate(s: Record, row: Record, pad: Record, is_first: bool) -> None:
    """Look the accepted segment up. If it `is_first` in its virtual row, the state is still another's."""
    segment = row.segment[row.located & 1]
    row.located += 1
    segment.start = segment.above = 0
    if is_first or not segment.wanted or s.mapping == FIXED_TILES:
        return
    if s.mapping == BY_IPM:
        segment.start = ipm.look_up(row.ipm, s.ipm_stride, segment.b.col[0])
    segment.wanted &= _below(segment.b, pad.limit[row.filling])
    segment.above = ~_below(segment.b, pe_at(s, row, row.length - 1).held[row.filling].col + 1)


@logic
def _ideal_start(s: Record, row: Record, col: int) -> int:
    start = 0
    for position in range(row.length):
        if pe_at(s, row, position).held[row.filling].col < col:
            start = position + 1
    return start


@logic
def _enter(s: Record, row: Record, segment: Record, near: int, targets: int) -> None:
    row.queued |= targets
    row.context[row.filling].moving += count_bits(targets)
    while targets:
        position, i = lowest_bit(targets), lowest_bit(near)
        targets &= targets - 1
        near &= near - 1
        unit = pe_at(s, row, position)
        pe.enqueue(
            unit, row.filling, segment.b.col[i], pe.multiply(s.is_float, segment.a, segment.b.value[i])
        )
        row.full |= int(unit.queued == s.fifo_depth) << position


@logic
def _into_tile(s: Record, row: Record, pad: Record, segment: Record) -> int:
    """Without SegmentBC a pass takes one aligned tile of columns, and notes the first column beyond it."""
    b = segment.b
    tile = segment.first_col - segment.first_col % s.cols
    inside = _below(b, tile + s.cols)
    near = lanes = inside & segment.wanted
    targets = 0
    while lanes:
        targets |= 1 << b.col[lowest_bit(lanes)] - tile
        lanes &= lanes - 1
    if targets & row.full:
        return WAITS_FOR_FIFOS
    _enter(s, row, segment, near, targets)
    if count_bits(inside) < b.count:
        pad.limit[row.filling] = min(pad.limit[row.filling], b.col[count_bits(inside)])
    return TAKEN


@logic
def inject(s: Record, row: Record, pad: Record, may_spill: bool) -> int:
    """All of the oldest segment enters, or nothing does."""
    segment = oldest(row)
    if s.mapping == FIXED_TILES:
        return _into_tile(s, row, pad, segment)
    if not segment.wanted:
        return TAKEN
    start = _ideal_start(s, row, segment.b.col[0]) if s.mapping == IDEAL else segment.start
    end = shifter.first_beyond(start, lowest_bit(segment.wanted), segment.b.count, row.length)
    near = segment.wanted & ~segment.above & low_mask(end)
    far = segment.wanted & ~near
    targets = low_mask(count_bits(near)) << start if near else 0
    if far and not may_spill:
        return WOULD_SPILL
    if targets & row.full:
        return WAITS_FOR_FIFOS
    if far and pad.pending:
        return WAITS_FOR_BANKS
    _enter(s, row, segment, near, targets)
    if far:
        scratchpad.hold(pad, row.filling, far, segment.a, segment.b)
        row.loan.needy |= 1 << row.filling
    return TAKEN
