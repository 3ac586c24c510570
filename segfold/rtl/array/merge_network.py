"""The PEs of one row, and the links between them."""

from pymtl3 import Component, InPort, OutPort, Wire, connect, update, zext

from segfold.arch.layout import bits_for
from segfold.arch.sizes import CONTEXTS
from segfold.rtl.array.arithmetic import Arithmetic
from segfold.rtl.array.element import element_type, entry_type
from segfold.rtl.array.pe import FROM_BEYOND, FROM_LEFT, Pe
from segfold.rtl.lib.fields import field

_CONTROLS = ("filling", "draining", "stalls", "push", "take", "evicts")
_FLAGS = ("full", "has_key", "changed", "holds", "in_use", "kept", "forwards")


class MergeNetwork(Component):
    """Has the ports of `Pe` with a bit, a field or a list item for each of `cols` PEs.

    `busy` has a mask of PEs for each context. A PE hears from its left, unless it is `lent`: then from its
    right, or in the last column from `turned`, while another row's path `turns_in`.
    `hops` and `shifts` count the last cycle's.
    """

    def construct(s, arithmetic: Arithmetic, column_bits: int, cols: int, fifo_depth: int) -> None:
        Entry, Element = entry_type(column_bits), element_type(column_bits)
        value_bits, count_bits = arithmetic.product_bits, bits_for(cols)
        for name in _CONTROLS:
            setattr(s, name, InPort(cols))
        for name in _FLAGS:
            setattr(s, name, OutPort(cols))
        s.busy = [OutPort(cols) for _ in range(CONTEXTS)]
        s.col = InPort(cols * column_bits)
        s.product = InPort(cols * value_bits)
        s.keys = OutPort(cols * column_bits)
        s.entry = [OutPort(Entry) for _ in range(cols)]
        s.forwarded = [OutPort(Element) for _ in range(cols)]
        s.lent = InPort(cols)
        s.turns_in = InPort()
        s.turned = InPort(Element)
        s.hops = OutPort(count_bits)
        s.shifts = OutPort(count_bits)

        s.from_left = Wire(cols)
        s.from_right = Wire(cols)
        s.pes = [Pe(arithmetic, column_bits, fifo_depth) for _ in range(cols)]
        for p, pe in enumerate(s.pes):
            for name in _CONTROLS + _FLAGS:
                connect(getattr(pe, name), getattr(s, name)[p])
            for context in range(CONTEXTS):
                connect(pe.busy[context], s.busy[context][p])
            pe.col //= field(s.col, p, column_bits)
            pe.key //= field(s.keys, p, column_bits)
            pe.product //= field(s.product, p, value_bits)
            pe.entry //= s.entry[p]
            pe.forwarded //= s.forwarded[p]
            s.link_up(p)

        @update
        def up_route() -> None:
            s.from_left @= (s.forwards << 1) & ~s.lent
            s.from_right @= (s.forwards >> 1) & s.lent

        @update
        def up_report() -> None:
            s.hops @= 0
            s.shifts @= 0
            for p in range(cols):
                s.hops @= s.hops + zext(s.pes[p].passed, count_bits)
                s.shifts @= s.shifts + zext(s.pes[p].shifted, count_bits)

    def link_up(s, p: int) -> None:
        """Connect a PE to its neighbours. A path turns only in the last column."""
        pe = s.pes[p]
        pe.arrives[FROM_LEFT] //= s.from_left[p]
        pe.link[FROM_LEFT] //= s.pes[p - 1].forwarded if p else pe.forwarded.get_type()()
        inner = pe is not s.pes[-1]
        pe.arrives[FROM_BEYOND] //= s.from_right[p] if inner else s.turns_in
        pe.link[FROM_BEYOND] //= s.pes[p + 1].forwarded if inner else s.turned

    def line_trace(s) -> str:
        return "".join(pe.line_trace() for pe in s.pes)
