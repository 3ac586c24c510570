"""The scratchpad as a component of its own: a PE row without PEs."""

from segfold.arch import sizes
from segfold.arch.unit_messages import ScratchpadRequest, ScratchpadResponse
from segfold.cl.channel import can_pop, can_push, peek, pop, push
from segfold.cl.scratchpad import (
    ELEMENT,
    NO_LIMIT,
    SCRATCHPADS,
    begin_walk,
    configure,
    is_walking,
    offer,
    outs,
    take_outs,
    tick,
)
from segfold.cl.units.unit import SteppedUnit
from segfold.config.schema import Config
from segfold.native.compiled import (
    Array,
    Record,
    integers,
    logic,
    new_record,
    record,
)

_STATE = record(
    *integers("drain_width", "filling", "draining", "counted", "announced"),
    *integers("spills", "collisions", "overflows"),
    ("closed", "i8", (sizes.CONTEXTS,)),
    ("element", ELEMENT),
    ("pads", SCRATCHPADS),
)


def _new_storage(config: Config) -> tuple[Record, Array]:
    s = new_record(_STATE)
    s.drain_width = config.drain_width
    return s, configure(s.pads, 1, config)


@logic
def _accept(s: Record, pad: Record, requests: Record) -> None:
    request = peek(requests)
    if s.closed[s.filling] or (s.closed[s.draining] and (request.whole or pad.whole)):
        return
    pad.whole = request.whole
    s.element.context, s.element.col, s.element.value = s.filling, request.col, request.value
    if offer(s.pads, 0, s.element):
        pad.moving[s.filling] += 1
        s.closed[s.filling] = pop(requests).last
        s.filling ^= request.last


@logic
def _respond(s: Record, pad: Record, response: Record) -> None:
    """The piece if it has not been announced, and else a beat."""
    response.announces = not s.announced
    response.length = response.again = response.next_col = 0
    if not s.announced:
        response.length = pad.stored[s.draining] - pad.stale
        if pad.limit[s.draining] != NO_LIMIT:
            response.again, response.next_col = True, pad.limit[s.draining]
    take_outs(s.pads, 0, s.drain_width, response)


@logic
def _tick(s: Record, sram: Array, requests: Record, responses: Record) -> None:
    pads, pad, context = s.pads, s.pads.pad[0], s.draining
    settled, has_stored = s.closed[context] != 0 and pad.moving[context] == 0, pad.stored[context] > 0
    if can_pop(requests):
        _accept(s, pad, requests)
    counts = settled and has_stored and pad.limit[context] != NO_LIMIT and not s.counted
    announces = settled and not (counts or s.announced != 0 or is_walking(pads, 0)) and can_push(responses)
    if announces or (outs(pads, 0) != 0 and can_push(responses)):
        _respond(s, pad, push(responses))
    s.counted |= counts
    s.announced |= announces
    frees = s.announced != 0 and not (has_stored or is_walking(pads, 0) or outs(pads, 0) != 0)
    tick(s, pads, sram)
    if frees:
        s.closed[context] = s.counted = s.announced = False
        s.draining, pad.limit[context] = context ^ 1, NO_LIMIT
    elif counts or announces:
        begin_walk(pads, 0, context, announces)


class ScratchpadCL(SteppedUnit):
    request, response, new_storage, tick = ScratchpadRequest, ScratchpadResponse, _new_storage, _tick
