"""The order in which the B loader serves the PE rows, from matrices that compare every pair at once."""

from pymtl3 import Component, InPort, OutPort, Wire, concat, mk_bits, update

from segfold.arch.layout import ELEMENT_ADDRESS_BITS
from segfold.rtl.b_loader.vote_count import VoteCount

# A place in B is an address, and below it a bit that sets a row apart from an empty one at that address.
PLACE_BITS = ELEMENT_ADDRESS_BITS + 1


class BRanking(Component):
    """Combinational: the lanes that are `used`, and each one's `leader`, one-hot, and `sharers`. All the
    sharers are `served`.

    The `active` rows go by `rank`, `place` and number, and those at one place share. They get the lanes by
    the `turn` and `turns` of BLanes. Bit j of `earlier[i]` says that j's place is before i's.
    A place gets no lane if its rows are `passed_over`, which can come as late as a comparison of places.
    `used_by_all` is what `used` would be if none were, and is known sooner.
    """

    def construct(s, rows: int, lanes: int, rank_bits: int) -> None:
        Rows, columns = mk_bits(rows), rows + 2
        s.active = InPort(rows)
        s.passed_over = InPort(rows)
        s.place = [InPort(PLACE_BITS) for _ in range(rows)]
        s.rank = [InPort(rank_bits) for _ in range(rows)]
        s.turn = [InPort(lanes) for _ in range(lanes)]
        s.turns = InPort(lanes)
        s.used, s.used_by_all = OutPort(lanes), OutPort(lanes)
        s.leader = [OutPort(rows) for _ in range(lanes)]
        s.sharers = [OutPort(rows) for _ in range(lanes)]
        s.served = OutPort(rows)
        s.earlier = [OutPort(rows) for _ in range(rows)]

        # Bit j of row i: j is at the same place, j would then go before i, and i goes before j.
        s.beside = [Wire(rows) for _ in range(rows)]
        s.better = [Wire(rows) for _ in range(rows)]
        s.beats = [Wire(rows) for _ in range(rows)]
        s.precedes, s.abreast, s.no_worse, s.j_first = Wire(), Wire(), Wire(), Wire()

        @update
        def up_compare() -> None:
            s.precedes @= 0
            s.abreast @= 0
            s.no_worse @= 0
            s.j_first @= 0
            for i in range(rows):
                s.beside[i] @= 0
                s.beside[i][i] @= 1
                s.earlier[i] @= 0
                s.better[i] @= 0
                s.beats[i] @= 0
            for i in range(rows):
                for j in range(rows):
                    if j < i:
                        s.precedes @= s.place[j] < s.place[i]
                        s.abreast @= s.place[j] == s.place[i]
                        s.no_worse @= s.rank[j] <= s.rank[i]
                        s.j_first @= s.precedes | s.abreast if s.rank[j] == s.rank[i] else s.no_worse
                        s.beside[i][j] @= s.abreast
                        s.beside[j][i] @= s.abreast
                        s.earlier[i][j] @= s.precedes
                        s.earlier[j][i] @= ~(s.precedes | s.abreast)
                        s.better[i][j] @= s.no_worse
                        s.better[j][i] @= ~s.no_worse
                        s.beats[j][i] @= s.j_first
                        s.beats[i][j] @= ~s.j_first

        # The best of the rows at one place leads them, and its turn is the number of leaders that beat it.
        # Two more columns count the leaders, and the places.
        s.leads = Wire(rows)
        s.count = VoteCount(rows, columns, lanes)

        @update
        def up_lead() -> None:
            for i in range(rows):
                s.leads[i] @= s.active[i] & ~s.passed_over[i] & ((s.active & s.beside[i] & s.better[i]) == 0)
                is_first = s.active[i] & ((s.active & s.beside[i] & ((Rows(1) << i) - 1)) == 0)
                s.count.votes[i] @= concat(is_first, s.leads[i], s.beats[i] if s.leads[i] else Rows(0))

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
                s.leader[lane] @= s.leads & in_turn
                for i in range(rows):
                    s.sharers[lane][i] @= s.active[i] & ((s.leader[lane] & s.beside[i]) != 0)

        # The cursors wait for this, so it does not go by way of the lanes.
        @update
        def up_serve() -> None:
            in_reach = Rows(0)
            for p in range(lanes):
                in_reach = in_reach | (~s.beyond[p][0:rows] if s.turns[p] else Rows(0))
            for i in range(rows):
                s.served[i] @= s.active[i] & ((s.leads & s.beside[i] & in_reach) != 0)
