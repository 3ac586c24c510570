"""The PE array: the control that injects segments, spills, folds, and drains finished virtual rows.

Every decision of a cycle is made on the state at the clock edge. Each step is taken for all rows before the
next, and a mask says which rows it concerns.
"""

from typing import Any

from segfold.arch.hooks import NO_KEY, own_hooks, patience, patience_of
from segfold.arch.ports import QUEUE_DEPTH
from segfold.cl import arithmetic, drain, hashing, hooks, injection, ipm, loans, mesh, pe, scratchpad
from segfold.cl.channel import can_pop, can_push, lanes_to_pop, latch, peek, pop, push
from segfold.cl.component import SteppedComponent
from segfold.cl.masks import low_mask
from segfold.cl.mesh import BANK, DRAIN, FIFO, FOLD, INJECT, MERGE, STARVED, STATE, merge_row
from segfold.config.schema import Config
from segfold.native.compiled import Array, Record, count_bits, logic, new_record
from segfold.native.vectors import each_bit


def new_storage(config: Config) -> tuple[Record, Array]:
    s = new_record(STATE)
    array = config.array
    s.rows, s.cols, s.reach = array.rows, array.cols, array.reach
    s.drain_width = config.drain_width
    mappings = {"zero_offset": mesh.ZERO_OFFSET, "ipm": mesh.BY_IPM, "ideal": mesh.IDEAL}
    s.mapping = mappings[array.mapping] if array.segment_bc else mesh.FIXED_TILES
    s.ipm_write_ports = min(array.ipm_write_ports, array.positions)
    s.patience, s.multiplier = patience_of(patience, array), arithmetic.multiplier_of(config.datatype)
    rows = s.row[: array.rows]
    rows["pes"]["length"], rows["pes"]["fifo_depth"] = array.cols, array.fifo_depth
    arithmetic.configure(rows["pes"]["adder"], config.datatype)
    rows["ipm"]["key"] = NO_KEY
    rows["spills"]["depth"] = QUEUE_DEPTH
    return s, scratchpad.configure(s.scratchpads, array.rows, config)


@logic
def _find_settled(s: Record) -> int:
    """The rows whose older context has all its segments, and no element anywhere on its way."""
    settled = 0
    for r in each_bit(s.closed):
        row = s.row[r]
        closed = 1 << row.draining | (s.both_closed >> r & 1) << (row.draining ^ 1)
        quiet = closed & ~pe.contexts_at_work(row.pes)
        row.loan.needy &= ~quiet
        settled |= (quiet >> row.draining & (s.scratchpads.pad[r].moving[row.draining] == 0)) << r
    return int(settled & ~s.borrowing)


@logic
def _pass_spills(s: Record) -> None:
    """Offer each row's oldest element from the last PE to its bank, ahead of any segment."""
    for r in each_bit(s.spilling):
        spills = s.row[r].spills
        spills.popped += scratchpad.offer(s.scratchpads, r, peek(spills))


@logic
def _inject(s: Record, settled: int) -> int:
    """All of a row's located segment enters, or nothing does. Returns the rows that end a virtual row."""
    alone = has_far = meets_full = is_last = 0
    for r in each_bit(s.located):
        row, segment = s.row[r], s.row[r].located
        injection.aim(s, row)
        alone |= (segment.whole | s.scratchpads.pad[r].whole) << r
        has_far |= int(segment.far != 0) << r
        meets_full |= int(segment.targets & pe.full(row.pes) != 0) << r
        is_last |= segment.last << r
    # A row has no context for its segment if both are closed, or one is and either needs the whole pad.
    no_context = s.located & (s.both_closed | s.closed & alone)
    tried = s.located & ~(no_context | s.busy)
    asks = tried & has_far & s.must_ask
    # A row's cycle goes to the first of these that holds.
    did = s.did
    did[STARVED] = low_mask(s.rows) & ~s.located
    did[DRAIN], did[MERGE] = no_context & settled, no_context & ~settled
    did[FOLD] = s.located & ~(no_context | tried) | asks
    did[FIFO] = tried & ~asks & meets_full
    did[BANK] = tried & ~asks & ~meets_full & has_far & s.scratchpads.pending
    did[INJECT] = taken = tried & ~(asks | did[FIFO] | did[BANK])
    for r in each_bit(taken):
        injection.enter(s, r)
    for r in each_bit(taken & has_far):
        injection.spill_far(s, r)
    s.located ^= taken
    s.merging |= taken
    loans.ask(s, asks)
    loans.note_waits(s, tried, did[BANK], taken & is_last)
    return int(taken & is_last)


@logic
def _count(s: Record) -> None:
    s.inject_row_cycles += count_bits(s.did[INJECT])
    s.starved_row_cycles += count_bits(s.did[STARVED])
    s.fifo_row_cycles += count_bits(s.did[FIFO])
    s.bank_row_cycles += count_bits(s.did[BANK])
    s.merge_row_cycles += count_bits(s.did[MERGE])
    s.drain_row_cycles += count_bits(s.did[DRAIN])
    s.fold_row_cycles += count_bits(s.did[FOLD])


@logic
def _locate(s: Record, closing: int, was_asking: int) -> None:
    rows = s.accepted & ~s.located
    for r in each_bit(rows):
        row, is_first = s.row[r], (closing | s.both_closed) >> r & 1 != 0
        injection.locate(s, row, s.scratchpads.pad[r].limit[row.filling], is_first)
    s.accepted ^= rows
    s.located |= rows
    # The last PE is about to be another, or is not the row's last.
    for r in each_bit(was_asking | s.lending):
        s.row[r].located.above = 0


@logic
def _accept(s: Record, scope: Array, delivery: Array) -> int:
    """Returns the rows that took a delivery."""
    accepted = 0
    for r in each_bit(lanes_to_pop(delivery) & ~s.accepted):
        if can_pop(scope[r]):
            delivered, is_rerun = pop(delivery[r]), peek(scope[r]).first_col != 0
            injection.accept(s, s.row[r], delivered, peek(scope[r]))
            s.repeated_macs += delivered.b.count * is_rerun
            s.macs += delivered.b.count * (not is_rerun)
            scope[r].popped += delivered.last
            accepted |= 1 << r
    s.accepted |= accepted
    return accepted


@logic
def _update_ipms(s: Record) -> None:
    """Write the changed columns to the IPM, lowest position first, as far as its write ports go."""
    for r in each_bit(s.ipm_behind if s.mapping == mesh.BY_IPM else 0):
        row, left = s.row[r], s.row[r].changed
        for _ in range(s.ipm_write_ports):
            left &= left - 1
        ipm.write(row.ipm, row.pes.length, row.changed ^ left, row.pes.held[row.filling].col)
        s.ipm_writes += count_bits(row.changed ^ left)
        row.changed = left
        s.ipm_behind ^= int(left == 0) << r
    for r in each_bit(s.yields):
        ipm.clear(s.row[r].ipm, s.row[r].pes.length, ~low_mask(s.cols))
        s.row[r].changed &= low_mask(s.cols)


@logic
def _close(s: Record, closing: int) -> None:
    for r in each_bit(closing):
        row = s.row[r]
        row.filling ^= 1
        row.changed = 0
        ipm.clear(row.ipm, row.pes.length, low_mask(row.pes.length))
    s.both_closed |= s.closed & closing
    s.closed |= closing


@logic
def _queue_spills(s: Record, was_asking: int) -> None:
    """While the element that leaves the last PE cannot be spilled, the whole path stands still."""
    leaving = 0
    for r in each_bit(s.merging):
        leaving |= (s.row[r].pes.link.valid >> (s.row[r].pes.length - 1) & 1) << r
    loans.ask(s, leaving & s.must_ask)
    # A row may not spill while it has to ask for PEs, or waits for the answer.
    s.stalled = leaving & (s.must_ask | was_asking)
    for r in each_bit(leaving & ~s.stalled):
        row, link, last = s.row[r], s.row[r].pes.link, s.row[r].pes.length - 1
        if can_push(row.spills):
            spill = push(row.spills)
            spill.context, spill.col, spill.value = link.context >> last & 1, link.col[last], link.value[last]
            s.scratchpads.pad[r].moving[spill.context] += 1
            row.loan.needy |= 1 << spill.context
        else:
            s.stalled |= 1 << r
    rows, s.spilling = s.spilling | leaving, 0
    for r in each_bit(rows):
        latch(s.row[r].spills)
        s.spilling |= int(can_pop(s.row[r].spills)) << r


@logic
def _merge(s: Record) -> None:
    moving = (s.merging | s.yields) & ~s.stalled
    for r in each_bit(s.stalled | s.landing & ~moving):
        pe.stand_still(s.row[r].pes)
    s.merging, s.landing = s.stalled, 0
    for r in each_bit(moving):
        merge_row(s, r)


@logic
def _drain(s: Record, sram: Array, settled: int, piece: Array, beat: Array) -> None:
    """The drains take from the banks before the scratchpads' cycle, and give them orders after it."""
    counting = emptying = freed = 0
    for r in each_bit(settled):
        then = drain.drain(s, r, piece[r], beat[r])
        counting |= int(then == drain.COUNT) << r
        emptying |= int(then == drain.EMPTY) << r
        freed |= int(then == drain.FREE) << r
    scratchpad.tick(s, s.scratchpads, sram)
    for r in each_bit(counting | emptying):
        scratchpad.begin_walk(s.scratchpads, r, s.row[r].draining, emptying >> r & 1 != 0)
    for r in each_bit(freed):
        s.scratchpads.pad[r].limit[s.row[r].draining] = scratchpad.NO_LIMIT
        s.row[r].draining ^= 1
    # A row that frees a context still has a closed one if it had two.
    s.closed &= ~freed | s.both_closed
    s.both_closed &= ~freed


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
    was_asking = s.asking
    if s.reach:
        loans.decide(s, scope)
    settled = _find_settled(s)
    _pass_spills(s)
    scratchpad.feed(s.scratchpads)
    closing = _inject(s, settled)
    _count(s)
    _locate(s, closing, was_asking)
    accepted = _accept(s, scope, delivery) if can_push(credit) and can_push(taken) else 0
    if accepted:
        push(credit).rows = push(taken).rows = accepted
    _update_ipms(s)
    _close(s, closing)
    _queue_spills(s, was_asking)
    _merge(s)
    _drain(s, sram, settled, piece, beat)
    loans.apply(s)


def trace(s: Record) -> str:
    """Per PE row: the PEs in use, then `*` moving or `>` draining, then `L` lending or `B` borrowing."""
    return " ".join(
        f"{count_bits(row.pes['held']['valid'][0] | row.pes['held']['valid'][1]):>2}{_activity(s, row)}"
        for row in s.row[: s.rows]
    )


def _activity(s: Record, row: Record) -> str:
    pes = row.pes
    fold = "B" if pes["length"] > s.cols else "L" if pes["length"] < s.cols else " "
    is_moving = pes["ready"] or pes["link"]["valid"] or pes["twin"]["valid"]
    return (">" if row.drain_phase else "*" if is_moving else ".") + fold


class ArrayCL(SteppedComponent):
    """A subclass may have other hooks."""

    name, new_storage, tick, trace = "array", new_storage, tick, trace
    bank_of, slot_of, jump_of = hashing.bank_of, hashing.slot_of, hashing.jump_of
    start_of, lend, patience = ipm.start_of, hooks.lend, patience

    @classmethod
    def storage_for(cls, config: Config, *extra: Any) -> tuple[Any, ...]:
        s, *arrays = super().storage_for(config, *extra)
        # A subclass without hooks may have a state of its own.
        if cls.patience is not patience:
            s["patience"] = patience_of(cls.patience, config.array)
        if own := own_hooks(cls, ArrayCL):
            hooks.bind(s["scratchpads"]["hooks"], own, compiled=cls.compiled)
        return s, *arrays
