"""What the PEs and the scratchpad hold and pass on."""

from typing import Any

from pymtl3 import Bits1, Bits32, Component, OutPort, Wire, concat, mk_bits, mk_bitstruct, update, update_ff
from pymtl3.stdlib.stream.ifcs import RecvIfcRTL, SendIfcRTL

from segfold.arch.sizes import CONTEXTS
from segfold.rtl.lib.queue import Queue


def entry_type(column_bits: int) -> Any:
    return mk_bitstruct("Entry", {"col": mk_bits(column_bits), "value": Bits32})


def element_type(column_bits: int, value_bits: int = 32) -> Any:
    """An entry on its way. Its `parity` is its context, a word that SystemVerilog reserves."""
    fields = {"parity": Bits1, "col": mk_bits(column_bits), "value": mk_bits(value_bits)}
    return mk_bitstruct("Element" if value_bits == 32 else "NarrowElement", fields)


class ElementQueue(Component):
    """A queue that marks in `contexts` whose elements it holds.

    It looks at the oldest and the newest, so one that is deeper than two must get a context at a time.
    """

    def construct(s, column_bits: int, value_bits: int, depth: int) -> None:
        element = element_type(column_bits, value_bits)
        s.recv = RecvIfcRTL(element)
        s.send = SendIfcRTL(element)
        s.contexts = OutPort(CONTEXTS)

        s.fifo = Queue(element, depth)
        s.fifo.recv //= s.recv
        s.fifo.send //= s.send
        s.newest = Wire()

        @update
        def up_contexts() -> None:
            s.contexts @= 0
            if s.send.val:
                s.contexts @= concat(s.newest | s.send.msg.parity, ~s.newest | ~s.send.msg.parity)

        @update_ff
        def up_newest() -> None:
            if s.recv.val & s.recv.rdy:
                s.newest <<= s.recv.msg.parity

    def line_trace(s) -> str:
        return str(s.fifo.line_trace())
