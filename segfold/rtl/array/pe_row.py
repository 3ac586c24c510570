"""A PE row: multipliers, IPM, row shifter, PEs, scratchpad and drain, under one control."""

from typing import Any

from pymtl3 import Bits2, Component, InPort, OutPort, Wire, concat, connect, mk_bits, update, update_ff
from pymtl3.stdlib.stream.ifcs import RecvIfcRTL, SendIfcRTL

from segfold.arch.ports import QUEUE_DEPTH
from segfold.rtl.array.drain import Drain
from segfold.rtl.array.element import ElementQueue
from segfold.rtl.array.folded_path import FoldedPath, PathSeam
from segfold.rtl.array.injection import Injection, TileCrossbar
from segfold.rtl.array.intake import Intake
from segfold.rtl.array.ipm import Ipm
from segfold.rtl.array.limits import Limits
from segfold.rtl.array.loan import Loan, LoanSeam
from segfold.rtl.array.path import StraightPath
from segfold.rtl.array.row_control import RowControl
from segfold.rtl.array.row_shape import FIXED_TILES, RowShape
from segfold.rtl.array.scratchpad import Scratchpad
from segfold.rtl.array.seam import SEAM_ENDS, add_seams
from segfold.rtl.lib.fields import field
from segfold.rtl.lib.queue import Queue

CYCLE_KINDS = ("inject", "starved", "fifo", "bank", "merge", "drain", "fold")


def _tie_off(*ports: Any) -> None:
    for port in ports:
        connect(port, port.get_type()())


class PeRow(Component):
    """Takes a `delivery` within its `scope` while it `can_credit`. Sends virtual rows on `piece` and `beat`.

    A row that can fold has the seams of its path and of its loan. For each of the array's counters, an output
    of that name gives what the last cycle added.
    """

    def construct(s, scope: Any, delivery: Any, piece: Any, beat: Any, shape: RowShape) -> None:
        s.scope = RecvIfcRTL(scope)
        s.delivery = RecvIfcRTL(delivery)
        s.piece = SendIfcRTL(piece)
        s.beat = SendIfcRTL(beat)
        s.can_credit = InPort()

        s.control = RowControl()
        s.limits = Limits(shape.column_bits)
        s.path = FoldedPath(shape) if shape.reach else StraightPath(shape)
        s.path.filling //= s.control.filling
        s.path.draining //= s.control.draining
        s.report(s.path, "hops", "shifts", "folds")
        # These come from the loan, if the row can fold.
        s.must_ask = Wire()
        s.yields = Wire()
        s.awaits_pes = Wire()
        s.is_changing = Wire()

        s.add_drain(piece, beat, shape)
        s.add_injection(scope, delivery, shape)
        if shape.mapping == FIXED_TILES:
            s.add_tiles()
        else:
            s.add_scratchpad(shape)
        if shape.mapping == "ipm":
            s.add_mapper(shape)
        else:
            s.never_count("ipm_writes")
        if shape.mapping == "zero_offset":
            _tie_off(s.injection.start)
        if shape.reach:
            s.add_loan(shape)
        else:
            _tie_off(s.control.held_up, s.control.borrows, s.yields, s.awaits_pes, s.must_ask, s.is_changing)
            s.never_count("loans")
        s.add_accounts()

    def report(s, part: Any, *counters: str) -> None:
        for name in counters:
            setattr(s, name, OutPort(getattr(part, name).get_type()))
            connect(getattr(s, name), getattr(part, name))

    def never_count(s, *counters: str) -> None:
        for name in counters:
            setattr(s, name, OutPort())
            _tie_off(getattr(s, name))

    def add_drain(s, piece: Any, beat: Any, shape: RowShape) -> None:
        s.drain = Drain(piece, beat, shape)
        s.drain.serve(s.control, s.limits)
        s.drain.in_pes //= s.path.holds
        s.drain.from_pes //= s.path.take
        for p in range(shape.cols):
            s.drain.pe_entry[p] //= s.path.entry[p]
        s.pieces = Queue(piece, QUEUE_DEPTH)
        s.pieces.recv //= s.drain.piece
        s.pieces.send //= s.piece
        s.beats = Queue(beat, QUEUE_DEPTH)
        s.beats.recv //= s.drain.beat
        s.beats.send //= s.beat
        s.report(s.drain, "reruns")

    def add_injection(s, scope: Any, delivery: Any, shape: RowShape) -> None:
        """The multipliers sit ahead of the shifter, where they work while the IPM is searched."""
        s.intake = Intake(scope, delivery, shape)
        for name in ("scope", "delivery", "can_credit"):
            connect(getattr(s.intake, name), getattr(s, name))
        s.report(s.intake, "macs", "repeated_macs")
        s.injection = TileCrossbar(shape) if shape.mapping == FIXED_TILES else Injection(shape)
        for name in ("valid", "last", "whole", "wanted", "col", "value"):
            connect(getattr(s.injection, f"next_{name}"), getattr(s.intake, name))
        s.injection.moves //= s.intake.moves
        s.injection.valid //= s.control.offered
        s.injection.last //= s.control.last
        s.injection.whole //= s.control.wants_whole
        s.injection.tries //= s.control.tries
        s.injection.takes //= s.control.takes
        s.injection.full //= s.path.full
        s.injection.push //= s.path.push
        s.injection.slot_col //= s.path.col
        s.injection.slot_value //= s.path.product

    def add_tiles(s) -> None:
        """Fixed tiles never spill."""
        s.limits.gives_up //= s.injection.gives_up
        s.limits.parity //= s.control.filling
        s.limits.col //= s.injection.beyond_col
        s.injection.next_first_col //= s.intake.first_col
        s.control.busy //= s.path.busy
        drain = s.drain
        _tie_off(
            s.path.stalls, drain.in_banks, drain.has_stored, drain.entries, drain.walking, *drain.bank_entry
        )
        s.never_count("spills", "collisions", "overflows")

    def add_scratchpad(s, shape: RowShape) -> None:
        """Far elements go straight to the banks, and what leaves the last PE goes through a queue."""
        s.scratchpad = Scratchpad(shape)
        s.scratchpad.serve(s.control, s.limits, s.drain)
        for name in ("col", "value", "far", "has_room"):
            connect(getattr(s.scratchpad, name), getattr(s.injection, name))
        s.scratchpad.loads //= s.injection.spills
        s.injection.is_open //= s.control.is_open
        s.injection.is_changing //= s.is_changing
        s.injection.last_key //= s.path.last_key
        s.injection.on_path //= s.path.on_path
        s.injection.must_ask //= s.must_ask
        s.spill_queue = ElementQueue(shape.column_bits, 32, QUEUE_DEPTH)
        s.spill_queue.recv.msg //= s.path.spill
        s.spill_queue.send //= s.scratchpad.spill
        # The row's handshakes wait for a spill's bank, so that is found before the queue and waits beside it.
        s.bank_of = shape.hooks.bank_of(shape.sizes)
        s.bank_of.col //= s.path.spill.col
        s.spill_banks = Queue(s.bank_of.bank.get_type(), QUEUE_DEPTH)
        s.spill_banks.recv.msg //= s.bank_of.bank
        s.spill_banks.send.rdy //= s.scratchpad.spill.rdy
        s.scratchpad.spill_bank //= s.spill_banks.send.msg
        s.report(s.scratchpad, "spills", "collisions", "overflows")

        @update
        def up_progress() -> None:
            s.injection.limit @= s.limits.limit[1] if s.control.filling else s.limits.limit[0]
            s.control.busy @= s.path.busy | s.spill_queue.contexts | s.scratchpad.busy

        # While the element that leaves the last PE cannot be spilled, the whole path stands still.
        @update
        def up_spill() -> None:
            s.path.stalls @= s.path.leaving & (s.awaits_pes | ~s.spill_queue.recv.rdy)
            s.spill_queue.recv.val @= s.path.leaving & ~s.path.stalls
            s.spill_banks.recv.val @= s.spill_queue.recv.val

    def add_mapper(s, shape: RowShape) -> None:
        Mask = mk_bits(shape.positions)
        borrowable = Mask((1 << shape.positions) - (1 << shape.cols))
        s.ipm = Ipm(shape.sizes, shape.ipm_write_ports, shape.hooks.start_of)
        s.ipm.keys //= s.path.keys
        s.ipm.en //= s.intake.valid
        s.ipm.col //= field(s.intake.col, 0, shape.column_bits)
        s.ipm.start //= s.injection.start
        s.ipm_writes = OutPort(s.ipm.writes.get_type())
        s.ipm_writes //= s.ipm.writes

        @update
        def up_keys() -> None:
            s.ipm.changed @= s.path.changed if s.control.is_open else 0
            s.ipm.forgets @= borrowable if s.yields else 0
            if s.control.closes:
                s.ipm.forgets @= ~Mask(0)

    def add_loan(s, shape: RowShape) -> None:
        s.loan = Loan(shape)
        for prefix, kind, part in (("path_", PathSeam, s.path), ("loan_", LoanSeam, s.loan)):
            add_seams(s, kind, shape, prefix)
            for end in SEAM_ENDS:
                connect(getattr(s, prefix + end), getattr(part, end))
        for part, names in (
            (s.path, ("lent", "borrowed", "faces_down", "lends_up", "lends_down", "yields", "in_use")),
            (s.control, ("filling", "has_closed", "closes", "tries")),
            (s.injection, ("waits_for_banks",)),
            (s, ("yields", "must_ask", "awaits_pes", "is_changing")),
        ):
            for name in names:
                connect(getattr(s.loan, name), getattr(part, name))
        s.control.borrows //= s.loan.borrowed[0]
        s.control.held_up //= s.loan.busy
        s.loans = OutPort()

        @update
        def up_own_work() -> None:
            s.loan.has_segment @= s.intake.valid | s.injection.valid
            s.loan.is_starting @= (s.scope.val | s.loan.has_segment) & (s.path.has_key == 0)

        @update
        def up_need() -> None:
            s.loan.would_spill @= s.injection.would_spill | s.path.leaving
            s.loan.at_rest @= s.control.closed & ~s.path.busy
            s.loan.spilled @= (
                concat(s.control.filling, ~s.control.filling) if s.injection.spills else Bits2(0)
            )
            if s.spill_queue.recv.val:
                s.loan.spilled @= s.loan.spilled | concat(s.path.spill.parity, ~s.path.spill.parity)

        @update_ff
        def up_loans() -> None:
            s.loans <<= ~s.reset & (s.loan.seam.grants_up | s.loan.seam.grants_down)

    def add_accounts(s) -> None:
        for kind in CYCLE_KINDS:
            setattr(s, f"{kind}_row_cycles", OutPort())

        @update_ff
        def up_account() -> None:
            is_held_up = s.control.offered & ~s.control.is_blocked & s.control.held_up
            s.inject_row_cycles <<= ~s.reset & s.injection.takes
            s.starved_row_cycles <<= ~s.reset & ~s.control.offered
            s.fifo_row_cycles <<= ~s.reset & s.injection.waits_for_fifos
            s.bank_row_cycles <<= ~s.reset & s.injection.waits_for_banks
            s.merge_row_cycles <<= ~s.reset & s.control.is_blocked & ~s.control.settled
            s.drain_row_cycles <<= ~s.reset & s.control.is_blocked & s.control.settled
            s.fold_row_cycles <<= ~s.reset & (is_held_up | s.injection.would_spill)

    def line_trace(s) -> str:
        parts = ("intake", "injection", "path", "loan", "scratchpad", "drain")
        return "".join(getattr(s, name).line_trace() for name in parts if hasattr(s, name))
