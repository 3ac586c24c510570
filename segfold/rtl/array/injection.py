"""A segment enters its PE row: near products go to the PE FIFOs, and far ones straight to the scratchpad."""

from pymtl3 import Component, InPort, OutPort, Wire, connect, mk_bits, trunc, update, update_ff, zext

from segfold.arch.layout import bits_for
from segfold.rtl.array.row_shape import RowShape
from segfold.rtl.array.shifter import Shifter
from segfold.rtl.lib.fields import add_fields


class Entrance(Component):
    """A PE row's second stage. It is `valid` from when the intake's segment `moves` in until it is taken.

    The ports that begin with `next_` are the intake's outputs, and are kept here without that prefix.
    In a cycle that the row `tries`, it `takes` the segment or says why not. `push` marks the positions that
    get `slot_col` and `slot_value`: all of them at once, when none is `full`.
    """

    def add_segment_ports(s, shape: RowShape) -> None:
        col_word, value_word = shape.lanes * shape.column_bits, shape.lanes * shape.product_bits
        s.next_valid = InPort()
        s.next_last = InPort()
        s.next_whole = InPort()
        s.next_wanted = InPort(shape.lanes)
        s.next_col = InPort(col_word)
        s.next_value = InPort(value_word)
        s.moves = OutPort()
        s.valid = OutPort()
        s.last = OutPort()
        s.whole = OutPort()
        s.col = OutPort(col_word)
        s.value = OutPort(value_word)
        s.tries = InPort()
        s.takes = OutPort()
        s.waits_for_fifos = OutPort()
        s.waits_for_banks = OutPort()
        s.would_spill = OutPort()
        s.full = InPort(shape.positions)
        s.push = OutPort(shape.positions)
        s.slot_col = OutPort(shape.cols * shape.column_bits)
        s.slot_value = OutPort(shape.cols * shape.product_bits)
        s.wanted = Wire(shape.lanes)

        @update
        def up_move() -> None:
            s.moves @= s.next_valid & (~s.valid | s.takes)

        @update_ff
        def up_stage() -> None:
            s.valid <<= ~s.reset & (s.next_valid | (s.valid & ~s.takes))
            if s.moves:
                s.last <<= s.next_last
                s.whole <<= s.next_whole
                s.col <<= s.next_col
                s.value <<= s.next_value

    def line_trace(s) -> str:
        return "f" if s.waits_for_fifos else "b" if s.waits_for_banks else "p" if s.would_spill else " "


class Injection(Entrance):
    """Locates a segment as it moves in, and then lays it on the path from `start`.

    Columns from `limit` on are dropped. An element is `far` if its column is above `last_key`, or the shifter
    finds no position `on_path` for it. Those three are of the context that `is_open`, so a virtual row's
    first segment ignores them. While the path `is_changing`, `last_key` is ignored too.

    A segment with far elements waits while the row `must_ask` for PEs, and until the scratchpad `has_room`.
    Then it `spills`.
    """

    def construct(s, shape: RowShape) -> None:
        s.add_segment_ports(shape)
        lanes, limit_bits, offset_bits = (
            shape.lanes,
            shape.column_bits + 1,
            bits_for(shape.positions + shape.lanes),
        )
        s.limit = InPort(limit_bits)
        s.start = InPort(bits_for(shape.positions))
        s.last_key = InPort(shape.column_bits)
        s.is_open = InPort()
        s.is_changing = InPort()
        s.on_path = InPort(shape.positions)
        s.must_ask = InPort()
        s.has_room = InPort()
        s.spills = OutPort()
        s.far = OutPort(lanes)

        s.shifter = Shifter(lanes, shape.cols, shape.positions, shape.column_bits, shape.product_bits)
        for name in ("col", "value", "on_path", "slot_col", "slot_value"):
            connect(getattr(s.shifter, name), getattr(s, name))
        add_fields(s, "next_cols", s.next_col, shape.column_bits)
        Offset = mk_bits(offset_bits)
        s.is_first = Wire()
        s.past_limit = Wire(lanes)
        s.past_last_key = Wire(lanes)
        s.first_wanted = Wire(lanes)
        s.unskipped = Wire(Offset)
        s.above = Wire(lanes)

        @update
        def up_compare() -> None:
            s.is_first @= (s.valid & s.last) | ~s.is_open
            s.first_wanted @= s.next_wanted & ~(s.next_wanted << 1)
            s.past_limit @= 0
            s.past_last_key @= 0
            s.unskipped @= 0
            if s.next_valid:
                for i in range(lanes):
                    s.past_limit[i] @= ~s.is_first & (zext(s.next_cols[i], limit_bits) >= s.limit)
                    s.past_last_key[i] @= ~s.is_first & (s.next_cols[i] > s.last_key)
                    s.unskipped @= s.unskipped | (
                        Offset(lanes) - Offset(i) if s.first_wanted[i] else Offset(0)
                    )

        @update_ff
        def up_locate() -> None:
            if s.moves:
                s.wanted <<= s.next_wanted & ~s.past_limit
                s.shifter.offset <<= s.unskipped if s.is_first else s.unskipped + zext(s.start, offset_bits)
            if s.is_changing:
                s.above <<= 0
            elif s.moves:
                s.above <<= s.past_last_key

        @update
        def up_choose() -> None:
            s.shifter.chosen @= s.wanted & ~s.above

        @update
        def up_outcome() -> None:
            s.far @= s.wanted & ~s.shifter.placed
            has_far = s.far != 0
            is_full = (s.shifter.targets & s.full) != 0
            s.would_spill @= s.tries & has_far & s.must_ask
            s.waits_for_fifos @= s.tries & ~s.would_spill & is_full
            s.waits_for_banks @= s.tries & ~is_full & has_far & ~s.must_ask & ~s.has_room
            s.takes @= s.tries & ~is_full & (~has_far | (~s.must_ask & s.has_room))
            s.spills @= s.takes & has_far
            s.push @= s.shifter.targets if s.takes else 0


class TileCrossbar(Entrance):
    """Without SegmentBC, a pass takes the aligned tile of `first_col`: column n goes to position n mod cols.

    A segment that goes on past the tile `gives_up` the columns from `beyond_col`.
    """

    def construct(s, shape: RowShape) -> None:
        s.add_segment_ports(shape)
        lanes, cols, column_bits = shape.lanes, shape.cols, shape.column_bits
        s.gives_up = OutPort()
        s.beyond_col = OutPort(column_bits)
        s.next_first_col = InPort(column_bits)
        s.waits_for_banks //= 0
        s.would_spill //= 0

        position_bits, value_bits = bits_for(cols - 1), shape.product_bits
        Position = mk_bits(position_bits)
        add_fields(s, "lane_cols", s.col, column_bits)
        add_fields(s, "lane_values", s.value, value_bits)
        add_fields(s, "slot_cols", s.slot_col, column_bits)
        add_fields(s, "slot_values", s.slot_value, value_bits)
        s.targets = Wire(cols)
        s.beyond = Wire(lanes)
        s.first_beyond = Wire(lanes)
        s.tile = Wire(column_bits)

        @update_ff
        def up_locate() -> None:
            if s.moves:
                s.wanted <<= s.next_wanted
                s.tile <<= s.next_first_col - s.next_first_col % cols

        @update
        def up_scatter() -> None:
            s.targets @= 0
            s.beyond @= 0
            for p in range(cols):
                s.slot_cols[p] @= 0
                s.slot_values[p] @= 0
            for i in range(lanes):
                offset = s.lane_cols[i] - s.tile
                if s.wanted[i]:
                    s.beyond[i] @= offset >= cols
                    for p in range(cols):
                        if (offset < cols) & (trunc(offset, position_bits) == Position(p)):
                            s.targets[p] @= 1
                            s.slot_cols[p] @= s.slot_cols[p] | s.lane_cols[i]
                            s.slot_values[p] @= s.slot_values[p] | s.lane_values[i]
            s.first_beyond @= s.beyond & ~(s.beyond << 1)
            s.beyond_col @= 0
            for i in range(lanes):
                s.beyond_col @= s.beyond_col | (s.lane_cols[i] if s.first_beyond[i] else 0)

        @update
        def up_outcome() -> None:
            s.waits_for_fifos @= s.tries & ((s.targets & s.full) != 0)
            s.takes @= s.tries & ~s.waits_for_fifos
            s.push @= s.targets if s.takes else 0
            s.gives_up @= s.takes & (s.beyond != 0)
