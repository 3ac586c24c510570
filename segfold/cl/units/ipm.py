"""The IPM as a component of its own."""

from segfold.arch.unit_messages import IpmRequest, IpmResponse
from segfold.cl.channel import can_pop, can_push, pop, push
from segfold.cl.ipm import IPM, NO_KEY, clear, look_up, root_stride
from segfold.cl.units.unit import SteppedUnit
from segfold.config.schema import Config
from segfold.native.compiled import Record, logic, new_record


def _new_storage(config: Config) -> tuple[Record, int, int]:
    ipm = new_record(IPM)
    ipm.key[:] = NO_KEY
    return ipm, root_stride(2 * config.array.cols), config.array.positions


@logic
def _tick(ipm: Record, stride: int, positions: int, requests: Record, responses: Record) -> None:
    if can_pop(requests) and can_push(responses):
        request = pop(requests)
        if request.clears:
            clear(ipm, positions, -1)
        elif request.writes:
            ipm.key[request.position] = request.col
        else:
            push(responses).start = look_up(ipm, stride, request.col)


class IpmCL(SteppedUnit):
    request, response, new_storage, tick = IpmRequest, IpmResponse, _new_storage, _tick
