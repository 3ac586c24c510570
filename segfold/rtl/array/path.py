"""The path of a PE row's virtual rows, which lets the row's control address PEs by position.

The row's own PEs come first. If it has borrowed PEs, the path turns up or down at the end of the row and runs
back, right to left, through the neighbour.
"""

from pymtl3 import Component, InPort, OutPort, connect, mk_bits, update

from segfold.arch.layout import bits_for
from segfold.arch.sizes import CONTEXTS
from segfold.rtl.array.element import element_type, entry_type
from segfold.rtl.array.merge_network import MergeNetwork
from segfold.rtl.array.row_shape import RowShape
from segfold.rtl.lib.fields import field
from segfold.rtl.lib.picker import Picker


class Path(Component):
    """The ports are those of `Pe` by position, but `col` and `product` are the shifter's slots.

    `on_path` marks the positions that have a PE. No column above `last_key` can end in one. `spill` is what
    the last PE forwards while `leaving` is high. Only the row's own PEs drain.
    """

    def add_parts(s, shape: RowShape) -> None:
        cols, positions, column_bits = shape.cols, shape.positions, shape.column_bits
        s.filling = InPort()
        s.draining = InPort()
        s.stalls = InPort()
        s.on_path = OutPort(positions)
        s.push = InPort(positions)
        s.col = InPort(cols * column_bits)
        s.product = InPort(cols * shape.product_bits)
        s.full = OutPort(positions)
        s.has_key = OutPort(positions)
        s.keys = OutPort(positions * column_bits)
        s.last_key = OutPort(column_bits)
        s.changed = OutPort(positions)
        s.busy = OutPort(CONTEXTS)
        s.holds = OutPort(cols)
        s.take = InPort(cols)
        s.entry = [OutPort(entry_type(column_bits)) for _ in range(cols)]
        s.leaving = OutPort()
        s.spill = OutPort(element_type(column_bits))
        s.hops = OutPort(bits_for(cols))
        s.shifts = OutPort(bits_for(cols))
        s.folds = OutPort(bits_for(cols))

        s.network = MergeNetwork(shape.arithmetic, column_bits, cols, shape.fifo_depth)
        s.network.take //= s.take
        s.hops //= s.network.hops
        s.shifts //= s.network.shifts
        for p in range(cols):
            s.entry[p] //= s.network.entry[p]
        Col = mk_bits(column_bits)
        s.last = Picker(Col, positions, 1)
        s.last.choose_among([field(s.keys, p, column_bits) for p in range(positions)])

        @update
        def up_last() -> None:
            s.last.mask @= s.has_key & s.on_path & ~(s.on_path >> 1)

        @update
        def up_last_key() -> None:
            s.last_key @= s.last.picked[0] if s.last.mask != 0 else ~Col(0)

    def line_trace(s) -> str:
        return str(s.network.line_trace())


class StraightPath(Path):
    """The path of a row that cannot fold."""

    def construct(s, shape: RowShape) -> None:
        s.add_parts(shape)
        network, cols, Element = s.network, shape.cols, element_type(shape.column_bits)
        for name in ("push", "col", "product", "full", "has_key", "keys", "changed", "holds"):
            connect(getattr(s, name), getattr(network, name))
        for name in ("evicts", "lent", "turns_in"):
            connect(getattr(network, name), 0)
        network.turned //= Element()
        for p in range(cols):
            network.filling[p] //= s.filling
            network.draining[p] //= s.draining
            network.stalls[p] //= s.stalls
        s.on_path //= (1 << cols) - 1
        s.folds //= 0
        s.leaving //= network.forwards[cols - 1]
        s.spill //= network.forwarded[cols - 1]

        @update
        def up_busy() -> None:
            for c in range(CONTEXTS):
                s.busy[c] @= s.network.busy[c] != 0
