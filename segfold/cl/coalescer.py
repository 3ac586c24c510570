"""The coalescer turns slices of B into cache lookups.

A slice lies in one line or two, and shares the lookup of the latest line with the slices before it.
"""

from segfold.arch import layout
from segfold.arch.ports import QUEUE_DEPTH
from segfold.cl.channel import (
    can_pop,
    can_push,
    channel_of,
    latch_lanes,
    next_lane,
    peek,
    pop,
    push,
    push_copy,
)
from segfold.cl.component import SteppedComponent
from segfold.cl.records import MAX_LINE_WORDS, copy_words, counters_of, indices, line_of
from segfold.config.schema import MAX_LANES, MAX_LOOKAHEAD, Config
from segfold.native.compiled import Array, Record, integers, logic, new_record, record
from segfold.native.vectors import WIDTH, each_vector, even_words, load, odd_words, store

NO_LINE = -1

# A slice may begin in a `new_line`, and needs the one after if it `crosses` into that.
WANTED = record(("line", "i4"), *((name, "i1") for name in ("offset", "count", "new_line", "crosses")))
STATE = record(
    *integers("lanes", "cache_lanes", "line_elements", "line_mask", "column_mask", "value_mask"),
    *integers("latest_line"),
    *indices("slice_turn", "compared_turn", "lookup_turn", "line_turn", "reply_turn"),
    *counters_of("coalescer"),
    # The latest line, and room for the next behind it.
    ("words", "u4", (2 * MAX_LINE_WORDS,)),
    ("compared", channel_of(WANTED, QUEUE_DEPTH), (MAX_LANES,)),
    ("waiting", channel_of(WANTED, MAX_LOOKAHEAD), (MAX_LANES,)),
)


def new_storage(config: Config) -> tuple[Record]:
    s = new_record(STATE)
    s.lanes, s.cache_lanes = config.multicast.width, config.cache_lanes
    s.line_elements = config.line_elements
    s.line_mask = layout.ELEMENT_ADDRESS_MASK // config.line_elements
    s.column_mask = (1 << config.array.column_bits) - 1
    s.value_mask = (1 << config.value_bits) - 1
    s.latest_line = NO_LINE
    s.compared["depth"] = QUEUE_DEPTH
    s.waiting["depth"] = config.controller.lookahead
    return (s,)


@logic
def _lanes_ready(s: Record, channels: Array, turn: int, count: int, to_push: bool) -> bool:
    """Whether the next `count` lanes of the cache, at most two, can take a message, or have one."""
    first, second = channels[turn], channels[next_lane(turn, s.cache_lanes)]
    if to_push:
        return (can_push(first) | (count < 1)) & (can_push(second) | (count < 2))
    return (can_pop(first) | (count < 1)) & (can_pop(second) | (count < 2))


@logic
def _compare(s: Record, slice_request: Array) -> None:
    """Find the lines that each slice needs."""
    for _ in range(s.lanes):
        lane = s.slice_turn
        if not (can_pop(slice_request[lane]) and can_push(s.compared[lane])):
            break
        request, wanted = pop(slice_request[lane]), push(s.compared[lane])
        wanted.line = line_of(s, request.start)
        wanted.offset = request.start & (s.line_elements - 1)
        wanted.count = request.count
        wanted.new_line = request.count > 0 and wanted.line != s.latest_line
        wanted.crosses = wanted.offset + request.count > s.line_elements
        if request.count > 0:
            s.latest_line = (wanted.line + wanted.crosses) & s.line_mask
            s.coalesced += not wanted.new_line
        s.slice_turn = next_lane(lane, s.lanes)


@logic
def _look_up(s: Record, line_request: Array) -> None:
    for _ in range(s.lanes):
        lane = s.compared_turn
        if not (can_pop(s.compared[lane]) and can_push(s.waiting[lane])):
            break
        wanted = peek(s.compared[lane])
        if not _lanes_ready(s, line_request, s.lookup_turn, wanted.new_line + wanted.crosses, True):
            break
        for needed in range(wanted.line + 1 - wanted.new_line, wanted.line + 1 + wanted.crosses):
            push(line_request[s.lookup_turn]).line = needed & s.line_mask
            s.lookup_turn = next_lane(s.lookup_turn, s.cache_lanes)
        push_copy(s.waiting[lane], pop(s.compared[lane]))
        s.compared_turn = next_lane(lane, s.lanes)


@logic
def _take_line(s: Record, line_response: Array, at: int) -> None:
    line = pop(line_response[s.line_turn]).words
    for word in each_vector(s.line_elements * layout.ELEMENT_WORDS):
        store(s.words, at + word, load(line, word))
    s.line_turn = next_lane(s.line_turn, s.cache_lanes)


@logic
def _cut(s: Record, wanted: Record, elements: Record) -> None:
    elements.count = wanted.count
    for at in each_vector(wanted.count):
        word = (wanted.offset + at) * layout.ELEMENT_WORDS
        first, second = load(s.words, word), load(s.words, word + WIDTH)
        store(elements.col, at, even_words(first, second) & s.column_mask)
        store(elements.value, at, odd_words(first, second) & s.value_mask)


@logic
def _reply(s: Record, line_response: Array, slice_response: Array) -> None:
    for _ in range(s.lanes):
        lane = s.reply_turn
        if not (can_pop(s.waiting[lane]) and can_push(slice_response[lane])):
            break
        wanted = peek(s.waiting[lane])
        if not _lanes_ready(s, line_response, s.line_turn, wanted.new_line + wanted.crosses, False):
            break
        line_words = s.line_elements * layout.ELEMENT_WORDS
        if pop(s.waiting[lane]).new_line:
            _take_line(s, line_response, 0)
        if wanted.crosses:
            _take_line(s, line_response, line_words)
        _cut(s, wanted, push(slice_response[lane]))
        if wanted.crosses:
            copy_words(s.words, s.words[line_words:], line_words)
        s.reply_turn = next_lane(lane, s.lanes)


@logic
def tick(
    s: Record,
    job: Record,
    slice_request: Array,
    line_request: Array,
    line_response: Array,
    slice_response: Array,
) -> None:
    _compare(s, slice_request)
    _look_up(s, line_request)
    if can_pop(job):
        pop(job)
        s.latest_line = NO_LINE
    _reply(s, line_response, slice_response)
    latch_lanes(s.compared, s.lanes)
    latch_lanes(s.waiting, s.lanes)


def trace(s: Record) -> str:
    return f"co {s.waiting['level'].sum():>4} waiting"


class CoalescerCL(SteppedComponent):
    name, new_storage, tick, trace = "coalescer", new_storage, tick, trace
