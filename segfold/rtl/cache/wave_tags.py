"""The lookups of pointers at the cache's tags, in the banks that the lookups of elements leave."""

from pymtl3 import Component, InPort, OutPort, Wire, concat, trunc, update, update_ff, zext
from pymtl3.stdlib.stream.ifcs import RecvIfcRTL

from segfold.arch.layout import LINE_ADDRESS_BITS, LINE_ADDRESS_MASK, bits_for
from segfold.arch.messages import Messages
from segfold.config.schema import Config
from segfold.rtl.cache.open_gathers import OpenGathers
from segfold.rtl.cache.sets import Geometry
from segfold.rtl.cache.wave import WaveGeometry


class WaveTags(Component):
    """If it `may_go`, each bank that is not `wanted` goes to the lowest lane that holds a burst for it.

    The bank is then `active`, and `asked` for that line, which serves all lanes that want it. A cycle later
    they are `checking`, with so many `checks`, and the banks' `way` and `missed` make them a `wave`.
    It begins an `era` if `lookups` of elements were checked since the wave before.
    """

    def construct(s, config: Config) -> None:
        shape, waves = Geometry(config.cache), WaveGeometry(config)
        lanes, banks, ways = config.pointer_lanes, config.cache.built_banks, config.cache.ways
        count_bits, frame_bits, tag_shift = bits_for(lanes), shape.frame_bits, shape.tag_shift
        line_shift, lane_shift = waves.line_shift, waves.lane_shift
        source_bits, source_mask = waves.source_bits, waves.sources - 1
        bank_bits, bank_mask, high_mask = shape.bank_bits, banks - 1, LINE_ADDRESS_MASK & -lanes
        s.gather = RecvIfcRTL(Messages(config).Gather)
        s.may_go = InPort()
        s.wanted = InPort(banks)
        s.active = OutPort(banks)
        s.asked = [OutPort(shape.question_bits) for _ in range(banks)]
        s.way = [InPort(shape.way_bits) for _ in range(banks)]
        s.missed = InPort(banks)
        s.lookups = InPort()
        s.checking = OutPort()
        s.checks = OutPort(count_bits)
        s.line = [OutPort(LINE_ADDRESS_BITS) for _ in range(lanes)]
        s.wave = OutPort(waves.Wave)
        s.era = OutPort()

        s.open = OpenGathers(config)
        s.open.gather //= s.gather
        s.next_line = [Wire(LINE_ADDRESS_BITS) for _ in range(lanes)]
        s.next_bank = [Wire(bank_bits) for _ in range(lanes)]
        # The lanes that are the lowest to want their bank, and those of them that get it.
        s.first, s.leads = Wire(lanes), Wire(lanes)
        s.follows, s.claimed = Wire(lanes), Wire(banks)
        s.count = Wire(count_bits)

        # A burst's low bits are its lane's number. As constants, they spare most of what follows.
        @update
        def up_lines() -> None:
            for i in range(lanes):
                s.next_line[i] @= ((s.open.burst[i] & high_mask) | i) >> line_shift
                s.next_bank[i] @= trunc(s.next_line[i] & bank_mask, bank_bits)

        @update
        def up_wave() -> None:
            s.first @= s.open.holding
            s.follows @= 0
            s.count @= 0
            for i in range(lanes):
                for j in range(lanes):
                    if s.open.holding[j] & (j < i) & (s.next_bank[i] == s.next_bank[j]):
                        s.first[i] @= 0
                    if s.first[j] & (j < i) & (s.next_line[i] == s.next_line[j]):
                        s.follows[i] @= s.open.holding[i]
                is_free = s.may_go & ~s.wanted[s.next_bank[i]]
                s.leads[i] @= is_free & s.first[i]
                s.open.passes[i] @= is_free & (s.first[i] | s.follows[i])
                s.count @= s.count + zext(s.leads[i], count_bits)

        @update
        def up_banks() -> None:
            s.claimed @= 0
            for b in range(banks):
                s.asked[b] @= 0
            for i in range(lanes):
                question = concat(s.next_line[i][tag_shift:LINE_ADDRESS_BITS], s.open.index[i])
                if s.open.holding[i]:
                    for b in range(banks):
                        s.asked[b] @= s.asked[b] | (question if (s.next_bank[i] == b) & ~s.claimed[b] else 0)
                        s.claimed[b] @= s.claimed[b] | (s.next_bank[i] == b)

        @update
        def up_active() -> None:
            s.active @= s.claimed & ~s.wanted if s.may_go else 0

        s.checked, s.checked_leads = Wire(lanes), Wire(lanes)
        s.bank = [Wire(shape.bank_bits) for _ in range(lanes)]
        s.index = [Wire(shape.index_bits) for _ in range(lanes)]
        s.source = [Wire(source_bits) for _ in range(lanes)]
        s.last_era, s.has_lookups = Wire(), Wire()

        @update_ff
        def up_stage() -> None:
            s.checks <<= 0 if s.reset else s.count
            s.checked <<= 0 if s.reset else s.open.passes
            s.checked_leads <<= 0 if s.reset else s.leads
            s.last_era <<= ~s.reset & s.era
            s.has_lookups <<= ~s.reset & (s.lookups | (s.has_lookups & ~s.checking))
            for i in range(lanes):
                if s.open.holding[i]:
                    s.line[i] <<= s.next_line[i]
                    s.bank[i] <<= s.next_bank[i]
                    s.index[i] <<= s.open.index[i]
                    s.source[i] <<= trunc((s.open.burst[i] >> lane_shift) & source_mask, source_bits)

        wide_bits = frame_bits + 1

        @update
        def up_era() -> None:
            s.checking @= s.checked != 0
            s.era @= s.last_era ^ (s.checking & s.has_lookups)

        @update
        def up_result() -> None:
            s.wave.era @= s.era
            s.wave.lanes @= s.checked
            for i in range(lanes):
                frame = zext(s.index[i], wide_bits) * ways + zext(s.way[s.bank[i]], wide_bits)
                s.wave.missed[i] @= s.checked_leads[i] & s.missed[s.bank[i]]
                s.wave.source[i] @= s.source[i]
                s.wave.frame[i] @= trunc(frame, frame_bits)
