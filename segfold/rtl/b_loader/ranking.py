"""The order in which the B loader serves the PE rows, from matrices that compare every pair at once."""

from pymtl3 import Component, InPort, OutPort, Wire, update

from segfold.arch.layout import ELEMENT_ADDRESS_BITS

# A place in B is an address, and below it a bit that sets a row apart from an empty one at that address.
PLACE_BITS = ELEMENT_ADDRESS_BITS + 1


class BRanking(Component):
    """The `active` rows go by `rank`, `place` and number, and the best at each place `leads` it.

    Bit j of `beats[i]` says that i goes before j, of `beside[i]` that they are at one place, and of
    `earlier[i]` that j's place is before i's.
    """

    def construct(s, rows: int, rank_bits: int) -> None:
        s.active = InPort(rows)
        s.place = [InPort(PLACE_BITS) for _ in range(rows)]
        s.rank = [InPort(rank_bits) for _ in range(rows)]
        s.leads = OutPort(rows)
        s.beats = [OutPort(rows) for _ in range(rows)]
        s.beside = [OutPort(rows) for _ in range(rows)]
        s.earlier = [OutPort(rows) for _ in range(rows)]

        # Bit j of row i: at the same place, j would go before i.
        s.better = [Wire(rows) for _ in range(rows)]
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

        @update
        def up_lead() -> None:
            for i in range(rows):
                s.leads[i] @= s.active[i] & ((s.active & s.beside[i] & s.better[i]) == 0)
