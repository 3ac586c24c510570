"""The order in which the B loader serves the PE rows, from matrices that compare every pair at once."""

from pymtl3 import Component, InPort, OutPort, Wire, update, zext

from segfold.layout import ELEMENT_ADDRESS_BITS
from segfold.messages import bits_for


class BRanking(Component):
    """Combinational: the `leader`, one-hot, and the `sharers` of each of the next `lanes` segments.

    An `active` row is `at` a place in a row of B that ends at `stop`. If it `has_next`, the row of B after
    that ends at `next_stop`. Rows that are followed go last, then the order is by `load`, `at` and number.
    """

    def construct(s, rows: int, lanes: int, load_bits: int) -> None:
        s.active = InPort(rows)
        s.has_next = InPort(rows)
        s.at = [InPort(ELEMENT_ADDRESS_BITS) for _ in range(rows)]
        s.stop = [InPort(ELEMENT_ADDRESS_BITS) for _ in range(rows)]
        s.next_stop = [InPort(ELEMENT_ADDRESS_BITS) for _ in range(rows)]
        s.load = [InPort(load_bits) for _ in range(rows)]
        s.leader = [OutPort(rows) for _ in range(lanes)]
        s.sharers = [OutPort(rows) for _ in range(lanes)]

        # Bit j of row i: j is at the same place, j will come to i's place, and j goes first but for that.
        s.beside = [Wire(rows) for _ in range(rows)]
        s.followers = [Wire(rows) for _ in range(rows)]
        s.preferred = [Wire(rows) for _ in range(rows)]
        s.earlier, s.abreast, s.same_row, s.j_first = Wire(), Wire(), Wire(), Wire()

        @update
        def up_compare() -> None:
            s.earlier @= 0
            s.abreast @= 0
            s.same_row @= 0
            s.j_first @= 0
            for i in range(rows):
                s.beside[i] @= 0
                s.beside[i][i] @= s.active[i]
                s.followers[i] @= 0
                s.preferred[i] @= 0
            for i in range(rows):
                for j in range(rows):
                    if j < i:
                        if s.active[i] & s.active[j]:
                            s.earlier @= s.at[j] < s.at[i]
                            s.abreast @= s.at[j] == s.at[i]
                            s.same_row @= s.stop[j] == s.stop[i]
                            s.beside[i][j] @= s.abreast & s.same_row
                            s.beside[j][i] @= s.abreast & s.same_row
                            s.followers[i][j] @= s.earlier & (
                                s.same_row | (s.has_next[j] & (s.next_stop[j] == s.stop[i]))
                            )
                            s.followers[j][i] @= ~(s.earlier | s.abreast) & (
                                s.same_row | (s.has_next[i] & (s.next_stop[i] == s.stop[j]))
                            )
                            s.j_first @= (s.load[j] < s.load[i]) | (
                                (s.load[j] == s.load[i]) & (s.earlier | s.abreast)
                            )
                            s.preferred[i][j] @= s.j_first
                            s.preferred[j][i] @= ~s.j_first

        # The first of the rows at one place leads them, and its turn is the number of leaders ahead of it.
        turn_bits = bits_for(max(rows, lanes))
        s.followed, s.leads = Wire(rows), Wire(rows)
        s.ahead = [Wire(rows) for _ in range(rows)]
        s.turn = Wire(turn_bits)

        @update
        def up_order() -> None:
            for i in range(rows):
                s.followed[i] @= s.followers[i] != 0
            for i in range(rows):
                unfollowed = s.active & ~s.followed
                s.ahead[i] @= s.preferred[i] | unfollowed if s.followed[i] else s.preferred[i] & unfollowed
                s.leads[i] @= s.active[i] & ((s.ahead[i] & s.beside[i]) == 0)
            for p in range(lanes):
                s.leader[p] @= 0
            for i in range(rows):
                s.turn @= 0
                if s.leads[i]:
                    for j in range(rows):
                        s.turn @= s.turn + zext(s.ahead[i][j] & s.leads[j], turn_bits)
                    for p in range(lanes):
                        s.leader[p][i] @= s.turn == p
            for p in range(lanes):
                for i in range(rows):
                    s.sharers[p][i] @= (s.leader[p] & s.beside[i]) != 0
