"""A PE row's first stage: it accepts a delivery, and starts the multipliers on it."""

from typing import Any

from pymtl3 import Component, InPort, OutPort, Wire, connect, mk_bits, update, update_ff, zext
from pymtl3.stdlib.stream.ifcs import RecvIfcRTL

from segfold.arch.layout import bits_for
from segfold.rtl.array.arithmetic import Multiplier
from segfold.rtl.array.row_shape import RowShape
from segfold.rtl.lib.fields import field


class Intake(Component):
    """Takes a `delivery` within its `scope` while it `can_credit`, and is `valid` until the segment `moves`.

    Its elements are side by side in `col` and `value`, and those from `first_col` on are `wanted`.
    `macs` and `repeated_macs` count the last cycle's.
    """

    def construct(s, scope: Any, delivery: Any, shape: RowShape) -> None:
        lanes, column_bits, value_bits = shape.lanes, shape.column_bits, shape.product_bits
        s.scope = RecvIfcRTL(scope)
        s.delivery = RecvIfcRTL(delivery)
        s.can_credit = InPort()
        s.valid = OutPort()
        s.moves = InPort()
        s.last = OutPort()
        s.whole = OutPort()
        s.first_col = OutPort(column_bits)
        s.wanted = OutPort(lanes)
        s.col = OutPort(lanes * column_bits)
        s.value = OutPort(lanes * value_bits)
        s.macs = OutPort(bits_for(lanes))
        s.repeated_macs = OutPort(bits_for(lanes))

        Lanes = mk_bits(lanes)
        s.offered_cols = Wire(lanes * column_bits)
        s.multiplying = Wire(lanes)
        s.present = Wire(lanes)
        s.in_scope = Wire(lanes)
        s.multipliers = [Multiplier(shape.arithmetic) for _ in range(lanes)]
        for i, multiplier in enumerate(s.multipliers):
            multiplier.en //= s.multiplying[i]
            multiplier.a //= s.delivery.msg.a
            multiplier.b //= s.delivery.msg.b.value[i]
            connect(field(s.value, i, value_bits), multiplier.product)
            connect(field(s.offered_cols, i, column_bits), s.delivery.msg.b.col[i])

        @update
        def up_filter() -> None:
            s.present @= ~(~Lanes(0) << zext(s.delivery.msg.b.count, lanes))
            s.in_scope @= 0
            if s.delivery.val:
                for i in range(lanes):
                    s.in_scope[i] @= s.delivery.msg.b.col[i] >= s.scope.msg.first_col

        @update
        def up_accept() -> None:
            s.delivery.rdy @= s.delivery.val & s.scope.val & s.can_credit & (~s.valid | s.moves)
            s.scope.rdy @= s.delivery.rdy & s.delivery.msg.last
            s.multiplying @= s.present if s.delivery.rdy else 0

        @update_ff
        def up_stage() -> None:
            if s.delivery.rdy:
                s.last <<= s.delivery.msg.last
                s.whole <<= s.scope.msg.whole
                s.first_col <<= s.scope.msg.first_col
                s.wanted <<= s.present & s.in_scope
                s.col <<= s.offered_cols
            accepts = ~s.reset & s.delivery.rdy
            s.valid <<= accepts | (~s.reset & s.valid & ~s.moves)
            s.macs <<= s.delivery.msg.b.count if accepts & (s.scope.msg.first_col == 0) else 0
            s.repeated_macs <<= s.delivery.msg.b.count if accepts & (s.scope.msg.first_col != 0) else 0

    def line_trace(s) -> str:
        return "*" if s.valid else " "
