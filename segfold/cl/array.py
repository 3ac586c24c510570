"""The PE array: per row, the control that injects segments, spills, folds, and drains finished virtual rows.

Every decision of a cycle is made on the state at the clock edge.
"""

from segfold.arch import sizes
from segfold.arch.ports import QUEUE_DEPTH
from segfold.cl import drain, injection, ipm, loans, mesh, pe, scratchpad
from segfold.cl.channel import can_pop, can_push, latch, peek, pop, push
from segfold.cl.component import SteppedComponent
from segfold.cl.mesh import STATE, is_leaving, land_sums, low_mask, merge_row, pe_at, set_path
from segfold.compiled import Array, Record, count_bits, logic, lowest_bit, new_record
from segfold.config.schema import MAX_PATH, Config

# What a row's cycle went to, in the order of the counters.
INJECT, STARVED, FIFO, BANK, MERGE, DRAIN, FOLD = range(7)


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
def _accept(s: Record, row: Record, delivery: Record, scope: Record) -> None:
    injection.accept(row, peek(delivery), peek(scope))
    if peek(scope).first_col:
        s.repeated_macs += peek(delivery).b.count
    else:
        s.macs += peek(delivery).b.count
    if pop(delivery).last:
        pop(scope)


@logic
def _inject(s: Record, row: Record, pad: Record, settled: bool, side: int) -> int:
    """Work on the oldest segment. Returns what the cycle goes to."""
    if row.injected == row.located:
        return STARVED
    whole = injection.oldest(row).whole
    if row.context[row.filling].closed or (row.context[row.draining].closed and (whole or pad.whole)):
        return DRAIN if settled else MERGE
    if row.loan.busy:
        return FOLD
    pad.whole = whole
    outcome = injection.inject(s, row, pad, side == 0)
    loans.note_wait(s, row, outcome == injection.WAITS_FOR_BANKS)
    if outcome == injection.TAKEN:
        row.injected += 1
        return INJECT
    if outcome == injection.WOULD_SPILL:
        loans.ask(row, side)
        return FOLD
    return FIFO if outcome == injection.WAITS_FOR_FIFOS else BANK


@logic
def _count(s: Record, did: int) -> None:
    s.inject_row_cycles += did == INJECT
    s.starved_row_cycles += did == STARVED
    s.fifo_row_cycles += did == FIFO
    s.bank_row_cycles += did == BANK
    s.merge_row_cycles += did == MERGE
    s.drain_row_cycles += did == DRAIN
    s.fold_row_cycles += did == FOLD


@logic
def _close(row: Record) -> None:
    row.context[row.filling].closed = True
    row.filling ^= 1
    row.loan.bank_wait = 0
    ipm.clear(row.ipm, 0, row.length)
    row.changed = 0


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
    side, was_asking = loans.side_to_ask(s, r), row.loan.asking != 0
    for index in range(sizes.CONTEXTS):
        context = row.context[index]
        if context.closed and not (context.moving or context.landing):
            row.loan.needy &= ~(1 << index)

    scratchpad.feed(s, pad, _pass_spill(s, row, pad) if can_pop(row.spills) else 0)
    row.did = _inject(s, row, pad, settled, side)
    _count(s, row.did)
    closes = row.did == INJECT and row.segment[~row.injected & 1].last != 0
    if row.accepted > row.located and row.located == row.injected:
        injection.locate(s, row, pad, closes or row.context[filling].closed != 0)
    # The last PE is about to be another, or is not the row's last.
    if was_asking or row.length < s.cols:
        injection.oldest(row).above = 0
    accepts = row.accepted == row.located and can_pop(delivery) and can_pop(scope) and can_credit
    if accepts:
        _accept(s, row, delivery, scope)

    if row.changed and s.mapping == mesh.BY_IPM:
        _update_ipm(s, row)
    if row.loan.yields:
        ipm.clear(row.ipm, s.cols, row.length)
        row.changed &= low_mask(s.cols)
    if closes:
        _close(row)
    then = drain.drain(s, row, pad, piece, beat) if settled else drain.NOTHING

    # While the element that leaves the last PE cannot be spilled, the whole path stands still.
    stalls = False
    if is_leaving(row):
        stalls = side != 0 or was_asking or not can_push(row.spills)
        if side:
            loans.ask(row, side)
        if not stalls:
            _queue_spill(s, row)
    evicting = row.context[row.draining].held & ~low_mask(s.cols) if row.loan.yields else 0
    if (was_queued | row.forwarding | row.twins | evicting) and not stalls:
        merge_row(s, row, was_queued, evicting)
    else:
        land_sums(row)
    latch(row.spills)
    if pad.active or pad.uncleared:
        scratchpad.tick(s, pad, sram, r)
    _end_drain_cycle(row, pad, then)
    loans.apply(s, r, filling)
    return accepts


@logic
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
