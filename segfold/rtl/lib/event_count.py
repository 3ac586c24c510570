"""Counters of events that happen side by side.

A cycle's events are added in the next, which keeps the adders off the path that finds them.
"""

from pymtl3 import Component, InPort, OutPort, Wire, concat, update, update_ff, zext

from segfold.arch.counters import COUNTER_BITS
from segfold.arch.layout import bits_for


class Tally(Component):
    """A `count` over all earlier cycles. Each `step` is a register with what a source added in the last."""

    def construct(s, sources: int, step_bits: int) -> None:
        s.step = [InPort(step_bits) for _ in range(sources)]
        s.count = OutPort(COUNTER_BITS)

        sum_bits = bits_for(sources * ((1 << step_bits) - 1))
        carry_bits = sum_bits + 1
        s.lower = Wire(carry_bits)
        s.earlier = Wire(COUNTER_BITS)

        # The steps come late, so they meet the lower bits in one adder. The upper ones take its carry.
        @update
        def up_sum() -> None:
            s.lower @= zext(s.earlier[0:sum_bits], carry_bits)
            for n in range(sources):
                s.lower @= s.lower + zext(s.step[n], carry_bits)
            upper = s.earlier[sum_bits:COUNTER_BITS]
            s.count @= concat(upper + 1 if s.lower[sum_bits] else upper, s.lower[0:sum_bits])

        @update_ff
        def up_keep() -> None:
            s.earlier <<= 0 if s.reset else s.count


class EventCount(Component):
    """`total` counts the bits set in `events` in all earlier cycles."""

    def construct(s, width: int) -> None:
        s.events = InPort(width)
        s.total = OutPort(COUNTER_BITS)

        s.last_events = Wire(width)
        s.tally = Tally(width, 1)
        s.tally.count //= s.total
        for n in range(width):
            s.tally.step[n] //= s.last_events[n]

        @update_ff
        def up_events() -> None:
            s.last_events <<= 0 if s.reset else s.events
