"""Whose turn it is on a link whose messages are dealt to its lanes in turn."""

from pymtl3 import Component, InPort, OutPort, Wire, trunc, update, update_ff, zext

from segfold.arch.layout import bits_for


class LaneOrder(Component):
    """The next `lanes` messages of a stream: the one at place p is on `lane[p]`, and `place` is the inverse.

    `passed` says how many of them pass in this cycle.
    """

    def construct(s, lanes: int) -> None:
        lane_bits, sum_bits = bits_for(lanes - 1), bits_for(2 * lanes)
        s.passed = InPort(bits_for(lanes))
        s.lane = [OutPort(lane_bits) for _ in range(lanes)]
        s.place = [OutPort(lane_bits) for _ in range(lanes)]

        s.turn = Wire(lane_bits)
        s.moved = Wire(sum_bits)

        @update
        def up_order() -> None:
            for i in range(lanes):
                ahead = zext(s.turn, sum_bits) + i
                behind = lanes - zext(s.turn, sum_bits) + i
                s.lane[i] @= trunc(ahead - lanes if ahead >= lanes else ahead, lane_bits)
                s.place[i] @= trunc(behind - lanes if behind >= lanes else behind, lane_bits)

        @update
        def up_move() -> None:
            s.moved @= zext(s.turn, sum_bits) + zext(s.passed, sum_bits)

        @update_ff
        def up_turn() -> None:
            s.turn <<= 0 if s.reset else trunc(s.moved - lanes if s.moved >= lanes else s.moved, lane_bits)

    def line_trace(s) -> str:
        return f"{int(s.turn):>2}"
