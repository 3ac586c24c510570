"""Cutting a slice of B out of the lines that the cache has sent."""

from pymtl3 import Component, InPort, OutPort, Wire, concat, trunc, update, zext

from segfold.arch.layout import bits_for
from segfold.arch.messages import Messages
from segfold.config.schema import Config


class SliceCutter(Component):
    """Combinational: the `count` `elements` from `offset` on in the `first` `line`, and then in the `second`.

    A slice is no longer than a line, so each place is needed from one line only, and a rotation sorts them.
    `first` and `second` are one-hot. An element of a `line` is its column, and below that its value.
    """

    def construct(s, config: Config, sources: int) -> None:
        places, length, value_bits = config.line_elements, config.segment_length, config.value_bits
        bits, offset_bits = config.array.column_bits + value_bits, bits_for(places - 1)
        # The rotator's places are a power of two apart, so that its stages shift by whole elements.
        pitch_shift = bits_for(bits - 1)
        pitch = 1 << pitch_shift
        doubled_bits = 2 * places * pitch
        s.line = [InPort(places * bits) for _ in range(sources)]
        s.first = InPort(sources)
        s.second = InPort(sources)
        s.offset = InPort(offset_bits)
        s.count = InPort(bits_for(length))
        s.elements = OutPort(Messages(config).Elements)

        s.first_line, s.second_line = Wire(places * bits), Wire(places * bits)
        s.merged = Wire(places * pitch)
        s.rotated = Wire(places * pitch)
        merged_bits = places * pitch

        @update
        def up_cut() -> None:
            s.first_line @= 0
            s.second_line @= 0
            for n in range(sources):
                if s.first[n]:
                    s.first_line @= s.first_line | s.line[n]
                if s.second[n]:
                    s.second_line @= s.second_line | s.line[n]
            s.merged @= 0
            for e in range(places):
                if s.offset > e:
                    s.merged[e * pitch : e * pitch + bits] @= s.second_line[e * bits : e * bits + bits]
                else:
                    s.merged[e * pitch : e * pitch + bits] @= s.first_line[e * bits : e * bits + bits]
            doubled = concat(s.merged, s.merged)
            s.rotated @= trunc(doubled >> (zext(s.offset, doubled_bits) << pitch_shift), merged_bits)
            s.elements.count @= s.count
            for e in range(length):
                element = s.rotated[e * pitch : e * pitch + bits]
                s.elements.col[e] @= element[value_bits:bits]
                s.elements.value[e] @= element[0:value_bits]
