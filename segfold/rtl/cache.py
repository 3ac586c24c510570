"""The cache of B: a tag pipeline and a data pipeline, with the lookups and the misses queued in between."""

from pymtl3 import Component, OutPort, Wire, trunc, update, update_ff, zext

from segfold.config.schema import Config
from segfold.counters import COUNTER_BITS
from segfold.messages import Messages, bits_for
from segfold.ports import QUEUE_DEPTH, add_ports
from segfold.rtl.cache_data import CacheData
from segfold.rtl.cache_sets import Geometry
from segfold.rtl.cache_tags import CacheTags
from segfold.rtl.lane_order import LaneOrder
from segfold.rtl.queue import Queue
from segfold.rtl.sram_queue import SramQueue

MISSES_PER_LANE = 4


class CacheRTL(Component):
    """Answers each `line_request` on `line_response`, in order, and sends misses to `b_request`.

    Its shape is the `cache` section. Up to `controller.lookahead` lookups per lane wait between tags and
    data. `hits` and `misses` count the lookups. `cache_job` empties it.
    """

    def construct(s, config: Config) -> None:
        add_ports(s, "cache", config)
        s.hits = OutPort(COUNTER_BITS)
        s.misses = OutPort(COUNTER_BITS)

        messages = Messages(config)
        lanes, lookahead = config.cache_lanes, config.controller.lookahead
        lane_bits, count_bits, last_lane = bits_for(lanes - 1), bits_for(lanes), lanes - 1
        most_misses, almost_full = lanes * MISSES_PER_LANE, lookahead - 1
        miss_bits = bits_for(most_misses)

        s.tags = CacheTags(config)
        s.tags.clear //= s.cache_job.val
        s.cache_job.rdy //= 1
        s.waiting = [SramQueue(Geometry(config.cache).Lookup, lookahead) for _ in range(lanes)]
        s.data = CacheData(config)
        s.responses = [Queue(messages.Line, QUEUE_DEPTH) for _ in range(lanes)]
        for lane in range(lanes):
            s.tags.request[lane] //= s.line_request[lane]
            s.waiting[lane].recv.val //= s.tags.checking[lane]
            s.waiting[lane].recv.msg //= s.tags.lookup[lane]
            s.waiting[lane].send //= s.data.lookup[lane]
            s.data.line[lane] //= s.responses[lane].recv
            s.responses[lane].send //= s.line_response[lane]
        s.data.fill //= s.b_response

        # Misses are dealt to these queues in turn, so that every lane can miss in one cycle.
        s.missed = [Queue(messages.LineRequest, MISSES_PER_LANE) for _ in range(lanes)]
        s.fetches = Queue(messages.LineRequest, QUEUE_DEPTH)
        s.fetches.send //= s.b_request
        s.check_order = LaneOrder(lanes)
        s.check_order.passed //= s.tags.checks
        s.miss_turn, s.next_miss_turn = Wire(lanes), Wire(lanes)
        s.missing = Wire(lanes)
        s.fetch_turn = Wire(lane_bits)
        s.fetching = Wire()
        s.new_misses = Wire(count_bits)
        s.queued_misses = Wire(miss_bits)

        @update
        def up_room() -> None:
            # A lookup under check already has its place in `waiting`, and one in `missed` in case it misses.
            room = most_misses - s.queued_misses - zext(s.tags.checks, miss_bits)
            s.tags.limit @= lanes if room > lanes else trunc(room, count_bits)
            for i in range(lanes):
                fills_up = s.tags.checking[i] & (s.waiting[i].level == almost_full)
                s.tags.has_room[i] @= s.waiting[i].recv.rdy & ~fills_up

        # The turn is one-hot, as a miss is known late in the cycle.
        @update
        def up_miss() -> None:
            s.new_misses @= 0
            s.next_miss_turn @= s.miss_turn
            for i in range(lanes):
                s.missing[i] @= s.tags.checking[i] & s.tags.lookup[i].missed
                s.missed[i].recv.val @= 0
                s.missed[i].recv.msg.line @= 0
            for i in range(lanes):
                s.new_misses @= s.new_misses + zext(s.missing[i], count_bits)
                to = s.miss_turn
                if s.missing[i]:
                    s.next_miss_turn @= (s.next_miss_turn << 1) | (s.next_miss_turn >> last_lane)
                    for j in range(lanes):
                        if s.missing[j] & (s.check_order.place[j] < s.check_order.place[i]):
                            to = (to << 1) | (to >> last_lane)
                    for j in range(lanes):
                        if to[j]:
                            s.missed[j].recv.val @= 1
                            s.missed[j].recv.msg.line @= s.missed[j].recv.msg.line | s.tags.line[i]

        # The last cycle's misses are added a cycle late, which keeps the adders off the tags' path.
        s.last_misses, s.last_checks = Wire(count_bits), Wire(count_bits)
        s.earlier_hits, s.earlier_misses = Wire(COUNTER_BITS), Wire(COUNTER_BITS)

        @update
        def up_totals() -> None:
            s.hits @= s.earlier_hits + zext(s.last_checks - s.last_misses, COUNTER_BITS)
            s.misses @= s.earlier_misses + zext(s.last_misses, COUNTER_BITS)

        @update
        def up_fetch() -> None:
            s.fetches.recv.val @= s.missed[s.fetch_turn].send.val
            s.fetches.recv.msg @= s.missed[s.fetch_turn].send.msg
            s.fetching @= s.fetches.recv.val & s.fetches.recv.rdy
            for i in range(lanes):
                s.missed[i].send.rdy @= s.fetches.recv.rdy & (s.fetch_turn == i)

        @update_ff
        def up_state() -> None:
            if s.reset:
                s.miss_turn <<= 1
                s.fetch_turn <<= 0
                s.queued_misses <<= 0
                s.last_misses <<= 0
                s.last_checks <<= 0
                s.earlier_hits <<= 0
                s.earlier_misses <<= 0
            else:
                s.miss_turn <<= s.next_miss_turn
                if s.fetching:
                    s.fetch_turn <<= 0 if s.fetch_turn == last_lane else s.fetch_turn + 1
                s.queued_misses <<= (
                    s.queued_misses - zext(s.fetching, miss_bits) + zext(s.new_misses, miss_bits)
                )
                s.last_misses <<= s.new_misses
                s.last_checks <<= s.tags.checks
                s.earlier_hits <<= s.hits
                s.earlier_misses <<= s.misses

    def line_trace(s) -> str:
        waiting = sum(int(queue.level) for queue in s.waiting)
        return f"$ {waiting:>4} waiting {int(s.queued_misses):>2} to fetch"
