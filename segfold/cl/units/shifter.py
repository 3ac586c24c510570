"""The shifter as a component of its own."""

from segfold.arch.unit_messages import ShifterRequest, ShifterResponse
from segfold.cl.channel import can_pop, can_push, pop, push
from segfold.cl.shifter import first_beyond
from segfold.cl.units.unit import SteppedUnit
from segfold.config.schema import Config
from segfold.native.compiled import Record, logic


def _new_storage(config: Config) -> tuple[()]:
    return ()


@logic
def _tick(requests: Record, responses: Record) -> None:
    if can_pop(requests) and can_push(responses):
        segment, shifted = pop(requests), push(responses)
        shifted.placed = shifted.valid = 0
        end = first_beyond(segment.start, segment.skipped, segment.count, segment.length)
        for i in range(segment.skipped, end):
            position = segment.start + i - segment.skipped
            shifted.placed |= 1 << i
            shifted.valid |= 1 << position
            shifted.col[position], shifted.value[position] = segment.col[i], segment.value[i]


class ShifterCL(SteppedUnit):
    request, response, new_storage, tick = ShifterRequest, ShifterResponse, _new_storage, _tick
