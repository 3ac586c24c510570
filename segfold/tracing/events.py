"""What a frame, one cycle of a run, is made of.

Rows are those of the user's A, or of B transposed if the host chose that direction. Columns are those
that the hardware sees, after any preprocessing. A pair of things is indexed by context.
"""

from dataclasses import dataclass

ROW_STATES = {
    "inject": "takes a segment",
    "starved": "starved",
    "fifo": "FIFO full",
    "bank": "banks busy",
    "merge": "merging",
    "drain": "draining",
    "fold": "folding",
}
"""Each has an array counter, `<state>_row_cycles`. The order is that of the CL array's `did`."""


def row_noun(transposed: bool) -> str:
    """What a virtual row's `a_row` counts, in the user's terms."""
    return "B column" if transposed else "A row"


@dataclass
class Segment:
    """An entry of the window at the start of the cycle. An empty row of B gives one without columns."""

    cols: list[int]
    waiting: list[int]
    last: list[int]
    """The waiting PE rows whose virtual row has no younger segment. If this one overtakes older ones of such
    a row, the youngest of them is that row's last in the next frame."""
    sent: list[int]
    """The waiting PE rows that SelectA chose in this cycle, all on `lane`."""
    lane: int | None = None


@dataclass
class Merge:
    """The element that a PE handled, and what it did: keep, add, hop or shift, or evict its own entry."""

    action: str
    context: int
    col: int
    forwarded: int | None


@dataclass
class Pe:
    """A PE at the end of the cycle. PE (r, p) has the `index` r * cols + p."""

    index: int
    held: list[int | None]
    fifo: list[int]
    injected: bool
    merge: Merge | None
    twin: int | None
    """The column of the partial sum in its second accumulator, which only fp32 has."""
    stray: int | None
    """The column of a twin that it sent after an entry that was shifted on. It counts as a hop."""


@dataclass
class VirtualRow:
    """One pass over a row of A, against one panel of B. It is a rerun if `first_col` is not 0."""

    number: int
    """How many were dealt to the same PE row before it."""
    a_row: int
    elements: int
    panel: int
    tile: int | None
    """Its tile, counted from 0 in each panel. A rerun has none, and nor has a row that is dealt freely."""
    first_col: int
    whole: bool
    """Whether it has the whole scratchpad, and not one context's half."""


@dataclass
class Bank:
    """A bank of a scratchpad in which something happened."""

    index: int
    arrived: int | None
    """The column that joined its queue."""
    direct: bool
    """Whether that came from the register of far elements, and not out of the last PE."""
    action: str | None
    """What it did with `col`: store, add, collide, fail (its last try), replace, give_up, drop, wait (for
    the slot to be written) or read."""
    col: int | None


@dataclass
class Scratchpad:
    """At the end of the cycle."""

    far: list[int]
    """The columns in the register of far elements, which the banks have yet to take."""
    stored: list[int]
    """The slots in use in each bank."""
    slots: list[list[int | None]] | None
    """The column in each slot of each bank, if there are few."""
    limit: list[int | None]
    """The column from which a context leaves everything to a rerun."""
    banks: list[Bank]


@dataclass
class Loan:
    """A PE row's dealings with `neighbour`."""

    action: str
    """claims, is_refused, borrows, lends, recalls, empties, returns or regains."""
    neighbour: int
    pes: int
    """The PEs that changed hands at the end of the cycle."""


@dataclass
class Piece:
    """A settled virtual row tells the writeback unit its length, and from which column it needs a rerun."""

    context: int
    length: int
    rerun_from: int | None


@dataclass
class PeRow:
    state: str
    offered: list[int] | None
    """The columns of the segment that has been located, and is to be injected."""
    virtual_rows: list[VirtualRow | None]
    dealt: VirtualRow | None
    """What the A loader dealt to this PE row in this cycle."""
    backlog: int
    """Virtual rows that were dealt to it earlier, and have no context yet."""
    path: list[Pe]
    stalled: bool
    """Whether its PEs stood still, because the last one's element could not be spilled."""
    scratchpad: Scratchpad
    loan: Loan | None
    piece: Piece | None
    drained: list[int]


@dataclass
class Frame:
    cycle: int
    window: list[Segment]
    limit: str
    rows: list[PeRow]
    counts: dict[str, int]
    """What each counter, named `component.counter`, gained in this cycle."""
