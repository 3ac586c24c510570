"""Spatial folding: a row that is about to spill claims free PEs at the end of a neighbouring row.

It does so once its scratchpad has held it up for its `patience`, which is 0 for eager claims.
It asks in one cycle, and the neighbour answers in the next. The PEs go back when the virtual row ends, or
when the lender is about to spill and recalls them. Their entries then move to the borrower's scratchpad,
where they meet whatever of the same columns was spilled before the loan.
"""

from segfold.cl import hooks
from segfold.cl.channel import can_pop
from segfold.cl.masks import low_mask, with_bit
from segfold.native.compiled import Array, Record, bit_length, logic
from segfold.native.vectors import each_bit, each_vector, load, store, where

ABOVE, BELOW = -1, 1


@logic
def _occupied(pes: Record) -> int:
    """The positions that hold an entry, or have an element queued, leaving or on its way to them."""
    return int(pes.held[0].valid | pes.held[1].valid | pes.ready | pes.link.valid | pes.link.valid << 1)


@logic
def _spare(s: Record, scope: Array, r: int) -> int:
    """The PEs that a row would lend now."""
    row, pes = s.row[r], s.row[r].pes
    if row.loan.needy or (s.borrowing | s.asking) >> r & 1:
        return 0
    free = pes.length - max(s.cols - s.reach, bit_length(_occupied(pes)))
    if free <= 0:
        return 0
    has_segment = (s.accepted | s.located) >> r & 1 != 0
    is_starting = (has_segment or can_pop(scope[r])) and not pes.held[row.filling].valid
    return hooks.spare(s.scratchpads.hooks, free, s.cols - pes.length, has_segment, is_starting)


@logic
def _spare_for(s: Record, scope: Array, r: int, side: int) -> int:
    """The PEs that row r can get on that side. A row has one loan at a time, which may grow."""
    lender = r + side
    if not 0 <= lender < s.rows or s.lending >> r & 1:
        return 0
    is_free = s.row[r].loan.neighbour == lender if s.borrowing >> r & 1 else not s.lending >> lender & 1
    return _spare(s, scope, lender) if is_free else 0


@logic
def _reshape(s: Record, r: int, length: int, neighbour: int) -> None:
    s.row[r].loan.next_length, s.row[r].loan.next_neighbour = length, neighbour
    s.answered |= 1 << r


@logic
def _answer(s: Record, scope: Array, r: int) -> None:
    """If both neighbours ask for a row's PEs, the one below gets them: a row's first choice is up."""
    row, lender = s.row[r], r + s.row[r].loan.asking
    spare, rival = _spare_for(s, scope, r, row.loan.asking), lender + 1
    if r < lender and rival < s.rows and s.row[rival].loan.asking == ABOVE:
        spare *= _spare_for(s, scope, rival, ABOVE) == 0
    _reshape(s, r, row.pes.length + spare, lender if spare else row.loan.neighbour)
    if spare:
        _reshape(s, lender, s.row[lender].pes.length - spare, r)
        s.loans += 1


@logic
def _give_back(s: Record, r: int) -> None:
    lender = s.row[r].loan.neighbour
    if (s.closed >> r | s.asking >> lender) & 1:
        s.yields |= 1 << r
        if not _occupied(s.row[r].pes) & ~low_mask(s.cols):
            _reshape(s, r, s.cols, lender)
            _reshape(s, lender, s.cols, r)


@logic
def decide(s: Record, scope: Array) -> None:
    """Settle, on the state at the clock edge, which paths change after this cycle, and who must ask."""
    s.busy, s.yields, s.answered = s.asking, 0, 0
    for r in each_bit(s.asking | s.borrowing):
        side = s.row[r].loan.asking
        # The row that is asked pauses whatever its answer, which is known too late.
        s.busy |= int(side != 0) << r + side
        if not side:
            _give_back(s, r)
        elif not s.lending >> r & 1:
            _answer(s, scope, r)
    s.busy |= s.yields
    # Only a context that is alone borrows.
    s.must_ask, may_claim = s.lending, s.strained & ~(s.busy | s.closed)
    # Only these rows can have anything to spill in this cycle or the next.
    for r in each_bit(s.nearly_strained & (s.accepted | s.located | s.merging | s.borrowing)):
        loan = s.row[r].loan
        loan.side = loan.next_side
        loan.next_side = (
            ABOVE if _spare_for(s, scope, r, ABOVE) else BELOW if _spare_for(s, scope, r, BELOW) else 0
        )
        s.must_ask |= may_claim & int(loan.side != 0) << r


@logic
def ask(s: Record, rows: int) -> None:
    """These rows `must_ask`, and would spill. A lender whose PEs come back in this very cycle need not."""
    for r in each_bit(rows & ~s.answered):
        loan = s.row[r].loan
        loan.asking = loan.neighbour - r if s.lending >> r & 1 else loan.side
        s.asking |= 1 << r


@logic
def note_waits(s: Record, tried: int, waiting_for_banks: int, closing: int) -> None:
    """Once one segment has waited long enough for the banks, its virtual row is strained until it ends."""
    # A row counts the cycles that its segment waits for the banks, and else starts again.
    counting = tried & ~s.strained
    restarting, counting = closing | counting & ~waiting_for_banks, counting & waiting_for_banks
    s.strained = s.nearly_strained = 0
    for at in each_vector(s.rows):
        waited = load(s.bank_wait, at)
        waited = where(restarting >> at, 0, where(counting >> at, waited + 1, waited))
        store(s.bank_wait, at, waited)
        s.strained |= (waited == s.patience) << at
        s.nearly_strained |= (waited + 2 > s.patience) << at
    s.nearly_strained &= low_mask(s.rows)


@logic
def apply(s: Record) -> None:
    """The clock edge of the loans. A row that has had to recall its PEs does not lend them again."""
    for r in each_bit(s.answered):
        row, loan = s.row[r], s.row[r].loan
        loan.needy |= ((s.asking & s.lending) >> r & 1) << row.filling
        row.pes.length, loan.neighbour, loan.asking = loan.next_length, loan.next_neighbour, 0
        s.lending = with_bit(s.lending, r, row.pes.length < s.cols)
        s.borrowing = with_bit(s.borrowing, r, row.pes.length > s.cols)
    s.asking &= ~s.answered
