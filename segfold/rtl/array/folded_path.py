"""Spatial folding: the path of a PE row that can lend PEs to a neighbour, or borrow from one."""

from typing import Any

from pymtl3 import InPort, OutPort, Wire, concat, connect, mk_bits, update, zext

from segfold.arch.layout import bits_for
from segfold.arch.sizes import CONTEXTS
from segfold.rtl.array.element import element_type
from segfold.rtl.array.path import Path
from segfold.rtl.array.row_shape import RowShape
from segfold.rtl.array.seam import Seam, add_seams
from segfold.rtl.lib.fields import add_fields, field
from segfold.rtl.lib.picker import Picker


class PathSeam(Seam):
    def construct(s, port: Any, shape: RowShape) -> None:
        reach, Element = shape.reach, element_type(shape.column_bits)
        # As a borrower:
        s.filling = port()
        s.draining = port()
        s.stalls = port()
        s.evicts = port()
        s.push = port(reach)
        s.col = port(reach * shape.column_bits)
        s.product = port(reach * shape.product_bits)
        s.forwards = port()
        s.link = port(Element)
        # As a lender:
        s.full = port(reach)
        s.has_key = port(reach)
        s.keys = port(reach * shape.column_bits)
        s.changed = port(reach)
        s.busy = port(CONTEXTS)
        s.leaving = port()
        s.spill = port(Element)


class FoldedPath(Path):
    """Beside a path's ports it has its own `seam`, and the seams `above` and `below`.

    `lent`, `borrowed`, `faces_down`, `lends_up`, `lends_down` and `yields` come from the row's `Loan`, which
    needs to know the PEs of this row that are `in_use`.
    """

    def construct(s, shape: RowShape) -> None:
        s.add_parts(shape)
        add_seams(s, PathSeam, shape)
        s.lent = InPort(shape.cols)
        s.borrowed = InPort(shape.reach)
        s.faces_down = InPort()
        s.lends_up = InPort()
        s.lends_down = InPort()
        s.yields = InPort()
        s.in_use = OutPort(shape.cols)
        s.in_use //= s.network.in_use

        s.borrows = Wire()
        s.borrows //= s.borrowed[0]
        s.add_routes()
        s.add_borrower(shape)
        s.add_lender(shape)
        s.add_feed(shape)
        s.add_slots(shape)

    def add_routes(s) -> None:
        """A path runs right, then up or down, then left."""
        s.seam.link //= s.network.forwarded[-1]
        s.seam.forwards //= s.network.forwards[s.lent.get_type().nbits - 1]
        s.network.lent //= s.lent

        @update
        def up_path() -> None:
            s.on_path @= concat(s.borrowed, ~s.lent)

        @update
        def up_turn() -> None:
            s.network.turns_in @= (s.lends_up & s.above.forwards) | (s.lends_down & s.below.forwards)
            s.network.turned @= s.below.link if s.lends_down else s.above.link

    def add_borrower(s, shape: RowShape) -> None:
        """Join what the row's own PEs show to what the borrowed ones show."""
        cols, positions = shape.cols, shape.positions
        s.seam.filling //= s.filling
        s.seam.draining //= s.draining
        s.seam.stalls //= s.stalls
        s.seam.evicts //= s.yields
        s.seam.col //= s.col[0 : shape.reach * shape.column_bits]
        s.seam.product //= s.product[0 : shape.reach * shape.product_bits]
        s.seam.push //= s.push[cols:positions]
        s.tail = Picker(element_type(shape.column_bits), cols, 1)
        s.tail.choose_among(s.network.forwarded)

        @update
        def up_tail() -> None:
            s.tail.mask @= s.network.forwards & ~s.lent & ~(~s.lent >> 1)

        @update
        def up_status() -> None:
            has_key = s.below.has_key if s.faces_down else s.above.has_key
            changed = s.below.changed if s.faces_down else s.above.changed
            s.has_key @= concat(has_key, s.network.has_key) & s.on_path
            s.changed @= concat(changed, s.network.changed) & s.on_path
            s.full @= concat(s.below.full if s.faces_down else s.above.full, s.network.full)
            s.keys @= concat(s.below.keys if s.faces_down else s.above.keys, s.network.keys)
            s.holds @= s.network.holds & ~s.lent
            for c in range(CONTEXTS):
                s.busy[c] @= (s.network.busy[c] & ~s.lent) != 0
            s.leaving @= s.tail.mask != 0
            s.spill @= s.tail.picked[0]
            if s.borrows:
                s.busy @= s.busy | (s.below.busy if s.faces_down else s.above.busy)
                s.leaving @= s.below.leaving if s.faces_down else s.above.leaving
                s.spill @= s.below.spill if s.faces_down else s.above.spill

    def add_lender(s, shape: RowShape) -> None:
        """Show the PEs that can be lent to the borrower, in the order of its path."""
        reach, last, count_bits = shape.reach, shape.cols - 1, bits_for(shape.cols)
        s.lent_tail = Picker(element_type(shape.column_bits), reach, 1)
        s.lent_tail.choose_among(s.network.forwarded[::-1][:reach])
        s.seam.spill //= s.lent_tail.picked[0]
        for i in range(reach):
            connect(
                field(s.seam.keys, i, shape.column_bits), field(s.network.keys, last - i, shape.column_bits)
            )

        @update
        def up_lent_status() -> None:
            s.seam.full @= 0
            s.seam.has_key @= 0
            s.seam.changed @= 0
            s.lent_tail.mask @= 0
            s.folds @= 0
            leaving = s.network.forwards & s.lent & ~(s.lent << 1)
            if s.lent != 0:
                for i in range(reach):
                    s.seam.full[i] @= s.network.full[last - i]
                    s.seam.has_key[i] @= s.network.has_key[last - i]
                    s.seam.changed[i] @= s.network.changed[last - i]
                    s.lent_tail.mask[i] @= leaving[last - i]
                    s.folds @= s.folds + zext(s.lent[last - i] & s.network.kept[last - i], count_bits)
            for c in range(CONTEXTS):
                s.seam.busy[c] @= (s.network.busy[c] & s.lent) != 0
            s.seam.leaving @= leaving != 0

    def add_feed(s, shape: RowShape) -> None:
        """Let each PE obey the row whose path it is on."""
        cols, reach, last, Mask = shape.cols, shape.reach, shape.cols - 1, mk_bits(shape.cols)
        s.lent_push = Wire(reach)

        @update
        def up_contexts() -> None:
            filling = s.above.filling if s.lends_up else s.below.filling
            draining = s.above.draining if s.lends_up else s.below.draining
            s.network.filling @= (~s.lent if s.filling else Mask(0)) | (s.lent if filling else Mask(0))
            s.network.draining @= (~s.lent if s.draining else Mask(0)) | (s.lent if draining else Mask(0))

        @update
        def up_orders() -> None:
            stalls = s.above.stalls if s.lends_up else s.below.stalls
            evicts = s.above.evicts if s.lends_up else s.below.evicts
            s.network.stalls @= (~s.lent if s.stalls else Mask(0)) | (s.lent if stalls else Mask(0))
            s.network.evicts @= s.lent if evicts else 0
            s.lent_push @= s.above.push if s.lends_up else s.below.push
            s.network.push @= s.push[0:cols]
            if s.lent != 0:
                for i in range(reach):
                    s.network.push[last - i] @= s.push[last - i] | s.lent_push[i]

    def add_slots(s, shape: RowShape) -> None:
        """A lent PE takes its pushes from the borrower's shifter."""
        cols, reach, last = shape.cols, shape.reach, shape.cols - 1
        for name, bits in (("col", shape.column_bits), ("product", shape.product_bits)):
            for owner, part in (("own", s), ("above", s.above), ("below", s.below), ("pe", s.network)):
                add_fields(s, f"{owner}_{name}s", getattr(part, name), bits)

        @update
        def up_slots() -> None:
            for p in range(cols):
                s.pe_cols[p] @= s.own_cols[p]
                s.pe_products[p] @= s.own_products[p]
            if s.lent != 0:
                for i in range(reach):
                    if s.lent[last - i]:
                        s.pe_cols[last - i] @= s.below_cols[i] if s.faces_down else s.above_cols[i]
                        s.pe_products[last - i] @= (
                            s.below_products[i] if s.faces_down else s.above_products[i]
                        )
