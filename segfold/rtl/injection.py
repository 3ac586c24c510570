"""A segment enters its PE row: near products go to the PE FIFOs, and far ones straight to the scratchpad."""

from pymtl3 import Component, InPort, OutPort, Wire, connect, mk_bits, trunc, update, update_ff, zext

from segfold.messages import bits_for
from segfold.rtl.element import product_bits
from segfold.rtl.fields import add_fields
from segfold.rtl.row_shape import RowShape
from segfold.rtl.shifter import Shifter


class Entrance(Component):
    """`present` marks a segment's elements, side by side in `col` and `value`. A pass begins at `first_col`.

    In a cycle that the row `tries`, it `takes` the segment or says why not. `push` marks the positions that
    get `slot_col` and `slot_value`: all of them at once, when none is `full`.
    """

    def add_segment_ports(s, shape: RowShape) -> None:
        value_bits = product_bits(shape.dtype)
        s.present = InPort(shape.lanes)
        s.col = InPort(shape.lanes * shape.column_bits)
        s.value = InPort(shape.lanes * value_bits)
        s.first_col = InPort(shape.column_bits)
        s.tries = InPort()
        s.takes = OutPort()
        s.waits_for_fifos = OutPort()
        s.waits_for_banks = OutPort()
        s.would_spill = OutPort()
        s.full = InPort(shape.positions)
        s.push = OutPort(shape.positions)
        s.slot_col = OutPort(shape.cols * shape.column_bits)
        s.slot_value = OutPort(shape.cols * value_bits)
        add_fields(s, "lane_cols", s.col, shape.column_bits)

    def line_trace(s) -> str:
        return "f" if s.waits_for_fifos else "b" if s.waits_for_banks else "p" if s.would_spill else " "


class Injection(Entrance):
    """Drops the columns from `limit` on, and lays the others on the path from `start`.

    An element is far if its column is above `last_key`, or the shifter finds no position `on_path` for it.
    A segment with far elements waits while the row `must_ask` for PEs. Otherwise it `spills`: they are
    `offered` to the scratchpad until all are `accepted`, and meanwhile the segment `is_pending`.
    """

    def construct(s, shape: RowShape) -> None:
        s.add_segment_ports(shape)
        lanes, limit_bits = shape.lanes, shape.column_bits + 1
        s.limit = InPort(limit_bits)
        s.start = InPort(bits_for(shape.positions))
        s.last_key = InPort(shape.column_bits)
        s.on_path = InPort(shape.positions)
        s.must_ask = InPort()
        s.spills = OutPort()
        s.offered = OutPort(lanes)
        s.accepted = InPort(lanes)
        s.is_pending = OutPort()

        s.shifter = Shifter(lanes, shape.cols, shape.positions, shape.column_bits, product_bits(shape.dtype))
        for name in ("col", "value", "start", "on_path", "slot_col", "slot_value"):
            connect(getattr(s.shifter, name), getattr(s, name))
        s.in_range = Wire(lanes)
        s.can_stay = Wire(lanes)
        s.pending = Wire(lanes)
        s.proceeds = Wire()

        @update
        def up_pending() -> None:
            s.is_pending @= s.pending != 0

        @update
        def up_filter() -> None:
            s.in_range @= 0
            s.can_stay @= 0
            if s.present != 0:
                for i in range(lanes):
                    s.in_range[i] @= (
                        s.present[i]
                        & (s.lane_cols[i] >= s.first_col)
                        & (zext(s.lane_cols[i], limit_bits) < s.limit)
                    )
                    s.can_stay[i] @= s.lane_cols[i] <= s.last_key
            s.shifter.chosen @= s.in_range & s.can_stay

        @update
        def up_split() -> None:
            far_lanes = s.in_range & ~s.shifter.placed
            is_new = s.tries & ~s.is_pending
            s.would_spill @= is_new & (far_lanes != 0) & s.must_ask
            s.waits_for_fifos @= is_new & ~s.would_spill & ((s.shifter.targets & s.full) != 0)
            s.proceeds @= s.tries & ~s.would_spill & ~s.waits_for_fifos
            s.push @= s.shifter.targets if is_new & s.proceeds else 0
            s.spills @= is_new & s.proceeds & (far_lanes != 0)
            s.offered @= 0
            if s.proceeds:
                s.offered @= s.pending & s.in_range if s.is_pending else far_lanes

        @update
        def up_outcome() -> None:
            s.waits_for_banks @= s.offered != s.accepted
            s.takes @= s.proceeds & ~s.waits_for_banks

        @update_ff
        def up_rest() -> None:
            if s.reset:
                s.pending <<= 0
            elif s.proceeds:
                s.pending <<= s.offered & ~s.accepted


class TileCrossbar(Entrance):
    """Without SegmentBC, a pass takes the aligned tile of `first_col`: column n goes to position n mod cols.

    A segment that goes on past the tile `gives_up` the columns from `next_col`.
    """

    def construct(s, shape: RowShape) -> None:
        s.add_segment_ports(shape)
        lanes, cols, column_bits = shape.lanes, shape.cols, shape.column_bits
        s.gives_up = OutPort()
        s.next_col = OutPort(column_bits)
        s.waits_for_banks //= 0
        s.would_spill //= 0

        position_bits, value_bits = bits_for(cols - 1), product_bits(shape.dtype)
        Position = mk_bits(position_bits)
        add_fields(s, "lane_values", s.value, value_bits)
        add_fields(s, "slot_cols", s.slot_col, column_bits)
        add_fields(s, "slot_values", s.slot_value, value_bits)
        s.targets = Wire(cols)
        s.beyond = Wire(lanes)
        s.first_beyond = Wire(lanes)

        @update
        def up_scatter() -> None:
            tile = s.first_col - s.first_col % cols
            s.targets @= 0
            s.beyond @= 0
            for p in range(cols):
                s.slot_cols[p] @= 0
                s.slot_values[p] @= 0
            for i in range(lanes):
                offset = s.lane_cols[i] - tile
                if s.present[i] & (s.lane_cols[i] >= s.first_col):
                    s.beyond[i] @= offset >= cols
                    for p in range(cols):
                        if (offset < cols) & (trunc(offset, position_bits) == Position(p)):
                            s.targets[p] @= 1
                            s.slot_cols[p] @= s.slot_cols[p] | s.lane_cols[i]
                            s.slot_values[p] @= s.slot_values[p] | s.lane_values[i]
            s.first_beyond @= s.beyond & ~(s.beyond << 1)
            s.next_col @= 0
            for i in range(lanes):
                s.next_col @= s.next_col | (s.lane_cols[i] if s.first_beyond[i] else 0)

        @update
        def up_outcome() -> None:
            s.waits_for_fifos @= s.tries & ((s.targets & s.full) != 0)
            s.takes @= s.tries & ~s.waits_for_fifos
            s.push @= s.targets if s.takes else 0
            s.gives_up @= s.takes & (s.beyond != 0)
