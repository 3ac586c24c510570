"""The B loader's table of groups. A group is a segment of B, with the PE rows of a tile that want it."""

from typing import Any

from pymtl3 import Component, InPort, OutPort, Wire, concat, mk_bits, mk_bitstruct, update, update_ff, zext

from segfold.arch import sizes
from segfold.arch.layout import bits_for
from segfold.arch.messages import Messages
from segfold.config.schema import Config
from segfold.rtl.b_loader.ranking import PLACE_BITS


def a_column_of(config: Config) -> Any:
    """A segment without its elements of B."""
    fields = Messages(config).Segment.__bitstruct_fields__
    return mk_bitstruct("AColumn", {name: kind for name, kind in fields.items() if name != "b"})


class GroupBank(Component):
    """A queue of groups, of which it `makes` one at the tail and the oldest `leaves`, in a cycle.

    A cursor is `found` at the place of an open group. One of the `members` then `joins` it or, if it is in
    that group already, `blocks`. The oldest group has its own ports for both. `closes` shuts all groups.
    The PE rows of all but the oldest are in `later_open` and `later_closed`.
    """

    def construct(s, config: Config) -> None:
        Slice, rows, value_bits = Messages(config).Slice, config.array.rows, config.value_bits
        depth = sizes.group_slots(config) // config.multicast.width
        last, level_bits = depth - 1, bits_for(depth)
        s.gathers, s.makes, s.leaves, s.closes = InPort(), InPort(), InPort(), InPort()
        s.members, s.new_rows = InPort(rows), InPort(rows)
        s.place = [InPort(PLACE_BITS) for _ in range(rows)]
        s.a = [InPort(value_bits) for _ in range(rows)]
        s.new_slice = InPort(Slice)
        s.level = OutPort(level_bits)
        s.found, s.joins, s.joins_oldest = OutPort(rows), OutPort(rows), OutPort(rows)
        s.blocks, s.blocks_oldest = OutPort(), OutPort()
        s.oldest_slice, s.oldest_rows, s.oldest_is_closed = OutPort(Slice), OutPort(rows), OutPort()
        s.oldest_a = [OutPort(value_bits) for _ in range(rows)]
        s.later_open, s.later_closed = OutPort(rows), OutPort(rows)

        # Masks of slots.
        s.head, s.tail, s.valid, s.closed = Wire(depth), Wire(depth), Wire(depth), Wire(depth)
        s.slices = [Wire(Slice) for _ in range(depth)]
        s.rows = [Wire(rows) for _ in range(depth)]
        s.values = [[Wire(value_bits) for _ in range(rows)] for _ in range(depth)]
        s.meets = [Wire(rows) for _ in range(depth)]
        s.group_place = Wire(PLACE_BITS)

        @update
        def up_compare() -> None:
            s.found @= 0
            s.group_place @= 0
            for i in range(depth):
                s.meets[i] @= 0
                if s.valid[i] & ~s.closed[i]:
                    s.group_place @= concat(s.slices[i].start, s.slices[i].count != 0)
                    for r in range(rows):
                        s.meets[i][r] @= s.place[r] == s.group_place
                s.found @= s.found | s.meets[i]
                s.meets[i] @= s.meets[i] & s.members

        @update
        def up_join() -> None:
            s.joins @= 0
            s.joins_oldest @= 0
            s.blocks @= 0
            s.blocks_oldest @= 0
            for i in range(depth):
                if s.head[i]:
                    s.joins_oldest @= s.joins_oldest | (s.meets[i] & ~s.rows[i])
                    s.blocks_oldest @= s.blocks_oldest | ((s.meets[i] & s.rows[i]) != 0)
                else:
                    s.joins @= s.joins | (s.meets[i] & ~s.rows[i])
                    s.blocks @= s.blocks | ((s.meets[i] & s.rows[i]) != 0)

        @update
        def up_oldest() -> None:
            s.oldest_is_closed @= (s.head & s.valid & s.closed) != 0
            s.oldest_slice.start @= 0
            s.oldest_slice.count @= 0
            s.oldest_rows @= 0
            s.later_open @= 0
            s.later_closed @= 0
            for r in range(rows):
                s.oldest_a[r] @= 0
            for i in range(depth):
                if s.valid[i] & s.head[i]:
                    s.oldest_slice.start @= s.oldest_slice.start | s.slices[i].start
                    s.oldest_slice.count @= s.oldest_slice.count | s.slices[i].count
                    s.oldest_rows @= s.oldest_rows | s.rows[i]
                    for r in range(rows):
                        s.oldest_a[r] @= s.oldest_a[r] | s.values[i][r]
                elif s.valid[i] & s.closed[i]:
                    s.later_closed @= s.later_closed | s.rows[i]
                elif s.valid[i]:
                    s.later_open @= s.later_open | s.rows[i]

        # `makes` comes late, so the free slot at the tail is written whether or not it is needed.
        @update_ff
        def up_slots() -> None:
            if s.gathers:
                for i in range(depth):
                    if s.tail[i] & ~s.valid[i]:
                        s.slices[i] <<= s.new_slice
                        s.rows[i] <<= s.new_rows
                    else:
                        s.rows[i] <<= s.rows[i] | s.meets[i]
                    for r in range(rows):
                        if (s.tail[i] & ~s.valid[i]) | (s.meets[i][r] & ~s.rows[i][r]):
                            s.values[i][r] <<= s.a[r]

        @update_ff
        def up_queue() -> None:
            if s.reset:
                s.head <<= 1
                s.tail <<= 1
                s.valid <<= 0
                s.closed <<= 0
                s.level <<= 0
            elif s.gathers:
                kept = s.valid & ~s.head if s.leaves else s.valid
                s.valid <<= kept | s.tail if s.makes else kept
                s.closed <<= kept if s.closes else kept & s.closed
                if s.leaves:
                    s.head <<= concat(s.head[0:last], s.head[last])
                if s.makes:
                    s.tail <<= concat(s.tail[0:last], s.tail[last])
                if s.makes != s.leaves:
                    s.level <<= s.level + 1 if s.makes else s.level - 1

    def line_trace(s) -> str:
        return f"{int(s.level)}"


class GroupTable(Component):
    """A queue of groups in a bank per lane, which take turns. The ports of GroupBank, a bit or entry a lane.

    A lane's `oldest` group `leaves` after its `lanes_ahead`, if it `can_request` and the group is closed or
    below the `frontier`. The first also does if the table is nearly full, or a cursor is blocked. A group
    that leaves is `joined` by none. Of a PE row that is `done`, the youngest group is marked `last`.
    """

    def construct(s, config: Config) -> None:
        Slice, rows, lanes = Messages(config).Slice, config.array.rows, config.multicast.width
        slots = sizes.group_slots(config)
        depth, nearly_full, count_bits, Rows = slots // lanes, slots - 1, bits_for(slots), mk_bits(rows)
        s.gathers, s.closes = InPort(), InPort()
        s.members, s.done = InPort(rows), InPort(rows)
        s.place = [InPort(PLACE_BITS) for _ in range(rows)]
        s.a = [InPort(config.value_bits) for _ in range(rows)]
        s.frontier = InPort(PLACE_BITS)
        s.found, s.joined = OutPort(rows), OutPort(rows)
        s.holds_groups, s.holds_closed = OutPort(), OutPort()
        s.room, s.makes = OutPort(lanes), InPort(lanes)
        s.new_slice = [InPort(Slice) for _ in range(lanes)]
        s.new_rows = [InPort(rows) for _ in range(lanes)]
        s.lanes_ahead = [InPort(lanes) for _ in range(lanes)]
        s.can_request, s.leaves, s.may_leave = InPort(lanes), OutPort(lanes), Wire(lanes)
        s.oldest_slice = [OutPort(Slice) for _ in range(lanes)]
        s.oldest = [OutPort(a_column_of(config)) for _ in range(lanes)]

        s.banks = [GroupBank(config) for _ in range(lanes)]
        for lane, bank in enumerate(s.banks):
            bank.gathers //= s.gathers
            bank.closes //= s.closes
            bank.members //= s.members
            bank.makes //= s.makes[lane]
            bank.leaves //= s.leaves[lane]
            bank.new_slice //= s.new_slice[lane]
            bank.new_rows //= s.new_rows[lane]
            bank.oldest_slice //= s.oldest_slice[lane]
            for r in range(rows):
                bank.place[r] //= s.place[r]
                bank.a[r] //= s.a[r]

        s.count, s.is_blocked = Wire(count_bits), Wire()
        # `done` of the tile before.
        s.closed_done = Wire(rows)

        @update
        def up_count() -> None:
            s.count @= 0
            s.holds_groups @= 0
            s.holds_closed @= 0
            for n in range(lanes):
                s.count @= s.count + zext(s.banks[n].level, count_bits)
                s.room[n] @= s.banks[n].level != depth
                s.holds_groups @= s.holds_groups | (s.banks[n].level != 0)
                s.holds_closed @= s.holds_closed | s.banks[n].oldest_is_closed

        @update
        def up_leave() -> None:
            for n in range(lanes):
                place = concat(s.banks[n].oldest_slice.start, s.banks[n].oldest_slice.count != 0)
                is_complete = s.banks[n].oldest_is_closed | (place < s.frontier)
                is_pushed = (s.lanes_ahead[n] == 0) & ((s.count >= nearly_full) | s.is_blocked)
                s.may_leave[n] @= s.can_request[n] & (s.banks[n].level != 0) & (is_complete | is_pushed)
            for n in range(lanes):
                s.leaves[n] @= s.may_leave[n] & ((s.lanes_ahead[n] & ~s.may_leave) == 0)

        # The banks take turns, so a bank's oldest group is older than any bank's others.
        @update
        def up_oldest() -> None:
            for n in range(lanes):
                is_closed = s.banks[n].oldest_is_closed
                later = Rows(0)
                for m in range(lanes):
                    later = later | (s.banks[m].later_closed if is_closed else s.banks[m].later_open)
                    if s.lanes_ahead[m][n] & (s.banks[m].oldest_is_closed == is_closed):
                        later = later | s.banks[m].oldest_rows
                s.oldest[n].rows @= s.banks[n].oldest_rows
                s.oldest[n].last @= s.banks[n].oldest_rows & ~later & (s.closed_done if is_closed else s.done)
                for r in range(rows):
                    s.oldest[n].a[r] @= s.banks[n].oldest_a[r]

        @update
        def up_find() -> None:
            s.found @= 0
            for n in range(lanes):
                s.found @= s.found | s.banks[n].found

        s.blocks = Wire()

        @update
        def up_join() -> None:
            s.joined @= 0
            s.blocks @= 0
            for n in range(lanes):
                s.joined @= s.joined | s.banks[n].joins | (0 if s.leaves[n] else s.banks[n].joins_oldest)
                s.blocks @= s.blocks | s.banks[n].blocks | (s.banks[n].blocks_oldest & ~s.leaves[n])

        @update_ff
        def up_state() -> None:
            s.is_blocked <<= ~s.reset & s.blocks
            if s.closes:
                s.closed_done <<= s.done

    def line_trace(s) -> str:
        return f"{int(s.count):>2}"
