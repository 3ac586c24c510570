"""The B loader: a cursor per PE row, their ranking, and a queue per lane where A waits for B."""

from pymtl3 import Component, InPort, OutPort, Wire, b1, mk_bits, mk_bitstruct, trunc, update, update_ff, zext
from pymtl3.stdlib.stream.ifcs import RecvIfcRTL

from segfold import sizes
from segfold.config.schema import Config
from segfold.counters import COUNTER_BITS
from segfold.layout import ELEMENT_ADDRESS_BITS
from segfold.messages import Messages, bits_for
from segfold.ports import QUEUE_DEPTH, add_ports
from segfold.rtl.b_ranking import BRanking
from segfold.rtl.event_count import EventCount
from segfold.rtl.lane_order import LaneOrder
from segfold.rtl.picker import Picker
from segfold.rtl.queue import Queue
from segfold.rtl.sram_queue import SramQueue


def most_in_flight(config: Config) -> int:
    """A PE row's segments can fill the loader's queues and the window, and use all of the row's credits."""
    loading = config.multicast.width * (config.controller.lookahead + QUEUE_DEPTH)
    return loading + config.controller.window + config.multicast.row_queue_depth + QUEUE_DEPTH


def load_bits(config: Config) -> int:
    return bits_for(most_in_flight(config) >> sizes.LOAD_SHIFT)


class BCursor(Component):
    """One PE row's place in its row of B. While `active` it wants `slice`, which may end its virtual row.

    `served` moves it on. `load` is the segments that were served and are not yet `taken`, counted coarsely.
    """

    def construct(s, config: Config) -> None:
        messages, length, coarse_bits = Messages(config), config.segment_length, load_bits(config)
        count_bits, flight_bits = bits_for(length), bits_for(most_in_flight(config))
        load_shift, urgent_shift = sizes.LOAD_SHIFT, sizes.URGENT_LOAD_SHIFT
        s.b_row = RecvIfcRTL(messages.BRow)
        s.active = OutPort()
        s.slice = OutPort(messages.Slice)
        s.at = OutPort(ELEMENT_ADDRESS_BITS)
        s.stop = OutPort(ELEMENT_ADDRESS_BITS)
        s.a = OutPort(config.value_bits)
        s.ends_virtual_row = OutPort()
        s.load = OutPort(coarse_bits)
        s.served = InPort()
        s.taken = InPort()

        s.last, s.urgent, s.ends = Wire(), Wire(), Wire()
        s.in_flight = Wire(flight_bits)

        @update
        def up_slice() -> None:
            left = s.stop - s.at
            s.ends @= left <= length
            s.ends_virtual_row @= s.ends & s.last
            s.slice.start @= s.at
            s.slice.count @= trunc(left, count_bits) if s.ends else length
            coarse = s.in_flight >> urgent_shift if s.urgent else s.in_flight >> load_shift
            s.load @= trunc(coarse, coarse_bits)

        @update
        def up_accept() -> None:
            s.b_row.rdy @= ~s.active | (s.served & s.ends)

        @update_ff
        def up_state() -> None:
            if s.b_row.val & s.b_row.rdy:
                s.at <<= s.b_row.msg.start
                s.stop <<= s.b_row.msg.stop
                s.a <<= s.b_row.msg.a
                s.last <<= s.b_row.msg.last
                s.urgent <<= s.b_row.msg.urgent
            elif s.served:
                s.at <<= s.at + length
            if s.reset:
                s.active <<= 0
                s.in_flight <<= 0
            else:
                s.active <<= s.b_row.val | ~s.b_row.rdy
                if s.served != s.taken:
                    s.in_flight <<= s.in_flight + 1 if s.served else s.in_flight - 1


class BLoaderRTL(Component):
    """Cuts each PE row's `b_row`s into `slice_request`s, and joins A to each `slice_response` as a `segment`.

    Up to `controller.lookahead` slices per lane are in flight. `slices` counts them.
    """

    def construct(s, config: Config) -> None:
        add_ports(s, "b_loader", config)
        s.slices = OutPort(COUNTER_BITS)

        messages = Messages(config)
        rows, lanes, most_lookahead = config.array.rows, config.multicast.width, config.controller.lookahead
        least_lookahead, count_bits = min(sizes.LEAST_LOOKAHEAD, most_lookahead), bits_for(lanes)
        row_mask = mk_bits(rows)
        AColumn = mk_bitstruct(
            "AColumn", {"rows": row_mask, "last": row_mask, "a": [mk_bits(config.value_bits)] * rows}
        )

        s.cursors = [BCursor(config) for _ in range(rows)]
        s.ranking = BRanking(rows, lanes, load_bits(config))
        s.order = LaneOrder(lanes)
        s.pickers = [Picker(messages.Slice, rows, 1) for _ in range(lanes)]
        s.requests = [Queue(messages.Slice, QUEUE_DEPTH) for _ in range(lanes)]
        s.waiting = [SramQueue(AColumn, most_lookahead) for _ in range(lanes)]
        s.segments = [Queue(messages.Segment, QUEUE_DEPTH) for _ in range(lanes)]
        s.slice_count = EventCount(lanes)
        s.passes = Wire(lanes)

        s.taken.rdy //= 1
        s.slice_count.events //= s.passes
        s.slice_count.total //= s.slices
        for r in range(rows):
            s.cursors[r].b_row //= s.b_row[r]
            s.ranking.at[r] //= s.cursors[r].at
            s.ranking.stop[r] //= s.cursors[r].stop
            s.ranking.load[r] //= s.cursors[r].load
            s.ranking.next_stop[r] //= s.b_row[r].msg.stop
        for lane in range(lanes):
            s.pickers[lane].choose_among([cursor.slice for cursor in s.cursors])
            s.pickers[lane].picked[0] //= s.requests[lane].recv.msg
            s.requests[lane].send //= s.slice_request[lane]
            s.segments[lane].send //= s.segment[lane]

        s.lookahead = Wire(bits_for(most_lookahead))
        # Bit p says that the next p + 1 lanes all have room.
        s.has_room = Wire(lanes)
        s.ending, s.served = Wire(rows), Wire(rows)

        @update
        def up_offer() -> None:
            room = b1(1)
            for p in range(lanes):
                to = s.order.lane[p]
                room = room & s.requests[to].recv.rdy & (s.waiting[to].level < s.lookahead)
                s.has_room[p] @= room
            for r in range(rows):
                s.ranking.active[r] @= s.cursors[r].active & s.has_room[0]
                s.ranking.has_next[r] @= s.b_row[r].val
                s.ending[r] @= s.cursors[r].ends_virtual_row

        @update
        def up_serve() -> None:
            s.order.passed @= 0
            s.served @= 0
            for p in range(lanes):
                s.passes[p] @= s.has_room[p] & (s.ranking.leader[p] != 0)
                s.order.passed @= s.order.passed + zext(s.passes[p], count_bits)
                if s.has_room[p]:
                    s.served @= s.served | s.ranking.sharers[p]
            for r in range(rows):
                s.cursors[r].served @= s.served[r]
                s.cursors[r].taken @= s.taken.val & s.taken.msg.rows[r]

        @update
        def up_request() -> None:
            for i in range(lanes):
                place = s.order.place[i]
                s.pickers[i].mask @= s.ranking.leader[place]
                s.requests[i].recv.val @= s.passes[place]
                s.waiting[i].recv.val @= s.passes[place]
                s.waiting[i].recv.msg.rows @= s.ranking.sharers[place]
                s.waiting[i].recv.msg.last @= s.ranking.sharers[place] & s.ending
                for r in range(rows):
                    s.waiting[i].recv.msg.a[r] @= s.cursors[r].a

        @update
        def up_join() -> None:
            for i in range(lanes):
                joins = s.waiting[i].send.val & s.slice_response[i].val & s.segments[i].recv.rdy
                s.waiting[i].send.rdy @= joins
                s.slice_response[i].rdy @= joins
                s.segments[i].recv.val @= joins
                s.segments[i].recv.msg.b @= s.slice_response[i].msg
                s.segments[i].recv.msg.rows @= s.waiting[i].send.msg.rows
                s.segments[i].recv.msg.last @= s.waiting[i].send.msg.last
                for r in range(rows):
                    s.segments[i].recv.msg.a[r] @= s.waiting[i].send.msg.a[r]

        # Reads in flight hide misses, but also delay the answer to a slow PE row. Lane 0 speaks for all.
        @update_ff
        def up_lookahead() -> None:
            if s.reset:
                s.lookahead <<= most_lookahead
            elif ~s.segments[0].recv.rdy:
                if s.lookahead != least_lookahead:
                    s.lookahead <<= s.lookahead - 1
            elif ~s.slice_response[0].val & (s.lookahead != most_lookahead):
                s.lookahead <<= s.lookahead + 1

    def line_trace(s) -> str:
        return f"B {sum(int(queue.level) for queue in s.waiting):>4} waiting"
