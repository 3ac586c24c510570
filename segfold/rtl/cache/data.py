"""The cache's data pipeline: banks of lines, read or filled in the order of the lookups."""

from pymtl3 import Component, InPort, OutPort, Wire, concat, connect, update, update_ff
from pymtl3.stdlib.stream.ifcs import RecvIfcRTL, SendIfcRTL

from segfold.arch.layout import ELEMENT_BYTES, bits_for
from segfold.arch.messages import Messages
from segfold.config.schema import Config
from segfold.rtl.cache.bank_run import BankRun
from segfold.rtl.cache.sets import Geometry
from segfold.rtl.lib.fields import field
from segfold.rtl.lib.sram import Sram


class LineTap(Component):
    """A lane of a crossbar. From the cycle after `sets`, `line` shows the `source` of that `number`."""

    def construct(s, bits: int, sources: int) -> None:
        s.source = [InPort(bits) for _ in range(sources)]
        s.sets = InPort()
        s.number = InPort(bits_for(sources - 1))
        s.line = OutPort(bits)

        s.chosen = Wire(bits_for(sources - 1))

        @update
        def up_line() -> None:
            s.line @= s.source[s.chosen]

        @update_ff
        def up_choice() -> None:
            if s.sets:
                s.chosen <<= s.number


class CrossbarSlice(Component):
    """One element's width of the crossbar. Each lane's `part` shows the `source` that it has `chosen`."""

    def construct(s, bits: int, sources: int, lanes: int) -> None:
        s.source = [InPort(bits) for _ in range(sources)]
        s.chosen = [InPort(bits_for(sources - 1)) for _ in range(lanes)]
        s.part = [OutPort(bits) for _ in range(lanes)]

        @update
        def up_parts() -> None:
            for i in range(lanes):
                s.part[i] @= s.source[s.chosen[i]]


class CacheData(Component):
    """Serves the longest run of `lookup`s that needs at most one line of each bank, and one `fill`.

    Their lines are on `line` from the next cycle. They wait at the banks' outputs, so no lookup is served
    until all of them leave. Meanwhile some `stay`.

    Only the lookups of this `era` are served, unless they are `held_up`, and the `era_ends` if they all are.
    A wave may have `claimed` some banks. It `reads` them or `writes` the fill to one, at their `frame`.
    `words` is what each bank read last.
    """

    def construct(s, config: Config) -> None:
        shape, Line = Geometry(config.cache), Messages(config).Line
        lanes, banks, frame_bits = config.cache_lanes, config.cache.built_banks, shape.frame_bits
        s.lookup = [RecvIfcRTL(shape.Lookup) for _ in range(lanes)]
        s.fill = RecvIfcRTL(Line)
        s.line = [SendIfcRTL(Line) for _ in range(lanes)]
        s.stay = OutPort()
        s.era, s.held_up, s.era_ends = InPort(), InPort(), OutPort()
        s.claimed, s.reads, s.writes = InPort(banks), InPort(banks), InPort(banks)
        s.frame = [InPort(frame_bits) for _ in range(banks)]
        s.words = [OutPort(Line.nbits) for _ in range(banks)]

        s.run = BankRun(lanes, banks, frame_bits, frame_bits + 1)
        s.banks = [Sram(Line.nbits, shape.bank_frames) for _ in range(banks)]
        # Cut by elements and not by lanes, so that a simulator copies each bank's line only once.
        element_bits = 8 * ELEMENT_BYTES
        s.slices = [CrossbarSlice(element_bits, banks, lanes) for _ in range(config.line_elements)]
        s.chosen = [Wire(shape.bank_bits) for _ in range(lanes)]
        s.tapped = [Wire(Line.nbits) for _ in range(lanes)]
        for place, part in enumerate(s.slices):
            for source, bank in zip(part.source, s.banks, strict=True):
                connect(source, field(bank.read_data, place, element_bits))
            for i in range(lanes):
                part.chosen[i] //= s.chosen[i]
                connect(field(s.tapped[i], place, element_bits), part.part[i])
        s.fill_data = Wire(Line.nbits)
        s.address = [Wire(frame_bits) for _ in range(banks)]
        for b, bank in enumerate(s.banks):
            bank.read_address //= s.address[b]
            bank.write_address //= s.address[b]
            s.words[b] //= bank.read_data
            bank.write_data //= s.fill_data
        for i in range(lanes):
            s.run.bank[i] //= s.lookup[i].msg.bank
            s.run.key[i] //= s.lookup[i].msg.frame
            s.lookup[i].rdy //= s.run.passes[i]
        s.missed, s.in_era = Wire(lanes), Wire(lanes)
        s.staying = Wire(lanes)
        # The lanes that offer a line, and those whose line is not a bank's but the copy of the latest fill.
        s.offering = Wire(lanes)
        s.from_fill = [Wire() for _ in range(lanes)]
        s.filled = Wire(Line.nbits)

        @update
        def up_offer() -> None:
            for i in range(lanes):
                s.line[i].val @= s.offering[i]
                s.line[i].msg @= s.filled if s.from_fill[i] else s.tapped[i]

        @update
        def up_fill() -> None:
            s.fill_data @= s.fill.msg

        @update
        def up_stay() -> None:
            for i in range(lanes):
                s.staying[i] @= s.offering[i] & ~s.line[i].rdy
            s.stay @= s.staying != 0

        @update
        def up_ask() -> None:
            for i in range(lanes):
                s.in_era[i] @= s.lookup[i].val & (s.lookup[i].msg.era == s.era)
                s.missed[i] @= s.lookup[i].msg.missed
                s.run.question[i] @= concat(s.missed[i], s.lookup[i].msg.frame)
            s.run.can_follow @= ~s.missed
            for i in range(lanes):
                has_fill = s.fill.val & ((s.missed & s.run.earlier[i]) == 0)
                has_bank = ~s.held_up & ~s.claimed[s.lookup[i].msg.bank]
                s.run.ready[i] @= s.in_era[i] & has_bank & (has_fill | ~s.missed[i])

        @update
        def up_serve() -> None:
            s.fill.rdy @= ((s.run.passes & s.missed) != 0) | (s.writes != 0)
            s.era_ends @= (s.run.reached & ~s.in_era) != 0
            for b in range(banks):
                s.banks[b].read @= s.reads[b] | (s.run.active[b] & ~s.run.asked[b][frame_bits])
                s.banks[b].write @= s.writes[b] | (s.run.active[b] & s.run.asked[b][frame_bits])
                s.address[b] @= s.frame[b] if s.claimed[b] else s.run.asked[b][0:frame_bits]

        @update_ff
        def up_stage() -> None:
            s.offering <<= 0 if s.reset else s.staying | s.run.passes
            if s.fill.val & ~s.stay:
                s.filled <<= s.fill_data
            for i in range(lanes):
                if s.run.passes[i]:
                    s.chosen[i] <<= s.lookup[i].msg.bank
                    s.from_fill[i] <<= s.run.asked[s.lookup[i].msg.bank][frame_bits]
