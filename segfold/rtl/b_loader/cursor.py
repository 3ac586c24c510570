"""A PE row's cursor in the B loader."""

from pymtl3 import Component, InPort, OutPort, Wire, concat, trunc, update, update_ff, zext
from pymtl3.stdlib.stream.ifcs import RecvIfcRTL

from segfold.arch import sizes
from segfold.arch.layout import ELEMENT_ADDRESS_BITS, bits_for
from segfold.arch.messages import Messages
from segfold.arch.ports import QUEUE_DEPTH
from segfold.arch.transactions import TILE_BITS
from segfold.config.schema import ROW_NAME_BITS, Config
from segfold.rtl.b_loader.ranking import PLACE_BITS


def most_in_flight(config: Config) -> int:
    """A PE row's segments can fill the loader's queues and the window, and use all of the row's credits."""
    loading = config.multicast.width * (config.controller.lookahead + QUEUE_DEPTH)
    return loading + config.controller.window + config.multicast.row_queue_depth + QUEUE_DEPTH


def load_bits(config: Config) -> int:
    return bits_for(most_in_flight(config) >> sizes.LOAD_SHIFT)


class BCursor(Component):
    """One PE row's `place` in its row of B. While `active` it wants `slice`, which may end its virtual row.

    `served` moves it on. `load` is the segments that were served and are not yet `taken`, counted coarsely.
    """

    def construct(s, config: Config) -> None:
        messages, length, coarse_bits = Messages(config), config.segment_length, load_bits(config)
        count_bits, flight_bits = bits_for(length), bits_for(most_in_flight(config))
        load_shift, urgent_shift, stop_bits = sizes.LOAD_SHIFT, sizes.URGENT_LOAD_SHIFT, config.stop_bits
        aligned_above, line_elements = sizes.ALIGNED_SEGMENTS * length, config.line_elements
        offset_bits, last_offset = bits_for(line_elements - 1), line_elements - length
        s.b_row = RecvIfcRTL(messages.BRow)
        s.active = OutPort()
        s.slice = OutPort(messages.Slice)
        s.place = OutPort(PLACE_BITS)
        s.name = OutPort(ROW_NAME_BITS)
        s.has_next = OutPort()
        s.next_name = OutPort(ROW_NAME_BITS)
        s.a = OutPort(config.value_bits)
        s.tile = OutPort(TILE_BITS)
        s.ends_virtual_row = OutPort()
        s.load = OutPort(coarse_bits)
        s.served = InPort()
        s.taken = InPort()

        # A `b_row` that cannot start at once is `held`, so that `b_row.rdy` need not wait for `served`.
        s.held, s.holds = Wire(messages.BRow), Wire()
        s.next = Wire(messages.BRow)
        s.at, s.stop = Wire(ELEMENT_ADDRESS_BITS), Wire(stop_bits)
        s.last, s.urgent, s.has_elements, s.ends = Wire(), Wire(), Wire(), Wire()
        s.in_flight = Wire(flight_bits)
        s.offset, s.moved = Wire(offset_bits), Wire(ELEMENT_ADDRESS_BITS)

        @update
        def up_next() -> None:
            s.b_row.rdy @= ~s.holds
            s.has_next @= s.holds | s.b_row.val
            if s.holds:
                s.next @= s.held
            else:
                s.next @= s.b_row.msg
            s.next_name @= trunc(s.next.stop, ROW_NAME_BITS)

        @update
        def up_slice() -> None:
            left = s.stop - trunc(s.at, stop_bits)
            s.ends @= left <= length
            s.ends_virtual_row @= s.ends & s.last
            s.slice.start @= s.at
            s.slice.count @= trunc(left, count_bits) if s.ends else length
            s.offset @= trunc(s.at, offset_bits)
            s.moved @= s.at + length
            # A long row falls into step with the lines, so that each later segment takes one lookup.
            if (left > aligned_above) & (s.offset > last_offset):
                s.slice.count @= trunc(zext(~s.offset, ELEMENT_ADDRESS_BITS) + 1, count_bits)
                s.moved[0:offset_bits] @= 0
            s.place @= concat(s.at, s.has_elements)
            s.name @= trunc(s.stop, ROW_NAME_BITS)

        # The ranking needs `load` early and gives `served` late, so both outcomes are made ready.
        s.flight_if = [Wire(flight_bits) for _ in range(2)]
        s.load_if = [Wire(coarse_bits) for _ in range(2)]

        @update
        def up_load() -> None:
            s.flight_if[0] @= s.in_flight - 1 if s.taken else s.in_flight
            s.flight_if[1] @= s.in_flight if s.taken else s.in_flight + 1
            for moves in range(2):
                urgent = s.next.urgent if ~s.active | (s.ends & (moves == 1)) else s.urgent
                coarse = s.flight_if[moves] >> urgent_shift if urgent else s.flight_if[moves] >> load_shift
                s.load_if[moves] @= trunc(coarse, coarse_bits)

        @update_ff
        def up_state() -> None:
            is_free = ~s.active | (s.served & s.ends)
            s.load <<= s.load_if[1] if s.served else s.load_if[0]
            if s.b_row.val & s.b_row.rdy:
                s.held <<= s.b_row.msg
            if s.served | (~s.active & s.has_next):
                s.at <<= s.moved if s.active & ~s.ends else s.next.start
            if is_free & s.has_next:
                s.stop <<= s.next.stop
                s.has_elements <<= s.next.stop != trunc(s.next.start, stop_bits)
                s.a <<= s.next.a
                s.tile <<= s.next.tile
                s.last <<= s.next.last
                s.urgent <<= s.next.urgent
            if s.reset:
                s.active <<= 0
                s.holds <<= 0
                s.in_flight <<= 0
            else:
                s.active <<= s.has_next | ~is_free
                s.holds <<= s.has_next & ~is_free
                s.in_flight <<= s.flight_if[1] if s.served else s.flight_if[0]
