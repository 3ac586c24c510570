"""A counter of events that happen side by side."""

from pymtl3 import Component, InPort, OutPort, Wire, update, update_ff, zext

from segfold.counters import COUNTER_BITS
from segfold.messages import bits_for


class EventCount(Component):
    """`total` counts the bits set in `events` in all earlier cycles.

    The last cycle's are added a cycle late, which keeps the adders off the path that finds them.
    """

    def construct(s, width: int) -> None:
        s.events = InPort(width)
        s.total = OutPort(COUNTER_BITS)

        count_bits = bits_for(width)
        s.last_events = Wire(width)
        s.last_count = Wire(count_bits)
        s.earlier = Wire(COUNTER_BITS)

        @update
        def up_total() -> None:
            s.last_count @= 0
            for i in range(width):
                s.last_count @= s.last_count + zext(s.last_events[i], count_bits)
            s.total @= s.earlier + zext(s.last_count, COUNTER_BITS)

        @update_ff
        def up_state() -> None:
            s.last_events <<= 0 if s.reset else s.events
            s.earlier <<= 0 if s.reset else s.total
