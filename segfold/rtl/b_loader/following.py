"""Which PE rows of the B loader could soon share a row of B."""

from pymtl3 import Component, InPort, OutPort, Wire, update, update_ff

from segfold.config.schema import ROW_NAME_BITS


class BFollowing(Component):
    """An `active` row follows another if it is `earlier` in B, and is in its row of B or takes that next.

    `name` is that of its row of B, and `next_name` of the next if it `has_next`. A cycle later, the one is
    `following` and the other `followed`.
    """

    def construct(s, rows: int) -> None:
        s.active = InPort(rows)
        s.earlier = [InPort(rows) for _ in range(rows)]
        s.name = [InPort(ROW_NAME_BITS) for _ in range(rows)]
        s.has_next = InPort(rows)
        s.next_name = [InPort(ROW_NAME_BITS) for _ in range(rows)]
        s.following = OutPort(rows)
        s.followed = OutPort(rows)

        s.followers, s.all_followers, s.has_followers = Wire(rows), Wire(rows), Wire(rows)

        @update
        def up_compare() -> None:
            s.all_followers @= 0
            for i in range(rows):
                for j in range(rows):
                    s.followers[j] @= 0
                    if j != i:
                        comes = (s.name[j] == s.name[i]) | (s.has_next[j] & (s.next_name[j] == s.name[i]))
                        s.followers[j] @= s.active[i] & s.active[j] & s.earlier[i][j] & comes
                s.has_followers[i] @= s.followers != 0
                s.all_followers @= s.all_followers | s.followers

        @update_ff
        def up_state() -> None:
            s.following <<= s.all_followers
            s.followed <<= s.has_followers
