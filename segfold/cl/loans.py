"""Spatial folding: a row whose scratchpad holds it up claims free PEs at the end of a neighbouring row.

It asks in one cycle, and the neighbour answers in the next. The PEs go back when the virtual row ends, or
when the lender is about to spill and recalls them. Their entries then move to the borrower's scratchpad,
where they meet whatever of the same columns was spilled before the loan.
"""

from segfold.cl.channel import can_pop
from segfold.cl.mesh import low_mask, set_path
from segfold.compiled import Array, Record, bit_length, logic

ABOVE, BELOW = -1, 1


@logic
def _occupied(row: Record) -> int:
    """The positions that hold an entry, or have an element queued, leaving or on its way to them."""
    return int(row.context[0].held | row.context[1].held | row.queued | row.forwarding | row.forwarding << 1)


@logic
def _spare(s: Record, row: Record, has_work: bool) -> int:
    """The PEs that a row would lend now. Until a virtual row has begun, nothing says how many it needs."""
    awaits_row = has_work and not row.context[row.filling].held
    if row.length > s.cols or row.loan.asking or row.loan.needy or awaits_row:
        return 0
    kept = max(s.cols - s.reach, bit_length(_occupied(row)))
    return int(max(0, min(row.length - kept, s.claim)))


@logic
def _spare_for(s: Record, r: int, side: int) -> int:
    """The PEs that row r can get on that side. A row has one loan at a time, which may grow."""
    row, lender = s.row[r], r + side
    if not 0 <= lender < s.rows or row.length < s.cols:
        return 0
    is_free = row.loan.neighbour == lender if row.length > s.cols else s.row[lender].length == s.cols
    return int(s.row[lender].loan.spare) if is_free else 0


@logic
def _reshape(row: Record, length: int, neighbour: int) -> None:
    row.loan.next_length, row.loan.next_neighbour = length, neighbour


@logic
def _answer(s: Record, r: int) -> None:
    """If both neighbours ask for a row's PEs, the one below gets them: a row's first choice is up."""
    row, lender = s.row[r], r + s.row[r].loan.asking
    spare, rival = _spare_for(s, r, row.loan.asking), lender + 1
    if r < lender and rival < s.rows and s.row[rival].loan.asking == ABOVE and _spare_for(s, rival, ABOVE):
        spare = 0
    _reshape(row, row.length + spare, lender if spare else row.loan.neighbour)
    if spare:
        _reshape(s.row[lender], s.row[lender].length - spare, r)
        s.loans += 1


@logic
def _give_back(s: Record, r: int) -> None:
    row, loan = s.row[r], s.row[r].loan
    loan.yields = row.context[row.draining].closed != 0 or s.row[loan.neighbour].loan.asking != 0
    loan.busy |= loan.yields
    if loan.yields and not _occupied(row) & ~low_mask(s.cols):
        _reshape(row, s.cols, loan.neighbour)
        _reshape(s.row[loan.neighbour], s.cols, r)


@logic
def decide(s: Record, scope: Array) -> None:
    """Settle, on the state at the clock edge, which paths change at the end of this cycle."""
    for r in range(s.rows):
        row = s.row[r]
        has_work = can_pop(scope[r]) or row.accepted > row.injected
        row.loan.spare, row.loan.next_length, row.loan.yields = _spare(s, row, has_work), 0, False
        row.loan.busy, row.loan.side = row.loan.asking != 0, row.loan.next_side
    for r in range(s.rows):
        row = s.row[r]
        # The row that is asked pauses whatever its answer, which is known too late.
        s.row[r + row.loan.asking].loan.busy |= row.loan.asking != 0
        if row.length >= s.cols and row.loan.asking:
            _answer(s, r)
        elif row.length > s.cols:
            _give_back(s, r)
        row.loan.next_side = ABOVE if _spare_for(s, r, ABOVE) else BELOW if _spare_for(s, r, BELOW) else 0


@logic
def side_to_ask(s: Record, r: int) -> int:
    """Where row r has to ask for PEs before it may spill, or 0. Only a context that is alone borrows."""
    row = s.row[r]
    if row.length < s.cols:
        return int(row.loan.neighbour - r)
    is_strained = row.loan.bank_wait == s.patience and not row.loan.busy
    return int(row.loan.side) if is_strained and not row.context[row.draining].closed else 0


@logic
def ask(row: Record, side: int) -> None:
    """A lender whose PEs come back in this very cycle need not."""
    if not row.loan.next_length:
        row.loan.asking = side


@logic
def note_wait(s: Record, row: Record, waits_for_banks: bool) -> None:
    """Once one segment has waited long enough for the banks, its virtual row is strained until it ends."""
    if row.loan.bank_wait < s.patience:
        row.loan.bank_wait = row.loan.bank_wait + 1 if waits_for_banks else 0


@logic
def apply(s: Record, r: int, filling: int) -> None:
    """The clock edge of row r's loan. A row that has had to recall its PEs does not lend them again."""
    row = s.row[r]
    if row.loan.next_length:
        if row.loan.asking and row.length < s.cols:
            row.loan.needy |= 1 << filling
        row.loan.neighbour, row.loan.asking = row.loan.next_neighbour, 0
        set_path(s, r, row.loan.next_length)
