"""The run of messages that passes in a cycle, on a link whose messages are dealt to its lanes in turn."""

from pymtl3 import Component, InPort, OutPort, Wire, update, update_ff


class LaneRun(Component):
    """A lane `passes` if it is `ready`, as are the lanes `ahead` of it. `newest` is the last that does."""

    def construct(s, lanes: int) -> None:
        s.ready = InPort(lanes)
        s.ahead = [OutPort(lanes) for _ in range(lanes)]
        s.passes = OutPort(lanes)
        s.newest = OutPort(lanes)

        # Whether each lane has passed an odd number of messages, which orders them without an adder.
        s.odd = Wire(lanes)
        # Whether the next lane comes later in this cycle's turn, and whether it passes.
        s.next_is_later, s.next_passes = Wire(lanes), Wire(lanes)
        for lane in range(lanes):
            s.next_is_later[lane] //= s.ahead[(lane + 1) % lanes][lane]
            s.next_passes[lane] //= s.passes[(lane + 1) % lanes]

        @update
        def up_order() -> None:
            for i in range(lanes):
                for j in range(lanes):
                    s.ahead[i][j] @= s.odd[i] == s.odd[j] if j < i else s.odd[i] != s.odd[j]

        @update
        def up_run() -> None:
            for i in range(lanes):
                s.passes[i] @= s.ready[i] & ((s.ahead[i] & ~s.ready) == 0)

        @update
        def up_newest() -> None:
            s.newest @= s.passes & ~(s.next_is_later & s.next_passes)

        @update_ff
        def up_turn() -> None:
            s.odd <<= 0 if s.reset else s.odd ^ s.passes
