"""The order in which the B loader's lanes are filled."""

from pymtl3 import Component, InPort, OutPort, mk_bits, update


class BLanes(Component):
    """A lane's `turn` is one-hot, after its `lanes_ahead`, and 0 unless it and they have `room`.

    `turns` has the bits of all of them.
    """

    def construct(s, lanes: int) -> None:
        Turn = mk_bits(lanes)
        s.lanes_ahead = [InPort(lanes) for _ in range(lanes)]
        s.room = InPort(lanes)
        s.turn = [OutPort(lanes) for _ in range(lanes)]
        s.turns = OutPort(lanes)

        @update
        def up_turns() -> None:
            s.turns @= 0
            for lane in range(lanes):
                turn = Turn(1)
                for other in range(lanes):
                    if s.lanes_ahead[lane][other]:
                        turn = turn << 1
                s.turn[lane] @= turn if s.room[lane] & ((s.lanes_ahead[lane] & ~s.room) == 0) else 0
                s.turns @= s.turns | s.turn[lane]
