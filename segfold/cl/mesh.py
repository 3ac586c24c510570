"""The state of the PE array, and one cycle of a row's merge network.

A virtual row runs left to right through its home row. If it has borrowed PEs, it turns up or down at the
end and runs back, right to left, through the neighbouring row. What leaves its last PE is spilled.
A PE is empty when it changes hands, so each row keeps the state of the PEs on its path, by position.
"""

from segfold.arch.transactions import Elements
from segfold.cl import pe
from segfold.cl.arithmetic import OPERANDS
from segfold.cl.channel import channel_of
from segfold.cl.ipm import IPM
from segfold.cl.masks import low_mask
from segfold.cl.records import counters_of, indices, record_of
from segfold.cl.scratchpad import ELEMENT, SCRATCHPADS
from segfold.config.schema import MAX_ROWS
from segfold.native.compiled import Record, count_bits, integers, logic, record
from segfold.native.vectors import WIDTH

ZERO_OFFSET, BY_IPM, IDEAL, FIXED_TILES = range(4)
# What a row's cycle can go to, in the order of the counters.
INJECT, STARVED, FIFO, BANK, MERGE, DRAIN, FOLD = USES = range(7)

ACCEPTED = record(*integers("last", "whole", "first_col"), ("operands", OPERANDS))
LOCATED = record(
    *integers("last", "whole", "first_col", "start"),
    # Masks of its elements: `wanted` in this pass, `above` the last PE's column, and for PEs or for banks.
    *integers("wanted", "above", "near", "far"),
    # A mask of the positions that the near ones go to.
    *integers("targets"),
    ("products", record_of(Elements)),
)
LOAN = record(
    # This row has PEs of `neighbour` if its path is longer than the row, and has lent some if it is shorter.
    # It is `asking` the row on that side for PEs, or for its own back.
    *integers("neighbour", "asking"),
    # A mask of the contexts that have spilled or recalled, and so keep the row from lending.
    *integers("needy"),
    # Where PEs were to be had in the last cycle, where they are in this one, and the path of the next.
    *integers("side", "next_side", "next_length", "next_neighbour"),
)
ROW = record(
    # The context that takes segments, and the one that drains next.
    *indices("filling", "draining"),
    # `changed` is a mask of the positions where the IPM is behind.
    *integers("drain_phase", "changed"),
    ("loan", LOAN),
    ("spills", channel_of(ELEMENT)),
    ("accepted", ACCEPTED),
    ("located", LOCATED),
    ("ipm", IPM),
    ("pes", pe.PES),
)
STATE = record(
    *integers("rows", "cols", "reach", "patience", "drain_width"),
    *integers("mapping", "ipm_write_ports", "multiplier"),
    # Masks of rows. It has a segment at that step; its older context has its last segment, and so have both.
    *integers("accepted", "located", "closed", "both_closed"),
    # Its PEs have elements, a sum is landing, its IPM is behind, a spill is queued, and its path stood still.
    *integers("merging", "landing", "ipm_behind", "spilling", "stalled"),
    # It is asking, it has lent or borrowed PEs, and its virtual row is strained, or a cycle short of that.
    *integers("asking", "lending", "borrowing", "strained", "nearly_strained"),
    # Decided at the start of each cycle. A row that is `busy` with a loan injects nothing, one that `yields`
    # empties its borrowed PEs, one that `must_ask` may not spill, and one that is `answered` has a next path.
    *integers("busy", "yields", "must_ask", "answered"),
    # For each use, the rows whose last cycle went to it.
    ("did", "i8", (len(USES),)),
    *counters_of("array"),
    # Cycles that each row's segment has waited for the banks. It stays once it has reached the patience.
    ("bank_wait", "u4", (MAX_ROWS,)),
    ("row", ROW, (MAX_ROWS,)),
    ("scratchpads", SCRATCHPADS),
)


def path_of(row: Record, r: int, cols: int) -> list[int]:
    """The PEs on row r's path, in order. PE (r, p) is r * cols + p."""
    lender = int(row["loan"]["neighbour"])
    pes = [*range(r * cols, (r + 1) * cols), *reversed(range(lender * cols, (lender + 1) * cols))]
    return pes[: row["pes"]["length"]]


@logic
def merge_row(s: Record, r: int) -> None:
    row, pes = s.row[r], s.row[r].pes
    borrowed = ~low_mask(s.cols)
    evicting = pes.held[row.draining].valid & borrowed if s.yields >> r & 1 else 0
    linked = pes.link.valid << 1 & low_mask(pes.length)
    # Compiled twice, since the code for a path that one vector holds needs no loops.
    if pes.length <= WIDTH:
        moves = pe.merge(pes, WIDTH, linked, evicting, row.draining)
    else:
        moves = pe.merge(pes, pes.length, linked, evicting, row.draining)
    if not s.both_closed >> r & 1:
        row.changed |= moves.inserts & pe.of_context(row.filling, moves.context)
    shifts = moves.passes & moves.inserts
    s.shifts += count_bits(shifts)
    s.hops += count_bits(pes.link.valid & ~(shifts | moves.evicts))
    s.folds += count_bits(moves.inserts & ~shifts & borrowed)
    s.merging |= int(pes.ready | pes.link.valid | pes.twin.valid != 0) << r
    s.landing |= int(pes.landing != 0) << r
    s.ipm_behind |= int(row.changed != 0) << r
