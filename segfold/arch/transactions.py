"""What crosses each link, as plain Python. docs/contracts.md gives the rules that they follow.

A *value* is the pattern of its bits: 32 for fp32 and for every sum, and 8 for an int8 operand.
A transaction is not changed once it has been sent.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple


class Job(NamedTuple):
    """All that the accelerator is told. Addresses and `c_lines` are in lines."""

    a_pointers: int
    a_elements: int
    a_rows: int
    long_row: int
    """Rows of A with at least this many elements are dealt before the others. 0 keeps all in order."""
    b_pointers: int
    b_elements: int
    b_rows: int
    """In each panel."""
    panels: int
    c_base: int
    c_lines: int


class Done(NamedTuple):
    """What the accelerator reports at the end of a job."""

    c_full: int
    c_lines: int
    """Taken by pages, from the bottom of C's buffer."""
    table_lines: int
    """Taken by the table, from the top."""


class LineRequest(NamedTuple):
    line: int


class Line(NamedTuple):
    words: Sequence[int]


class BurstRequest(NamedTuple):
    burst: int


class Burst(NamedTuple):
    words: Sequence[int]


class LineWrite(NamedTuple):
    line: int
    words: Sequence[int]
    """The rest of the line is zero."""


class Ticket(NamedTuple):
    """One pass over a row of A, which is a virtual row: where its elements are, and their panel of B."""

    row: int
    start: int
    stop: int
    k_offset: int


class Scope(NamedTuple):
    """The columns that count in a virtual row, and whether it gets the whole scratchpad."""

    first_col: int
    whole: bool


class AElement(NamedTuple):
    last: bool
    """It ends its virtual row."""
    urgent: bool
    """It is in one of the job's long rows."""
    a: int
    k: int


class BRow(NamedTuple):
    """An element of A, and the addresses of the row of B that it meets."""

    last: bool
    urgent: bool
    a: int
    start: int
    stop: int


class Slice(NamedTuple):
    """Consecutive elements of B, in one line or two."""

    start: int
    length: int


class Elements(NamedTuple):
    """Elements of one row of B, with rising columns."""

    cols: Sequence[int]
    values: Sequence[int]


class Segment(NamedTuple):
    """Elements of B, and the PE rows that multiply them."""

    a: Mapping[int, int]
    """The value of A for each of those PE rows."""
    last: Collection[int]
    """The PE rows for which it ends a virtual row."""
    b: Elements


class Selection(NamedTuple):
    """One turn of SelectA: a segment for each multicast lane in use, with only the PE rows that get it."""

    lanes: Sequence[Segment]


class Delivery(NamedTuple):
    last: bool
    a: int
    b: Elements


class Credit(NamedTuple):
    rows: Collection[int]
    """The PE rows that took a delivery, and so have room for another."""


class Piece(NamedTuple):
    """A settled virtual row has `length` entries. With `again`, those from `next_col` on did not fit."""

    length: int
    again: bool = False
    next_col: int = 0


class Beat(NamedTuple):
    """Entries of a piece."""

    cols: Sequence[int]
    values: Sequence[int]


class Retired(NamedTuple):
    """`ended` virtual rows need no other pass. With `again`, that of `ticket` needs one from `first_col`."""

    ended: int
    c_full: bool = False
    again: bool = False
    first_col: int = 0
    ticket: Ticket = Ticket(0, 0, 0, 0)


class AllRetired(NamedTuple):
    done: bool = True
