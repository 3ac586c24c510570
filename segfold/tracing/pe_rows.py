"""What a PE row did in a cycle. It follows the rules of segfold/cl/array.py, whose counters check it."""

from segfold.cl import drain, ipm
from segfold.cl.pe import EMPTY
from segfold.compiled import Record
from segfold.config.schema import ArrayConfig
from segfold.sizes import CONTEXTS
from segfold.tracing.banks import scratchpad
from segfold.tracing.deals import Deals
from segfold.tracing.events import Loan, Merge, Pe, PeRow, Piece, VirtualRow
from segfold.tracing.replay import Replay
from segfold.tracing.snapshot import Snapshot, bits, columns, head, pushed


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
        elif forwarding >> position & 1:
            merge = Merge("evict", draining, was_held[draining], was_held[draining])
        held = [None if col == EMPTY else col for col in after.held[index]]
        fifo = after.fifo[index][: after.queued[index]]
        path.append(Pe(index, held, fifo, len(fifo) > left, merge))
    return path


def _has_far_elements(r: int, before: Snapshot, offered: list[int], size: ArrayConfig) -> bool:
    """Whether part of the segment would go straight to the banks."""
    was = before.row[r]
    first_col, limit = head(before.scope[r])["first_col"], before.pad[r]["limit"][was["filling"]]
    wanted = [col for col in offered if first_col <= col < limit]
    if not wanted:
        return False
    held = [before.held[index][was["filling"]] for index in _indices(was)]
    start = 0
    if size.mapping == "ideal":
        start = max((position + 1 for position, col in enumerate(held) if col < offered[0]), default=0)
    stride = ipm.root_stride(2 * size.cols) if size.mapping == "ipm" else 0
    while stride:
        start += stride * int(was["ipm"]["key"][start + stride - 1] < offered[0])
        stride >>= 1
    return wanted[-1] > held[-1] or start + len(wanted) > len(held)


def _is_settled(was: Record, pad: Record, cols: int) -> bool:
    context = was["context"][was["draining"]]
    is_moving = context["moving"] or context["queued_spills"] or pad["moving"][was["draining"]]
    return bool(context["closed"] and not is_moving and was["length"] <= cols)


def _state(r: int, before: Snapshot, after: Snapshot, offered: list[int] | None, size: ArrayConfig) -> str:
    was, row, pad = before.row[r], after.row[r], before.pad[r]
    if offered is None or not before.scope[r]["level"] or not before.can_credit:
        return "starved"
    if after.delivery[r]["popped"] > before.delivery[r]["popped"]:
        return "inject"
    closed, is_alone = was["context"]["closed"], head(before.scope[r])["whole"] or pad["whole"]
    if closed[was["filling"]] or (closed[was["draining"]] and is_alone):
        return "drain" if _is_settled(was, pad, size.cols) else "merge"
    if row["pending"]:
        return "bank"
    if row["loan"]["busy"] or (row["loan"]["asking"] and _has_far_elements(r, before, offered, size)):
        return "fold"
    return "fifo"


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
    offered = columns(head(before.delivery[r])["b"]) if before.delivery[r]["level"] else None
    virtual_rows, backlog = _virtual_rows(r, before, deals)
    number = int(before.scope[r]["pushed"])
    sent, beat = pushed(before.piece[r], after.piece[r]), pushed(before.beat[r], after.beat[r])
    piece = None
    if sent is not None:
        rerun_from = int(sent["next_col"]) if sent["again"] else None
        piece = Piece(int(was["draining"]), int(sent["length"]), rerun_from)
    return PeRow(
        state=_state(r, before, after, offered, size),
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
