"""The PE as a component of its own. It is the second on a path, and the first stands for its neighbours."""

from segfold.arch.unit_messages import PeRequest, PeResponse
from segfold.cl import arithmetic
from segfold.cl.channel import can_pop, can_push, peek, pop, push
from segfold.cl.pe import PES, contexts_at_work, enqueue, full, merge, of_context, stand_still
from segfold.cl.units.unit import SteppedUnit
from segfold.config.schema import Config
from segfold.native.compiled import Record, integers, logic, new_record, record

_NEIGHBOUR, _PE = range(2)
_STATE = record(*integers("newest"), ("pes", PES))


def _new_storage(config: Config) -> tuple[Record]:
    s = new_record(_STATE)
    pes = s.pes
    pes["length"], pes["fifo_depth"] = 2, config.array.fifo_depth
    arithmetic.configure(pes["adder"], config.datatype)
    return (s,)


@logic
def _respond(response: Record, drained: bool, context: int, registers: Record) -> None:
    response.drained, response.parity = drained, context
    response.col, response.value = registers.col[_PE], registers.value[_PE]


@logic
def _waits(s: Record, request: Record, has_room: bool) -> bool:
    pes, head = s.pes, s.pes.fifo[0]
    if request.drains:
        busy = head.valid & of_context(request.parity, head.context | head.valid * s.newest)
        busy |= head.valid & of_context(request.parity, head.context & head.valid * s.newest)
        busy |= pes.twin.valid & of_context(request.parity, pes.twin.context)
        busy |= pes.landing & of_context(request.parity, pes.landing_context)
        return bool(busy or pes.link.valid or not has_room)
    if request.evicts:
        return contexts_at_work(pes) != 0
    stalls = pes.link.valid != 0 and not has_room
    return bool((request.arrives != 0 and stalls) or (request.pushes != 0 and full(pes) != 0))


@logic
def _tick(s: Record, requests: Record, responses: Record) -> None:
    pes, request, has_room = s.pes, peek(requests), can_push(responses)
    link, held = pes.link, pes.held[request.parity]
    accepts = can_pop(requests) and not _waits(s, request, has_room)
    if accepts and request.pushes:
        enqueue(pes, 0, 1 << _PE, request.parity, request.col, request.product)
        s.newest = request.parity
    if has_room or not link.valid:
        if link.valid:
            _respond(push(responses), False, link.context >> _PE, link)
        link.context = request.parity << _NEIGHBOUR
        link.col[_NEIGHBOUR], link.value[_NEIGHBOUR] = request.link_col, request.link_value
        arrives, evicts = accepts and request.arrives != 0, can_pop(requests) and request.evicts != 0
        merge(pes, pes.length, arrives << _PE, held.valid * evicts, request.parity)
    else:
        stand_still(pes)
    if accepts and pop(requests).drains and held.valid:
        _respond(push(responses), True, request.parity, held)
        held.valid = 0


class PeCL(SteppedUnit):
    request, response, new_storage, tick = PeRequest, PeResponse, _new_storage, _tick
