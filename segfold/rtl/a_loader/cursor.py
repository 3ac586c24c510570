"""The part of the A loader that serves one PE row."""

from pymtl3 import Component, InPort, OutPort, Wire, concat, mk_bits, update, update_ff, zext
from pymtl3.stdlib.stream.ifcs import SendIfcRTL

from segfold.arch.layout import ELEMENT_ADDRESS_BITS, bits_for
from segfold.arch.ports import DEEP_QUEUES, QUEUE_DEPTH
from segfold.arch.sizes import CURSOR_LINES
from segfold.arch.transactions import TILE_BITS
from segfold.config.schema import Config
from segfold.rtl.a_loader.messages import LoaderMessages
from segfold.rtl.lib.fields import add_fields
from segfold.rtl.lib.queue import Queue
from segfold.rtl.lib.sram_queue import SramQueue


class Cursor(Component):
    """While `free`, `takes` the row of `deal` that `lane` marks. Sends `scope`, `ticket` and each `element`.

    The row's first line is `streamed` with the deal, and those that it is owed with `continues`. For the
    others it `asks` to read `next_line`, which happens with `reads`. `arrives` brings the `response`.
    """

    def construct(s, config: Config) -> None:
        messages = LoaderMessages(config)
        lanes, column_bits, element_bits = messages.lanes, config.array.column_bits, messages.element_bits
        place_bits, line_bits = messages.place_bits, messages.line_bits
        s.free = OutPort()
        s.takes = InPort()
        s.deal = InPort(messages.Deal)
        s.lane = InPort(lanes)
        s.continues = InPort()
        s.streamed = InPort(messages.ElementLine)
        s.asks = OutPort()
        s.next_line = OutPort(line_bits)
        s.reads = InPort()
        s.arrives = InPort()
        s.response = InPort(messages.ElementLine)
        s.scope = SendIfcRTL(messages.Scope)
        s.ticket = SendIfcRTL(messages.Ticket)
        s.element = SendIfcRTL(messages.AElement)
        # For the counter: in this cycle it queues an element.
        s.sends = OutPort()

        held_bits, Place = bits_for(CURSOR_LINES), mk_bits(place_bits)
        s.scopes = SramQueue(messages.Scope, DEEP_QUEUES["scope"])
        s.tickets = SramQueue(messages.Ticket, DEEP_QUEUES["ticket"])
        s.elements = Queue(messages.AElement, QUEUE_DEPTH)
        s.lines = Queue(messages.ElementLine, CURSOR_LINES)
        s.scopes.send //= s.scope
        s.tickets.send //= s.ticket
        s.elements.send //= s.element
        s.scopes.recv.val //= s.takes
        s.tickets.recv.val //= s.takes
        s.elements.recv.val //= s.lines.send.val
        add_fields(s, "in_line", s.lines.send.msg, element_bits)

        s.busy = Wire()
        s.at = Wire(ELEMENT_ADDRESS_BITS)
        s.stop = Wire(ELEMENT_ADDRESS_BITS)
        s.k_offset = Wire(column_bits)
        s.urgent = Wire()
        s.tile = Wire(TILE_BITS)
        # `owed` lines are still to come from the stream. `held` counts those here, owed or being read.
        s.owed = Wire(messages.owed_bits)
        s.held = Wire(held_bits)
        s.has_more = Wire()

        @update
        def up_status() -> None:
            s.free @= ~s.busy & s.scopes.recv.rdy & s.tickets.recv.rdy
            s.asks @= s.has_more & (s.owed == 0) & (s.held != CURSOR_LINES)

        s.row = Wire(32)
        s.start_place = Wire(place_bits)
        s.stop_place = Wire(place_bits)
        s.leaves = Wire()
        s.owed_at_first = Wire(messages.owed_bits)

        @update
        def up_take() -> None:
            s.row @= 0
            s.start_place @= 0
            s.stop_place @= 0
            for j in range(lanes):
                if s.lane[j]:
                    s.row @= s.row | s.deal.row[j]
                    s.start_place @= s.start_place | s.deal.rows.bound[j]
                    s.stop_place @= s.stop_place | s.deal.rows.bound[j + 1]
            s.leaves @= (s.lane & s.deal.rows.leaves) != 0
            s.owed_at_first @= s.deal.rows.owed if s.leaves else 0
            stop_line = s.deal.rows.stop_line if s.leaves else s.deal.rows.line
            s.tickets.recv.msg.row @= s.row
            s.tickets.recv.msg.start @= concat(s.deal.rows.line, s.start_place)
            s.tickets.recv.msg.stop @= concat(stop_line, s.stop_place)
            s.tickets.recv.msg.k_offset @= s.deal.rows.k_offset
            s.scopes.recv.msg.first_col @= s.deal.first_col
            s.scopes.recv.msg.whole @= (s.lane & s.deal.rows.whole) != 0

        @update
        def up_fill() -> None:
            # A cursor reads only once it is owed nothing, so the two sources never meet.
            s.lines.recv.val @= s.arrives | (s.takes & s.deal.streamed) | (s.continues & (s.owed != 0))
            s.lines.recv.msg @= s.response if s.busy & (s.owed == 0) else s.streamed

        s.current = Wire(element_bits)
        s.following = Wire(ELEMENT_ADDRESS_BITS)
        s.ends_row = Wire()

        @update
        def up_send() -> None:
            s.current @= s.in_line[s.at[0:place_bits]]
            s.following @= s.at + 1
            s.ends_row @= s.following == s.stop
            s.elements.recv.msg.k @= s.current[0:column_bits] + s.k_offset
            s.elements.recv.msg.a @= s.current[column_bits:element_bits]
            s.elements.recv.msg.urgent @= s.urgent
            s.elements.recv.msg.tile @= s.tile
            s.elements.recv.msg.last @= s.ends_row
            s.sends @= s.lines.send.val & s.elements.recv.rdy
            s.lines.send.rdy @= s.sends & (s.ends_row | (s.following[0:place_bits] == 0))

        # A bit wider, for a row that ends in the last line of memory.
        reach_bits = ELEMENT_ADDRESS_BITS + 1

        # `takes` comes late, so it only enables the wide registers, and `busy` chooses what they get.
        @update_ff
        def up_row() -> None:
            if s.takes:
                s.stop <<= s.tickets.recv.msg.stop
                s.k_offset <<= s.deal.rows.k_offset
                s.urgent <<= s.deal.rows.urgent
                s.tile <<= s.deal.rows.tile
            if s.takes | s.sends:
                s.at <<= s.following if s.busy else s.tickets.recv.msg.start
            if s.takes | s.reads:
                s.next_line <<= s.next_line + 1 if s.busy else s.deal.next_line

        @update_ff
        def up_state() -> None:
            if s.reset:
                s.busy <<= 0
                s.owed <<= 0
                s.has_more <<= 0
            elif s.busy:
                s.busy <<= ~(s.sends & s.ends_row)
                s.held <<= s.held + zext(s.reads, held_bits) - zext(s.lines.send.rdy, held_bits)
                if s.continues & (s.owed != 0):
                    s.owed <<= s.owed - 1
                if s.reads:
                    last_read = zext(concat(s.next_line, ~Place(0)), reach_bits)
                    s.has_more <<= last_read + 1 < zext(s.stop, reach_bits)
            else:
                s.busy <<= s.takes
                s.has_more <<= s.leaves & s.deal.rows.has_more
                s.owed <<= s.owed_at_first
                s.held <<= zext(s.owed_at_first, held_bits) + zext(s.deal.streamed, held_bits)

    def line_trace(s) -> str:
        return str(int(s.held)) if s.busy else "."
