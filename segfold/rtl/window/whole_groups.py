"""The paper's SelectA, on masks over the window's ages. Bit 0 is the oldest segment.

No `last` is stored, as it would have to move. A PE row's virtual rows are even and odd by turns instead,
and each segment keeps the parity that it arrived with.

The picks fill the cycle, so there is no time to search for the ends of virtual rows first. Parity tells the
current virtual row from the next, and a segment beyond the next is marked `far`. The marks may be a cycle
old, as a PE row ends at most one virtual row in a cycle.
"""

from pymtl3 import Component, InPort, OutPort, Wire, mk_bits, update, update_ff

from segfold.arch.layout import bits_for
from segfold.rtl.window.group_pick import GroupPick


class RowParity(Component):
    """Per lane of arriving segments, `odd`: those of its `rows` for which it is in an odd virtual row.

    In, per lane: the rows for which it is `last`, its `rank` in this cycle's turn, and whether it is
    `accepted`. `open_odd` is the parity of the virtual row that each PE row's next segment will be in.
    A lane is `far` if one of its rows has two ends before it, with `one_end` and `two_ends` of WholeGroups.
    """

    def construct(s, rows: int, lanes: int) -> None:
        s.rows = [InPort(rows) for _ in range(lanes)]
        s.last = [InPort(rows) for _ in range(lanes)]
        s.rank = [InPort(bits_for(lanes - 1)) for _ in range(lanes)]
        s.accepted = InPort(lanes)
        s.one_end = InPort(rows)
        s.two_ends = InPort(rows)
        s.odd = [OutPort(rows) for _ in range(lanes)]
        s.far = OutPort(lanes)
        s.open_odd = OutPort(rows)
        # `accepted` is known late, so a cycle's arrivals flip the parities in the next.
        s.was_odd = Wire(rows)
        s.was_accepted = Wire(lanes)
        s.ended = [Wire(rows) for _ in range(lanes)]
        Rows = mk_bits(rows)

        @update
        def up_flip() -> None:
            s.open_odd @= s.was_odd
            for n in range(lanes):
                s.open_odd @= s.open_odd ^ (s.ended[n] if s.was_accepted[n] else 0)

        @update
        def up_arrive() -> None:
            for n in range(lanes):
                s.odd[n] @= s.open_odd
                one_end = s.one_end
                two_ends = s.two_ends
                for m in range(lanes):
                    ends = s.rows[m] & s.last[m] if s.rank[m] < s.rank[n] else Rows(0)
                    s.odd[n] @= s.odd[n] ^ ends
                    two_ends = two_ends | (one_end & ends)
                    one_end = one_end | ends
                s.odd[n] @= s.odd[n] & s.rows[n]
                s.far[n] @= (two_ends & s.rows[n]) != 0

        @update_ff
        def up_state() -> None:
            s.was_odd <<= 0 if s.reset else s.open_odd
            s.was_accepted <<= 0 if s.reset else s.accepted
            for n in range(lanes):
                s.ended[n] <<= s.rows[n] & s.last[n]


class WholeGroups(Component):
    """Gives the lanes to the oldest segments that all of their PE rows can take.

    In: `pending[r]`, the ages that row r has yet to get, and `odd[r]`, those of them in odd virtual rows;
    `far`, the ages so marked; `open_odd` of RowParity; `may_send`, the rows that can take a segment.
    Out: `pick[l]`, lane l's age as a mask, if it is `used`, and `from_gap[l]`, the ages from there upwards;
    `served`, the rows that get a segment, and for each its `lane[r]`; `last`, those whose virtual row ends.
    Before the picks: the ages that are `still_far`, and the rows with at least `one_end` or `two_ends` of
    virtual rows in the window.
    """

    def construct(s, rows: int, size: int, lanes: int) -> None:
        s.pending = [InPort(size) for _ in range(rows)]
        s.odd = [InPort(size) for _ in range(rows)]
        s.far = InPort(size)
        s.open_odd = InPort(rows)
        s.may_send = InPort(rows)
        s.pick = [OutPort(size) for _ in range(lanes)]
        s.used = OutPort(lanes)
        s.from_gap = [OutPort(size) for _ in range(lanes)]
        s.served = OutPort(rows)
        s.lane = [OutPort(bits_for(lanes - 1)) for _ in range(rows)]
        s.last = OutPort(rows)
        s.still_far = OutPort(size)
        s.one_end = OutPort(rows)
        s.two_ends = OutPort(rows)

        Ages = mk_bits(size)
        # Per PE row: the parity of its current virtual row, its ages of the other parity, and whether the
        # current virtual row lacks just one segment.
        s.now_odd = Wire(rows)
        s.other = [Wire(size) for _ in range(rows)]
        s.ending = Wire(rows)
        s.eligible = Wire(size)

        @update
        def up_eligible() -> None:
            held = Ages(0)
            blocked = s.far
            for r in range(rows):
                held = held | s.pending[r]
                s.other[r] @= s.pending[r] & ~s.odd[r] if s.now_odd[r] else s.odd[r]
                blocked = blocked | s.other[r] | (0 if s.may_send[r] else s.pending[r])
            s.eligible @= held & ~blocked

        # Only the current virtual row loses segments, so each change of parity among the ages is an end.
        @update
        def up_find_ends() -> None:
            s.still_far @= 0
            for r in range(rows):
                other = s.other[r]
                same = s.pending[r] & ~other
                current = same & (other ^ (other - 1))
                again = same & ~current
                s.still_far @= s.still_far | (s.pending[r] & (again | ~(again - 1)))
                s.one_end[r] @= (other != 0) | (s.open_odd[r] != s.now_odd[r])
                s.two_ends[r] @= (again != 0) | ((other != 0) & (s.open_odd[r] == s.now_odd[r]))
                s.ending[r] @= s.one_end[r] & ((current & (current - 1)) == 0)

        @update_ff
        def up_end() -> None:
            s.now_odd <<= 0 if s.reset else s.now_odd ^ s.last

        # For each age, the younger ones with which it shares no PE row. It is ready before the first pick.
        s.apart = [Wire(size) for _ in range(size)]

        @update
        def up_compare() -> None:
            for age in range(size):
                s.apart[age] @= ~Ages(1) << age
                for r in range(rows):
                    s.apart[age] @= s.apart[age] & ~(s.pending[r] if s.pending[r][age] else Ages(0))

        s.group = [Wire(rows) for _ in range(size)]

        @update
        def up_transpose() -> None:
            for age in range(size):
                for r in range(rows):
                    s.group[age][r] @= s.pending[r][age]

        s.picked_rows = [Wire(rows) for _ in range(lanes)]
        candidates = s.eligible
        for n in range(lanes):
            step = GroupPick(rows, size)
            # As a list, the steps would share one array of wires, which Verilator takes for a loop.
            setattr(s, f"step{n}", step)
            step.candidates //= candidates
            for age in range(size):
                step.group[age] //= s.group[age]
                step.apart[age] //= s.apart[age]
            step.pick //= s.pick[n]
            step.used //= s.used[n]
            step.from_gap //= s.from_gap[n]
            step.rows //= s.picked_rows[n]
            candidates = step.left

        @update
        def up_serve() -> None:
            s.served @= 0
            for r in range(rows):
                s.lane[r] @= 0
                for n in range(lanes):
                    s.served[r] @= s.served[r] | s.picked_rows[n][r]
                    s.lane[r] @= s.lane[r] | (n if s.picked_rows[n][r] else 0)
            s.last @= s.served & s.ending
