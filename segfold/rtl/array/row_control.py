"""When a PE row works on a segment, and when a virtual row has settled."""

from pymtl3 import Component, InPort, OutPort, Wire, concat, update, update_ff

from segfold.arch.sizes import CONTEXTS


class RowControl(Component):
    """Two virtual rows overlap: the context `filling` takes segments while `draining` settles and drains.

    A context is `closed` once it has its `last` segment, and until the drain `frees` it. The row `tries` a
    segment that is `offered`, unless it `is_blocked` by an earlier virtual row or is `held_up` by a loan.
    A virtual row that `wants_whole` scratchpad overlaps with none. `draining` is `settled` once it is closed,
    none of it is marked `busy`, and the row no longer `borrows`.
    """

    def construct(s) -> None:
        s.filling = OutPort()
        s.draining = OutPort()
        s.closed = OutPort(CONTEXTS)
        s.is_open = OutPort()
        s.has_closed = OutPort()
        s.offered = InPort()
        s.last = InPort()
        s.wants_whole = InPort()
        s.whole = OutPort()
        s.is_blocked = OutPort()
        s.held_up = InPort()
        s.tries = OutPort()
        s.takes = InPort()
        s.closes = OutPort()
        s.busy = InPort(CONTEXTS)
        s.borrows = InPort()
        s.settled = OutPort()
        s.frees = InPort()

        s.closing = Wire(CONTEXTS)
        s.opening = Wire(CONTEXTS)

        @update
        def up_open() -> None:
            s.is_open @= ~s.closed[s.filling]
            s.has_closed @= s.closed[s.draining]

        @update
        def up_start() -> None:
            s.is_blocked @= s.offered & (~s.is_open | (s.has_closed & (s.wants_whole | s.whole)))
            s.tries @= s.offered & ~s.is_blocked & ~s.held_up
            s.settled @= s.has_closed & ~s.busy[s.draining] & ~s.borrows

        @update
        def up_change() -> None:
            s.closes @= s.takes & s.last
            s.closing @= concat(s.filling, ~s.filling) if s.closes else 0
            s.opening @= concat(s.draining, ~s.draining) if s.frees else 0

        @update_ff
        def up_contexts() -> None:
            if s.reset:
                s.filling <<= 0
                s.draining <<= 0
                s.closed <<= 0
                s.whole <<= 0
            else:
                s.filling <<= s.filling ^ s.closes
                s.draining <<= s.draining ^ s.frees
                s.closed <<= (s.closed | s.closing) & ~s.opening
                if s.tries:
                    s.whole <<= s.wants_whole

    def line_trace(s) -> str:
        return "v" if s.settled else "i" if s.takes else " "
