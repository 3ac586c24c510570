"""A round-robin arbiter."""

from pymtl3 import Component, InPort, OutPort, Wire, update, update_ff


class RoundRobin(Component):
    """`grant` is the first bit of `request` after the one last `served`, or else the first from bit 0."""

    def construct(s, count: int) -> None:
        s.request = InPort(count)
        s.grant = OutPort(count)
        s.served = InPort()

        s.later = Wire(count)
        s.contenders = Wire(count)
        s.above = Wire(count)

        @update
        def up_grant() -> None:
            s.contenders @= s.request & s.later if s.request & s.later != 0 else s.request
            s.above @= s.contenders ^ (~s.contenders + 1)
            s.grant @= s.contenders & ~s.above

        @update_ff
        def up_turn() -> None:
            if s.reset:
                s.later <<= 0
            elif s.served:
                s.later <<= s.above

    def line_trace(s) -> str:
        return f"{s.grant}"
