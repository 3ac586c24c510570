"""The row shifter places the elements of a segment at consecutive positions of a virtual row."""

from segfold.arch.unit_messages import ShifterRequest, ShifterResponse
from segfold.cl.channel import can_pop, can_push, pop, push
from segfold.cl.unit import SteppedUnit
from segfold.config.schema import Config
from segfold.native.compiled import Record, logic, step


@logic
def first_beyond(start: int, skipped: int, count: int, length: int) -> int:
    """The first element that lies past the end of a path, if element `skipped` is placed at `start`."""
    return min(count, skipped + max(0, length - start))


# The shifter as a component of its own.


def _new_storage(config: Config) -> tuple[()]:
    return ()


@step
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
