"""The row shifter places the elements of a segment at consecutive positions of a virtual row."""

from segfold.arch.unit_messages import shifter_streams
from segfold.cl.channel import can_pop, can_push, pop, push
from segfold.cl.unit import SteppedUnit
from segfold.config.schema import MAX_COLS, MAX_PATH, Config
from segfold.native.compiled import Record, integers, logic, record, step


@logic
def first_beyond(start: int, skipped: int, count: int, length: int) -> int:
    """The first element that lies past the end of a path, if element `skipped` is placed at `start`."""
    return min(count, skipped + max(0, length - start))


# The shifter as a component of its own.

_REQUEST = record(
    *integers("start", "length", "skipped", "count"), ("col", "u4", (MAX_COLS,)), ("value", "u4", (MAX_COLS,))
)
_RESPONSE = record(*integers("placed", "valid"), ("col", "u4", (MAX_PATH,)), ("value", "u4", (MAX_PATH,)))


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
    streams, records, new_storage, tick = shifter_streams, (_REQUEST, _RESPONSE), _new_storage, _tick
