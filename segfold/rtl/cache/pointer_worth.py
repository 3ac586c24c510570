"""Whether B's pointers earn the room that they take in the cache."""

from pymtl3 import Component, InPort, OutPort, Wire, update, update_ff, zext

from segfold.arch.layout import bits_for
from segfold.arch.sizes import CYCLES_PER_POINTER_HIT, POINTER_SHORTFALL


class PointerWorth(Component):
    """The cache `declines` pointers until `clear`, once it `evicts` and their `hits` have fallen short."""

    def construct(s, lanes: int) -> None:
        bits = bits_for(POINTER_SHORTFALL + 1)
        s.clear = InPort()
        s.evicts = InPort()
        s.hits = InPort(lanes)
        s.declines = OutPort()

        s.last_hits = Wire(lanes)
        s.has_evicted = Wire()
        s.count = Wire(bits_for(lanes))
        s.shortfall, s.earned = Wire(bits), Wire(bits)
        count_bits = bits_for(lanes)

        @update
        def up_earned() -> None:
            s.count @= 0
            for i in range(lanes):
                s.count @= s.count + zext(s.last_hits[i], count_bits)
            s.earned @= zext(s.count, bits) * CYCLES_PER_POINTER_HIT

        @update_ff
        def up_state() -> None:
            is_short = s.shortfall == POINTER_SHORTFALL
            s.last_hits <<= 0 if s.reset else s.hits
            if s.reset | s.clear:
                s.shortfall <<= 0
                s.has_evicted <<= 0
                s.declines <<= 0
            else:
                s.has_evicted <<= s.has_evicted | s.evicts
                s.declines <<= s.declines | (s.has_evicted & is_short)
                if s.earned > s.shortfall:
                    s.shortfall <<= 0
                elif ~is_short | (s.last_hits != 0):
                    s.shortfall <<= s.shortfall + 1 - s.earned
