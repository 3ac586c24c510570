"""The cache's data pipeline: banks of lines, read or filled in the order of the lookups."""

from pymtl3 import Component, Wire, mk_bits, update, update_ff
from pymtl3.stdlib.stream.ifcs import RecvIfcRTL, SendIfcRTL

from segfold.config.schema import Config
from segfold.messages import Messages, bits_for
from segfold.rtl.cache_sets import Geometry
from segfold.rtl.lane_order import LaneOrder
from segfold.rtl.sram import Sram


class CacheData(Component):
    """Serves the longest run of `lookup`s that falls in different banks and needs at most one `fill`.

    Their lines are on `line` from the next cycle. They wait at the banks' outputs, so no lookup is served
    until all of them leave.
    """

    def construct(s, config: Config) -> None:
        shape, Line = Geometry(config.cache), Messages(config).Line
        lanes, banks = config.cache_lanes, config.cache.built_banks
        Count = mk_bits(bits_for(lanes))
        s.lookup = [RecvIfcRTL(shape.Lookup) for _ in range(lanes)]
        s.fill = RecvIfcRTL(Line)
        s.line = [SendIfcRTL(Line) for _ in range(lanes)]

        s.order = LaneOrder(lanes)
        s.banks = [Sram(Line.nbits, shape.bank_frames) for _ in range(banks)]
        s.fill_data = Wire(Line.nbits)
        s.frame = [Wire(shape.frame_bits) for _ in range(banks)]
        for number in range(banks):
            s.banks[number].read_address //= s.frame[number]
            s.banks[number].write_address //= s.frame[number]
            s.banks[number].write_data //= s.fill_data
        s.busy = Wire(banks)
        s.served = Wire(lanes)
        s.staying = Wire(lanes)
        # The lanes that offer a line, and where each comes from: a bank, or the copy of the latest fill.
        s.offering = Wire(lanes)
        s.bank = [Wire(shape.bank_bits) for _ in range(lanes)]
        s.from_fill = [Wire() for _ in range(lanes)]
        s.filled = Wire(Line.nbits)

        @update
        def up_offer() -> None:
            for i in range(lanes):
                s.line[i].val @= s.offering[i]
                s.line[i].msg @= s.filled if s.from_fill[i] else s.banks[s.bank[i]].read_data

        @update
        def up_fill() -> None:
            s.fill_data @= s.fill.msg

        @update
        def up_serve() -> None:
            s.order.passed @= 0
            s.busy @= 0
            s.served @= 0
            s.fill.rdy @= 0
            for b in range(banks):
                s.banks[b].read @= 0
                s.banks[b].write @= 0
                s.frame[b] @= 0
            for i in range(lanes):
                s.staying[i] @= s.offering[i] & ~s.line[i].rdy
            going = s.staying == 0
            has_fill = s.fill.val
            for p in range(lanes):
                at = s.order.lane[p]
                bank = s.lookup[at].msg.bank
                missed = s.lookup[at].msg.missed
                going = going & s.lookup[at].val & ~s.busy[bank] & (has_fill | ~missed)
                has_fill = has_fill & ~missed
                s.busy[bank] @= 1
                if going:
                    s.order.passed @= Count(p) + 1
                    s.served[at] @= 1
                    s.fill.rdy @= s.fill.rdy | missed
                    s.banks[bank].read @= ~missed
                    s.banks[bank].write @= missed
                    s.frame[bank] @= s.lookup[at].msg.frame
            for i in range(lanes):
                s.lookup[i].rdy @= s.served[i]

        @update_ff
        def up_stage() -> None:
            s.offering <<= 0 if s.reset else s.staying | s.served
            if s.fill.rdy:
                s.filled <<= s.fill_data
            for i in range(lanes):
                if s.served[i]:
                    s.bank[i] <<= s.lookup[i].msg.bank
                    s.from_fill[i] <<= s.lookup[i].msg.missed
