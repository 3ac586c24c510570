"""What a PE row did in a cycle. It follows the rules of segfold/cl/array.py, whose counters check it."""

from segfold.arch.sizes import CONTEXTS
from segfold.cl import drain
from segfold.cl.pe import ABSENT, EMPTY, STRAY
from segfold.compiled import Record
from segfold.tracing.banks import scratchpad
from segfold.tracing.deals import Deals
from segfold.tracing.events import ROW_STATES, Loan, Merge, Pe, PeRow, Piece, VirtualRow
from segfold.tracing.replay import Replay
from segfold.tracing.snapshot import Snapshot, bits, columns, pushed


def _merge(held: list[int], context: int, col: int) -> Merge:
    if held[context] == EMPTY:
        return Merge("keep", context, col, None)
    if held[context] == col:
        return Merge("add", context, col, None)
    return Merge("hop" if held[context] < col else "shift", context, col, max(held[context], col))


def _indices(row: Record) -> list[int]:
    return list(row["path"][: row["length"]].tolist())


def _path(r: int, before: Snapshot, after: Snapshot) -> list[Pe]:
    """A path that changes does so at its end, in PEs that are idle."""
    was, row = before.row[r], after.row[r]
    indices, parity, draining = _indices(row), int(was["parity"]), int(was["draining"])
    linked = queued = forwarding = 0
    if row["parity"] != parity:
        linked, queued, forwarding = int(was["forwarding"]) << 1, int(was["queued"]), int(row["forwarding"])
        linked &= (1 << int(was["length"])) - 1
    path = []
    for position, index in enumerate(indices):
        merge, left, was_held = None, before.queued[index], before.held[index]
        if linked >> position & 1:
            merge = _merge(was_held, *before.links[indices[position - 1]][parity])
        elif queued >> position & 1:
            merge, left = _merge(was_held, *before.head[index]), left - 1
        stray = None
        if forwarding >> position & 1 and (merge is None or merge.forwarded is None):
            if before.twin_is[index] == STRAY:
                stray = before.twin_col[index]
            else:
                merge = Merge("evict", draining, was_held[draining], was_held[draining])
        held = [None if col == EMPTY else col for col in after.held[index]]
        fifo = after.fifo[index][: after.queued[index]]
        twin = None if after.twin_is[index] == ABSENT else after.twin_col[index]
        path.append(Pe(index, held, fifo, len(fifo) > left, merge, twin, stray))
    return path


def _loan(r: int, was: Record, row: Record, cols: int) -> Loan | None:
    gained, neighbour = int(row["length"] - was["length"]), int(row["loan"]["neighbour"])
    if gained > 0:
        return Loan("borrows" if row["length"] > cols else "regains", neighbour, gained)
    if gained < 0:
        return Loan("lends" if row["length"] < cols else "returns", neighbour, -gained)
    if side := int(row["loan"]["asking"]):
        return Loan("recalls" if row["length"] < cols else "claims", r + side, 0)
    if side := int(was["loan"]["asking"]):
        return Loan("is_refused", r + side, 0)
    return Loan("empties", neighbour, 0) if row["loan"]["yields"] else None


def _virtual_rows(r: int, before: Snapshot, deals: Deals) -> tuple[list[VirtualRow | None], int]:
    """What each context worked on, and how many more were waiting. Each virtual row gives one piece."""
    was, dealt = before.row[r], int(before.scope[r]["pushed"])
    oldest = int(before.piece[r]["pushed"]) - int(was["drain_phase"] == drain.SENDING)
    end = min(dealt, oldest + 1 + int(was["context"]["closed"][was["draining"]]))
    found: list[VirtualRow | None] = [None] * CONTEXTS
    for number in range(oldest, end):
        found[number % CONTEXTS] = deals.virtual_row(r, number)
    return found, dealt - end


def pe_row(r: int, before: Snapshot, after: Snapshot, replay: Replay, deals: Deals) -> PeRow:
    """`replay` stands at the end of the cycle."""
    was, row, size = before.row[r], after.row[r], replay.config.array
    offered = columns(was["segment"][was["injected"] % 2]["b"]) if was["located"] > was["injected"] else None
    virtual_rows, backlog = _virtual_rows(r, before, deals)
    number = int(before.scope[r]["pushed"])
    sent, beat = pushed(before.piece[r], after.piece[r]), pushed(before.beat[r], after.beat[r])
    piece = None
    if sent is not None:
        rerun_from = int(sent["next_col"]) if sent["again"] else None
        piece = Piece(int(was["draining"]), int(sent["length"]), rerun_from)
    return PeRow(
        state=list(ROW_STATES)[row["did"]],
        offered=offered,
        virtual_rows=virtual_rows,
        dealt=deals.virtual_row(r, number) if after.scope[r]["pushed"] > number else None,
        backlog=backlog,
        path=_path(r, before, after),
        stalled=bool(was["forwarding"] and row["parity"] == was["parity"]),
        scratchpad=scratchpad(r, before, after, replay.slots[r]),
        loan=_loan(r, was, row, size.cols),
        piece=piece,
        drained=[] if beat is None else [int(beat["col"][place]) for place in bits(beat["valid"])],
    )
