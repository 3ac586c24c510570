"""The cache's tag pipeline: a set is read as its request is accepted, and checked in the next cycle."""

from pymtl3 import Component, InPort, OutPort, Wire, b1, mk_bits, trunc, update, update_ff, zext
from pymtl3.stdlib.stream.ifcs import RecvIfcRTL

from segfold.config.schema import Config
from segfold.layout import LINE_ADDRESS_BITS
from segfold.messages import Messages, bits_for
from segfold.rtl.cache_sets import Geometry, SetLocator, TagBank, TagCheck
from segfold.rtl.lane_order import LaneOrder


class CacheTags(Component):
    """Accepts the longest run of `request`s in different banks, up to `limit`, on the lanes that `has_room`.

    A cycle later there are `checks` of them, on the lanes of `checking`, each with its `line` and `lookup`.
    `clear` empties every set.
    """

    def construct(s, config: Config) -> None:
        shape = Geometry(config.cache)
        lanes, banks, ways = config.cache_lanes, config.cache.built_banks, config.cache.ways
        lane_bits, count_bits = bits_for(lanes - 1), bits_for(lanes)
        Count = mk_bits(count_bits)
        tag_shift, tag_bits, frame_bits = shape.tag_shift, shape.tag_bits, shape.frame_bits
        s.request = [RecvIfcRTL(Messages(config).LineRequest) for _ in range(lanes)]
        s.clear = InPort()
        s.limit = InPort(count_bits)
        s.has_room = InPort(lanes)
        s.checks = OutPort(count_bits)
        s.checking = OutPort(lanes)
        s.line = [OutPort(LINE_ADDRESS_BITS) for _ in range(lanes)]
        s.lookup = [OutPort(shape.Lookup) for _ in range(lanes)]

        s.order = LaneOrder(lanes)
        s.locators = [SetLocator(config.cache) for _ in range(lanes)]
        s.banks = [TagBank(shape.Set.nbits, shape.bank_sets) for _ in range(banks)]
        s.checkers = [TagCheck(config.cache) for _ in range(lanes)]
        for lane in range(lanes):
            s.locators[lane].line //= s.request[lane].msg.line
        for bank in s.banks:
            bank.clear //= s.clear
        s.busy = Wire(banks)
        s.accepted = Wire(lanes)
        s.bank = [Wire(shape.bank_bits) for _ in range(lanes)]
        s.index = [Wire(shape.index_bits) for _ in range(lanes)]
        # The lane that reads each bank in this cycle, and the one that checks it.
        s.read_by = [Wire(lane_bits) for _ in range(banks)]
        s.checked_by = [Wire(lane_bits) for _ in range(banks)]
        # For each lane, the one that checked its bank in the last cycle.
        s.written_by = [Wire(lane_bits) for _ in range(lanes)]
        # What each lane wrote in the last cycle, for a check that follows it in the same set.
        s.written = [Wire(shape.Set) for _ in range(lanes)]

        @update
        def up_accept() -> None:
            s.order.passed @= 0
            s.busy @= 0
            s.accepted @= 0
            for b in range(banks):
                s.banks[b].read @= 0
                s.banks[b].index @= 0
                s.read_by[b] @= 0
            going = b1(1)
            for p in range(lanes):
                at = s.order.lane[p]
                bank = s.locators[at].bank
                going = going & s.request[at].val & s.has_room[at] & (s.limit > p) & ~s.busy[bank]
                s.busy[bank] @= 1
                if going:
                    s.order.passed @= Count(p) + 1
                    s.accepted[at] @= 1
                    s.banks[bank].read @= 1
                    s.banks[bank].index @= s.locators[at].index
                    s.read_by[bank] @= at
            for i in range(lanes):
                s.request[i].rdy @= s.accepted[i]

        @update_ff
        def up_stage() -> None:
            s.checks <<= 0 if s.reset else s.order.passed
            s.checking <<= 0 if s.reset else s.accepted
            for i in range(lanes):
                if s.accepted[i]:
                    s.line[i] <<= s.request[i].msg.line
                    s.bank[i] <<= s.locators[i].bank
                    s.index[i] <<= s.locators[i].index
                    s.written_by[i] <<= s.checked_by[s.locators[i].bank]
                if s.checking[i]:
                    s.written[i] <<= s.checkers[i].updated
            for b in range(banks):
                s.checked_by[b] <<= s.read_by[b]

        @update
        def up_route() -> None:
            for i in range(lanes):
                s.checkers[i].tag @= trunc(s.line[i] >> tag_shift, tag_bits)
                s.checkers[i].blank @= s.banks[s.bank[i]].blank
                if s.banks[s.bank[i]].stale:
                    s.checkers[i].stored @= s.written[s.written_by[i]]
                else:
                    s.checkers[i].stored @= s.banks[s.bank[i]].stored

        # One bit more than a frame number, so that it can hold `ways` even if a bank has a single set.
        wide_bits = frame_bits + 1

        @update
        def up_result() -> None:
            for b in range(banks):
                s.banks[b].updated @= s.checkers[s.checked_by[b]].updated
            for i in range(lanes):
                frame = zext(s.index[i], wide_bits) * ways + zext(s.checkers[i].way, wide_bits)
                s.lookup[i].bank @= s.bank[i]
                s.lookup[i].frame @= trunc(frame, frame_bits)
                s.lookup[i].missed @= s.checkers[i].missed
