"""A PE row's scratchpad: its banks, and the crossbar that steers elements to them."""

from pymtl3 import Component, InPort, OutPort, Wire, concat, connect, mk_bits, sext, update, update_ff, zext
from pymtl3.stdlib.stream.ifcs import RecvIfcRTL

from segfold.arch.layout import bits_for
from segfold.arch.messages import Messages
from segfold.arch.sizes import CONTEXTS
from segfold.arch.unit_messages import ScratchpadRequest, ScratchpadResponse
from segfold.config.schema import Config
from segfold.rtl.array.bank import Bank
from segfold.rtl.array.drain import Drain
from segfold.rtl.array.element import element_type, entry_type
from segfold.rtl.array.limits import Limits
from segfold.rtl.array.row_control import RowControl
from segfold.rtl.array.row_shape import RowShape, row_shape
from segfold.rtl.array.unit import Unit
from segfold.rtl.lib.fields import add_fields, field


class Scratchpad(Component):
    """Each bank with room takes one element a cycle: `spill` if it is the `spill_bank`, or else its first of
    those that are pending.

    While it `has_room` it `loads` the next of those: the `far` lanes of `col` and `value`, for `filling`.
    One failed bank a cycle, the lowest, `gives_up` the columns of `failed_parity` from `failed_col` on.
    The context `draining` `has_stored` something, and once it has been counted, `entries` below its limit.
    The other ports are those of `Bank`, with a bit or a list item per bank where they differ. `spills`,
    `collisions` and `overflows` count the last cycle's.
    """

    def construct(s, shape: RowShape) -> None:
        banks, lanes, column_bits = shape.banks, shape.lanes, shape.column_bits
        s.spill = RecvIfcRTL(element_type(column_bits))
        s.spill_bank = InPort(bits_for(banks - 1))
        s.filling = InPort()
        s.loads = InPort()
        s.far = InPort(lanes)
        s.col = InPort(lanes * column_bits)
        s.value = InPort(lanes * shape.product_bits)
        s.has_room = OutPort()
        s.whole = InPort()
        s.limit = [InPort(column_bits + 1) for _ in range(CONTEXTS)]
        s.busy = OutPort(CONTEXTS)
        s.gives_up = OutPort()
        s.failed_parity = OutPort()
        s.failed_col = OutPort(column_bits)
        s.draining = InPort()
        s.has_stored = OutPort()
        s.entries = OutPort(bits_for(2 * banks * shape.bank_half))
        s.counts = InPort()
        s.empties = InPort()
        s.walking = OutPort()
        s.has_out = OutPort(banks)
        s.out = [OutPort(entry_type(column_bits)) for _ in range(banks)]
        s.take = InPort(banks)
        s.spills = OutPort(bits_for(banks))
        s.collisions = OutPort(bits_for(banks))
        s.overflows = OutPort()

        s.emptying = Wire()
        s.fails = Wire(banks)
        s.heard = Wire(banks)
        s.collides = Wire(banks)
        s.meets_stale = Wire(banks)
        s.banks = [Bank(shape) for _ in range(banks)]
        for index, bank in enumerate(s.banks):
            for name in ("whole", "draining", "counts", "empties", "emptying"):
                connect(getattr(bank, name), getattr(s, name))
            for name in ("fails", "heard", "collides", "meets_stale", "has_out", "out", "take"):
                connect(getattr(bank, name), getattr(s, name)[index])
            for context in range(CONTEXTS):
                bank.limit[context] //= s.limit[context]
        s.add_crossbar(shape)
        s.add_status(shape)
        s.add_counters(banks)

    def add_crossbar(s, shape: RowShape) -> None:
        banks, lanes, column_bits = shape.banks, shape.lanes, shape.column_bits
        index_bits, value_bits = bits_for(banks - 1), shape.product_bits
        Index, Element = mk_bits(index_bits), element_type(column_bits)
        add_fields(s, "far_cols", s.col, column_bits)
        s.far_banks = [shape.hooks.bank_of(shape.sizes) for _ in range(lanes)]
        for far_bank, col in zip(s.far_banks, s.far_cols, strict=True):
            far_bank.col //= col
        s.pending = Wire(lanes)
        s.far_parity = Wire()
        s.cols = Wire(lanes * column_bits)
        s.values = Wire(lanes * value_bits)
        add_fields(s, "lane_cols", s.cols, column_bits)
        add_fields(s, "lane_values", s.values, value_bits)
        s.next_banks = Wire(lanes * index_bits)
        s.bank_numbers = Wire(lanes * index_bits)
        add_fields(s, "lane_banks", s.bank_numbers, index_bits)
        for i, far_bank in enumerate(s.far_banks):
            connect(field(s.next_banks, i, index_bits), far_bank.bank)
        s.accepted = Wire(lanes)
        s.wanting = Wire(lanes)
        s.first = Wire(lanes)
        s.first_col = Wire(column_bits)
        s.first_value = Wire(value_bits)
        s.enters = Wire(banks)

        @update_ff
        def up_load() -> None:
            if s.loads:
                s.far_parity <<= s.filling
                s.cols <<= s.col
                s.values <<= s.value
                s.bank_numbers <<= s.next_banks
            if s.reset:
                s.pending <<= 0
            else:
                s.pending <<= s.far if s.loads else s.pending & ~s.accepted

        @update
        def up_steer() -> None:
            s.accepted @= 0
            s.spill.rdy @= 0
            s.has_room @= 1
            for b in range(banks):
                s.wanting @= 0
                s.first @= 0
                s.first_col @= 0
                s.first_value @= 0
                if s.pending != 0:
                    for i in range(lanes):
                        s.wanting[i] @= s.pending[i] & (s.lane_banks[i] == Index(b))
                    s.first @= s.wanting & ~(s.wanting - 1)
                    for i in range(lanes):
                        if s.first[i]:
                            s.first_col @= s.first_col | s.lane_cols[i]
                            s.first_value @= s.first_value | s.lane_values[i]
                gets_spill = s.spill.val & (s.spill_bank == Index(b))
                is_refused = (s.wanting != 0) & (gets_spill | ~s.banks[b].recv.rdy)
                s.has_room @= s.has_room & (s.wanting == s.first) & ~is_refused
                if gets_spill:
                    s.banks[b].recv.val @= 1
                    s.banks[b].recv.msg @= s.spill.msg
                    s.spill.rdy @= s.spill.rdy | s.banks[b].recv.rdy
                else:
                    s.banks[b].recv.val @= s.wanting != 0
                    s.banks[b].recv.msg @= Element(s.far_parity, s.first_col, sext(s.first_value, 32))
                    s.accepted @= s.accepted | (s.first if s.banks[b].recv.rdy else 0)
                s.enters[b] @= s.banks[b].recv.val & s.banks[b].recv.rdy

    def add_status(s, shape: RowShape) -> None:
        banks, entry_bits = shape.banks, s.entries.get_type().nbits
        s.stores = Wire(CONTEXTS)
        s.stale = Wire(entry_bits)
        s.newly_stale = Wire(entry_bits)

        @update
        def up_failure() -> None:
            s.gives_up @= s.fails != 0
            s.heard @= s.fails & ~(s.fails - 1)
            s.failed_parity @= 0
            s.failed_col @= 0
            for b in range(banks):
                if s.heard[b]:
                    s.failed_parity @= s.failed_parity | s.banks[b].failed_parity
                    s.failed_col @= s.failed_col | s.banks[b].failed_col

        @update
        def up_status() -> None:
            s.busy @= concat(s.far_parity, ~s.far_parity) if s.pending != 0 else 0
            s.walking @= 0
            s.stores @= 0
            s.entries @= 0
            s.newly_stale @= 0
            for b in range(banks):
                s.busy @= s.busy | s.banks[b].busy
                s.walking @= s.walking | s.banks[b].walking
                s.stores @= s.stores | s.banks[b].stores
                s.entries @= s.entries + zext(s.banks[b].stored, entry_bits)
                s.newly_stale @= s.newly_stale + zext(s.meets_stale[b], entry_bits)
            s.entries @= s.entries - s.stale
            s.has_stored @= s.stores[s.draining]

        @update_ff
        def up_walk() -> None:
            if s.reset | s.counts | s.empties:
                s.emptying <<= s.empties & ~s.reset
                s.stale <<= 0
            elif ~s.emptying:
                s.stale <<= s.stale + s.newly_stale

    def add_counters(s, banks: int) -> None:
        count_bits = bits_for(banks)
        s.entered = Wire(banks)
        s.collided = Wire(banks)

        @update_ff
        def up_events() -> None:
            s.entered <<= 0 if s.reset else s.enters
            s.collided <<= 0 if s.reset else s.collides
            s.overflows <<= s.gives_up & ~s.reset

        @update
        def up_counts() -> None:
            s.spills @= 0
            s.collisions @= 0
            for b in range(banks):
                s.spills @= s.spills + zext(s.entered[b], count_bits)
                s.collisions @= s.collisions + zext(s.collided[b], count_bits)

    def serve(s, control: RowControl, limits: Limits, drain: Drain) -> None:
        """Connect to the rest of a row, while that is being constructed."""
        for name in ("filling", "draining", "whole"):
            connect(getattr(s, name), getattr(control, name))
        for context in range(CONTEXTS):
            connect(s.limit[context], limits.limit[context])
        connect(limits.gives_up, s.gives_up)
        connect(limits.parity, s.failed_parity)
        connect(limits.col, s.failed_col)
        for name in ("has_stored", "entries", "counts", "empties", "walking"):
            connect(getattr(s, name), getattr(drain, name))
        connect(drain.in_banks, s.has_out)
        connect(drain.from_banks, s.take)
        for port, entry in zip(drain.bank_entry, s.out, strict=True):
            connect(port, entry)

    def line_trace(s) -> str:
        return "".join(bank.line_trace() for bank in s.banks)


class ScratchpadRTL(Unit):
    """A PE row without PEs."""

    def construct(s, config: Config) -> None:
        s.add_streams(ScratchpadRequest, ScratchpadResponse, config)
        shape, messages, request, response = (
            row_shape(config),
            Messages(config),
            s.recv.msg,
            s.responses.recv.msg,
        )
        s.control = RowControl()
        s.limits = Limits(shape.column_bits)
        s.drain = Drain(messages.Piece, messages.Beat, shape)
        s.unit = Scratchpad(shape)
        s.drain.serve(s.control, s.limits)
        s.unit.serve(s.control, s.limits, s.drain)
        unused = (
            s.control.held_up,
            s.control.borrows,
            s.unit.loads,
            s.unit.far,
            s.unit.col,
            s.unit.value,
            s.drain.in_pes,
        )
        for port in (*unused, *s.drain.pe_entry):
            port //= port.get_type()()

        s.control.offered //= s.recv.val
        s.control.last //= request.last
        s.control.wants_whole //= request.whole
        s.control.busy //= s.unit.busy
        s.control.takes //= s.unit.spill.rdy
        s.recv.rdy //= s.unit.spill.rdy
        s.unit.spill.val //= s.control.tries
        s.unit.spill.msg.parity //= s.control.filling
        s.unit.spill.msg.col //= request.col
        s.bank_of = shape.hooks.bank_of(shape.sizes)
        s.bank_of.col //= request.col
        s.unit.spill_bank //= s.bank_of.bank
        s.unit.spill.msg.value //= request.value

        s.drain.piece.rdy //= s.responses.recv.rdy
        s.drain.beat.rdy //= s.responses.recv.rdy
        response.announces //= s.drain.piece.val
        response.valid //= s.drain.beat.msg.valid
        for i in range(shape.drain_width):
            response.col[i] //= s.drain.beat.msg.col[i]
            response.value[i] //= s.drain.beat.msg.value[i]

        @update
        def up_response() -> None:
            s.responses.recv.val @= s.drain.piece.val | s.drain.beat.val
            s.responses.recv.msg.length @= s.drain.piece.msg.length if s.drain.piece.val else 0
            s.responses.recv.msg.again @= s.drain.piece.msg.again & s.drain.piece.val
            s.responses.recv.msg.next_col @= s.drain.piece.msg.next_col if s.drain.piece.val else 0
