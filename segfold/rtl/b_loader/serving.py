"""The PE rows that the B loader's lanes serve in a cycle."""

from pymtl3 import Component, InPort, OutPort, Wire, concat, mk_bits, update

from segfold.rtl.b_loader.vote_count import VoteCount


class BServing(Component):
    """Combinational: the lanes that are `used`, and each one's `leader`, one-hot, and `sharers`. All the
    sharers are `served`.

    The places get the lanes in the order of BRanking, and by the `turn` and `turns` of BLanes. One gets
    none if its rows are `passed_over`. `used_by_all` is what `used` would be if none were, and comes sooner.
    """

    def construct(s, rows: int, lanes: int) -> None:
        Rows, columns = mk_bits(rows), rows + 2
        s.active, s.leads, s.passed_over = InPort(rows), InPort(rows), InPort(rows)
        s.beats = [InPort(rows) for _ in range(rows)]
        s.beside = [InPort(rows) for _ in range(rows)]
        s.turn = [InPort(lanes) for _ in range(lanes)]
        s.turns = InPort(lanes)
        s.used, s.used_by_all = OutPort(lanes), OutPort(lanes)
        s.leader = [OutPort(rows) for _ in range(lanes)]
        s.sharers = [OutPort(rows) for _ in range(lanes)]
        s.served = OutPort(rows)

        # A leader's turn is the number of leaders that beat it. Two more columns count them all.
        s.voters = Wire(rows)
        s.count = VoteCount(rows, columns, lanes)

        @update
        def up_vote() -> None:
            s.voters @= s.leads & ~s.passed_over
            for i in range(rows):
                s.count.votes[i] @= concat(s.leads[i], s.voters[i], s.beats[i] if s.voters[i] else Rows(0))

        s.beyond = [Wire(columns) for _ in range(lanes)]
        for p in range(lanes):
            s.beyond[p] //= s.count.at_least[p + 1]

        @update
        def up_deal() -> None:
            for lane in range(lanes):
                s.used[lane] @= 0
                s.used_by_all[lane] @= 0
                in_turn = Rows(0)
                for p in range(lanes):
                    s.used[lane] @= s.used[lane] | (s.turn[lane][p] & s.beyond[p][rows])
                    s.used_by_all[lane] @= s.used_by_all[lane] | (s.turn[lane][p] & s.beyond[p][rows + 1])
                    exactly = s.count.at_least[p][0:rows] & ~s.beyond[p][0:rows]
                    in_turn = in_turn | (exactly if s.turn[lane][p] else Rows(0))
                s.leader[lane] @= s.voters & in_turn
                for i in range(rows):
                    s.sharers[lane][i] @= s.active[i] & ((s.leader[lane] & s.beside[i]) != 0)

        # The cursors wait for this, so it does not go by way of the lanes.
        @update
        def up_serve() -> None:
            in_reach = Rows(0)
            for p in range(lanes):
                in_reach = in_reach | (~s.beyond[p][0:rows] if s.turns[p] else Rows(0))
            for i in range(rows):
                s.served[i] @= s.active[i] & ((s.voters & s.beside[i] & in_reach) != 0)
