"""The coalescer: it asks for the lines that slices need, and cuts the slices out of them as they come."""

from pymtl3 import Wire, b1, concat, mk_bits, mk_bitstruct, trunc, update, update_ff, zext

from segfold.arch.layout import ELEMENT_WORDS, LINE_ADDRESS_BITS, bits_for
from segfold.arch.messages import Messages
from segfold.arch.ports import QUEUE_DEPTH
from segfold.config.schema import Config
from segfold.rtl.coalescer.slice_cutter import SliceCutter
from segfold.rtl.coalescer.slice_lines import SliceLines, wanted_type
from segfold.rtl.lib.component import RtlComponent
from segfold.rtl.lib.event_count import EventCount
from segfold.rtl.lib.lane_run import LaneRun
from segfold.rtl.lib.picker import Picker
from segfold.rtl.lib.queue import Queue
from segfold.rtl.lib.sram_queue import SramQueue


class CoalescerRTL(RtlComponent):
    """Answers each `slice_request` on `slice_response`, in order, from lines asked for on `line_request`.

    A slice that begins in the latest line needs no `line_response` for it. `coalesced` counts those.
    `coalescer_job` makes it forget that line.
    """

    name = "coalescer"

    def construct(s, config: Config) -> None:
        s.add_ports(config)

        messages = Messages(config)
        lanes, cache_lanes, places = config.multicast.width, config.cache_lanes, config.line_elements
        column_bits, value_bits = config.array.column_bits, config.value_bits
        element_bits, top_lane, sources = column_bits + value_bits, cache_lanes - 1, cache_lanes + 1
        # Cache lanes are named one-hot. A line comes back on the lane that asked for it.
        Lanes, Address = mk_bits(cache_lanes), mk_bits(LINE_ADDRESS_BITS)
        Line = mk_bits(places * element_bits)
        Asked = mk_bitstruct("Asked", {"wanted": wanted_type(config), "first_lane": Lanes})

        s.finder = SliceLines(config)
        s.asking = LaneRun(lanes)
        s.lookups = [Queue(messages.LineRequest, QUEUE_DEPTH) for _ in range(cache_lanes)]
        s.waiting = [SramQueue(Asked, config.controller.lookahead) for _ in range(lanes)]
        s.replying = LaneRun(lanes)
        s.cutters = [SliceCutter(config, sources) for _ in range(lanes)]
        s.replies = [Queue(messages.Elements, QUEUE_DEPTH) for _ in range(lanes)]
        s.saved = EventCount(lanes)
        # The lines on the lanes of `line_response`, without the bits that no element uses, and the one
        # kept from an earlier cycle.
        s.lines = [Wire(Line) for _ in range(cache_lanes)]
        s.kept = Wire(Line)
        s.to_keep = Picker(Line, cache_lanes, 1)
        s.to_keep.choose_among(s.lines)

        s.coalescer_job.rdy //= 1
        s.finder.forget //= s.coalescer_job.val
        s.saved.events //= s.finder.coalesced
        s.saved.total //= s.coalesced
        for n in range(cache_lanes):
            s.lookups[n].send //= s.line_request[n]
        for lane in range(lanes):
            s.finder.slice[lane] //= s.slice_request[lane]
            for n, line in enumerate([*s.lines, s.kept]):
                s.cutters[lane].line[n] //= line
            s.cutters[lane].elements //= s.replies[lane].recv.msg
            s.replies[lane].send //= s.slice_response[lane]

        # The lane of the latest lookup. For each slice, that of its first line, and those on which it asks.
        s.latest_lane, s.next_latest_lane = Wire(Lanes), Wire(Lanes)
        s.first_lane = [Wire(Lanes) for _ in range(lanes)]
        s.asks_first = [Wire(Lanes) for _ in range(lanes)]
        s.asks_second = [Wire(Lanes) for _ in range(lanes)]
        # Bit n of `fits`: the next n lookups have room. A slice and those ahead of it have `needs` of them.
        s.lookup_room, s.lacks, s.fits = Wire(Lanes), Wire(Lanes), Wire(cache_lanes + 1)
        need_bits = bits_for(cache_lanes)
        s.needs = [Wire(need_bits) for _ in range(lanes)]

        @update
        def up_room() -> None:
            for n in range(cache_lanes):
                s.lookup_room[n] @= s.lookups[n].recv.rdy
            lane = s.latest_lane
            for n in range(cache_lanes):
                lane = (lane << 1) | (lane >> top_lane)
                s.lacks[n] @= (lane & s.lookup_room) == 0
            s.fits @= concat(~s.lacks & (s.lacks - 1), b1(1))

        # Counting is quicker than finding each slice's lanes first.
        @update
        def up_ready() -> None:
            for i in range(lanes):
                s.needs[i] @= 0
                for j in range(lanes):
                    counts = s.asking.ahead[i][j] | (j == i)
                    first = zext(counts & s.finder.compared[j].msg.wanted.new_line, need_bits)
                    second = zext(counts & s.finder.compared[j].msg.wanted.crosses, need_bits)
                    s.needs[i] @= s.needs[i] + first + second
                s.asking.ready[i] @= s.finder.compared[i].val & s.waiting[i].recv.rdy & s.fits[s.needs[i]]

        @update
        def up_assign_lanes() -> None:
            for i in range(lanes):
                lane = s.latest_lane
                for j in range(lanes):
                    if (s.asking.ahead[i][j] | (j == i)) & s.finder.compared[j].msg.wanted.new_line:
                        lane = (lane << 1) | (lane >> top_lane)
                    if s.asking.ahead[i][j] & s.finder.compared[j].msg.wanted.crosses:
                        lane = (lane << 1) | (lane >> top_lane)
                second = (lane << 1) | (lane >> top_lane)
                s.first_lane[i] @= lane
                s.asks_first[i] @= lane if s.finder.compared[i].msg.wanted.new_line else Lanes(0)
                s.asks_second[i] @= second if s.finder.compared[i].msg.wanted.crosses else Lanes(0)

        @update
        def up_addresses() -> None:
            for n in range(cache_lanes):
                address = Address(0)
                for i in range(lanes):
                    line = s.finder.compared[i].msg.line
                    address = address | (zext(line, LINE_ADDRESS_BITS) if s.asks_first[i][n] else Address(0))
                    after = zext(line + 1, LINE_ADDRESS_BITS)
                    address = address | (after if s.asks_second[i][n] else Address(0))
                s.lookups[n].recv.msg.line @= address

        @update
        def up_look_up() -> None:
            asked = Lanes(0)
            s.next_latest_lane @= s.latest_lane if s.asking.passes == 0 else Lanes(0)
            for i in range(lanes):
                s.finder.compared[i].rdy @= s.asking.passes[i]
                s.waiting[i].recv.val @= s.asking.passes[i]
                s.waiting[i].recv.msg.wanted @= s.finder.compared[i].msg.wanted
                s.waiting[i].recv.msg.first_lane @= s.first_lane[i]
                if s.asking.passes[i]:
                    asked = asked | s.asks_first[i] | s.asks_second[i]
                crosses = s.finder.compared[i].msg.wanted.crosses
                last_lane = s.asks_second[i] if crosses else s.first_lane[i]
                s.next_latest_lane @= s.next_latest_lane | (last_lane if s.asking.newest[i] else Lanes(0))
            for n in range(cache_lanes):
                s.lookups[n].recv.val @= asked[n]

        Word = mk_bits(bits_for(config.line_words - 1))
        # For each waiting slice, the lanes whose lines it takes, and the lane of its last line.
        s.takes = [Wire(Lanes) for _ in range(lanes)]
        s.last_lane = [Wire(Lanes) for _ in range(lanes)]
        s.arrived, s.taken = Wire(Lanes), Wire(Lanes)
        s.takes_any = Wire(lanes)

        @update
        def up_lines() -> None:
            for n in range(cache_lanes):
                s.arrived[n] @= s.line_response[n].val
                for e in range(places):
                    col_at = Word(e) * ELEMENT_WORDS
                    col = trunc(s.line_response[n].msg.words[col_at], column_bits)
                    value = trunc(s.line_response[n].msg.words[col_at + 1], value_bits)
                    s.lines[n][e * element_bits : e * element_bits + element_bits] @= concat(col, value)

        @update
        def up_match() -> None:
            for i in range(lanes):
                s.takes_any[i] @= s.waiting[i].send.msg.wanted.new_line | s.waiting[i].send.msg.wanted.crosses
            for i in range(lanes):
                new_line = s.waiting[i].send.msg.wanted.new_line
                crosses = s.waiting[i].send.msg.wanted.crosses
                first = s.waiting[i].send.msg.first_lane
                second = (first << 1) | (first >> top_lane)
                s.takes[i] @= (first if new_line else Lanes(0)) | (second if crosses else Lanes(0))
                s.last_lane[i] @= second if crosses else first
                has_lines = (s.takes[i] & ~s.arrived) == 0
                s.replying.ready[i] @= s.waiting[i].send.val & s.replies[i].recv.rdy & has_lines
                is_kept = ~new_line & ((s.replying.ahead[i] & s.takes_any) == 0)
                s.cutters[i].first @= concat(is_kept, Lanes(0) if is_kept else first)
                s.cutters[i].second @= zext(second, sources)
                s.cutters[i].offset @= s.waiting[i].send.msg.wanted.offset
                s.cutters[i].count @= s.waiting[i].send.msg.wanted.count

        @update
        def up_reply() -> None:
            s.taken @= 0
            s.to_keep.mask @= 0
            for i in range(lanes):
                s.waiting[i].send.rdy @= s.replying.passes[i]
                s.replies[i].recv.val @= s.replying.passes[i]
                if s.replying.passes[i]:
                    s.taken @= s.taken | s.takes[i]
                if s.replying.newest[i]:
                    s.to_keep.mask @= s.to_keep.mask | s.last_lane[i]
            for n in range(cache_lanes):
                s.line_response[n].rdy @= s.taken[n]

        @update_ff
        def up_state() -> None:
            s.latest_lane <<= Lanes(1) << top_lane if s.reset else s.next_latest_lane
            if s.taken != 0:
                s.kept <<= s.to_keep.picked[0]

    def line_trace(s) -> str:
        return f"co {sum(int(queue.level) for queue in s.waiting):>4} waiting"
