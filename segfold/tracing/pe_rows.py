"""What a PE row did in a cycle. It follows the rules of segfold/cl/array.py, whose counters check it."""

from segfold.arch.sizes import CONTEXTS
from segfold.cl import drain
from segfold.cl.mesh import path_of
from segfold.native.compiled import Record
from segfold.tracing.banks import scratchpad
from segfold.tracing.deals import Deals
from segfold.tracing.events import ROW_STATES, Loan, Merge, Pe, PeRow, Piece, VirtualRow
from segfold.tracing.replay import Replay
from segfold.tracing.snapshot import Snapshot, bits, columns, pushed


class _Registers:
    """A register of each PE on a path, as plain numbers, which are quick to index."""

    def __init__(self, registers: Record) -> None:
        self._valid, self._context = int(registers["valid"]), int(registers["context"])
        self._cols: list[int] = registers["col"].tolist()

    def col(self, position: int) -> int | None:
        return self._cols[position] if position >= 0 and self._valid >> position & 1 else None

    def element(self, position: int) -> tuple[int, int] | None:
        """Its context and column."""
        col = self.col(position)
        return None if col is None else (self._context >> position & 1, col)


class _Pes:
    def __init__(self, pes: Record) -> None:
        self.link, self.twin = _Registers(pes["link"]), _Registers(pes["twin"])
        self._held = [*map(_Registers, pes["held"])]
        self.fifo = [*map(_Registers, pes["fifo"][: pes["fifo_depth"]])]

    def held(self, position: int) -> list[int | None]:
        return [entries.col(position) for entries in self._held]

    def queued(self, position: int) -> list[int]:
        return [col for entries in self.fifo if (col := entries.col(position)) is not None]


def _merge(held: list[int | None], context: int, col: int) -> Merge:
    entry = held[context]
    if entry is None or entry == col:
        return Merge("keep" if entry is None else "add", context, col, None)
    return Merge("hop" if entry < col else "shift", context, col, max(entry, col))


def _path(r: int, before: Snapshot, after: Snapshot) -> list[Pe]:
    """A path that changes does so at its end, in PEs that are idle."""
    was, pes, moved = _Pes(before.row[r]["pes"]), _Pes(after.row[r]["pes"]), not after.row_is(r, "stalled")
    path = []
    for position, index in enumerate(path_of(after.row[r], r, after.array["cols"])):
        merge, stray, left = None, None, len(was.queued(position))
        if moved and (element := was.link.element(position - 1)):
            merge = _merge(was.held(position), *element)
        elif moved and (element := was.fifo[0].element(position)):
            merge, left = _merge(was.held(position), *element), left - 1
        if moved and (sent := pes.link.element(position)) and (merge is None or merge.forwarded is None):
            stray = was.twin.col(position)
            if stray is None:
                merge = Merge("evict", *sent, sent[1])
        fifo, twin = pes.queued(position), pes.twin.col(position)
        path.append(Pe(index, pes.held(position), fifo, len(fifo) > left, merge, twin, stray))
    return path


def _loan(r: int, before: Snapshot, after: Snapshot) -> Loan | None:
    was, row, cols = before.row[r], after.row[r], after.array["cols"]
    length, neighbour = int(row["pes"]["length"]), int(row["loan"]["neighbour"])
    gained = length - int(was["pes"]["length"])
    if gained > 0:
        return Loan("borrows" if length > cols else "regains", neighbour, gained)
    if gained < 0:
        return Loan("lends" if length < cols else "returns", neighbour, -gained)
    if side := int(row["loan"]["asking"]):
        return Loan("recalls" if length < cols else "claims", r + side, 0)
    if side := int(was["loan"]["asking"]):
        return Loan("is_refused", r + side, 0)
    return Loan("empties", neighbour, 0) if after.row_is(r, "yields") else None


def _virtual_rows(r: int, before: Snapshot, deals: Deals) -> tuple[list[VirtualRow | None], int]:
    """What each context worked on, and how many more were waiting. Each virtual row gives one piece."""
    was, dealt = before.row[r], int(before.scope[r]["pushed"])
    oldest = int(before.piece[r]["pushed"]) - int(was["drain_phase"] == drain.SENDING)
    end = min(dealt, oldest + 1 + before.row_is(r, "closed"))
    found: list[VirtualRow | None] = [None] * CONTEXTS
    for number in range(oldest, end):
        found[number % CONTEXTS] = deals.virtual_row(r, number)
    return found, dealt - end


def pe_row(r: int, before: Snapshot, after: Snapshot, replay: Replay, deals: Deals) -> PeRow:
    """`replay` stands at the end of the cycle."""
    was = before.row[r]
    offered = columns(was["located"]["products"]) if before.row_is(r, "located") else None
    virtual_rows, backlog = _virtual_rows(r, before, deals)
    number = int(before.scope[r]["pushed"])
    sent, beat = pushed(before.piece[r], after.piece[r]), pushed(before.beat[r], after.beat[r])
    piece = None
    if sent is not None:
        rerun_from = int(sent["next_col"]) if sent["again"] else None
        piece = Piece(int(was["draining"]), int(sent["length"]), rerun_from)
    return PeRow(
        state=next(state for state, rows in zip(ROW_STATES, after.did, strict=True) if rows >> r & 1),
        offered=offered,
        virtual_rows=virtual_rows,
        dealt=deals.virtual_row(r, number) if after.scope[r]["pushed"] > number else None,
        backlog=backlog,
        path=_path(r, before, after),
        stalled=after.row_is(r, "stalled"),
        scratchpad=scratchpad(r, before, after, replay.slots[r]),
        loan=_loan(r, before, after),
        piece=piece,
        drained=[] if beat is None else [int(beat["col"][place]) for place in bits(beat["valid"])],
    )
