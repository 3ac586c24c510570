"""The window's metadata, kept in order of age while the segments themselves stay in their slots."""

from pymtl3 import Component, InPort, OutPort, Wire, concat, mk_bits, trunc, update, update_ff, zext

from segfold.arch.layout import bits_for


class WindowOrder(Component):
    """A collapsing queue, stored as masks over the ages: one per PE row, and one per bit of a slot number.

    In, from SelectA: `pick`, `next_of`, `taken`, `retired` and `from_gap`. Out: `pending`, and the slots
    `picked_slot[l]` and `next_slot[r]`.
    In, per lane of arriving segments: `offered`, `offered_rows` and `offered_slot`. Out: its `rank` in this
    cycle's turn, whether it is `in_line`, and whether it is `accepted`.

    Arrivals line up behind the youngest segment, in a mask `lanes` ages longer than the window, before
    SelectA has decided. Retiring then moves everything down, and what ends up inside the window is accepted.
    """

    def construct(s, rows: int, size: int, lanes: int, slot_bits: int) -> None:
        span, last_lane = size + lanes, lanes - 1
        age_bits, lane_bits, total_bits = bits_for(span - 1), bits_for(last_lane), bits_for(span + lanes)
        s.pick = [InPort(size) for _ in range(lanes)]
        s.next_of = [InPort(size) for _ in range(rows)]
        s.taken = [InPort(size) for _ in range(rows)]
        s.retired = InPort(lanes)
        s.from_gap = [InPort(size) for _ in range(lanes)]
        s.pending = [OutPort(size) for _ in range(rows)]
        s.picked_slot = [OutPort(slot_bits) for _ in range(lanes)]
        s.next_slot = [OutPort(slot_bits) for _ in range(rows)]
        s.offered = InPort(lanes)
        s.offered_rows = [InPort(rows) for _ in range(lanes)]
        s.offered_slot = [InPort(slot_bits) for _ in range(lanes)]
        s.rank = [OutPort(lane_bits) for _ in range(lanes)]
        s.in_line = OutPort(lanes)
        s.accepted = OutPort(lanes)
        s.occupied = OutPort(age_bits)

        Ages, Age, Total = mk_bits(size), mk_bits(age_bits), mk_bits(total_bits)
        s.slot_planes = [Wire(size) for _ in range(slot_bits)]
        s.turn = Wire(lane_bits)
        s.arrival_age = [Wire(age_bits) for _ in range(lanes)]
        s.arrival = [Wire(span) for _ in range(lanes)]

        @update
        def up_rank() -> None:
            for n in range(lanes):
                behind = Total(n) - zext(s.turn, total_bits)
                s.rank[n] @= trunc(behind + lanes if s.turn > n else behind, lane_bits)

        # Segments take the lanes in turn, so one is in line only if all before it are.
        @update
        def up_line_up() -> None:
            for n in range(lanes):
                s.in_line[n] @= 1
                for m in range(lanes):
                    if ~s.offered[m] & (s.rank[m] <= s.rank[n]):
                        s.in_line[n] @= 0
                s.arrival_age[n] @= s.occupied + zext(s.rank[n], age_bits)
                s.arrival[n] @= zext(s.in_line[n], span) << zext(s.arrival_age[n], span)

        @update
        def up_find_slots() -> None:
            for digit in range(slot_bits):
                for n in range(lanes):
                    s.picked_slot[n][digit] @= (s.slot_planes[digit] & s.pick[n]) != 0
                for r in range(rows):
                    s.next_slot[r][digit] @= (s.slot_planes[digit] & s.next_of[r]) != 0

        # `from_gap` with the arrivals.
        Lanes = mk_bits(lanes)
        s.moving = [Wire(span) for _ in range(lanes)]
        # The ages that drop by n + 1, and those that stay.
        s.falls = [Wire(span) for _ in range(lanes)]
        s.stays = Wire(span)

        @update
        def up_retire() -> None:
            for n in range(lanes):
                s.moving[n] @= concat(~Lanes(0) if s.retired[n] else Lanes(0), s.from_gap[n])
                s.falls[n] @= s.moving[n] << 1
            s.stays @= ~s.moving[0]
            for n in range(1, lanes):
                s.falls[n - 1] @= s.falls[n - 1] & ~s.moving[n]

        planes = rows + slot_bits
        s.lined_up = [Wire(span) for _ in range(planes)]
        s.fallen = [Wire(span) for _ in range(planes)]
        s.collapsed = [Wire(size) for _ in range(planes)]

        @update
        def up_collapse() -> None:
            for r in range(rows):
                s.lined_up[r] @= zext(s.pending[r] & ~s.taken[r], span)
                for n in range(lanes):
                    s.lined_up[r] @= s.lined_up[r] | (s.arrival[n] if s.offered_rows[n][r] else 0)
            for digit in range(slot_bits):
                s.lined_up[rows + digit] @= zext(s.slot_planes[digit], span)
                for n in range(lanes):
                    arriving = s.arrival[n] if s.offered_slot[n][digit] else 0
                    s.lined_up[rows + digit] @= s.lined_up[rows + digit] | arriving
            for p in range(planes):
                s.fallen[p] @= 0
                for n in range(lanes):
                    s.fallen[p] @= (s.fallen[p] | (s.lined_up[p] & s.falls[last_lane - n])) >> 1
                s.collapsed[p] @= trunc(s.fallen[p] | (s.lined_up[p] & s.stays), size)

        s.next_occupied = Wire(age_bits)
        s.next_turn = Wire(lane_bits)

        # One-hot: the segments in line, and those less the retirements, from -`lanes` up.
        changes = 2 * lanes + 1
        Changes = mk_bits(changes)
        s.arriving, s.change = Wire(changes), Wire(changes)

        # The sums are made for every change, which is known last.
        @update
        def up_occupied() -> None:
            s.arriving @= 0
            s.arriving[lanes] @= s.in_line == 0
            for n in range(lanes):
                is_youngest = s.in_line[n]
                for m in range(lanes):
                    is_youngest = is_youngest & ~(s.in_line[m] & (s.rank[m] > s.rank[n]))
                if is_youngest:
                    s.arriving @= s.arriving | (Changes(1) << (zext(s.rank[n], changes) + lanes + 1))
            s.change @= s.arriving
            for n in range(lanes):
                if s.retired[n]:
                    s.change @= (s.arriving >> 1) >> n
            s.next_occupied @= 0
            for n in range(changes):
                total = zext(s.occupied, total_bits) + Total(n) - lanes
                if s.change[n]:
                    s.next_occupied @= s.next_occupied | (
                        Age(size) if total >= size else trunc(total, age_bits)
                    )

        @update
        def up_accept() -> None:
            s.next_turn @= s.turn
            for n in range(lanes):
                has_place = s.in_line[n] & (s.arrival_age[n] < size)
                s.accepted[n] @= has_place | ((s.arrival[n] & concat(s.retired, Ages(0))) != 0)
            if ~s.accepted[0] & s.accepted[last_lane]:
                s.next_turn @= 0
            for n in range(1, lanes):
                if ~s.accepted[n] & s.accepted[n - 1]:
                    s.next_turn @= n

        @update_ff
        def up_state() -> None:
            s.occupied <<= 0 if s.reset else s.next_occupied
            s.turn <<= 0 if s.reset else s.next_turn
            for r in range(rows):
                s.pending[r] <<= 0 if s.reset else s.collapsed[r]
            for digit in range(slot_bits):
                s.slot_planes[digit] <<= 0 if s.reset else s.collapsed[rows + digit]
