"""A deep queue in SRAM, with the timing of one in flip-flops."""

from typing import Any

from pymtl3 import Component, OutPort, Wire, update, update_ff
from pymtl3.stdlib.stream.ifcs import RecvIfcRTL, SendIfcRTL

from segfold.arch.layout import bits_for
from segfold.rtl.lib.sram import Sram


class SramQueue(Component):
    """A FIFO of `depth` messages that behaves as segfold.rtl.lib.queue.Queue, and shows its `level`.

    The SRAM's output holds the head. A message that is the head as soon as it arrives cannot be read back
    in time, so it waits in `bypass` instead.
    """

    def construct(s, message: Any, depth: int) -> None:
        s.recv = RecvIfcRTL(message)
        s.send = SendIfcRTL(message)
        s.level = OutPort(bits_for(depth))

        last = depth - 1
        s.sram = Sram(message.nbits, depth)
        s.bypass = Wire(message)
        s.bypassing = Wire()
        s.arrives_at_head = Wire()
        s.pushes = Wire()
        s.pops = Wire()

        @update
        def up_status() -> None:
            s.recv.rdy @= s.level != depth
            s.send.val @= s.level != 0
            if s.bypassing:
                s.send.msg @= s.bypass
            else:
                s.send.msg @= s.sram.read_data

        @update
        def up_access() -> None:
            s.pushes @= s.recv.val & s.recv.rdy
            s.pops @= s.send.val & s.send.rdy
            s.arrives_at_head @= s.pushes & ((s.level == 0) | (s.pops & (s.level == 1)))
            s.sram.read @= s.pops & (s.level != 1)
            s.sram.write @= s.pushes & ~s.arrives_at_head
            s.sram.write_data @= s.recv.msg

        @update_ff
        def up_state() -> None:
            if s.arrives_at_head:
                s.bypass <<= s.recv.msg
            if s.reset:
                s.sram.read_address <<= 0
                s.sram.write_address <<= 0
                s.level <<= 0
                s.bypassing <<= 1
            else:
                if s.sram.read:
                    s.sram.read_address <<= 0 if s.sram.read_address == last else s.sram.read_address + 1
                if s.sram.write:
                    s.sram.write_address <<= 0 if s.sram.write_address == last else s.sram.write_address + 1
                if s.pushes & ~s.pops:
                    s.level <<= s.level + 1
                elif s.pops & ~s.pushes:
                    s.level <<= s.level - 1
                s.bypassing <<= s.arrives_at_head | (s.bypassing & ~s.sram.read)

    def line_trace(s) -> str:
        return f"{int(s.level):>3}"
