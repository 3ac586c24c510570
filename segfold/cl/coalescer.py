"""The coalescer turns slices of B into cache lookups.

A slice lies in one line or two, and shares the lookup of the latest line with the slices before it.
"""

from segfold import layout
from segfold.cl.channel import can_pop, can_push, channel_of, latch_lanes, next_lane, peek, pop, push
from segfold.cl.component import SteppedComponent
from segfold.cl.records import WORDS, copy_words, counters_of
from segfold.compiled import Array, Record, integers, logic, new_record, record, step
from segfold.config.schema import MAX_LANES, MAX_LOOKAHEAD, Config

NO_LINE = -1
_LINE_MASK = (1 << layout.LINE_ADDRESS_BITS) - 1

STATE = record(
    *integers("lanes", "cache_lanes", "line_elements", "column_mask", "value_mask"),
    *integers("latest_line", "slice_turn", "lookup_turn", "line_turn", "reply_turn"),
    *counters_of("coalescer"),
    WORDS,
    ("waiting", channel_of(record(*integers("offset", "count", "new_line")), MAX_LOOKAHEAD), (MAX_LANES,)),
)


def new_storage(config: Config) -> tuple[Record]:
    s = new_record(STATE)
    s.lanes, s.cache_lanes = config.multicast.width, config.cache_lanes
    s.line_elements = config.line_elements
    s.column_mask = (1 << config.array.column_bits) - 1
    s.value_mask = (1 << config.value_bits) - 1
    s.latest_line = NO_LINE
    s.waiting["depth"] = config.controller.lookahead
    return (s,)


@logic
def _lanes_ready(s: Record, channels: Array, turn: int, count: int, to_push: bool) -> bool:
    """Whether the next `count` lanes of the cache can take a message, or have one."""
    for _ in range(count):
        if not (can_push(channels[turn]) if to_push else can_pop(channels[turn])):
            return False
        turn = next_lane(turn, s.cache_lanes)
    return True


@logic
def _look_up(s: Record, slice_request: Array, line_request: Array) -> None:
    for _ in range(s.lanes):
        lane = s.slice_turn
        if not (can_pop(slice_request[lane]) and can_push(s.waiting[lane])):
            break
        request = peek(slice_request[lane])
        line, offset = divmod(request.start, s.line_elements)
        new_line = request.count > 0 and line != s.latest_line
        crosses = offset + request.count > s.line_elements
        if not _lanes_ready(s, line_request, s.lookup_turn, new_line + crosses, True):
            break
        for needed in range(line + 1 - new_line, line + 1 + crosses):
            push(line_request[s.lookup_turn]).line = s.latest_line = needed & _LINE_MASK
            s.lookup_turn = next_lane(s.lookup_turn, s.cache_lanes)
        s.coalesced += request.count > 0 and not new_line
        wanted = push(s.waiting[lane])
        wanted.offset, wanted.count, wanted.new_line = offset, request.count, new_line
        pop(slice_request[lane])
        s.slice_turn = next_lane(lane, s.lanes)


@logic
def _take_line(s: Record, line_response: Array) -> None:
    copy_words(s.words, pop(line_response[s.line_turn]).words, s.line_elements * layout.ELEMENT_WORDS)
    s.line_turn = next_lane(s.line_turn, s.cache_lanes)


@logic
def _reply(s: Record, line_response: Array, slice_response: Array) -> None:
    for _ in range(s.lanes):
        lane = s.reply_turn
        if not (can_pop(s.waiting[lane]) and can_push(slice_response[lane])):
            break
        wanted = peek(s.waiting[lane])
        lines = wanted.new_line + (wanted.offset + wanted.count > s.line_elements)
        if not _lanes_ready(s, line_response, s.line_turn, lines, False):
            break
        if pop(s.waiting[lane]).new_line:
            _take_line(s, line_response)
        elements = push(slice_response[lane])
        elements.count = wanted.count
        for i in range(wanted.count):
            if wanted.offset + i == s.line_elements:
                _take_line(s, line_response)
            at = ((wanted.offset + i) & (s.line_elements - 1)) * layout.ELEMENT_WORDS
            elements.col[i] = s.words[at] & s.column_mask
            elements.value[i] = s.words[at + 1] & s.value_mask
        s.reply_turn = next_lane(lane, s.lanes)


@step
def tick(
    s: Record,
    job: Record,
    slice_request: Array,
    line_request: Array,
    line_response: Array,
    slice_response: Array,
) -> None:
    _look_up(s, slice_request, line_request)
    if can_pop(job):
        pop(job)
        s.latest_line = NO_LINE
    _reply(s, line_response, slice_response)
    latch_lanes(s.waiting, s.lanes)


def trace(s: Record) -> str:
    return f"co {s.waiting['level'].sum():>4} waiting"


class CoalescerCL(SteppedComponent):
    name, new_storage, tick, trace = "coalescer", new_storage, tick, trace
