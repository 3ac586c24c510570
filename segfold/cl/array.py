"""The PE array: per row, the control that injects segments, spills, folds, and drains finished virtual rows.

Every decision of a cycle is made on the state at the clock edge.
"""

from segfold import sizes
from segfold.cl import drain, injection, ipm, loans, mesh, pe, scratchpad
from segfold.cl.channel import can_pop, can_push, latch, peek, pop, push
from segfold.cl.component import SteppedComponent
from segfold.cl.mesh import STATE, is_leaving, low_mask, merge_row, pe_at, set_path
from segfold.compiled import Array, Record, count_bits, logic, lowest_bit, new_record, step
from segfold.config.schema import MAX_PATH, Config
from segfold.ports import QUEUE_DEPTH


def new_storage(config: Config) -> tuple[Record, Array]:
    s = new_record(STATE)
    array = config.array
    s.rows, s.cols, s.reach, s.fifo_depth = array.rows, array.cols, array.reach, array.fifo_depth
    s.drain_width = config.drain_width
    first_places = sum(1 << position for position in range(0, MAX_PATH, config.drain_width))
    s.first_places = first_places - (first_places >> 63 << 64)
    s.is_float = config.dtype == "fp32"
    mappings = {"zero_offset": mesh.ZERO_OFFSET, "ipm": mesh.BY_IPM, "ideal": mesh.IDEAL}
    s.mapping = mappings[array.mapping] if array.segment_bc else mesh.FIXED_TILES
    s.ipm_stride = ipm.root_stride(2 * array.cols)
    s.ipm_write_ports = array.ipm_write_ports
    s.pes["held"]["col"][: array.rows * array.cols] = pe.EMPTY
    s.row["ipm"]["key"] = pe.EMPTY
    s.row["spills"]["depth"] = QUEUE_DEPTH
    s.claim, s.patience = sizes.claim(array), sizes.patience(array)
    for r in range(array.rows):
        set_path(s, r, array.cols)
    return s, scratchpad.configure(s.scratchpad[: array.rows], array, s.is_float)


@logic
def _update_ipm(s: Record, row: Record) -> None:
    """Write the changed columns to the IPM, lowest position first, as far as its write ports go."""
    changed = row.changed
    writes = min(s.ipm_write_ports, count_bits(changed))
    for _ in range(writes):
        position = lowest_bit(changed)
        changed &= changed - 1
        row.ipm.key[position] = pe_at(s, row, position).held[row.filling].col
    row.changed = changed
    s.ipm_writes += writes


@logic
def _pass_spill(s: Record, row: Record, pad: Record) -> int:
    """Offer the oldest element from the last PE to its bank, ahead of any segment. Return that bank's bit."""
    element = peek(row.spills)
    bank = scratchpad.bank_of(pad, element.col)
    if scratchpad.has_room(pad, bank):
        scratchpad.offer(s, pad, bank, element.context, element.col, element.value)
        row.context[pop(row.spills).context].queued_spills -= 1
    return 1 << bank


@logic
def _queue_spill(s: Record, row: Record) -> None:
    element, spill = pe_at(s, row, row.length - 1).link[row.parity], push(row.spills)
    spill.context, spill.col, spill.value = element.context, element.col, element.value
    row.context[element.context].moving -= 1
    row.context[element.context].queued_spills += 1
    row.loan.needy |= 1 << element.context


@logic
def _take(s: Record, row: Record, delivery: Record, scope: Record) -> None:
    s.inject_row_cycles += 1
    if peek(scope).first_col:
        s.repeated_macs += peek(delivery).b.count
    else:
        s.macs += peek(delivery).b.count
    if pop(delivery).last:
        pop(scope)
        row.context[row.filling].closed = True
        row.filling ^= 1
        row.loan.bank_wait = 0
        ipm.clear(row.ipm, 0, row.length)
        row.changed = 0


@logic
def _accept(
    s: Record, r: int, delivery: Record, scope: Record, settled: bool, side: int, busy_banks: int
) -> bool:
    """Work on the oldest segment, and count the cycle by its cause. True if all of the segment is in."""
    row, pad = s.row[r], s.scratchpad[r]
    whole = peek(scope).whole
    if row.context[row.filling].closed or (row.context[row.draining].closed and (whole or pad.whole)):
        s.merge_row_cycles += not settled
        s.drain_row_cycles += settled
        return False
    if row.loan.busy and not row.pending:
        s.fold_row_cycles += 1
        return False
    pad.whole = whole
    outcome = injection.inject(s, row, pad, peek(delivery), peek(scope).first_col, side == 0, busy_banks)
    if outcome == injection.WOULD_SPILL:
        row.loan.asking = side
        s.fold_row_cycles += 1
    s.fifo_row_cycles += outcome == injection.WAITS_FOR_FIFOS
    s.bank_row_cycles += outcome == injection.WAITS_FOR_BANKS
    loans.note_wait(s, row, outcome == injection.WAITS_FOR_BANKS)
    return outcome == injection.TAKEN


@logic
def _end_drain_cycle(row: Record, pad: Record, then: int) -> None:
    if then == drain.FREE:
        row.context[row.draining].closed = False
        pad.limit[row.draining] = scratchpad.NO_LIMIT
        row.draining ^= 1
    elif then != drain.NOTHING:
        scratchpad.begin_walk(pad, row.draining, then == drain.EMPTY)


@logic
def _tick_row(
    s: Record,
    sram: Array,
    r: int,
    scope: Record,
    delivery: Record,
    piece: Record,
    beat: Record,
    can_credit: bool,
) -> bool:
    """One cycle of a row and the PEs on its path. True if it took a delivery."""
    row, pad = s.row[r], s.scratchpad[r]
    filling, was_queued, settled = row.filling, row.queued, drain.is_settled(s, row, pad)
    side = loans.side_to_ask(s, r)
    for index in range(sizes.CONTEXTS):
        if row.context[index].closed and not row.context[index].moving:
            row.loan.needy &= ~(1 << index)

    busy_banks = _pass_spill(s, row, pad) if can_pop(row.spills) else 0
    accepted = False
    if can_pop(delivery) and can_pop(scope) and can_credit:
        accepted = _accept(s, r, delivery, scope, settled, side, busy_banks)
    else:
        s.starved_row_cycles += 1
    if accepted:
        _take(s, row, delivery, scope)
    then = drain.drain(s, row, pad, piece, beat) if settled else drain.NOTHING
    if row.loan.yields:
        ipm.clear(row.ipm, s.cols, row.length)
        row.changed &= low_mask(s.cols)
    if row.changed and s.mapping == mesh.BY_IPM:
        _update_ipm(s, row)

    # While the element that leaves the last PE cannot be spilled, the whole path stands still.
    stalls = False
    if is_leaving(row):
        awaits_pes = side != 0 or row.loan.asking != 0 or row.loan.next_length != 0
        stalls = awaits_pes or not can_push(row.spills)
        if side:
            row.loan.asking = side
        if not stalls:
            _queue_spill(s, row)
    evicting = row.context[row.draining].held & ~low_mask(s.cols) if row.loan.yields else 0
    if (was_queued | row.forwarding | evicting) and not stalls:
        merge_row(s, row, was_queued, evicting)
    latch(row.spills)
    if pad.active or pad.uncleared:
        scratchpad.tick(s, pad, sram, r)
    _end_drain_cycle(row, pad, then)
    loans.apply(s, r, filling)
    return accepted


@step
def tick(
    s: Record,
    sram: Array,
    scope: Array,
    delivery: Array,
    credit: Record,
    taken: Record,
    piece: Array,
    beat: Array,
) -> None:
    if s.reach:
        loans.decide(s, scope)
    can_credit = can_push(credit) and can_push(taken)
    accepted = 0
    for r in range(s.rows):
        accepted |= int(_tick_row(s, sram, r, scope[r], delivery[r], piece[r], beat[r], can_credit)) << r
    if accepted:
        push(credit).rows = push(taken).rows = accepted


def trace(s: Record) -> str:
    """Per PE row: the PEs in use, then `*` moving or `>` draining, then `L` lending or `B` borrowing."""
    return " ".join(
        f"{count_bits(row.context['held'][0] | row.context['held'][1]):>2}{_activity(s, row)}"
        for row in s.row[: s.rows]
    )


def _activity(s: Record, row: Record) -> str:
    fold = "B" if row.length > s.cols else "L" if row.length < s.cols else " "
    return (">" if row.drain_phase else "*" if row.context["moving"].any() else ".") + fold


class ArrayCL(SteppedComponent):
    name, new_storage, tick, trace = "array", new_storage, tick, trace
