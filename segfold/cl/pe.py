"""A PE: its FIFO of products, its ALU and its merger.

Values are 32-bit patterns, read as fp32 or as two's complement.
"""

import numpy as np

from segfold import layout
from segfold.cl.channel import can_pop, can_push, peek, pop, push
from segfold.cl.unit import SteppedUnit
from segfold.compiled import Record, choose, integers, logic, new_record, record, step
from segfold.config.schema import MAX_FIFO_DEPTH, Config
from segfold.sizes import CONTEXTS
from segfold.unit_messages import pe_streams

# Larger than every column, so an empty PE behaves like one that holds a larger column.
EMPTY = 1 << 32

ENTRY = record(("col", "i8"), ("value", "u4"))
ELEMENT = record(("value", "u4"), ("col", "u4"), ("context", "u1"))
PE = record(
    ("held", ENTRY, (CONTEXTS,)),
    # What the PE forwards, by the parity of the cycle: one is read while the other is written.
    ("link", ELEMENT, (2,)),
    ("head", "u1"),
    ("queued", "u1"),
    ("fifo", ELEMENT, (MAX_FIFO_DEPTH,)),
)


@logic
def multiply(is_float: int, a: int, b: int) -> int:
    if is_float:
        return int(np.float32(np.uint32(a).view(np.float32) * np.uint32(b).view(np.float32)).view(np.uint32))
    return int(np.uint32(((int(a) ^ 0x80) - 0x80) * ((int(b) ^ 0x80) - 0x80) & layout.WORD_MASK))


@logic
def add(is_float: int, a: int, b: int) -> int:
    if is_float:
        return int(np.float32(np.uint32(a).view(np.float32) + np.uint32(b).view(np.float32)).view(np.uint32))
    return int(np.uint32((int(a) + int(b)) & layout.WORD_MASK))


@logic
def enqueue(pe: Record, is_float: int, context: int, col: int, a: int, b: int) -> None:
    product = pe.fifo[(pe.head + pe.queued) & (MAX_FIFO_DEPTH - 1)]
    product.context = context
    product.col = col
    product.value = multiply(is_float, a, b)
    pe.queued += 1


@logic
def dequeue(pe: Record) -> Record:
    product = pe.fifo[pe.head]
    pe.queued -= 1
    # Starting over when empty keeps all the FIFOs within the host's first-level cache.
    pe.head = choose(pe.queued > 0, (pe.head + 1) & (MAX_FIFO_DEPTH - 1), 0)
    return product


@logic
def merge(pe: Record, is_float: int, element: Record, forwarded: Record) -> tuple[bool, bool]:
    """Keep the smaller column, or add if they are equal. The larger column goes to `forwarded`.

    Return whether the element took the PE's place, and whether there is anything to forward.
    """
    held = pe.held[element.context]
    context, col, value = element.context, element.col, element.value
    held_col, held_value = held.col, held.value
    inserts, adds = col < held_col, col == held_col
    held.col = min(col, held_col)
    held.value = choose(adds, add(is_float, held_value, value), choose(inserts, value, held_value))
    forwarded.context = context
    forwarded.col = max(col, held_col) & layout.WORD_MASK
    forwarded.value = choose(inserts, held_value, value)
    return inserts, (col != held_col) & (held_col != EMPTY)


@logic
def evict(pe: Record, context: int, forwarded: Record) -> None:
    """Give up a context's entry, which travels on as an element."""
    held = pe.held[context]
    forwarded.context, forwarded.col, forwarded.value = context, held.col & layout.WORD_MASK, held.value
    held.col = EMPTY


# The PE as a component of its own.

_REQUEST = record(
    *integers("parity", "drains", "evicts", "pushes", "col", "a", "b", "arrives", "link_col", "link_value")
)
_RESPONSE = record(*integers("drained", "parity", "col", "value"))
_STATE = record(*integers("is_float", "fifo_depth", "forwards", "newest"), ("pe", PE), ("arrival", ELEMENT))


def _new_storage(config: Config) -> tuple[Record]:
    s = new_record(_STATE)
    s.is_float, s.fifo_depth = config.dtype == "fp32", config.array.fifo_depth
    s.pe["held"]["col"] = EMPTY
    return (s,)


@logic
def _respond(response: Record, drained: bool, context: int, entry: Record) -> None:
    response.drained, response.parity, response.col, response.value = drained, context, entry.col, entry.value


@logic
def _waits(s: Record, request: Record, has_room: bool) -> bool:
    unit = s.pe
    if request.drains:
        is_queued = unit.queued > 0 and unit.fifo[unit.head].context == request.parity
        is_queued |= unit.queued > 0 and s.newest == request.parity
        return bool(is_queued or s.forwards or not has_room)
    if request.evicts:
        return bool(unit.queued or s.forwards)
    stalls = s.forwards != 0 and not has_room
    return bool((request.arrives != 0 and stalls) or (request.pushes != 0 and unit.queued == s.fifo_depth))


@logic
def _advance(s: Record, request: Record, arrives: bool, evicts: bool) -> None:
    unit, forwarded, arrival = s.pe, s.pe.link[0], s.arrival
    s.forwards = False
    if arrives:
        arrival.context, arrival.col, arrival.value = request.parity, request.link_col, request.link_value
        s.forwards = merge(unit, s.is_float, arrival, forwarded)[1]
    elif unit.queued:
        s.forwards = merge(unit, s.is_float, dequeue(unit), forwarded)[1]
    elif evicts and unit.held[request.parity].col != EMPTY:
        evict(unit, request.parity, forwarded)
        s.forwards = True


@step
def _tick(s: Record, requests: Record, responses: Record) -> None:
    unit, request, has_room = s.pe, peek(requests), can_push(responses)
    accepts = can_pop(requests) and not _waits(s, request, has_room)
    if has_room or not s.forwards:
        if s.forwards:
            _respond(push(responses), False, unit.link[0].context, unit.link[0])
        _advance(s, request, accepts and request.arrives != 0, can_pop(requests) and request.evicts != 0)
    if accepts:
        pop(requests)
        held = unit.held[request.parity]
        if request.pushes:
            enqueue(unit, s.is_float, request.parity, request.col, request.a, request.b)
            s.newest = request.parity
        if request.drains and held.col != EMPTY:
            _respond(push(responses), True, request.parity, held)
            held.col = EMPTY


class PeCL(SteppedUnit):
    streams, records, new_storage, tick = pe_streams, (_REQUEST, _RESPONSE), _new_storage, _tick
