"""A settled virtual row leaves its PE row: first its length, as a piece, and then its entries."""

from segfold.cl import scratchpad
from segfold.cl.channel import can_push, push
from segfold.native.compiled import Record, count_bits, logic
from segfold.native.vectors import each_bit

# A row that has overflowed first counts the entries at or past its limit, which are not part of its piece.
SETTLING, COUNTING, SENDING = range(3)
# What the scratchpad is to begin at the end of the cycle, and whether the context is free then.
NOTHING, COUNT, EMPTY, FREE = range(4)


@logic
def _send_beat(s: Record, r: int, beat: Record) -> None:
    """Place i takes the first bank, or else the first PE, that has an entry and is i mod the width."""
    held, width = s.row[r].pes.held[s.row[r].draining], s.drain_width
    scratchpad.take_outs(s.scratchpads, r, width, beat)
    leaving, beat.valid = scratchpad.first_for_each_place(held.valid, s.cols, width, beat.valid)
    held.valid ^= leaving
    for position in each_bit(leaving):
        place = position & (width - 1)
        beat.col[place], beat.value[place] = held.col[position], held.value[position]


@logic
def _announce(s: Record, row: Record, pad: Record, piece: Record) -> None:
    limit = pad.limit[row.draining]
    piece.length = count_bits(row.pes.held[row.draining].valid) + pad.stored[row.draining] - pad.stale
    piece.again = limit != scratchpad.NO_LIMIT
    piece.next_col = limit if piece.again else 0
    s.reruns += piece.again


@logic
def drain(s: Record, r: int, piece: Record, beat: Record) -> int:
    """One cycle of a settled context. Its first beat can leave with its piece."""
    row, pads, pad = s.row[r], s.scratchpads, s.scratchpads.pad[r]
    held, is_walking = row.pes.held[row.draining], scratchpad.is_walking(pads, r)
    has_stored, then = pad.stored[row.draining] > 0, NOTHING
    if row.drain_phase != SENDING:
        if row.drain_phase == SETTLING and pad.limit[row.draining] != scratchpad.NO_LIMIT and has_stored:
            row.drain_phase = COUNTING
            return COUNT
        if is_walking or not can_push(piece):
            return NOTHING
        _announce(s, row, pad, push(piece))
        row.drain_phase, then = SENDING, EMPTY if has_stored else NOTHING
    if (held.valid | scratchpad.outs(pads, r) != 0) & can_push(beat):
        _send_beat(s, r, push(beat))
    if has_stored | is_walking | scratchpad.outs(pads, r) | held.valid:
        return then
    row.drain_phase = SETTLING
    return FREE
