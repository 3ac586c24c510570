"""The state of the PE array, and one cycle of its merge network.

A virtual row runs left to right through its home row. If it has borrowed PEs, it turns up or down at the
end and runs back, right to left, through the neighbouring row. What leaves its last PE is spilled.
A row's `path` lists those PEs, which is all that the routers' settings amount to. Masks are over positions
on the path.
"""

from segfold.cl import pe
from segfold.cl.channel import channel_of
from segfold.cl.ipm import IPM
from segfold.cl.records import counters_of
from segfold.cl.scratchpad import SCRATCHPAD
from segfold.compiled import Record, count_bits, integers, logic, lowest_bit, record, step
from segfold.config.schema import MAX_COLS, MAX_PATH, MAX_ROWS
from segfold.sizes import CONTEXTS

ZERO_OFFSET, BY_IPM, IDEAL, FIXED_TILES = range(4)

# `closed`: the last segment is in. `moving` counts the elements in FIFOs and links, and `queued_spills` those
# on their way from the last PE to a bank. `held` is a mask.
CONTEXT = record(*integers("closed", "moving", "queued_spills", "held"))
LOAN = record(
    # This row has PEs of `neighbour` if its path is longer than the row, and has lent some if it is shorter.
    # It is `asking` the row on that side for PEs, or for its own back.
    *integers("neighbour", "asking"),
    # A mask of the contexts that have spilled or recalled, and so keep the row from lending.
    *integers("needy"),
    # Cycles that the oldest segment has waited for the banks. It stays once it has reached the patience.
    *integers("bank_wait"),
    # Decided at the start of each cycle. A row that is `busy` with a loan takes no new segment, and one that
    # `yields` empties its borrowed PEs. `side` is where PEs are to be had. `next_length` is 0 unless the path
    # changes, or its row gets an answer.
    *integers("spare", "side", "busy", "yields", "next_length", "next_neighbour"),
)
ROW = record(
    # Masks: the FIFO holds something, it is full, the PE has forwarded an element, the IPM is behind.
    *integers("queued", "full", "forwarding", "changed"),
    # The context that takes segments, the one that drains next, and which of each PE's links is the live one.
    ("filling", "u4"),
    ("draining", "u4"),
    ("parity", "u4"),
    # `pending` marks the elements of the oldest segment that the banks have yet to take.
    *integers("length", "pending", "drain_phase"),
    ("loan", LOAN),
    ("context", CONTEXT, (CONTEXTS,)),
    ("spills", channel_of(pe.ELEMENT)),
    ("path", "u2", (MAX_PATH,)),
    ("ipm", IPM),
)
STATE = record(
    *integers("rows", "cols", "reach", "claim", "patience", "fifo_depth", "drain_width", "is_float"),
    *integers("mapping", "ipm_stride", "ipm_write_ports"),
    # A mask of the positions, or banks, that drain through the first place of a beat.
    *integers("first_places"),
    *counters_of("array"),
    ("row", ROW, (MAX_ROWS,)),
    ("scratchpad", SCRATCHPAD, (MAX_ROWS,)),
    # PE (r, p) is at r * cols + p.
    ("pes", pe.PE, (MAX_ROWS * MAX_COLS,)),
)


@logic
def low_mask(count: int) -> int:
    """A mask of the lowest `count` positions, for a count of 0 to 64."""
    return (2 << (count - 1)) - 1 if count else 0


@logic
def pe_at(s: Record, row: Record, position: int) -> Record:
    return s.pes[row.path[position]]


@logic
def is_leaving(row: Record) -> bool:
    """Whether the last PE has forwarded an element, which is then a spill."""
    return bool(row.forwarding >> (row.length - 1))


@step
def set_path(s: Record, r: int, length: int) -> None:
    """Route row r through that many PEs: right, then up or down into its neighbour, then left."""
    row = s.row[r]
    row.length = length
    for position in range(length):
        if position < s.cols:
            row.path[position] = r * s.cols + position
        else:
            row.path[position] = row.loan.neighbour * s.cols + 2 * s.cols - 1 - position


@logic
def _account(s: Record, row: Record, active: int, inserted: int, forwarded: int, in_context_1: int) -> None:
    claimed = inserted & ~forwarded
    for index in range(CONTEXTS):
        context, mine = row.context[index], in_context_1 if index else ~in_context_1
        context.moving -= count_bits(active & ~forwarded & mine)
        context.held |= claimed & mine
        if index == row.filling and not context.closed:
            row.changed |= inserted & mine
    s.hops += count_bits(forwarded & ~inserted)
    s.shifts += count_bits(forwarded & inserted)
    s.folds += count_bits(claimed & ~low_mask(s.cols))


@logic
def merge_row(s: Record, row: Record, was_queued: int, evicting: int) -> None:
    """A PE takes the element forwarded to it, or else its FIFO's head. If idle and `evicting`, it empties."""
    linked = row.forwarding << 1 & low_mask(row.length)
    popping = was_queued & ~linked
    is_float, old, new = s.is_float, row.parity, row.parity ^ 1
    inserted = forwarded = in_context_1 = emptied = 0
    for from_fifo, waiting in ((False, linked), (True, popping)):
        while waiting:
            position, bit = lowest_bit(waiting), waiting & -waiting
            waiting ^= bit
            unit = pe_at(s, row, position)
            if from_fifo:
                element = pe.dequeue(unit)
                emptied |= bit * (unit.queued == 0)
            else:
                element = pe_at(s, row, position - 1).link[old]
            in_context_1 |= bit * int(element.context)
            inserts, forwards = pe.merge(unit, is_float, element, unit.link[new])
            inserted |= bit * inserts
            forwarded |= bit * forwards
    row.queued &= ~emptied
    row.full &= ~popping
    evicting &= ~(linked | popping)
    row.forwarding, row.parity = forwarded | evicting, new
    row.context[row.draining].held ^= evicting
    row.context[row.draining].moving += count_bits(evicting)
    while evicting:
        unit = pe_at(s, row, lowest_bit(evicting))
        pe.evict(unit, row.draining, unit.link[new])
        evicting &= evicting - 1
    _account(s, row, linked | popping, inserted, forwarded, in_context_1)
