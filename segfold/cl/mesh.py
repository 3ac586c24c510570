"""The state of the PE array, and one cycle of its merge network.

A virtual row runs left to right through its home row. If it has borrowed PEs, it turns up or down at the
end and runs back, right to left, through the neighbouring row. What leaves its last PE is spilled.
A row's `path` lists those PEs, which is all that the routers' settings amount to. Masks are over positions
on the path.
"""

from segfold.arch.sizes import CONTEXTS
from segfold.cl import pe
from segfold.cl.channel import channel_of
from segfold.cl.ipm import IPM
from segfold.cl.records import ELEMENTS, counters_of
from segfold.cl.scratchpad import SCRATCHPAD
from segfold.compiled import Record, count_bits, integers, logic, lowest_bit, record, step
from segfold.config.schema import MAX_COLS, MAX_PATH, MAX_ROWS

ZERO_OFFSET, BY_IPM, IDEAL, FIXED_TILES = range(4)

# `closed`: the last segment is in. `moving` counts the elements in FIFOs, links and twins, and
# `queued_spills` those between the last PE and a bank. Masks: where an entry is `held`, and a sum `landing`.
CONTEXT = record(*integers("closed", "moving", "queued_spills", "held", "landing"))
# Masks of its elements: those `wanted` in this pass, and those `above` the last PE's column.
SEGMENT = record(*integers("last", "whole", "first_col", "a", "wanted", "above", "start"), ("b", ELEMENTS))
LOAN = record(
    # This row has PEs of `neighbour` if its path is longer than the row, and has lent some if it is shorter.
    # It is `asking` the row on that side for PEs, or for its own back.
    *integers("neighbour", "asking"),
    # A mask of the contexts that have spilled or recalled, and so keep the row from lending.
    *integers("needy"),
    # Cycles that the oldest segment has waited for the banks. It stays once it has reached the patience.
    *integers("bank_wait"),
    # Where PEs were to be had in the last cycle, and where they are in this one.
    *integers("side", "next_side"),
    # Decided at the start of each cycle. A row that is `busy` with a loan injects nothing, and one that
    # `yields` empties its borrowed PEs. `next_length` is 0 unless the path changes, or the row is answered.
    *integers("spare", "busy", "yields", "next_length", "next_neighbour"),
)
ROW = record(
    # Masks: the FIFO holds something, it is full, the PE has forwarded an element, the IPM is behind.
    *integers("queued", "full", "forwarding", "changed"),
    # Masks: the PE has a twin, and a sum is landing there.
    *integers("twins", "landing_in_twin"),
    # The context that takes segments, the one that drains next, and which of each PE's links is the live one.
    ("filling", "u4"),
    ("draining", "u4"),
    ("parity", "u4"),
    # `did` names the counter of row-cycles that the last cycle went to.
    *integers("length", "drain_phase", "did"),
    # How many segments have taken each step. Number n is in `segment[n % 2]` until it is injected.
    *integers("accepted", "located", "injected"),
    ("segment", SEGMENT, (2,)),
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
def _note_inserts(s: Record, row: Record, inserted: int, forwarded: int, in_context_1: int) -> None:
    claimed = inserted & ~forwarded
    for index in range(CONTEXTS):
        context, mine = row.context[index], in_context_1 if index else ~in_context_1
        context.moving -= count_bits(claimed & mine)
        context.held |= claimed & mine
        if index == row.filling and not context.closed:
            row.changed |= inserted & mine
    s.hops += count_bits(forwarded & ~inserted)
    s.shifts += count_bits(forwarded & inserted)
    s.folds += count_bits(claimed & ~low_mask(s.cols))


@logic
def land_sums(row: Record) -> None:
    """The second cycle of a sum ends, also while the path stands still."""
    row.context[0].landing = row.context[1].landing = row.landing_in_twin = 0


@logic
def _next_element(s: Record, row: Record, position: int, from_fifo: bool) -> Record:
    if not from_fifo:
        return pe_at(s, row, position - 1).link[row.parity]
    unit = pe_at(s, row, position)
    row.queued ^= int(unit.queued == 1) << position
    return pe.dequeue(unit)


@logic
def _merge_with_twins(s: Record, row: Record, waiting: int, linked: int, popping: int) -> int:
    """The PEs whose adder is still at work. Returns those that forward something."""
    landing_0, landing_1, landing_in_twin = (
        row.context[0].landing,
        row.context[1].landing,
        row.landing_in_twin,
    )
    land_sums(row)
    inserted = forwarded = strayed = in_context_1 = 0
    while waiting:
        position, bit = lowest_bit(waiting), waiting & -waiting
        waiting ^= bit
        unit, has_element = pe_at(s, row, position), (linked | popping) & bit != 0
        element = _next_element(s, row, position, popping & bit != 0) if has_element else unit.twin
        in_context_1 |= bit * int(element.context)
        landing = pe.TO_TWIN if landing_in_twin & bit else pe.NO_SUM
        landing = 0 if landing_0 & bit else 1 if landing_1 & bit else landing
        inserts, forwards, strays, starts = pe.merge_with_twin(
            unit, landing, has_element, element, unit.link[row.parity ^ 1]
        )
        inserted |= bit * inserts
        forwarded |= bit * forwards
        strayed |= bit * strays
        row.twins = row.twins & ~bit | bit * (unit.twin_is != pe.ABSENT)
        if starts == pe.TO_TWIN:
            row.landing_in_twin |= bit
            row.context[unit.twin.context].moving -= 1
        elif starts != pe.NO_SUM:
            row.context[starts].landing |= bit
            row.context[starts].moving -= 1
    _note_inserts(s, row, inserted, forwarded, in_context_1)
    s.hops += count_bits(strayed)
    return forwarded | strayed


@logic
def _merge_plainly(s: Record, row: Record, linked: int, popping: int) -> int:
    """The PEs whose adder is free. Returns those that forward something."""
    is_float, new = s.is_float, row.parity ^ 1
    inserted = forwarded = in_context_1 = 0
    for from_fifo, waiting in ((False, linked), (True, popping)):
        while waiting:
            position, bit = lowest_bit(waiting), waiting & -waiting
            waiting ^= bit
            unit, element = pe_at(s, row, position), _next_element(s, row, position, from_fifo)
            in_context_1 |= bit * int(element.context)
            inserts, forwards = pe.merge(unit, is_float, element, unit.link[new])
            inserted |= bit * inserts
            forwarded |= bit * forwards
    added = (linked | popping) & ~(inserted | forwarded)
    for index in range(CONTEXTS):
        mine = added & (in_context_1 if index else ~in_context_1)
        row.context[index].moving -= count_bits(mine)
        row.context[index].landing |= mine if is_float else 0
    _note_inserts(s, row, inserted, forwarded, in_context_1)
    return forwarded


@logic
def merge_row(s: Record, row: Record, was_queued: int, evicting: int) -> None:
    """A PE takes the element forwarded to it, or else its FIFO's head. If idle and `evicting`, it empties."""
    linked = row.forwarding << 1 & low_mask(row.length)
    popping = was_queued & ~linked
    adding = row.twins | row.context[0].landing | row.context[1].landing
    forwarded = (
        _merge_with_twins(s, row, adding & (row.twins | linked | popping), linked, popping) if adding else 0
    )
    forwarded |= _merge_plainly(s, row, linked & ~adding, popping & ~adding)
    row.full &= ~popping
    evicting &= ~(linked | popping | adding)
    row.forwarding, row.parity = forwarded | evicting, row.parity ^ 1
    row.context[row.draining].held ^= evicting
    row.context[row.draining].moving += count_bits(evicting)
    while evicting:
        unit = pe_at(s, row, lowest_bit(evicting))
        pe.evict(unit, row.draining, unit.link[row.parity])
        evicting &= evicting - 1
