"""One PE row's ends of the pointer buffer: its next lookup, and its queue of answers."""

from pymtl3 import Component, InPort, OutPort, Wire, trunc, update, update_ff, zext
from pymtl3.stdlib.stream.ifcs import RecvIfcRTL, SendIfcRTL

from segfold.arch.layout import BURST_WORDS, ELEMENT_ADDRESS_BITS, bits_for
from segfold.arch.messages import Messages
from segfold.arch.ports import DEEP_QUEUES
from segfold.config.schema import Config
from segfold.rtl.b_pointers.geometry import PLACE_BITS, PointerGeometry
from segfold.rtl.lib.sram_queue import SramQueue

LAST_PLACE = BURST_WORDS - 1


class PointerRow(Component):
    """Turns each `element` of A into a `b_row`, but drops an empty one that does not end a virtual row.

    While `ready` it wants `burst`, until `picked`. From the next cycle that is `lookup`. The same comes back
    as `arriving` with `arrives`, and a cycle later, as `answer`, needs its frame's `base`, and the `even`
    and the `odd` of its two offsets.
    """

    def construct(s, config: Config) -> None:
        shape, messages, depth = PointerGeometry(config), Messages(config), DEEP_QUEUES["b_row"]
        burst_bits, bank_bits, owed_bits = shape.burst_bits, shape.bank_bits, bits_for(depth)
        column_bits, stop_bits = config.array.column_bits, config.stop_bits
        s.element = RecvIfcRTL(messages.AElement)
        s.ready = OutPort()
        s.burst = OutPort(burst_bits)
        s.picked = InPort()
        s.lookup = OutPort(shape.Lookup)
        s.arrives = InPort()
        s.arriving = InPort(shape.Lookup)
        s.answer = OutPort(shape.Lookup)
        s.base = InPort(ELEMENT_ADDRESS_BITS)
        s.even = InPort(shape.offset_bits)
        s.odd = InPort(shape.offset_bits)
        s.b_row = SendIfcRTL(messages.BRow)

        s.answers = SramQueue(messages.BRow, depth)
        s.answers.send //= s.b_row
        s.wanted = Wire(shape.Lookup)
        s.second, s.straddles = Wire(), Wire()
        # The places in `answers` that are taken, or kept for a lookup under way.
        s.owed, s.still_owed = Wire(owed_bits), Wire(owed_bits)
        s.answering = Wire()
        # The row of B whose pointers were selected in the last cycle, once it is `complete`.
        s.found, s.selected = Wire(messages.BRow), Wire(messages.BRow)
        s.complete = Wire()

        @update
        def up_want() -> None:
            burst = zext(s.element.msg.k[PLACE_BITS:column_bits], burst_bits) + zext(s.second, burst_bits)
            place = trunc(s.element.msg.k, PLACE_BITS)
            s.ready @= s.element.val & (s.owed != depth)
            s.burst @= burst
            s.straddles @= (place == LAST_PLACE) & ~s.second
            s.wanted.last @= s.element.msg.last
            s.wanted.urgent @= s.element.msg.urgent
            s.wanted.tile @= s.element.msg.tile
            s.wanted.second @= s.second
            s.wanted.a @= s.element.msg.a
            s.wanted.bank @= trunc(burst, bank_bits)
            s.wanted.place @= place

        @update
        def up_take() -> None:
            s.element.rdy @= s.picked & ~s.straddles

        @update
        def up_select() -> None:
            to_start = s.odd if s.answer.place[0] else s.even
            to_stop = s.even if s.answer.place[0] else s.odd
            start = s.base + zext(to_start, ELEMENT_ADDRESS_BITS)
            s.selected.start @= s.found.start if s.answer.second else start
            s.selected.stop @= trunc(s.base, stop_bits) + trunc(to_stop, stop_bits)
            s.selected.last @= s.answer.last
            s.selected.urgent @= s.answer.urgent
            s.selected.tile @= s.answer.tile
            s.selected.a @= s.answer.a

        @update
        def up_answer() -> None:
            empty = trunc(s.found.start, stop_bits) == s.found.stop
            drops = s.complete & empty & ~s.found.last
            s.answers.recv.val @= s.complete & ~drops
            s.answers.recv.msg @= s.found
            if empty:
                s.answers.recv.msg.start @= 0
                s.answers.recv.msg.stop @= 0
            s.still_owed @= s.owed - zext(s.b_row.val & s.b_row.rdy, owed_bits) - zext(drops, owed_bits)

        @update_ff
        def up_state() -> None:
            if s.picked:
                s.lookup <<= s.wanted
            if s.arrives:
                s.answer <<= s.arriving
            if s.answering:
                s.found <<= s.selected
            if s.reset:
                s.second <<= 0
                s.owed <<= 0
                s.answering <<= 0
                s.complete <<= 0
            else:
                if s.picked:
                    s.second <<= s.straddles
                s.owed <<= s.still_owed + 1 if s.element.rdy else s.still_owed
                s.answering <<= s.arrives
                s.complete <<= s.answering & (s.answer.second | (s.answer.place != LAST_PLACE))

    def line_trace(s) -> str:
        return f"{int(s.owed):>2}"
