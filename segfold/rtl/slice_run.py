"""The coalescer's parts: how many slices pass in a cycle with their lines, and cutting one out of them."""

from pymtl3 import Component, InPort, OutPort, Wire, b1, concat, mk_bits, trunc, update, zext

from segfold.config.schema import Config
from segfold.messages import Messages, bits_for
from segfold.rtl.lane_order import LaneOrder


class SliceRun(Component):
    """Passes the longest run of slices whose lanes are ready, and also the lanes of their lines.

    A slice has a line if it begins in a `new_line`, and another if it `crosses` into the next. Masks and
    lists are by lane. `lines_ahead` counts the lines of the slices before, and `lines` all that pass.
    `slice_lane` and `line_lane` give the lanes in turn, and `line_place` is the inverse of the latter.
    """

    def construct(s, lanes: int, line_lanes: int) -> None:
        count_bits, slice_bits = bits_for(line_lanes), bits_for(lanes)
        Count, Slices = mk_bits(count_bits), mk_bits(slice_bits)
        s.slice_ready = InPort(lanes)
        s.new_line = InPort(lanes)
        s.crosses = InPort(lanes)
        s.line_ready = InPort(line_lanes)
        s.slice_passes = OutPort(lanes)
        s.line_passes = OutPort(line_lanes)
        s.lines_ahead = [OutPort(Count) for _ in range(lanes)]
        s.lines = OutPort(Count)
        s.slice_lane = [OutPort(bits_for(lanes - 1)) for _ in range(lanes)]
        s.line_lane = [OutPort(bits_for(line_lanes - 1)) for _ in range(line_lanes)]
        s.line_place = [OutPort(bits_for(line_lanes - 1)) for _ in range(line_lanes)]

        s.slice_order = LaneOrder(lanes)
        s.line_order = LaneOrder(line_lanes)
        s.line_order.passed //= s.lines
        for p in range(lanes):
            s.slice_lane[p] //= s.slice_order.lane[p]
        for n in range(line_lanes):
            s.line_lane[n] //= s.line_order.lane[n]
            s.line_place[n] //= s.line_order.place[n]
        s.room = Wire(Count)
        s.ahead_of_place = [Wire(Count) for _ in range(lanes)]
        s.place_passes = Wire(lanes)

        @update
        def up_room() -> None:
            s.room @= 0
            unbroken = b1(1)
            for n in range(line_lanes):
                unbroken = unbroken & s.line_ready[s.line_order.lane[n]]
                if unbroken:
                    s.room @= Count(n) + 1

        @update
        def up_run() -> None:
            s.slice_order.passed @= 0
            s.lines @= 0
            needed = Count(0)
            going = b1(1)
            for p in range(lanes):
                at = s.slice_order.lane[p]
                s.ahead_of_place[p] @= needed
                needed = needed + zext(s.new_line[at], count_bits) + zext(s.crosses[at], count_bits)
                going = going & s.slice_ready[at] & (needed <= s.room)
                s.place_passes[p] @= going
                if going:
                    s.slice_order.passed @= Slices(p) + 1
                    s.lines @= needed
            for i in range(lanes):
                s.slice_passes[i] @= s.place_passes[s.slice_order.place[i]]
                s.lines_ahead[i] @= s.ahead_of_place[s.slice_order.place[i]]
            for n in range(line_lanes):
                s.line_passes[n] @= zext(s.line_order.place[n], count_bits) < s.lines


class SliceCutter(Component):
    """Combinational: the `count` `elements` from `offset` in `line[first]` on, and then in `line[second]`.

    A slice is no longer than a line, so each place is needed from one line only, and a rotation sorts them.
    An element of a `line` is its column, and below that its value.
    """

    def construct(s, config: Config, sources: int) -> None:
        places, length, value_bits = config.line_elements, config.segment_length, config.value_bits
        bits, offset_bits = config.array.column_bits + value_bits, bits_for(places - 1)
        # The rotator's places are a power of two apart, so that its stages shift by whole elements.
        pitch_shift = bits_for(bits - 1)
        pitch = 1 << pitch_shift
        doubled_bits = 2 * places * pitch
        s.line = [InPort(places * bits) for _ in range(sources)]
        s.first = InPort(bits_for(sources - 1))
        s.second = InPort(bits_for(sources - 1))
        s.offset = InPort(offset_bits)
        s.count = InPort(bits_for(length))
        s.elements = OutPort(Messages(config).Elements)

        s.merged = Wire(places * pitch)
        s.rotated = Wire(places * pitch)
        merged_bits = places * pitch

        @update
        def up_cut() -> None:
            s.merged @= 0
            for e in range(places):
                source = s.second if s.offset > e else s.first
                s.merged[e * pitch : e * pitch + bits] @= s.line[source][e * bits : e * bits + bits]
            doubled = concat(s.merged, s.merged)
            s.rotated @= trunc(doubled >> (zext(s.offset, doubled_bits) << pitch_shift), merged_bits)
            s.elements.count @= s.count
            for e in range(length):
                element = s.rotated[e * pitch : e * pitch + bits]
                s.elements.col[e] @= element[value_bits:bits]
                s.elements.value[e] @= element[0:value_bits]
