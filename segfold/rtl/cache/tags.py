"""The cache's tag pipeline: a set is read as its request is accepted, and checked in the next cycle."""

from pymtl3 import Component, InPort, OutPort, Wire, concat, mk_bits, trunc, update, update_ff, zext
from pymtl3.stdlib.stream.ifcs import RecvIfcRTL

from segfold.arch.layout import LINE_ADDRESS_BITS, bits_for
from segfold.arch.messages import Messages
from segfold.config.schema import Config
from segfold.rtl.cache.bank_run import BankRun
from segfold.rtl.cache.sets import Geometry, SetLocator, TagBank


class CacheTags(Component):
    """Accepts the longest run of `request`s that the banks can take, on lanes that `has_room`.

    A cycle later there are `checks` of them, on the lanes of `checking`, each with its `line` and `lookup`.
    `earlier[i]` marks the lanes that come before lane i among these. `clear` empties every set.

    A bank that is not `wanted` by any request may be `lent` to a wave, which has its `question` for it.
    Each bank then gives its `way`, and says if it `missed`. Any of them may be one that `evicts`.
    """

    def construct(s, config: Config) -> None:
        shape = Geometry(config.cache)
        lanes, banks, ways = config.cache_lanes, config.cache.built_banks, config.cache.ways
        count_bits, index_bits, frame_bits = bits_for(lanes), shape.index_bits, shape.frame_bits
        tag_shift, question_bits = shape.tag_shift, shape.question_bits
        Banks = mk_bits(banks)
        s.request = [RecvIfcRTL(Messages(config).LineRequest) for _ in range(lanes)]
        s.clear = InPort()
        s.era = InPort()
        s.has_room = InPort(lanes)
        s.checks = OutPort(count_bits)
        s.checking = OutPort(lanes)
        s.earlier = [OutPort(lanes) for _ in range(lanes)]
        s.line = [OutPort(LINE_ADDRESS_BITS) for _ in range(lanes)]
        s.lookup = [OutPort(shape.Lookup) for _ in range(lanes)]
        s.wanted, s.lent = OutPort(banks), InPort(banks)
        s.question = [InPort(question_bits) for _ in range(banks)]
        s.way = [OutPort(shape.way_bits) for _ in range(banks)]
        s.missed = OutPort(banks)
        s.evicts = OutPort()

        s.run = BankRun(lanes, banks, LINE_ADDRESS_BITS, question_bits)
        s.run.can_follow //= (1 << lanes) - 1
        s.locators = [SetLocator(config.cache) for _ in range(lanes)]
        s.banks = [TagBank(config.cache) for _ in range(banks)]
        for i in range(lanes):
            s.locators[i].line //= s.request[i].msg.line
            s.run.bank[i] //= s.locators[i].bank
            s.run.key[i] //= s.request[i].msg.line
            s.request[i].rdy //= s.run.passes[i]
        s.asked = [Wire(question_bits) for _ in range(banks)]
        for b, bank in enumerate(s.banks):
            bank.clear //= s.clear
            bank.index //= s.asked[b][0:index_bits]
            bank.tag //= s.asked[b][index_bits:question_bits]
            s.way[b] //= bank.way
            s.missed[b] //= bank.missed
        s.bank = [Wire(shape.bank_bits) for _ in range(lanes)]
        s.index = [Wire(index_bits) for _ in range(lanes)]
        s.leads = Wire(lanes)
        s.passed = Wire(count_bits)

        @update
        def up_wanted() -> None:
            s.wanted @= 0
            for i in range(lanes):
                if s.request[i].val:
                    s.wanted @= s.wanted | (Banks(1) << zext(s.locators[i].bank, banks))

        @update
        def up_banks() -> None:
            for b in range(banks):
                s.banks[b].read @= s.run.active[b] | s.lent[b]
                s.asked[b] @= s.run.asked[b] if s.wanted[b] else s.question[b]

        @update
        def up_passed() -> None:
            s.passed @= 0
            for i in range(lanes):
                s.passed @= s.passed + zext(s.run.passes[i], count_bits)

        @update
        def up_evicts() -> None:
            s.evicts @= 0
            for b in range(banks):
                s.evicts @= s.evicts | s.banks[b].evicts

        @update
        def up_accept() -> None:
            for i in range(lanes):
                s.run.ready[i] @= s.request[i].val & s.has_room[i]
                tag = s.request[i].msg.line[tag_shift:LINE_ADDRESS_BITS]
                s.run.question[i] @= concat(tag, s.locators[i].index)

        @update_ff
        def up_stage() -> None:
            s.checks <<= 0 if s.reset else s.passed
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
                frame = zext(s.index[i], wide_bits) * ways + zext(s.way[s.bank[i]], wide_bits)
                s.lookup[i].bank @= s.bank[i]
                s.lookup[i].frame @= trunc(frame, frame_bits)
                s.lookup[i].missed @= s.missed[s.bank[i]] & s.leads[i]
                s.lookup[i].era @= s.era
