"""The lanes of a PE, cycle by cycle: fetch, select, multiply, release, then sort and reduce.

No access is ever delayed, and groups do not meet, so each group of a window is run to its end in one call.
"""

import numpy as np

from segfold.baselines.fibers import ELEMENT, add, multiply
from segfold.errors import StuckError
from segfold.native.compiled import Array, Record, integers, logic, record

SORT_AND_REDUCE_CYCLES = 8
_BUFFER_DEPTH = 4
_QUEUE_DEPTH = 8
_RELEASE_WIDTH = 2
_NO_LIMIT = 2**31 - 1

# The input buffer is the positions from `head` up to `fetched` of the lane's fiber, and position `end` is the
# end marker. The product in the multiplier is kept as the last entry of the queue.
LANE = record(
    *integers("head", "fetched", "end", "released", "produced"),
    ("scale", np.int32),
    ("is_multiplying", np.bool_),
    ("queue", ELEMENT, _QUEUE_DEPTH),
)


@logic
def assign(lane: Record, first: int, end: int, scale: int) -> None:
    lane.head, lane.fetched, lane.end, lane.scale = first, first, end, scale
    lane.released = lane.produced = 0
    lane.is_multiplying = False


@logic
def _fetch(lane: Record) -> bool:
    """Top up the input buffer. Return whether any element came."""
    before = lane.fetched
    limit = lane.end + 1 if before >= lane.end else lane.end
    lane.fetched = min(lane.head + _BUFFER_DEPTH, limit)
    return bool(before < min(lane.fetched, lane.end))


@logic
def _head_column(lane: Record, source: Array) -> int:
    column: int = source[np.uint64(lane.head)].column if lane.head < lane.end else _NO_LIMIT
    return column


@logic
def _select(lane: Record, left: Record, right: Record, source: Array, integer: bool) -> int:
    """Multiply the smaller head of the pair, or else the lane's own. Return the lane's threshold."""
    is_full = lane.produced - lane.released - lane.is_multiplying >= _QUEUE_DEPTH - 1
    lane.is_multiplying = False
    if lane.head <= lane.end and not is_full:
        giver = left if _head_column(left, source) <= _head_column(right, source) else right
        if giver.fetched - giver.head <= 1:
            giver = lane
        if giver.head < giver.end:
            element, product = source[np.uint64(giver.head)], lane.queue[lane.produced & (_QUEUE_DEPTH - 1)]
            product.column, product.value = element.column, multiply(giver.scale, element.value, integer)
            lane.produced += 1
            lane.is_multiplying = True
        giver.head += 1
    threshold: int = _NO_LIMIT
    if lane.is_multiplying or lane.produced - lane.released > _RELEASE_WIDTH:
        threshold = lane.queue[
            min(lane.produced - 1, lane.released + _RELEASE_WIDTH) & (_QUEUE_DEPTH - 1)
        ].column
    return threshold


@logic
def _reduce(product: Record, out: Array, length: int, integer: bool) -> int:
    """Sort a product into the end of a fiber, and return its new length. Earlier batches lie below it."""
    place = length
    while place and out[np.uint64(place - 1)].column > product.column:
        place -= 1
    if place and out[np.uint64(place - 1)].column == product.column:
        total = out[np.uint64(place - 1)]
        total.value = add(total.value, product.value, integer)
        return length
    for i in range(length, place, -1):
        out[np.uint64(i)] = out[np.uint64(i - 1)]
    out[np.uint64(place)] = product
    return length + 1


@logic
def run_group(lanes: Array, source: Array, out: Array, integer: bool) -> tuple[int, int, int]:
    """Merge the assigned lanes' scaled fibers into `out`.

    Return its length, the cycle of the last fetch, and the cycle of the last release.
    """
    length = cycle = last_fetch = 0
    patience = 2
    for lane in lanes:
        patience += 2 * (lane.end - lane.head + 1)
    while cycle < patience:
        cycle += 1
        threshold = _NO_LIMIT
        for first in range(0, len(lanes), 2):
            left, right = lanes[first], lanes[min(first + 1, len(lanes) - 1)]
            is_pair = first + 1 < len(lanes)
            if _fetch(left) | (is_pair and _fetch(right)):
                last_fetch = cycle
            threshold = min(threshold, _select(left, left, right, source, integer))
            if is_pair:
                threshold = min(threshold, _select(right, left, right, source, integer))
        for lane in lanes:
            while lane.released < lane.produced:
                product = lane.queue[lane.released & (_QUEUE_DEPTH - 1)]
                if product.column >= threshold:
                    break
                length = _reduce(product, out, length, integer)
                lane.released += 1
        if threshold == _NO_LIMIT:
            return length, last_fetch, cycle
    raise StuckError("Spada is stuck: a group of lanes releases no products")
