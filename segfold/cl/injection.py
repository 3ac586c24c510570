"""A segment's way into its PE row, a cycle for each step: it is accepted, located, and injected.

Its near products go to the PE FIFOs, and the far ones to the scratchpad. An element is far if it cannot end
in a PE: its column is above the last PE's, or the shifter would put it past the end of the path.
"""

from segfold.arch.layout import WORD_MASK
from segfold.cl import hooks, pe, scratchpad, shifter
from segfold.cl.masks import low_mask
from segfold.cl.mesh import BY_IPM, FIXED_TILES, IDEAL
from segfold.cl.records import copy_elements
from segfold.native.callbacks import call_back
from segfold.native.compiled import Array, Record, bit_length, count_bits, logic, lowest_bit
from segfold.native.vectors import WIDTH, each_bit, each_vector, load, load_where


@logic
def _below(cols: Array, count: int, col: int) -> int:
    """The mask of those of the first `count` columns that are below `col`."""
    below = 0
    for at in each_vector(count):
        below |= (load(cols, at) < col) << at
    return (-1 if col > WORD_MASK else below) & low_mask(count)


@logic
def accept(s: Record, row: Record, delivery: Record, scope: Record) -> None:
    """The products are made at once here. Nothing looks at them before the multipliers would finish."""
    segment = row.accepted
    segment.last, segment.operands.a = delivery.last, delivery.a
    segment.whole, segment.first_col = scope.whole, scope.first_col
    copy_elements(segment.operands.b, delivery.b)
    call_back(s.multiplier, segment.operands)


@logic
def locate(s: Record, row: Record, limit: int, is_first: bool) -> None:
    """Look the accepted segment up. If it `is_first` in its virtual row, the state is still another's."""
    accepted, segment, b = row.accepted, row.located, row.accepted.operands.b
    segment.last, segment.whole, segment.first_col = accepted.last, accepted.whole, accepted.first_col
    copy_elements(segment.products, b)
    segment.wanted = low_mask(b.count) & ~_below(b.col, b.count, accepted.first_col)
    segment.start = segment.above = 0
    if is_first or s.mapping == FIXED_TILES:
        return
    if s.mapping == BY_IPM:
        segment.start = hooks.start(s.scratchpads.hooks, row.ipm.key, b.col[0])
    segment.wanted &= _below(b.col, b.count, limit)
    held, last = row.pes.held[row.filling], row.pes.length - 1
    segment.above = ~_below(b.col, b.count, held.col[last] + 1) * (held.valid >> last & 1)


@logic
def _tile_of(s: Record, segment: Record) -> int:
    """Without SegmentBC a pass takes one aligned tile of columns, and notes the first column beyond it."""
    return int(segment.first_col - segment.first_col % s.cols)


@logic
def _aim_at_tile(s: Record, segment: Record) -> None:
    products, tile = segment.products, _tile_of(s, segment)
    segment.near = segment.wanted & _below(products.col, products.count, tile + s.cols)
    segment.targets = 0
    for i in each_bit(segment.near):
        segment.targets |= 1 << products.col[i] - tile


@logic
def aim(s: Record, row: Record) -> None:
    """Work out where the located segment's elements would go in this cycle."""
    segment, products = row.located, row.located.products
    if s.mapping == FIXED_TILES:
        _aim_at_tile(s, segment)
        return
    if s.mapping == IDEAL:
        held = row.pes.held[row.filling]
        segment.start = bit_length(held.valid & _below(held.col, row.pes.length, products.col[0]))
    skipped = lowest_bit(segment.wanted | 1 << products.count)
    end = shifter.first_beyond(segment.start, skipped, products.count, row.pes.length)
    segment.near = segment.wanted & ~segment.above & ((1 << end) - 1)
    segment.far = segment.wanted ^ segment.near
    # Only a segment with no near element can start past the last bit of a mask.
    segment.targets = segment.near >> skipped << (segment.start & 63)


@logic
def _enter_tile(s: Record, row: Record, pad: Record) -> None:
    products, tile = row.located.products, _tile_of(s, row.located)
    for i in each_bit(row.located.near):
        position = products.col[i] - tile
        pe.enqueue(row.pes, position & -WIDTH, 1 << position, row.filling, products.col[i], products.value[i])
    inside = count_bits(_below(products.col, products.count, tile + s.cols))
    if inside < products.count:
        pad.limit[row.filling] = min(pad.limit[row.filling], products.col[inside])


@logic
def enter(s: Record, r: int) -> None:
    """The near elements of a segment that has been aimed enter the FIFOs."""
    row, segment = s.row[r], s.row[r].located
    s.scratchpads.pad[r].whole = segment.whole
    if s.mapping == FIXED_TILES:
        _enter_tile(s, row, s.scratchpads.pad[r])
        return
    products = segment.products
    shift = segment.start - lowest_bit(segment.near | 1 << products.count)
    # The shifter: the PE at position p gets element p - shift, if it is a target.
    for at in each_vector(row.pes.length):
        cols = load_where(segment.targets >> at, products.col, at - shift)
        values = load_where(segment.targets >> at, products.value, at - shift)
        pe.enqueue(row.pes, at, segment.targets, row.filling, cols, values)


@logic
def spill_far(s: Record, r: int) -> None:
    row = s.row[r]
    scratchpad.hold(s.scratchpads, r, row.filling, row.located.far, row.located.products)
    row.loan.needy |= 1 << row.filling
