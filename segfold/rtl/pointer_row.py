"""One PE row's ends of the pointer buffer: its next lookup, and its queue of answers."""

from pymtl3 import Component, InPort, OutPort, Wire, trunc, update, update_ff, zext
from pymtl3.stdlib.stream.ifcs import RecvIfcRTL, SendIfcRTL

from segfold.config.schema import Config
from segfold.layout import BURST_WORDS, ELEMENT_ADDRESS_BITS
from segfold.messages import Messages, bits_for
from segfold.ports import DEEP_QUEUES
from segfold.rtl.pointer_banks import PLACE_BITS, PointerGeometry
from segfold.rtl.sram_queue import SramQueue

LAST_PLACE = BURST_WORDS - 1


class PointerRow(Component):
    """Turns each `element` of A into a `b_row`, but drops an empty one that does not end a virtual row.

    While `ready` it wants `burst`, until `picked`. From the next cycle that is `lookup`. The same comes back
    as `arriving` with `arrives`, and a cycle later, as `answer`, needs the `even` and the `odd` of its words.
    """

    def construct(s, config: Config) -> None:
        shape, messages, depth = PointerGeometry(config), Messages(config), DEEP_QUEUES["b_row"]
        burst_bits, bank_bits, owed_bits = shape.burst_bits, shape.bank_bits, bits_for(depth)
        column_bits = config.array.column_bits
        s.element = RecvIfcRTL(messages.AElement)
        s.ready = OutPort()
        s.burst = OutPort(burst_bits)
        s.picked = InPort()
        s.lookup = OutPort(shape.Lookup)
        s.arrives = InPort()
        s.arriving = InPort(shape.Lookup)
        s.answer = OutPort(shape.Lookup)
        s.even = InPort(ELEMENT_ADDRESS_BITS)
        s.odd = InPort(ELEMENT_ADDRESS_BITS)
        s.b_row = SendIfcRTL(messages.BRow)

        s.answers = SramQueue(messages.BRow, depth)
        s.answers.send //= s.b_row
        s.wanted = Wire(shape.Lookup)
        s.second, s.straddles = Wire(), Wire()
        # The places in `answers` that are taken, or kept for a lookup under way.
        s.owed = Wire(owed_bits)
        s.answering, s.drops = Wire(), Wire()
        s.earlier_odd = Wire(ELEMENT_ADDRESS_BITS)

        @update
        def up_want() -> None:
            burst = zext(s.element.msg.k[PLACE_BITS:column_bits], burst_bits) + zext(s.second, burst_bits)
            place = trunc(s.element.msg.k, PLACE_BITS)
            s.ready @= s.element.val & (s.owed != depth)
            s.burst @= burst
            s.straddles @= (place == LAST_PLACE) & ~s.second
            s.wanted.last @= s.element.msg.last
            s.wanted.urgent @= s.element.msg.urgent
            s.wanted.second @= s.second
            s.wanted.a @= s.element.msg.a
            s.wanted.bank @= trunc(burst, bank_bits)
            s.wanted.place @= place

        @update
        def up_take() -> None:
            s.element.rdy @= s.picked & ~s.straddles

        @update
        def up_answer() -> None:
            odd = s.earlier_odd if s.answer.second else s.odd
            complete = s.answering & (s.answer.second | (s.answer.place != LAST_PLACE))
            empty = odd == s.even
            s.drops @= complete & empty & ~s.answer.last
            s.answers.recv.val @= complete & (s.answer.last | ~empty)
            s.answers.recv.msg.last @= s.answer.last
            s.answers.recv.msg.urgent @= s.answer.urgent
            s.answers.recv.msg.a @= s.answer.a
            s.answers.recv.msg.start @= 0
            s.answers.recv.msg.stop @= 0
            if ~empty:
                s.answers.recv.msg.start @= odd if s.answer.place[0] else s.even
                s.answers.recv.msg.stop @= s.even if s.answer.place[0] else odd

        @update_ff
        def up_state() -> None:
            if s.picked:
                s.lookup <<= s.wanted
            if s.arrives:
                s.answer <<= s.arriving
            if s.answering:
                s.earlier_odd <<= s.odd
            if s.reset:
                s.second <<= 0
                s.owed <<= 0
                s.answering <<= 0
            else:
                if s.picked:
                    s.second <<= s.straddles
                freed = zext(s.b_row.val & s.b_row.rdy, owed_bits) + zext(s.drops, owed_bits)
                s.owed <<= s.owed - freed + zext(s.element.rdy, owed_bits)
                s.answering <<= s.arrives

    def line_trace(s) -> str:
        return f"{int(s.owed):>2}"
