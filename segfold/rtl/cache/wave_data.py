"""The lookups of pointers at the cache's data, each wave in its place among the lookups of elements."""

from pymtl3 import Component, InPort, OutPort, Wire, mk_bits, trunc, update, update_ff, zext
from pymtl3.stdlib.stream.ifcs import RecvIfcRTL

from segfold.arch.layout import LINE_ADDRESS_BITS
from segfold.config.schema import Config
from segfold.rtl.cache.sets import Geometry
from segfold.rtl.cache.wave import WaveGeometry


class WaveData(Component):
    """A `wave` gets its turn if it is of this `era`, or as the `era_ends`. It has then `claimed` its banks.

    It `writes` a bank whenever it `has_fill`, and then `reads` them all, each at its `frame`. Those lanes
    that are `reading` their `source` are `offering` it from the next cycle, until they have `room`.
    Nothing moves while a burst or `lines_stay`. It `holds_up` the lookups of elements that must wait for it.
    """

    def construct(s, config: Config) -> None:
        shape, waves = Geometry(config.cache), WaveGeometry(config)
        lanes, banks, bank_bits = config.pointer_lanes, config.cache.built_banks, shape.bank_bits
        line_shift, lane_shift, bank_mask = waves.line_shift, waves.lane_shift, banks - 1
        Banks = mk_bits(banks)
        s.wave = RecvIfcRTL(waves.Wave)
        s.era = OutPort()
        s.era_ends = InPort()
        s.lines_stay = InPort()
        s.has_fill = InPort()
        s.holds_up = OutPort()
        s.claimed, s.reads, s.writes = OutPort(banks), OutPort(banks), OutPort(banks)
        s.frame = [OutPort(shape.frame_bits) for _ in range(banks)]
        s.reading = OutPort(lanes)
        s.source = [OutPort(waves.source_bits) for _ in range(lanes)]
        s.offering = OutPort(lanes)
        s.room = InPort(lanes)

        # Of the wave that has its turn.
        s.lanes, s.missed = Wire(lanes), Wire(lanes)
        s.lane_bank = [Wire(bank_bits) for _ in range(lanes)]
        s.lane_frame = [Wire(shape.frame_bits) for _ in range(lanes)]
        s.next_bank = [Wire(bank_bits) for _ in range(lanes)]
        s.next_banks = Wire(banks)
        s.staying = Wire(lanes)
        s.fills, s.moves_on, s.is_due = Wire(), Wire(), Wire()
        s.first_missed = Wire(lanes)

        @update
        def up_next_banks() -> None:
            s.next_banks @= 0
            for i in range(lanes):
                burst = (zext(s.wave.msg.source[i], LINE_ADDRESS_BITS) << lane_shift) | i
                s.next_bank[i] @= trunc((burst >> line_shift) & bank_mask, bank_bits)
                if s.wave.msg.lanes[i]:
                    s.next_banks @= s.next_banks | (Banks(1) << zext(s.next_bank[i], banks))

        @update
        def up_frames() -> None:
            for b in range(banks):
                s.frame[b] @= 0
            for i in range(lanes):
                if s.lanes[i]:
                    for b in range(banks):
                        s.frame[b] @= s.frame[b] | (s.lane_frame[i] if s.lane_bank[i] == b else 0)

        @update
        def up_access() -> None:
            s.staying @= s.offering & ~s.room
            is_free = ~s.lines_stay & (s.staying == 0)
            s.fills @= is_free & (s.missed != 0) & s.has_fill
            s.moves_on @= is_free & (s.missed == 0)
            s.is_due @= s.wave.val & (s.wave.msg.era == s.era)
            s.holds_up @= ~s.moves_on | s.is_due
            s.reading @= s.lanes if s.moves_on else 0
            s.reads @= s.claimed if s.moves_on else 0
            s.first_missed @= s.missed & ~(s.missed - 1)
            s.writes @= 0
            for i in range(lanes):
                if s.fills & s.first_missed[i]:
                    s.writes @= s.writes | (Banks(1) << zext(s.lane_bank[i], banks))

        @update
        def up_take() -> None:
            s.wave.rdy @= s.moves_on & (s.is_due | s.era_ends)

        @update_ff
        def up_state() -> None:
            takes = s.wave.val & s.wave.rdy
            if s.moves_on & s.wave.val:
                for i in range(lanes):
                    s.source[i] <<= s.wave.msg.source[i]
                    s.lane_bank[i] <<= s.next_bank[i]
                    s.lane_frame[i] <<= s.wave.msg.frame[i]
            if s.reset:
                s.lanes <<= 0
                s.missed <<= 0
                s.claimed <<= 0
                s.offering <<= 0
                s.era <<= 0
            else:
                s.offering <<= s.staying | s.reading
                if s.fills:
                    s.missed <<= s.missed & ~s.first_missed
                if s.moves_on:
                    s.lanes <<= s.wave.msg.lanes if takes else 0
                    s.missed <<= s.wave.msg.missed if takes else 0
                    s.claimed <<= s.next_banks if takes else 0
                if takes:
                    s.era <<= s.wave.msg.era
