"""The index-to-PE mapper: a binary search over a copy of a virtual row's columns, which may be stale.

A PE's column only falls. So a key below a column proves the next position legal, however old it is, and
even if the keys around it are out of order.
"""

from segfold.arch.layout import WORD_MASK
from segfold.arch.unit_messages import IpmRequest, IpmResponse
from segfold.cl.channel import can_pop, can_push, pop, push
from segfold.cl.masks import update
from segfold.cl.unit import SteppedUnit
from segfold.config.schema import MAX_COLS, Config
from segfold.native.compiled import Array, Record, logic, new_record, record, step
from segfold.native.vectors import each_vector, load

# No column is above this.
NO_KEY = WORD_MASK
IPM = record(("key", "u4", (2 * MAX_COLS,)))


def root_stride(positions: int) -> int:
    """The first step of a search among this many positions."""
    return 1 << (positions - 1).bit_length() >> 1


@logic
def look_up(ipm: Record, stride: int, col: int) -> int:
    """A legal start position for `col`, found with one key from each level of the tree."""
    position = 0
    while stride:
        position += stride * (ipm.key[position + stride - 1] < col)
        stride >>= 1
    return position


@logic
def write(ipm: Record, length: int, positions: int, cols: Array) -> None:
    for at in each_vector(length):
        update(ipm.key, at, positions, load(cols, at))


@logic
def clear(ipm: Record, length: int, positions: int) -> None:
    for at in each_vector(length):
        update(ipm.key, at, positions, NO_KEY)


# The IPM as a component of its own.


def _new_storage(config: Config) -> tuple[Record, int, int]:
    ipm = new_record(IPM)
    ipm.key[:] = NO_KEY
    return ipm, root_stride(2 * config.array.cols), config.array.positions


@step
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
