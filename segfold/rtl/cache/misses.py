"""The cache's misses, on their way from the tags to DRAM."""

from itertools import chain

from pymtl3 import Component, InPort, OutPort, Wire, connect, update, update_ff, zext
from pymtl3.stdlib.stream.ifcs import SendIfcRTL

from segfold.arch.layout import LINE_ADDRESS_BITS, bits_for
from segfold.arch.messages import Messages
from segfold.arch.ports import QUEUE_DEPTH
from segfold.arch.sizes import MISSES_PER_LANE, miss_limit
from segfold.config.schema import Config
from segfold.rtl.cache.lane_order import LaneOrder
from segfold.rtl.lib.queue import Queue

# What is left of the cycle in which misses are known is enough to count this many.
_GROUP_LANES = 7


class CacheMisses(Component):
    """Takes each `missing` lane's `line`, after those of the lanes `earlier`, and can `fetch` one a cycle.

    The lanes of a wave follow those of the elements, but come before them in the order.
    It `has_room` if, a cycle ago, its misses and the `checks` and `wave_checks` under way were few enough.
    A miss is known late, so it is put in order only in the next cycle. If none is ahead of it, it then
    passes the queues.
    """

    def construct(s, config: Config) -> None:
        in_turn, LineRequest = config.cache_lanes, Messages(config).LineRequest
        lanes = in_turn + config.pointer_lanes
        lane_bits, count_bits, last_lane = bits_for(lanes - 1), bits_for(lanes), lanes - 1
        miss_bits, limit = bits_for(lanes * MISSES_PER_LANE), miss_limit(config)
        s.missing = InPort(lanes)
        s.line = [InPort(LINE_ADDRESS_BITS) for _ in range(lanes)]
        s.earlier = [InPort(in_turn) for _ in range(in_turn)]
        s.checks, s.wave_checks = InPort(bits_for(in_turn)), InPort(bits_for(config.pointer_lanes))
        s.has_room = OutPort()
        s.fetch = SendIfcRTL(LineRequest)

        # Misses are dealt to these queues in turn, so that every lane can miss in one cycle.
        s.queues = [Queue(LineRequest, MISSES_PER_LANE) for _ in range(lanes)]
        s.fetches = Queue(LineRequest, QUEUE_DEPTH)
        s.fetches.send //= s.fetch
        s.order = LaneOrder(lanes)
        groups = -(-lanes // _GROUP_LANES)
        group_bits = min(count_bits, bits_for(_GROUP_LANES))
        s.counts = [Wire(group_bits) for _ in range(groups)]
        s.last_counts = [Wire(group_bits) for _ in range(groups)]
        s.grouped = [[Wire() for _ in range(_GROUP_LANES)] for _ in range(groups)]
        for lane, wire in enumerate(chain(*s.grouped)):
            connect(wire, s.missing[lane] if lane < lanes else 0)
        s.last_missing = Wire(lanes)
        s.last_line = [Wire(LINE_ADDRESS_BITS) for _ in range(lanes)]
        s.last_earlier = [Wire(in_turn) for _ in range(in_turn)]
        s.preceding = [Wire(lanes) for _ in range(lanes)]
        for i, preceding in enumerate(s.preceding):
            preceding[0:in_turn] //= s.last_earlier[i] if i < in_turn else 0
            for j in range(in_turn, lanes):
                preceding[j] //= int(i < in_turn or j < i)
        s.ahead = [Wire(lane_bits) for _ in range(lanes)]
        s.dealt = [Wire(LINE_ADDRESS_BITS) for _ in range(lanes)]
        s.older = Wire(miss_bits)
        s.queued = Wire(miss_bits)
        s.fetch_turn = Wire(lane_bits)

        @update
        def up_count() -> None:
            for g in range(groups):
                s.counts[g] @= 0
                for i in range(_GROUP_LANES):
                    s.counts[g] @= s.counts[g] + zext(s.grouped[g][i], group_bits)

        @update
        def up_last_count() -> None:
            s.order.passed @= 0
            for g in range(groups):
                s.order.passed @= s.order.passed + zext(s.last_counts[g], count_bits)

        @update
        def up_queued() -> None:
            s.queued @= s.older + zext(s.order.passed, miss_bits)

        @update
        def up_deal() -> None:
            for n in range(lanes):
                s.dealt[n] @= 0
            for i in range(lanes):
                s.ahead[i] @= 0
                if s.last_missing[i]:
                    for j in range(lanes):
                        s.ahead[i] @= s.ahead[i] + zext(s.last_missing[j] & s.preceding[i][j], lane_bits)
                    for n in range(lanes):
                        s.dealt[n] @= s.dealt[n] | (s.last_line[i] if s.ahead[i] == s.order.place[n] else 0)

        @update
        def up_fetch() -> None:
            s.fetches.recv.val @= (s.older != 0) | (s.last_missing != 0)
            s.fetches.recv.msg.line @= (
                s.dealt[s.fetch_turn] if s.older == 0 else s.queues[s.fetch_turn].send.msg.line
            )
            for n in range(lanes):
                fetched = s.fetches.recv.rdy & (s.fetch_turn == n)
                is_dealt = zext(s.order.place[n], count_bits) < s.order.passed
                s.queues[n].send.rdy @= fetched
                s.queues[n].recv.val @= is_dealt & ~(fetched & (s.older == 0))
                s.queues[n].recv.msg.line @= s.dealt[n]

        @update_ff
        def up_state() -> None:
            fetching = s.fetches.recv.val & s.fetches.recv.rdy
            s.last_missing <<= 0 if s.reset else s.missing
            for g in range(groups):
                s.last_counts[g] <<= 0 if s.reset else s.counts[g]
            checks = zext(s.checks, miss_bits) + zext(s.wave_checks, miss_bits)
            s.has_room <<= s.reset | (s.queued + checks <= limit)
            s.older <<= 0 if s.reset else s.queued - zext(fetching, miss_bits)
            for i in range(lanes):
                if s.missing[i]:
                    s.last_line[i] <<= s.line[i]
            for i in range(in_turn):
                if s.missing[i]:
                    s.last_earlier[i] <<= s.earlier[i]
            if s.reset:
                s.fetch_turn <<= 0
            elif fetching:
                s.fetch_turn <<= 0 if s.fetch_turn == last_lane else s.fetch_turn + 1

    def line_trace(s) -> str:
        return f"{int(s.queued):>2} to fetch"
