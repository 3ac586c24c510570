"""The queue that registers a boundary: `send.val` and `recv.rdy` depend on its state alone."""

from typing import Any

from pymtl3 import Component, Wire, update, update_ff
from pymtl3.stdlib.stream.ifcs import RecvIfcRTL, SendIfcRTL

from segfold.arch.layout import bits_for


class Queue(Component):
    """A FIFO of `depth` messages in flip-flops. A full one is not ready, even while it is being read."""

    def construct(s, message: Any, depth: int) -> None:
        s.recv = RecvIfcRTL(message)
        s.send = SendIfcRTL(message)

        last = depth - 1
        s.slots = [Wire(message) for _ in range(depth)]
        s.head = Wire(bits_for(last))
        s.tail = Wire(bits_for(last))
        # The number of messages, in unary, which keeps adders and decoders off both handshakes.
        s.filled = Wire(depth)

        @update
        def up_status() -> None:
            s.recv.rdy @= ~s.filled[last]
            s.send.val @= s.filled[0]
            s.send.msg @= s.slots[s.head]

        @update_ff
        def up_state() -> None:
            pushes = s.recv.val & s.recv.rdy
            pops = s.send.val & s.send.rdy
            if pushes:
                s.slots[s.tail] <<= s.recv.msg
            if s.reset:
                s.head <<= 0
                s.tail <<= 0
                s.filled <<= 0
            else:
                if pushes:
                    s.tail <<= 0 if s.tail == last else s.tail + 1
                if pops:
                    s.head <<= 0 if s.head == last else s.head + 1
                if pushes & ~pops:
                    s.filled <<= (s.filled << 1) | 1
                elif pops & ~pushes:
                    s.filled <<= s.filled >> 1

    def line_trace(s) -> str:
        return f"{int(s.filled).bit_count()}"
