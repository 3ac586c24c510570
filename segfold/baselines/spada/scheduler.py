"""Hand windows and merges to Spada's PEs and merge units, and keep the time."""

from segfold.baselines.fibers import copy, merge_tree, wide
from segfold.baselines.memory import advance, append, drain, post, take_whole
from segfold.baselines.spada.cache import hold, read, use_b_row
from segfold.baselines.spada.height import choose_height, record_cost
from segfold.baselines.spada.lanes import SORT_AND_REDUCE_CYCLES, assign, run_group
from segfold.baselines.spada.rows import deliver, note_work, row_with_work, take_oldest
from segfold.baselines.spada.state import (
    FULL_MERGE,
    LAST_MERGE,
    MERGE_INPUTS,
    NONE,
    PE_MERGE,
    REFERENCE_ELEMENT_WORDS,
    REFERENCE_WORDS_PER_CYCLE,
    SPILLED,
    UNUSED,
    Datapath,
    Storage,
)
from segfold.memory.hbm2 import NEVER
from segfold.native.compiled import Array, Record, logic, step

_MERGE_LATENCY = 5
_WORK_BATCH = 1 << 22


@logic
def _run_lanes(machine: Record, data: Datapath, fiber: Record, count: int, source: Array) -> tuple[int, int]:
    """Make a fiber from the first lanes. Return the cycles of their last fetch and their last release."""
    fiber.start = machine.pool_length
    fiber.length, fetched, released = run_group(
        data.lanes[:count], source, data.pool[fiber.start :], machine.integer
    )
    machine.pool_length += fiber.length
    machine.work += released * count
    return fetched, released


@logic
def _multiply(machine: Record, data: Datapath, fiber: Record, position: int) -> tuple[int, int]:
    """Make a fiber from the nonzeros of A that start at `position`, one to a lane."""
    for lane in range(fiber.lanes):
        element = data.a.elements[position + lane]
        assign(
            data.lanes[lane], data.b.starts[element.column], data.b.starts[element.column + 1], element.value
        )
    return _run_lanes(machine, data, fiber, wide(fiber.lanes), data.b.elements)


@logic
def _has_window(machine: Record, a_starts: Array, band_ends: Array) -> bool:
    """Whether A has a window left. Start the next block when the newest has none."""
    rows = len(a_starts) - 1
    while machine.block_offset >= machine.block_length:
        first = machine.block_row + machine.block_height
        if first >= rows:
            return False
        height = machine.fixed_height or choose_height(machine.chooser, band_ends, first)
        machine.block_row, machine.block_height = first, height
        machine.block_offset = machine.block_length = 0
        for row in range(first, min(first + height, rows)):
            machine.block_length = max(machine.block_length, a_starts[row + 1] - a_starts[row])
        machine.blocks += machine.block_length > 0
        append(machine.layout.c_pointers, min(height, rows - first))
    return True


@logic
def _start_window(machine: Record, storage: Storage, data: Datapath, pe: Record) -> tuple[int, int]:
    """Run the newest block's next window. Return the cycles of its last fetch and its last release."""
    a, layout, width = data.a, machine.layout, len(data.lanes) // machine.block_height
    pe.block_row, pe.block_height, pe.width = machine.block_row, machine.block_height, width
    end_row = min(machine.block_row + machine.block_height, len(storage.rows))
    if machine.block_offset == 0:
        read(machine, storage, layout.a_pointers, machine.pointers_read, end_row + 1)
        machine.pointers_read = end_row + 1
    last_fetch = last_release = 0
    for row in range(machine.block_row, end_row):
        first = a.starts[row] + machine.block_offset
        stop = min(first + width, a.starts[row + 1])
        if first >= stop:
            continue
        machine.words += REFERENCE_ELEMENT_WORDS * (stop - first)
        read(machine, storage, layout.a_elements, first, stop)
        for position in range(first, stop):
            use_b_row(machine, storage, wide(a.elements[position].column), row)
        fiber = storage.fibers[first]
        fiber.row, fiber.lanes = row, stop - first
        fetched, released = _multiply(machine, data, fiber, first)
        last_fetch, last_release = max(last_fetch, fetched), max(last_release, released)
        for lane in data.lanes[: stop - first]:
            machine.macs += lane.produced
        hold(machine, storage, fiber)
        pe.outputs[pe.output_count] = first
        pe.output_count += 1
        storage.rows[row].tasks += 1
        storage.rows[row].is_handed_out = stop == a.starts[row + 1]
        note_work(machine, storage.rows, row)
    machine.block_offset += width
    machine.windows += 1
    return last_fetch, last_release


@logic
def _start_pe_merge(machine: Record, storage: Storage, data: Datapath, pe: Record) -> tuple[int, int]:
    """Merge a pair of fibers on each pair of lanes. Return the cycles of the last fetch and release."""
    pe.block_row, pe.width = NONE, 2
    last_fetch = last_release = 0
    while pe.output_count < len(data.lanes) // 2:
        index = row_with_work(machine, storage.rows, wide(PE_MERGE))
        if index == NONE:
            break
        row = storage.rows[index]
        pair = take_oldest(machine, storage, row), take_oldest(machine, storage, row)
        for taken in pair:
            if storage.fibers[taken].start == NONE:
                _multiply(machine, data, storage.fibers[taken], taken)
        for lane in range(2):
            source = storage.fibers[pair[lane]]
            assign(data.lanes[lane], source.start, source.start + source.length, machine.one)
        fiber = storage.fibers[pair[0]]
        fiber.lanes = 0
        fetched, released = _run_lanes(machine, data, fiber, wide(2), data.pool)
        last_fetch, last_release = max(last_fetch, fetched), max(last_release, released)
        hold(machine, storage, fiber)
        pe.outputs[pe.output_count] = pair[0]
        pe.output_count += 1
        row.tasks += 1
        note_work(machine, storage.rows, index)
    machine.pe_merges += 1
    return last_fetch, last_release


@logic
def _time_task(
    machine: Record, pe: Record, now: int, pes: int, same_width: bool, fetched: int, released: int
) -> None:
    pipeline = released + SORT_AND_REDUCE_CYCLES
    pe.is_busy, pe.started_at, pe.ticket = True, now, machine.ticket
    if machine.is_reference:
        memory = machine.words * pes // REFERENCE_WORDS_PER_CYCLE
        pe.ends_at = pe.drained_at = now + max(pipeline, memory)
        if same_width:
            pe.credit += max(0, pipeline - max(fetched, memory))
    else:
        # In place of the drain credit, a task may follow one of the same width into the sorting network.
        start = now if same_width else max(now, pe.drained_at)
        pe.ends_at, pe.drained_at = start + released, start + pipeline


@logic
def _finish_task(machine: Record, storage: Storage, a_starts: Array, pe: Record) -> None:
    pe.is_busy = False
    for output in range(pe.output_count):
        row = storage.rows[storage.fibers[pe.outputs[output]].row]
        row.ready_at = max(row.ready_at, pe.drained_at)
        deliver(machine, storage, wide(pe.outputs[output]))
    if pe.block_row != NONE and not machine.fixed_height:
        block = storage.rows[pe.block_row]
        block.block_cost += machine.now - pe.started_at
        if pe.block_row != machine.block_row or machine.block_offset >= machine.block_length:
            nonzeros = a_starts[pe.block_row + pe.block_height] - a_starts[pe.block_row]
            record_cost(machine.chooser, pe.block_row, pe.block_height, block.block_cost, nonzeros)


@logic
def _start_unit_merge(machine: Record, storage: Storage, data: Datapath, unit: Record) -> None:
    index = row_with_work(machine, storage.rows, wide(FULL_MERGE))
    if index == NONE:
        index = row_with_work(machine, storage.rows, wide(LAST_MERGE))
    if index == NONE:
        return
    row = storage.rows[index]
    starts = machine.merge_starts[: min(row.fibers, MERGE_INPUTS) + 1]
    starts[0], unit.output = 0, row.oldest
    for i in range(len(starts) - 1):
        source = storage.fibers[take_oldest(machine, storage, row)]
        copy(data.pool[source.start : source.start + source.length], data.merge_inputs[starts[i] :])
        starts[i + 1] = starts[i] + source.length
    elements = starts[-1]
    fiber = storage.fibers[unit.output]
    fiber.start, fiber.lanes = machine.pool_length, 0
    fiber.length = merge_tree(
        data.merge_inputs, starts, data.merge_spare, data.pool[fiber.start :], machine.integer
    )
    machine.pool_length += fiber.length
    hold(machine, storage, fiber)
    row.tasks += 1
    # The comparator tree passes one input element a cycle.
    unit.is_busy, unit.ends_at = True, max(machine.now, row.ready_at) + elements + _MERGE_LATENCY
    machine.unit_merges += 1
    machine.unit_merged_elements += elements
    machine.work += elements


@logic
def _step_pes(machine: Record, storage: Storage, data: Datapath, pes: Array, band_ends: Array) -> None:
    for pe in pes:
        if pe.is_busy and (pe.ends_at > machine.now or pe.ticket > machine.reads_done):
            continue
        machine.words, machine.ticket = pe.carried_words, 0
        if pe.is_busy:
            _finish_task(machine, storage, data.a.starts, pe)
        previous_width, pe.output_count = pe.width, 0
        if _has_window(machine, data.a.starts, band_ends):
            fetched, released = _start_window(machine, storage, data, pe)
        elif row_with_work(machine, storage.rows, wide(PE_MERGE)) != NONE:
            fetched, released = _start_pe_merge(machine, storage, data, pe)
        else:
            pe.carried_words = machine.words
            continue
        pe.carried_words = 0
        _time_task(machine, pe, machine.now, len(pes), pe.width == previous_width, fetched, released)


@logic
def _step_units(machine: Record, storage: Storage, data: Datapath) -> None:
    for unit in machine.units:
        if unit.is_busy and unit.ends_at <= machine.now:
            unit.is_busy = False
            deliver(machine, storage, unit.output)
        if not unit.is_busy:
            _start_unit_merge(machine, storage, data, unit)


@logic
def _next_change(machine: Record, rows: Array, pes: Array) -> tuple[int, int]:
    """The first cycle, and the first count of arrived reads, at which a task can end or start."""
    until = ticket = NEVER
    for unit in machine.units:
        if unit.is_busy:
            until = min(until, unit.ends_at)
    has_pairs = row_with_work(machine, rows, wide(PE_MERGE)) != NONE
    for pe in pes:
        if pe.is_busy and pe.ticket > machine.reads_done:
            ticket = min(ticket, pe.ticket)
        elif pe.is_busy:
            until = min(until, pe.ends_at)
        elif has_pairs:
            until = min(until, machine.now + 1)
    return until, ticket


@step
def run(
    machine: Record,
    port: Record,
    storage: Storage,
    data: Datapath,
    pes: Array,
    band_ends: Array,
    pool_limit: int,
) -> None:
    """Go from one change of task to the next, until the end, a full pool, or a fraction of a second."""
    machine.work, layout = 0, machine.layout
    while machine.work < _WORK_BATCH and machine.pool_length < pool_limit:
        machine.work += len(pes)
        machine.now, machine.reads_posted, machine.reads_done = (
            port.hbm.now,
            port.reads.posted,
            port.reads.done,
        )
        machine.new_reads = 0
        _step_pes(machine, storage, data, pes, band_ends)
        _step_units(machine, storage, data)
        until, ticket = _next_change(machine, storage.rows, pes)
        machine.is_done = until == NEVER and ticket == NEVER
        if machine.is_done:
            until = 0
            for pe in pes:
                until = max(until, pe.drained_at)
            advance(port, until, ticket)
        for request in storage.new_reads[: machine.new_reads]:
            post(port, port.reads, request.address, request.size)
        for region in (layout.c_elements, layout.c_pointers, layout.spills):
            address, size = take_whole(region, 1 if machine.is_done else layout.line_bytes)
            post(port, port.writes, address, size)
        if machine.is_done:
            drain(port)
            return
        advance(port, until, ticket)


@step
def compact(fibers: Array, rows: Array, pool: Array, fresh: Array) -> int:
    """Move the fibers that are still needed to a fresh pool, in row order, and return its length."""
    length = 0
    for fiber in fibers:
        # Only a PE reads a spilled fiber that has company, and a PE can make it again.
        if fiber.place == SPILLED and fiber.lanes and rows[fiber.row].fibers >= 2:
            fiber.start = NONE
        elif fiber.place != UNUSED and fiber.start != NONE:
            copy(pool[fiber.start : fiber.start + fiber.length], fresh[length:])
            fiber.start = length
            length += fiber.length
    return length
