"""An array's loads and stores, and their timing against the DRAM that all arrays share.

Loads block and each array has a cache of its own, so what an array does never depends on when DRAM answers.
It therefore runs ahead and leaves a trace of its misses and stores, and `replay` puts the traces in time.
"""

import numpy as np

from segfold.baselines.fibers import wide
from segfold.baselines.memory import LAYOUT, advance, append, drain, post, take_whole, touch
from segfold.memory.hbm2 import NEVER
from segfold.native.compiled import Array, Record, integers, logic, lowest_bit, record, step

READ, WRITE, AWAIT, END = range(4)
EVENT = record(*integers("delay", "address"), ("size", np.int32), ("kind", np.int32))
COUNTERS = ("loads", "stores", "configurations", "merged_elements", "cache_hits", "cache_misses")

ARRAY = record(
    *integers("dataflow", "columns", "latency", "row", "end_row", "position", "partial_length"),
    *integers("multipliers", "levels", "work", "macs", "c_length", *COUNTERS),
    # The trace: `delay` counts the cycles since its last event.
    *integers("events", "delay", "replayed", "clock", "ticket", "stall_cycles"),
    *((name, np.bool_) for name in ("integer", "stores_zeros", "has_missed", "is_done")),
    ("layout", LAYOUT),
)


@logic
def _note(array: Record, trace: Array, kind: int, address: int, size: int) -> None:
    event = trace[array.events]
    event.delay, event.kind, event.address, event.size = array.delay, kind, address, size
    array.events += 1
    array.delay = 0


@logic
def load_line(array: Record, trace: Array, tags: Array, line: int) -> None:
    if touch(tags, line):
        array.cache_hits += 1
    else:
        array.cache_misses += 1
        array.has_missed = True
        _note(array, trace, wide(READ), line * array.layout.line_bytes, array.layout.line_bytes)


@logic
def load(array: Record, trace: Array, tags: Array, region: Record, first: int, stop: int) -> None:
    """Ask the cache for the items from `first` up to `stop` of a region."""
    if region.item_bytes:
        shift = lowest_bit(array.layout.line_bytes)
        last_line = (region.base + stop * region.item_bytes - 1) >> shift
        for line in range((region.base + first * region.item_bytes) >> shift, last_line + 1):
            load_line(array, trace, tags, line)


@logic
def await_misses(array: Record, trace: Array) -> None:
    if array.has_missed:
        array.has_missed = False
        _note(array, trace, wide(AWAIT), wide(0), wide(0))


@logic
def store(array: Record, trace: Array, region: Record, items: int, cycles_each: int) -> None:
    """Append items to a region of C, and write each line as it fills."""
    line_bytes = array.layout.line_bytes
    while items and region.item_bytes:
        taken = min(items, (region.written + line_bytes - region.end) // region.item_bytes)
        items -= taken
        array.delay += taken * cycles_each
        append(region, taken)
        address, size = take_whole(region, line_bytes)
        if size:
            _note(array, trace, wide(WRITE), address, size)
    array.delay += items * cycles_each


@logic
def finish(array: Record, trace: Array) -> None:
    for region in (array.layout.c_elements, array.layout.c_pointers):
        _note(array, trace, wide(WRITE), region.written, region.end - region.written)
    array.delay += array.latency - 1  # The run waits for its last store.
    _note(array, trace, wide(END), wide(0), wide(0))


@logic
def _catch_up(port: Record, array: Record, trace: Array) -> int:
    """Replay an array's events up to now. Return the cycle of its next one, if that is known."""
    while port.reads.done >= array.ticket:
        if array.ticket:
            array.stall_cycles += port.hbm.now - array.clock
            array.clock, array.ticket = port.hbm.now, 0
        if array.replayed == array.events:
            break
        event = trace[array.replayed]
        at: int = array.clock + event.delay
        if at > port.hbm.now:
            return at
        array.replayed += 1
        array.clock = port.hbm.now
        if event.kind == AWAIT:
            array.ticket = port.reads.posted
        elif event.kind == END:
            array.is_done = True
        else:
            post(port, port.reads if event.kind == READ else port.writes, event.address, wide(event.size))
    return NEVER


@step
def replay(port: Record, arrays: Array, traces: Array) -> int:
    """Run until an array's trace is used up, and return that array; -1 once all are done."""
    while True:
        until = ticket = NEVER
        for index in range(len(arrays)):
            array = arrays[index]
            until = min(until, _catch_up(port, array, traces[index]))
            if array.ticket:
                ticket = min(ticket, array.ticket)
            elif array.replayed == array.events and not array.is_done:
                return index
        if until == NEVER and ticket == NEVER:
            drain(port)
            return -1
        advance(port, until, ticket)
