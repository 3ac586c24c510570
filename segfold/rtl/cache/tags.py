"""The cache's tag pipeline: a set is read as its request is accepted, and checked in the next cycle."""

from pymtl3 import Component, InPort, OutPort, Wire, concat, trunc, update, update_ff, zext
from pymtl3.stdlib.stream.ifcs import RecvIfcRTL

from segfold.arch.layout import LINE_ADDRESS_BITS, bits_for
from segfold.arch.messages import Messages
from segfold.config.schema import Config
from segfold.rtl.cache.bank_run import BankRun
from segfold.rtl.cache.sets import Geometry, SetLocator, TagBank


class CacheTags(Component):
    """Accepts the longest run of `request`s that the banks can take, up to `limit`, on lanes that `has_room`.

    A cycle later there are `checks` of them, on the lanes of `checking`, each with its `line` and `lookup`.
    `earlier[i]` marks the lanes that come before lane i among these. `clear` empties every set.
    """

    def construct(s, config: Config) -> None:
        shape = Geometry(config.cache)
        lanes, banks, ways = config.cache_lanes, config.cache.built_banks, config.cache.ways
        count_bits, index_bits, frame_bits = bits_for(lanes), shape.index_bits, shape.frame_bits
        tag_shift, question_bits = shape.tag_shift, shape.tag_bits + index_bits
        s.request = [RecvIfcRTL(Messages(config).LineRequest) for _ in range(lanes)]
        s.clear = InPort()
        s.limit = InPort(count_bits)
        s.has_room = InPort(lanes)
        s.checks = OutPort(count_bits)
        s.checking = OutPort(lanes)
        s.earlier = [OutPort(lanes) for _ in range(lanes)]
        s.line = [OutPort(LINE_ADDRESS_BITS) for _ in range(lanes)]
        s.lookup = [OutPort(shape.Lookup) for _ in range(lanes)]

        s.run = BankRun(lanes, banks, LINE_ADDRESS_BITS, question_bits)
        s.run.can_follow //= (1 << lanes) - 1
        s.locators = [SetLocator(config.cache) for _ in range(lanes)]
        s.banks = [TagBank(config.cache) for _ in range(banks)]
        for i in range(lanes):
            s.locators[i].line //= s.request[i].msg.line
            s.run.bank[i] //= s.locators[i].bank
            s.run.key[i] //= s.request[i].msg.line
            s.request[i].rdy //= s.run.passes[i]
        for b, bank in enumerate(s.banks):
            bank.clear //= s.clear
            bank.read //= s.run.active[b]
            bank.index //= s.run.asked[b][0:index_bits]
            bank.tag //= s.run.asked[b][index_bits:question_bits]
        s.bank = [Wire(shape.bank_bits) for _ in range(lanes)]
        s.index = [Wire(index_bits) for _ in range(lanes)]
        s.leads = Wire(lanes)

        @update
        def up_accept() -> None:
            for i in range(lanes):
                has_room = s.has_room[i] & (s.limit > zext(s.run.place[i], count_bits))
                s.run.ready[i] @= s.request[i].val & has_room
                tag = s.request[i].msg.line[tag_shift:LINE_ADDRESS_BITS]
                s.run.question[i] @= concat(tag, s.locators[i].index)

        @update_ff
        def up_stage() -> None:
            s.checks <<= 0 if s.reset else s.run.passed
            s.checking <<= 0 if s.reset else s.run.passes
            s.leads <<= s.run.leads
            for i in range(lanes):
                s.earlier[i] <<= s.run.earlier[i]
                if s.request[i].val:
                    s.line[i] <<= s.request[i].msg.line
                    s.bank[i] <<= s.locators[i].bank
                    s.index[i] <<= s.locators[i].index

        # One bit more than a frame number, so that it can hold `ways` even if a bank has a single set.
        wide_bits = frame_bits + 1

        @update
        def up_result() -> None:
            for i in range(lanes):
                frame = zext(s.index[i], wide_bits) * ways + zext(s.banks[s.bank[i]].way, wide_bits)
                s.lookup[i].bank @= s.bank[i]
                s.lookup[i].frame @= trunc(frame, frame_bits)
                s.lookup[i].missed @= s.banks[s.bank[i]].missed & s.leads[i]
