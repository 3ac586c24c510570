"""A PE: its FIFO of products, its arithmetic and its merger.

Values are 32-bit patterns, read as fp32 or as two's complement. An fp32 sum takes two cycles. It is stored at
once here, and is `landing` in the second cycle, in which the adder cannot use it. The PE's *twin* takes an
equal element meanwhile. See docs/array.md.
"""

import numpy as np

from segfold.arch import layout
from segfold.arch.sizes import CONTEXTS
from segfold.arch.unit_messages import pe_streams
from segfold.cl.channel import can_pop, can_push, peek, pop, push
from segfold.cl.unit import SteppedUnit
from segfold.compiled import Record, choose, integers, logic, new_record, record, step
from segfold.config.schema import MAX_FIFO_DEPTH, Config

# Larger than every column, so an empty PE behaves like one that holds a larger column.
EMPTY = 1 << 32

# A twin is the second value of an entry, until that is pushed on and it becomes a stray.
ABSENT, ATTACHED, STRAY = range(3)
# A sum goes to the entry of context 0 or 1, or else:
TO_TWIN, NO_SUM = CONTEXTS, CONTEXTS + 1

ENTRY = record(("col", "i8"), ("value", "u4"))
ELEMENT = record(("value", "u4"), ("col", "u4"), ("context", "u1"))
PE = record(
    ("held", ENTRY, (CONTEXTS,)),
    # What the PE forwards, by the parity of the cycle: one is read while the other is written.
    ("link", ELEMENT, (2,)),
    ("twin", ELEMENT),
    ("twin_is", "u1"),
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
def enqueue(pe: Record, context: int, col: int, value: int) -> None:
    product = pe.fifo[(pe.head + pe.queued) & (MAX_FIFO_DEPTH - 1)]
    product.context = context
    product.col = col
    product.value = value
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
def _copy(target: Record, element: Record) -> None:
    target.context, target.col, target.value = element.context, element.col, element.value


@logic
def merge_with_twin(
    pe: Record, landing: int, has_element: bool, element: Record, forwarded: Record
) -> tuple[bool, bool, bool, int]:
    """`merge` in fp32, for a PE that has a twin or a `landing` sum, and perhaps no element.

    Also return whether a stray is forwarded, and where the sum goes that starts now.
    """
    twin, held = pe.twin, pe.held[element.context]
    is_equal = has_element and element.col == held.col
    inserts = forwards = False
    if has_element and not is_equal:
        inserts, forwards = merge(pe, True, element, forwarded)
        if inserts and pe.twin_is == ATTACHED and twin.context == element.context:
            pe.twin_is = STRAY

    strays, starts = pe.twin_is == STRAY and landing != TO_TWIN and not forwards, NO_SUM
    if strays:
        _copy(forwarded, twin)
        pe.twin_is = ABSENT
    elif pe.twin_is == ATTACHED and landing != TO_TWIN and landing != twin.context:
        pe.held[twin.context].value = add(True, pe.held[twin.context].value, twin.value)
        pe.twin_is, starts = ABSENT, twin.context

    if is_equal:
        if starts == NO_SUM and landing != element.context:
            held.value, starts = add(True, held.value, element.value), element.context
        elif pe.twin_is == ATTACHED:
            twin.value, starts = add(True, twin.value, element.value), TO_TWIN
        else:
            _copy(twin, element)
            pe.twin_is = ATTACHED
    return inserts, forwards, strays, starts


@logic
def evict(pe: Record, context: int, forwarded: Record) -> None:
    """Give up a context's entry, which travels on as an element."""
    held = pe.held[context]
    forwarded.context, forwarded.col, forwarded.value = context, held.col & layout.WORD_MASK, held.value
    held.col = EMPTY


# The PE as a component of its own.

_REQUEST = record(
    *integers("parity", "drains", "evicts", "pushes", "col", "product", "arrives", "link_col", "link_value")
)
_RESPONSE = record(*integers("drained", "parity", "col", "value"))
_STATE = record(
    *integers("is_float", "fifo_depth", "forwards", "newest", "landing"), ("pe", PE), ("arrival", ELEMENT)
)


def _new_storage(config: Config) -> tuple[Record]:
    s = new_record(_STATE)
    s.is_float, s.fifo_depth, s.landing = config.dtype == "fp32", config.array.fifo_depth, NO_SUM
    s.pe["held"]["col"] = EMPTY
    return (s,)


@logic
def _respond(response: Record, drained: bool, context: int, entry: Record) -> None:
    response.drained, response.parity, response.col, response.value = drained, context, entry.col, entry.value


@logic
def _is_adding(s: Record) -> bool:
    return bool(s.pe.twin_is != ABSENT or s.landing != NO_SUM)


@logic
def _waits(s: Record, request: Record, has_room: bool) -> bool:
    unit = s.pe
    if request.drains:
        is_queued = unit.queued > 0 and unit.fifo[unit.head].context == request.parity
        is_queued |= unit.queued > 0 and s.newest == request.parity
        has_twin = unit.twin_is != ABSENT and unit.twin.context == request.parity
        return bool(is_queued or has_twin or s.landing == request.parity or s.forwards or not has_room)
    if request.evicts:
        return bool(unit.queued or s.forwards or _is_adding(s))
    stalls = s.forwards != 0 and not has_room
    return bool((request.arrives != 0 and stalls) or (request.pushes != 0 and unit.queued == s.fifo_depth))


@logic
def _advance(s: Record, request: Record, arrives: bool, evicts: bool) -> int:
    """Returns where the sum goes that is landing in the next cycle."""
    unit, forwarded, element = s.pe, s.pe.link[0], s.arrival
    has_element, starts = arrives or unit.queued > 0, NO_SUM
    s.forwards = False
    if arrives:
        element.context, element.col, element.value = request.parity, request.link_col, request.link_value
    elif has_element:
        element = dequeue(unit)
    if s.is_float and (has_element or _is_adding(s)):
        _, forwards, strays, starts = merge_with_twin(unit, s.landing, has_element, element, forwarded)
        s.forwards = forwards or strays
    elif has_element:
        s.forwards = merge(unit, False, element, forwarded)[1]
    elif evicts and unit.held[request.parity].col != EMPTY:
        evict(unit, request.parity, forwarded)
        s.forwards = True
    return starts


@step
def _tick(s: Record, requests: Record, responses: Record) -> None:
    unit, request, has_room = s.pe, peek(requests), can_push(responses)
    accepts = can_pop(requests) and not _waits(s, request, has_room)
    starts = NO_SUM
    if has_room or not s.forwards:
        if s.forwards:
            _respond(push(responses), False, unit.link[0].context, unit.link[0])
        arrives, evicts = accepts and request.arrives != 0, can_pop(requests) and request.evicts != 0
        starts = _advance(s, request, arrives, evicts)
    s.landing = starts
    if accepts:
        pop(requests)
        held = unit.held[request.parity]
        if request.pushes:
            enqueue(unit, request.parity, request.col, request.product)
            s.newest = request.parity
        if request.drains and held.col != EMPTY:
            _respond(push(responses), True, request.parity, held)
            held.col = EMPTY


class PeCL(SteppedUnit):
    streams, records, new_storage, tick = pe_streams, (_REQUEST, _RESPONSE), _new_storage, _tick
