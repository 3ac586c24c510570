"""Which of a cycle's lookups the cache's banks can serve together, and what each bank is asked."""

from pymtl3 import Component, InPort, OutPort, Wire, update

from segfold.arch.layout import bits_for
from segfold.rtl.lib.lane_run import LaneRun


class BankRun(Component):
    """`passes` the longest run of `ready` lanes, in turn, in which no two need different things of a `bank`.

    The first lane of a bank `leads` it. Another may follow if it `can_follow` and has the same `key`.
    A bank is `active` if a lane passes to it, and is `asked` the leader's `question`.
    `earlier[i]` marks the lanes before lane i in this cycle's turn. It is `reached` if they all pass.
    """

    def construct(s, lanes: int, banks: int, key_bits: int, question_bits: int) -> None:
        s.ready = InPort(lanes)
        s.can_follow = InPort(lanes)
        s.bank = [InPort(bits_for(banks - 1)) for _ in range(lanes)]
        s.key = [InPort(key_bits) for _ in range(lanes)]
        s.question = [InPort(question_bits) for _ in range(lanes)]
        s.earlier = [OutPort(lanes) for _ in range(lanes)]
        s.passes = OutPort(lanes)
        s.reached = OutPort(lanes)
        s.leads = OutPort(lanes)
        s.active = OutPort(banks)
        s.asked = [OutPort(question_bits) for _ in range(banks)]

        s.order = LaneRun(lanes)
        s.order.ready //= s.passes
        for i in range(lanes):
            s.earlier[i] //= s.order.ahead[i]
        s.stops = Wire(lanes)
        # For each lane, the earlier ones of its bank, and those of them that have another key.
        s.rivals = [Wire(lanes) for _ in range(lanes)]
        s.clashes = [Wire(lanes) for _ in range(lanes)]
        s.wanting = [Wire(lanes) for _ in range(banks)]

        # All pairs are compared at once, where a scan would take a step for each lane.
        @update
        def up_run() -> None:
            for i in range(lanes):
                for j in range(lanes):
                    s.rivals[i][j] @= s.earlier[i][j] & (s.bank[i] == s.bank[j])
                    s.clashes[i][j] @= s.rivals[i][j] & (s.key[i] != s.key[j])
                s.leads[i] @= s.rivals[i] == 0
                s.stops[i] @= ~s.ready[i] | ~(s.leads[i] | s.can_follow[i]) | (s.clashes[i] != 0)
            for i in range(lanes):
                s.reached[i] @= (s.stops & s.earlier[i]) == 0
            s.passes @= s.reached & ~s.stops

        @update
        def up_banks() -> None:
            for b in range(banks):
                s.asked[b] @= 0
                for i in range(lanes):
                    s.wanting[b][i] @= s.bank[i] == b
                    s.asked[b] @= s.asked[b] | (s.question[i] if s.leads[i] & s.wanting[b][i] else 0)
                s.active[b] @= (s.wanting[b] & s.passes) != 0

    def line_trace(s) -> str:
        return f"{s.passes}"
