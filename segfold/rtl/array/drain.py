"""A settled virtual row leaves its PE row: first its length, as a piece, and then its entries."""

from typing import Any

from pymtl3 import Component, InPort, OutPort, Wire, concat, connect, mk_bits, update, update_ff, zext
from pymtl3.stdlib.stream.ifcs import SendIfcRTL

from segfold.arch.layout import bits_for
from segfold.arch.sizes import CONTEXTS
from segfold.rtl.array.element import entry_type
from segfold.rtl.array.limits import Limits
from segfold.rtl.array.row_control import RowControl
from segfold.rtl.array.row_shape import RowShape
from segfold.rtl.lib.picker import Picker


class Drain(Component):
    """Sends the context `draining` once it is `settled`, and then `frees` it. Both streams feed queues.

    `in_pes` and `in_banks` mark the entries that are ready, and `from_pes` and `from_banks` those that leave.
    A context with a `limit` first `counts` its entries in the scratchpad, whose ports of the same names this
    has. `reruns` says that the last cycle's piece needs another pass.
    """

    def construct(s, piece: Any, beat: Any, shape: RowShape) -> None:
        cols, banks, column_bits = shape.cols, shape.banks, shape.column_bits
        slots, Entry = 2 * banks * shape.bank_half, entry_type(column_bits)
        s.piece = SendIfcRTL(piece)
        s.beat = SendIfcRTL(beat)
        s.draining = InPort()
        s.settled = InPort()
        s.frees = OutPort()
        s.limit = [InPort(column_bits + 1) for _ in range(CONTEXTS)]
        s.in_pes = InPort(cols)
        s.pe_entry = [InPort(Entry) for _ in range(cols)]
        s.from_pes = OutPort(cols)
        s.in_banks = InPort(banks)
        s.bank_entry = [InPort(Entry) for _ in range(banks)]
        s.from_banks = OutPort(banks)
        s.has_stored = InPort()
        s.entries = InPort(bits_for(slots))
        s.counts = OutPort()
        s.empties = OutPort()
        s.walking = InPort()
        s.reruns = OutPort()

        length_bits = bits_for(shape.positions + slots)
        s.cut = Wire(column_bits + 1)
        s.counted = Wire()
        s.announced = Wire()
        s.sending = Wire()
        s.add_beats(shape)

        # Without a limit, the bits of its column are zero.
        @update
        def up_piece() -> None:
            s.cut @= s.limit[s.draining]
            s.piece.msg.again @= ~s.cut[column_bits]
            s.piece.msg.next_col @= s.cut[0:column_bits]
            s.piece.msg.length @= zext(s.entries, length_bits)
            if s.settled:
                for p in range(cols):
                    s.piece.msg.length @= s.piece.msg.length + zext(s.in_pes[p], length_bits)
            s.counts @= s.settled & s.has_stored & s.piece.msg.again & ~s.counted
            s.piece.val @= s.settled & ~s.counts & ~s.announced & ~s.walking & s.piece.rdy
            s.empties @= s.piece.val & s.has_stored
            s.sending @= s.piece.val | s.announced

        @update_ff
        def up_phase() -> None:
            s.counted <<= ~s.reset & ~s.frees & (s.counted | s.counts)
            s.announced <<= ~s.reset & ~s.frees & (s.announced | s.piece.val)
            s.reruns <<= ~s.reset & s.piece.val & s.piece.msg.again

    def add_beats(s, shape: RowShape) -> None:
        """Place i takes the first bank, or else the first PE, that has an entry and is i mod the width."""
        cols, banks, width = shape.cols, shape.banks, shape.drain_width
        padded = -(-banks // width) * width
        sources = padded + cols
        first_place = mk_bits(sources)(sum(1 << source for source in range(0, sources, width)))
        s.ready = Wire(sources)
        s.reader = Picker(entry_type(shape.column_bits), sources, width)
        s.reader.choose_among([*s.bank_entry, *[None] * (padded - banks), *s.pe_entry])
        s.chosen = Wire(sources)
        s.reader.mask //= s.chosen

        @update
        def up_choose() -> None:
            s.ready @= concat(s.in_pes, zext(s.in_banks, padded))
            s.chosen @= 0
            place = first_place
            for i in range(width):
                mine = s.ready & place
                s.beat.msg.valid[i] @= mine != 0
                s.chosen @= s.chosen | (mine & ~(mine - 1))
                place = place << 1

        # A bank shows entries only while they are being sent, so it need not wait to learn that.
        @update
        def up_send() -> None:
            s.from_banks @= s.chosen[0:banks] if s.beat.rdy else 0
            s.from_pes @= s.chosen[padded:sources] if s.sending & s.beat.rdy else 0
            s.beat.val @= s.sending & s.beat.rdy & (s.ready != 0)
            is_last = s.ready == s.chosen if s.beat.rdy else s.ready == 0
            s.frees @= s.sending & ~s.has_stored & ~s.walking & is_last

        @update
        def up_beat() -> None:
            for i in range(width):
                s.beat.msg.col[i] @= s.reader.picked[i].col
                s.beat.msg.value[i] @= s.reader.picked[i].value

    def serve(s, control: RowControl, limits: Limits) -> None:
        """Connect to the rest of a row, while that is being constructed."""
        for name in ("draining", "settled", "frees"):
            connect(getattr(s, name), getattr(control, name))
        connect(limits.draining, control.draining)
        connect(limits.frees, s.frees)
        for context in range(CONTEXTS):
            connect(s.limit[context], limits.limit[context])

    def line_trace(s) -> str:
        return "v" if s.sending else "#" if s.counted else " "
