"""The paper's SelectA, on masks over the window's ages. Bit 0 is the oldest segment.

No `last` is stored, as it would have to move. A PE row's virtual rows are even and odd by turns instead,
and each segment keeps the parity that it arrived with.
"""

from pymtl3 import Component, InPort, OutPort, Wire, mk_bits, update, update_ff

from segfold.arch.layout import bits_for


class RowParity(Component):
    """Per lane of arriving segments, `odd`: those of its `rows` for which it is in an odd virtual row.

    In, per lane: the rows for which it is `last`, its `rank` in this cycle's turn, and whether it is
    `accepted`. `open_odd` is the parity of the virtual row that each PE row's next segment will be in.
    """

    def construct(s, rows: int, lanes: int) -> None:
        s.rows = [InPort(rows) for _ in range(lanes)]
        s.last = [InPort(rows) for _ in range(lanes)]
        s.rank = [InPort(bits_for(lanes - 1)) for _ in range(lanes)]
        s.accepted = InPort(lanes)
        s.odd = [OutPort(rows) for _ in range(lanes)]
        s.open_odd = OutPort(rows)
        # `accepted` is known late, so a cycle's arrivals flip the parities in the next.
        s.was_odd = Wire(rows)
        s.was_accepted = Wire(lanes)
        s.ended = [Wire(rows) for _ in range(lanes)]

        @update
        def up_flip() -> None:
            s.open_odd @= s.was_odd
            for n in range(lanes):
                s.open_odd @= s.open_odd ^ (s.ended[n] if s.was_accepted[n] else 0)

        @update
        def up_arrive() -> None:
            for n in range(lanes):
                s.odd[n] @= s.open_odd
                for m in range(lanes):
                    s.odd[n] @= s.odd[n] ^ (s.rows[m] & s.last[m] if s.rank[m] < s.rank[n] else 0)
                s.odd[n] @= s.odd[n] & s.rows[n]

        @update_ff
        def up_state() -> None:
            s.was_odd <<= 0 if s.reset else s.open_odd
            s.was_accepted <<= 0 if s.reset else s.accepted
            for n in range(lanes):
                s.ended[n] <<= s.rows[n] & s.last[n]


class WholeGroups(Component):
    """Gives the lanes to the oldest segments that all of their PE rows can take.

    In: `pending[r]`, the ages that row r has yet to get, and `odd[r]`, those of them in odd virtual rows;
    `open_odd` of RowParity; `may_send`, the rows that can take a segment.
    Out: `pick[l]`, lane l's age as a mask, if it is `used`, and `from_gap[l]`, the ages from there upwards;
    `served`, the rows that get a segment, and for each its `lane[r]`; `last`, those whose virtual row ends.
    """

    def construct(s, rows: int, size: int, lanes: int) -> None:
        s.pending = [InPort(size) for _ in range(rows)]
        s.odd = [InPort(size) for _ in range(rows)]
        s.open_odd = InPort(rows)
        s.may_send = InPort(rows)
        s.pick = [OutPort(size) for _ in range(lanes)]
        s.used = OutPort(lanes)
        s.from_gap = [OutPort(size) for _ in range(lanes)]
        s.served = OutPort(rows)
        s.lane = [OutPort(bits_for(lanes - 1)) for _ in range(rows)]
        s.last = OutPort(rows)

        Ages = mk_bits(size)
        # Per PE row: the ages beyond its current virtual row, and whether that lacks just one segment.
        s.later = [Wire(size) for _ in range(rows)]
        s.ending = Wire(rows)
        s.eligible = Wire(size)

        # Only the current virtual row loses segments, so one is in a later row just if an older one has
        # the other parity.
        @update
        def up_eligible() -> None:
            held = Ages(0)
            blocked = Ages(0)
            for r in range(rows):
                even = s.pending[r] & ~s.odd[r]
                s.later[r] @= (even & ~(s.odd[r] ^ (s.odd[r] - 1))) | (s.odd[r] & ~(even ^ (even - 1)))
                held = held | s.pending[r]
                blocked = blocked | s.later[r] | (0 if s.may_send[r] else s.pending[r])
            s.eligible @= held & ~blocked

        @update
        def up_ending() -> None:
            for r in range(rows):
                current = s.pending[r] & ~s.later[r]
                is_closed = (s.later[r] != 0) | ((s.odd[r] != 0) != s.open_odd[r])
                s.ending[r] @= is_closed & ((current & (current - 1)) == 0)

        # For each age, the younger ones with which it shares no PE row. It is ready before the first pick.
        s.apart = [Wire(size) for _ in range(size)]

        @update
        def up_compare() -> None:
            for age in range(size):
                s.apart[age] @= ~Ages(1) << age
                for r in range(rows):
                    s.apart[age] @= s.apart[age] & ~(s.pending[r] if s.pending[r][age] else Ages(0))

        @update
        def up_pick() -> None:
            candidates = s.eligible
            for n in range(lanes):
                s.from_gap[n] @= candidates | ~(candidates - 1)
                s.pick[n] @= candidates & ~(candidates - 1)
                s.used[n] @= candidates != 0
                beside = Ages(0)
                for age in range(size):
                    beside = beside | (s.apart[age] if s.pick[n][age] else 0)
                candidates = candidates & beside

        @update
        def up_serve() -> None:
            s.served @= 0
            for r in range(rows):
                s.lane[r] @= 0
                for n in range(lanes):
                    takes = (s.pending[r] & s.pick[n]) != 0
                    s.served[r] @= s.served[r] | takes
                    s.lane[r] @= s.lane[r] | (n if takes else 0)
            s.last @= s.served & s.ending
