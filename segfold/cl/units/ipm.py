"""The IPM as a component of its own."""

from segfold.arch.hooks import NO_KEY
from segfold.arch.unit_messages import IpmRequest, IpmResponse
from segfold.cl import hooks
from segfold.cl.channel import can_pop, can_push, pop, push
from segfold.cl.ipm import IPM, clear
from segfold.cl.units.unit import SteppedUnit
from segfold.config.schema import Config
from segfold.native.compiled import Record, logic, new_record


def _new_storage(config: Config) -> tuple[Record, Record]:
    ipm, asked = new_record(IPM), new_record(hooks.STATE)
    ipm.key[:] = NO_KEY
    hooks.configure(asked, config.array)
    return ipm, asked


@logic
def _tick(ipm: Record, asked: Record, requests: Record, responses: Record) -> None:
    if can_pop(requests) and can_push(responses):
        request = pop(requests)
        if request.clears:
            clear(ipm, asked.sizes.positions, -1)
        elif request.writes:
            ipm.key[request.position] = request.col
        else:
            push(responses).start = hooks.start(asked, ipm.key, request.col)


class IpmCL(SteppedUnit):
    request, response, new_storage, tick = IpmRequest, IpmResponse, _new_storage, _tick
