"""The coalescer: comparators that find runs of slices in one line, and rotators that cut them out."""

from pymtl3 import Component, OutPort, Wire, b1, concat, mk_bits, mk_bitstruct, trunc, update, update_ff, zext

from segfold.config.schema import Config
from segfold.counters import COUNTER_BITS
from segfold.layout import ELEMENT_ADDRESS_BITS, ELEMENT_WORDS, LINE_ADDRESS_BITS
from segfold.messages import Messages, bits_for
from segfold.ports import QUEUE_DEPTH, add_ports
from segfold.rtl.event_count import EventCount
from segfold.rtl.queue import Queue
from segfold.rtl.slice_run import SliceCutter, SliceRun
from segfold.rtl.sram_queue import SramQueue


class CoalescerRTL(Component):
    """Answers each `slice_request` on `slice_response`, in order, from lines asked for on `line_request`.

    A slice that begins in the latest line needs no `line_response` for it. `coalesced` counts those.
    `coalescer_job` makes it forget that line.
    """

    def construct(s, config: Config) -> None:
        add_ports(s, "coalescer", config)
        s.coalesced = OutPort(COUNTER_BITS)

        messages = Messages(config)
        lanes, cache_lanes, places = config.multicast.width, config.cache_lanes, config.line_elements
        column_bits, value_bits = config.array.column_bits, config.value_bits
        offset_bits, end_bits, count_bits = bits_for(places - 1), bits_for(places), bits_for(cache_lanes)
        line_bits, element_bits = ELEMENT_ADDRESS_BITS - offset_bits, column_bits + value_bits
        Wanted = mk_bitstruct(
            "Wanted",
            {
                "offset": mk_bits(offset_bits),
                "count": mk_bits(bits_for(config.segment_length)),
                "new_line": b1,
                "crosses": b1,
            },
        )

        s.asking = SliceRun(lanes, cache_lanes)
        s.lookups = [Queue(messages.LineRequest, QUEUE_DEPTH) for _ in range(cache_lanes)]
        s.waiting = [SramQueue(Wanted, config.controller.lookahead) for _ in range(lanes)]
        s.replying = SliceRun(lanes, cache_lanes)
        s.cutters = [SliceCutter(config, cache_lanes + 1) for _ in range(lanes)]
        s.replies = [Queue(messages.Elements, QUEUE_DEPTH) for _ in range(lanes)]
        s.saved = EventCount(lanes)
        # The lines that a reply can come from, without the bits that no element uses: those on the lanes
        # of `line_response`, and after them the one kept from an earlier cycle.
        s.lines = [Wire(places * element_bits) for _ in range(cache_lanes + 1)]
        s.kept = Wire(places * element_bits)

        s.coalescer_job.rdy //= 1
        s.saved.total //= s.coalesced
        for n in range(cache_lanes):
            s.lookups[n].send //= s.line_request[n]
        for lane in range(lanes):
            for n in range(cache_lanes + 1):
                s.cutters[lane].line[n] //= s.lines[n]
            s.cutters[lane].elements //= s.replies[lane].recv.msg
            s.replies[lane].send //= s.slice_response[lane]

        # The lines in which each lane's slice begins and ends, and the latest before this cycle's slices.
        s.first_line = [Wire(line_bits) for _ in range(lanes)]
        s.last_line = [Wire(line_bits) for _ in range(lanes)]
        s.reads = Wire(lanes)
        s.latest_line, s.has_line = Wire(line_bits), Wire()

        @update
        def up_compare() -> None:
            s.asking.new_line @= 0
            for i in range(lanes):
                line = s.slice_request[i].msg.start[offset_bits:ELEMENT_ADDRESS_BITS]
                offset = zext(trunc(s.slice_request[i].msg.start, offset_bits), end_bits)
                crosses = offset + zext(s.slice_request[i].msg.count, end_bits) > places
                s.first_line[i] @= line
                s.last_line[i] @= line + 1 if crosses else line
                s.reads[i] @= s.slice_request[i].msg.count != 0
                s.asking.crosses[i] @= crosses
                s.asking.slice_ready[i] @= s.slice_request[i].val & s.waiting[i].recv.rdy
            for n in range(cache_lanes):
                s.asking.line_ready[n] @= s.lookups[n].recv.rdy
            latest = s.latest_line
            has_line = s.has_line
            for p in range(lanes):
                at = s.asking.slice_lane[p]
                if s.reads[at]:
                    s.asking.new_line[at] @= ~has_line | (s.first_line[at] != latest)
                    latest = s.last_line[at]
                    has_line = b1(1)

        # This cycle's lookups, in their order.
        s.needed = [Wire(line_bits) for _ in range(cache_lanes)]

        @update
        def up_look_up() -> None:
            for n in range(cache_lanes):
                s.needed[n] @= 0
                for i in range(lanes):
                    if s.asking.new_line[i] & (s.asking.lines_ahead[i] == n):
                        s.needed[n] @= s.needed[n] | s.first_line[i]
                    after_first = s.asking.lines_ahead[i] + zext(s.asking.new_line[i], count_bits)
                    if s.asking.crosses[i] & (after_first == n):
                        s.needed[n] @= s.needed[n] | s.last_line[i]
            for n in range(cache_lanes):
                s.lookups[n].recv.val @= s.asking.line_passes[n]
                s.lookups[n].recv.msg.line @= zext(s.needed[s.asking.line_place[n]], LINE_ADDRESS_BITS)
            s.saved.events @= s.asking.slice_passes & s.reads & ~s.asking.new_line
            for i in range(lanes):
                s.slice_request[i].rdy @= s.asking.slice_passes[i]
                s.waiting[i].recv.val @= s.asking.slice_passes[i]
                s.waiting[i].recv.msg.offset @= trunc(s.slice_request[i].msg.start, offset_bits)
                s.waiting[i].recv.msg.count @= s.slice_request[i].msg.count
                s.waiting[i].recv.msg.new_line @= s.asking.new_line[i]
                s.waiting[i].recv.msg.crosses @= s.asking.crosses[i]

        @update_ff
        def up_latest() -> None:
            for p in range(lanes):
                at = s.asking.slice_lane[p]
                if s.asking.slice_passes[at] & s.reads[at]:
                    s.latest_line <<= s.last_line[at]
            s.has_line <<= ~s.reset & ~s.coalescer_job.val & (s.has_line | (s.asking.lines != 0))

        Word, Count = mk_bits(bits_for(config.line_words - 1)), mk_bits(count_bits)
        # Which of `lines` is the latest once n more have come in.
        s.latest_after = [Wire(count_bits) for _ in range(cache_lanes + 1)]

        @update
        def up_lines() -> None:
            for n in range(cache_lanes):
                for e in range(places):
                    col_at = Word(e) * ELEMENT_WORDS
                    col = trunc(s.line_response[n].msg.words[col_at], column_bits)
                    value = trunc(s.line_response[n].msg.words[col_at + 1], value_bits)
                    s.lines[n][e * element_bits : e * element_bits + element_bits] @= concat(col, value)
            s.lines[cache_lanes] @= s.kept

        @update
        def up_match() -> None:
            s.latest_after[0] @= cache_lanes
            for n in range(cache_lanes):
                s.replying.line_ready[n] @= s.line_response[n].val
                s.latest_after[Count(n) + 1] @= zext(s.replying.line_lane[n], count_bits)
            for i in range(lanes):
                s.replying.slice_ready[i] @= s.waiting[i].send.val & s.replies[i].recv.rdy
                s.replying.new_line[i] @= s.waiting[i].send.msg.new_line
                s.replying.crosses[i] @= s.waiting[i].send.msg.crosses

        @update
        def up_reply() -> None:
            for n in range(cache_lanes):
                s.line_response[n].rdy @= s.replying.line_passes[n]
            for i in range(lanes):
                with_first = s.replying.lines_ahead[i] + zext(s.replying.new_line[i], count_bits)
                s.cutters[i].first @= s.latest_after[with_first]
                s.cutters[i].second @= s.latest_after[with_first + 1]
                s.cutters[i].offset @= s.waiting[i].send.msg.offset
                s.cutters[i].count @= s.waiting[i].send.msg.count
                s.waiting[i].send.rdy @= s.replying.slice_passes[i]
                s.replies[i].recv.val @= s.replying.slice_passes[i]

        @update_ff
        def up_keep() -> None:
            if s.replying.lines != 0:
                s.kept <<= s.lines[s.latest_after[s.replying.lines]]

    def line_trace(s) -> str:
        return f"co {sum(int(queue.level) for queue in s.waiting):>4} waiting"
