"""The coalescer's first step: which lines a slice needs, given the slices before it."""

from typing import Any

from pymtl3 import Component, InPort, OutPort, Wire, b1, mk_bits, mk_bitstruct, trunc, update, update_ff, zext
from pymtl3.stdlib.stream.ifcs import RecvIfcRTL, SendIfcRTL

from segfold.arch.layout import ELEMENT_ADDRESS_BITS, bits_for
from segfold.arch.messages import Messages
from segfold.arch.ports import QUEUE_DEPTH
from segfold.config.schema import Config
from segfold.rtl.lib.lane_run import LaneRun
from segfold.rtl.lib.picker import Picker
from segfold.rtl.lib.queue import Queue


def wanted_type(config: Config) -> Any:
    """A slice's place in its first line. That may be a `new_line`, and one that `crosses` has a second."""
    offset, count = bits_for(config.line_elements - 1), bits_for(config.segment_length)
    return mk_bitstruct(
        "Wanted", {"offset": mk_bits(offset), "count": mk_bits(count), "new_line": b1, "crosses": b1}
    )


class SliceLines(Component):
    """Passes each `slice` on as `compared`: its first `line`, and what is `wanted` of that and the next.

    A slice is `coalesced` if it begins in the latest line, unless the coalescer was told to `forget` that.
    """

    def construct(s, config: Config) -> None:
        lanes, places = config.multicast.width, config.line_elements
        offset_bits, end_bits = bits_for(places - 1), bits_for(places)
        Line = mk_bits(ELEMENT_ADDRESS_BITS - offset_bits)
        Compared = mk_bitstruct("Compared", {"line": Line, "wanted": wanted_type(config)})
        s.slice = [RecvIfcRTL(Messages(config).Slice) for _ in range(lanes)]
        s.compared = [SendIfcRTL(Compared) for _ in range(lanes)]
        s.forget = InPort()
        s.coalesced = OutPort(lanes)

        s.run = LaneRun(lanes)
        s.queues = [Queue(Compared, QUEUE_DEPTH) for _ in range(lanes)]
        # The lines in which each lane's slice begins and ends, and the latest before it and after it.
        s.first_line = [Wire(Line) for _ in range(lanes)]
        s.last_line = [Wire(Line) for _ in range(lanes)]
        s.line_after = [Wire(Line) for _ in range(lanes)]
        s.reads, s.crosses, s.new_line = Wire(lanes), Wire(lanes), Wire(lanes)
        s.latest_line, s.has_line = Wire(Line), Wire()
        s.newest = Picker(Line, lanes, 1)
        s.newest.choose_among(s.line_after)
        s.newest.mask //= s.run.newest
        for lane in range(lanes):
            s.queues[lane].send //= s.compared[lane]

        @update
        def up_lines() -> None:
            for i in range(lanes):
                line = s.slice[i].msg.start[offset_bits:ELEMENT_ADDRESS_BITS]
                offset = zext(trunc(s.slice[i].msg.start, offset_bits), end_bits)
                s.crosses[i] @= offset + zext(s.slice[i].msg.count, end_bits) > places
                s.first_line[i] @= line
                s.last_line[i] @= line + 1 if s.crosses[i] else line
                s.reads[i] @= s.slice[i].msg.count != 0
                s.run.ready[i] @= s.slice[i].val & s.queues[i].recv.rdy

        @update
        def up_compare() -> None:
            for i in range(lanes):
                earlier = s.run.ahead[i] & s.reads
                latest = s.latest_line
                # The lanes above this one have the older slices.
                for j in range(lanes):
                    if earlier[j] & (j > i):
                        latest = s.last_line[j]
                for j in range(lanes):
                    if earlier[j] & (j < i):
                        latest = s.last_line[j]
                shares = (s.has_line | (earlier != 0)) & (s.first_line[i] == latest)
                s.new_line[i] @= s.reads[i] & ~shares
                s.line_after[i] @= s.last_line[i] if s.reads[i] else latest

        @update
        def up_pass() -> None:
            s.coalesced @= s.run.passes & s.reads & ~s.new_line
            for i in range(lanes):
                s.slice[i].rdy @= s.run.passes[i]
                s.queues[i].recv.val @= s.run.passes[i]
                s.queues[i].recv.msg.line @= s.first_line[i]
                s.queues[i].recv.msg.wanted.offset @= trunc(s.slice[i].msg.start, offset_bits)
                s.queues[i].recv.msg.wanted.count @= s.slice[i].msg.count
                s.queues[i].recv.msg.wanted.new_line @= s.new_line[i]
                s.queues[i].recv.msg.wanted.crosses @= s.crosses[i]

        @update_ff
        def up_latest() -> None:
            if s.run.passes != 0:
                s.latest_line <<= s.newest.picked[0]
            s.has_line <<= ~s.reset & ~s.forget & (s.has_line | ((s.run.passes & s.reads) != 0))
