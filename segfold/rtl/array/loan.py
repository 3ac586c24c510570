"""Spatial folding: how a PE row claims free PEs of a neighbour, lends its own, and recalls them."""

from typing import Any

from pymtl3 import Bits2, Component, InPort, OutPort, Wire, concat, mk_bits, update, update_ff

from segfold.arch.layout import bits_for
from segfold.arch.sizes import CONTEXTS
from segfold.rtl.array.row_shape import RowShape
from segfold.rtl.array.seam import Seam, add_seams


class LoanSeam(Seam):
    def construct(s, port: Any, shape: RowShape) -> None:
        s.has_no_loan = port()
        # For PEs, or as a lender for its own back.
        s.asks_up = port()
        s.asks_down = port()
        # As a borrower:
        s.returns = port()
        # As a lender. A grant makes the loan as large as `extent`.
        s.offers_up = port()
        s.offers_down = port()
        s.grants_up = port()
        s.grants_down = port()
        s.extent = port(shape.reach)
        s.lent_in_use = port()


class Loan(Component):
    """A row has `lent` or `borrowed` the PEs of a mask, and `faces_down` if the other row is the one below.

    Both rows change at the same clock edge. A row that is `busy` with a loan injects nothing, and one that
    `yields` empties its borrowed PEs. A row that `must_ask` may not spill: if it `would_spill`, it asks for
    PEs, or for its own back. While it `awaits_pes`, nothing leaves its last PE, and while the end of its path
    `is_changing`, that PE's column says nothing. These five are a gate or two from registers, since the
    whole row waits for them. So a row goes by the offers of the last cycle, and pauses whenever it is asked.

    It lends no PE that is `in_use` or to the left of one, and none while a context that has `spilled` is
    not yet `at_rest`. The other inputs are those of `Lend`, `RowControl` and `Injection`.
    """

    def construct(s, shape: RowShape) -> None:
        cols, reach, patience = shape.cols, shape.reach, shape.patience
        add_seams(s, LoanSeam, shape)
        s.lent = OutPort(cols)
        s.borrowed = OutPort(reach)
        s.faces_down = OutPort()
        # Registers of their own, since a PE's adder waits for these, and `faces_down` has much load.
        s.lends_up = OutPort()
        s.lends_down = OutPort()
        s.busy = OutPort()
        s.yields = OutPort()
        s.must_ask = OutPort()
        s.would_spill = InPort()
        s.awaits_pes = OutPort()
        s.is_changing = OutPort()
        s.in_use = InPort(cols)
        s.has_segment = InPort()
        s.is_starting = InPort()
        s.spilled = InPort(CONTEXTS)
        s.at_rest = InPort(CONTEXTS)
        s.filling = InPort()
        s.has_closed = InPort()
        s.closes = InPort()
        s.tries = InPort()
        s.waits_for_banks = InPort()

        s.lends = Wire()
        s.lends //= s.lent[cols - 1]
        s.borrows = Wire()
        s.borrows //= s.borrowed[0]
        s.asking = Wire()
        s.needy = Wire(CONTEXTS)
        s.bank_wait = Wire(bits_for(patience))
        s.spare = Wire(cols)
        s.offered_above = Wire()
        s.offered_below = Wire()
        s.grants = Wire()
        s.regains = Wire()
        s.wants_down = Wire()
        s.add_lender(shape)

        @update
        def up_state() -> None:
            s.seam.has_no_loan @= ~s.lends & ~s.borrows
            s.asking @= s.seam.asks_up | s.seam.asks_down
            s.seam.lent_in_use @= (s.in_use & s.lent) != 0

        @update
        def up_give_back() -> None:
            is_recalled = s.below.asks_up if s.faces_down else s.above.asks_down
            s.yields @= s.borrows & ~s.asking & (s.has_closed | is_recalled)

        @update
        def up_return() -> None:
            s.seam.returns @= s.yields & ~(s.below.lent_in_use if s.faces_down else s.above.lent_in_use)

        # Only a context that is alone borrows, and its first choice is up.
        @update
        def up_ask() -> None:
            s.busy @= s.asking | s.yields | s.above.asks_down | s.below.asks_up
            claims = (s.offered_above | s.offered_below) & (s.bank_wait == patience) & ~s.has_closed
            s.must_ask @= s.lends | (claims & ~s.busy)
            s.wants_down @= s.faces_down if s.lends else ~s.offered_above
            s.awaits_pes @= s.must_ask | s.asking
            s.is_changing @= s.asking | s.lends

        @update
        def up_regain() -> None:
            s.regains @= s.lends & (s.below.returns if s.faces_down else s.above.returns)

        @update_ff
        def up_offered() -> None:
            s.offered_above <<= ~s.reset & s.above.offers_down
            s.offered_below <<= ~s.reset & s.below.offers_up

        @update_ff
        def up_loan() -> None:
            if s.reset:
                s.lent <<= 0
                s.borrowed <<= 0
                s.faces_down <<= 0
            elif s.regains | s.seam.returns:
                s.lent <<= 0
                s.borrowed <<= 0
            elif s.grants:
                s.lent <<= s.lent | s.spare
                s.faces_down <<= s.seam.grants_down
            elif s.above.grants_down | s.below.grants_up:
                s.borrowed <<= s.below.extent if s.seam.asks_down else s.above.extent
                s.faces_down <<= s.seam.asks_down

        @update_ff
        def up_side() -> None:
            keeps = ~s.reset & ~s.regains
            s.lends_up <<= keeps & (s.lends_up | s.seam.grants_up)
            s.lends_down <<= keeps & (s.lends_down | s.seam.grants_down)

        # A claim is answered in the next cycle. A recall stands until the PEs are back.
        @update_ff
        def up_asking() -> None:
            if s.reset | s.regains | (s.asking & ~s.lends):
                s.seam.asks_up <<= 0
                s.seam.asks_down <<= 0
            elif s.must_ask & s.would_spill:
                s.seam.asks_up <<= ~s.wants_down
                s.seam.asks_down <<= s.wants_down

        @update_ff
        def up_need() -> None:
            recalled = concat(s.filling, ~s.filling) if s.regains & s.asking else Bits2(0)
            s.needy <<= 0 if s.reset else (s.needy & ~s.at_rest) | s.spilled | recalled
            if s.reset | s.closes:
                s.bank_wait <<= 0
            elif s.tries & (s.bank_wait != patience):
                s.bank_wait <<= s.bank_wait + 1 if s.waits_for_banks else 0

    def add_lender(s, shape: RowShape) -> None:
        """Offer those of the path's free PEs that the hook spares. Of two claims, that from below wins."""
        cols, reach, last, levels = shape.cols, shape.reach, shape.cols - 1, bits_for(shape.cols - 1)
        Mask = mk_bits(cols)
        in_reach = Mask((1 << cols) - (1 << cols - reach))
        s.policy = shape.hooks.lend(shape.sizes)
        s.policy.lent //= s.lent
        s.policy.has_segment //= s.has_segment
        s.policy.is_starting //= s.is_starting

        @update
        def up_free() -> None:
            s.policy.free @= 0
            needed = s.in_use & ~s.lent
            if ~s.borrows & ~s.asking & (s.needy == 0):
                for level in range(levels):
                    needed = needed | (needed >> (Mask(1) << Mask(level)))
                s.policy.free @= in_reach & ~s.lent & ~needed

        @update
        def up_spare() -> None:
            s.spare @= s.policy.spare & s.policy.free
            for i in range(reach):
                s.seam.extent[i] @= s.lent[last - i] | s.spare[last - i]

        @update
        def up_offer() -> None:
            s.seam.offers_up @= (s.spare != 0) & (~s.faces_down if s.lends else s.above.has_no_loan)
            s.seam.offers_down @= (s.spare != 0) & (s.faces_down if s.lends else s.below.has_no_loan)
            s.seam.grants_down @= s.seam.offers_down & s.below.asks_up
            s.seam.grants_up @= s.seam.offers_up & s.above.asks_down & ~s.seam.grants_down
            s.grants @= s.seam.grants_up | s.seam.grants_down

    def line_trace(s) -> str:
        return "?" if s.asking else "B" if s.borrows else "L" if s.lends else " "
