"""A settled virtual row leaves its PE row: first its length, as a piece, and then its entries."""

from segfold.arch import layout
from segfold.cl import pe, scratchpad
from segfold.cl.channel import can_push, push
from segfold.cl.mesh import pe_at
from segfold.compiled import Record, count_bits, logic, lowest_bit

# A row that has overflowed first counts the entries at or past its limit, which are not part of its piece.
SETTLING, COUNTING, SENDING = range(3)
# What the scratchpad is to begin at the end of the cycle, and whether the context is free then.
NOTHING, COUNT, EMPTY, FREE = range(4)


@logic
def is_settled(s: Record, row: Record, pad: Record) -> bool:
    """Whether the older context has all its segments, and no element of it is anywhere on its way."""
    context = row.context[row.draining]
    if not context.closed or context.moving or context.landing or context.queued_spills:
        return False
    return bool(row.length <= s.cols and not scratchpad.is_busy(pad, row.draining))


@logic
def _send_beat(s: Record, row: Record, pad: Record, beat: Record) -> None:
    """Place i takes the first bank, or else the first PE, that has an entry and is i mod the width."""
    context, places = row.context[row.draining], s.first_places
    beat.valid = 0
    for i in range(s.drain_width):
        if pad.outs & places << i:
            bank = lowest_bit(pad.outs & places << i)
            beat.col[i], beat.value[i] = pad.bank[bank].out_col, pad.bank[bank].out_value
            pad.outs ^= 1 << bank
        elif context.held & places << i:
            position = lowest_bit(context.held & places << i)
            held = pe_at(s, row, position).held[row.draining]
            beat.col[i], beat.value[i] = held.col & layout.WORD_MASK, held.value
            held.col = pe.EMPTY
            context.held ^= 1 << position
        else:
            continue
        beat.valid |= 1 << i


@logic
def _announce(s: Record, row: Record, pad: Record, piece: Record) -> None:
    context, limit = row.context[row.draining], pad.limit[row.draining]
    piece.length = count_bits(context.held) + pad.stored[row.draining] - pad.stale
    piece.again = limit != scratchpad.NO_LIMIT
    piece.next_col = limit if piece.again else 0
    s.reruns += piece.again


@logic
def drain(s: Record, row: Record, pad: Record, piece: Record, beat: Record) -> int:
    """One cycle of a settled context. Its first beat can leave with its piece."""
    has_stored, then = pad.stored[row.draining] > 0, NOTHING
    if row.drain_phase == SETTLING and has_stored and pad.limit[row.draining] != scratchpad.NO_LIMIT:
        row.drain_phase = COUNTING
        return COUNT
    if row.drain_phase != SENDING:
        if pad.walking or not can_push(piece):
            return NOTHING
        _announce(s, row, pad, push(piece))
        row.drain_phase, then = SENDING, EMPTY if has_stored else NOTHING
    if (row.context[row.draining].held or pad.outs) and can_push(beat):
        _send_beat(s, row, pad, push(beat))
    if has_stored or pad.walking or pad.outs or row.context[row.draining].held:
        return then
    row.drain_phase = SETTLING
    return FREE
