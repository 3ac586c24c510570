"""The PEs of one row, and the links between them."""

from pymtl3 import Component, InPort, OutPort, Wire, connect, update, zext

from segfold.messages import bits_for
from segfold.rtl.element import element_type, entry_type, product_bits
from segfold.rtl.fields import field
from segfold.rtl.pe import DOWN, FROM_BEYOND, FROM_LEFT, LEFT, RIGHT, UP, Pe
from segfold.sizes import CONTEXTS

_CONTROLS = ("filling", "draining", "stalls", "push", "take", "evicts")
_FLAGS = ("full", "has_key", "changed", "holds", "in_use", "kept", "forwards")


class MergeNetwork(Component):
    """Has the ports of `Pe` with a bit, a field or a list item for each of `cols` PEs.

    `busy` has a mask of PEs for each context. `rightward` and `leftward` mark the PEs that forward that way.
    The last PE may instead turn `upward` or `downward`, which shows on `turns`; it hears from the last PEs of
    other rows on `from_above` and `from_below`. `hops` and `shifts` count the last cycle's.
    """

    def construct(s, dtype: str, column_bits: int, cols: int, fifo_depth: int) -> None:
        Entry, Element = entry_type(column_bits), element_type(column_bits)
        value_bits, count_bits = product_bits(dtype), bits_for(cols)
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
        s.rightward = InPort(cols)
        s.leftward = InPort(cols)
        s.upward = InPort()
        s.downward = InPort()
        s.turns = OutPort()
        s.from_above = InPort()
        s.from_below = InPort()
        s.link_above = InPort(Element)
        s.link_below = InPort(Element)
        s.hops = OutPort(count_bits)
        s.shifts = OutPort(count_bits)

        last = cols - 1
        s.turned_in = Wire()
        s.turned = Wire(Element)
        s.pes = [Pe(dtype, column_bits, fifo_depth) for _ in range(cols)]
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
            pe.route[RIGHT] //= s.rightward[p]
            pe.route[UP] //= s.upward if p == last else 0
            pe.route[DOWN] //= s.downward if p == last else 0
            pe.route[LEFT] //= s.leftward[p]
            s.link_up(p)

        @update
        def up_turn_in() -> None:
            s.turned_in @= s.from_below | s.from_above
            s.turned @= s.link_below if s.from_below else s.link_above

        @update
        def up_report() -> None:
            s.turns @= s.pes[last].sends[UP] | s.pes[last].sends[DOWN]
            s.hops @= 0
            s.shifts @= 0
            for p in range(cols):
                s.hops @= s.hops + zext(s.pes[p].passed, count_bits)
                s.shifts @= s.shifts + zext(s.pes[p].shifted, count_bits)

    def link_up(s, p: int) -> None:
        """Connect a PE's router to its neighbours. A path turns only in the last column."""
        pe = s.pes[p]
        pe.arrives[FROM_LEFT] //= s.pes[p - 1].sends[RIGHT] if p else 0
        pe.link[FROM_LEFT] //= s.pes[p - 1].forwarded if p else pe.forwarded.get_type()()
        inner = pe is not s.pes[-1]
        pe.arrives[FROM_BEYOND] //= s.pes[p + 1].sends[LEFT] if inner else s.turned_in
        pe.link[FROM_BEYOND] //= s.pes[p + 1].forwarded if inner else s.turned

    def line_trace(s) -> str:
        return "".join(pe.line_trace() for pe in s.pes)
