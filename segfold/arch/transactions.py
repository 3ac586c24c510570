"""What crosses each link. docs/contracts.md gives the rules that they follow.

Each class is the one declaration of a message. At FL it is sent as it is, as a *transaction*. Its annotations
give the wires that carry it at CL and RTL.

A *value* is the pattern of its bits: as many as the datatype has for an operand, and 32 for a sum.
The fields that go with `again` are zero without it. A transaction is not changed once it has been sent.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import Annotated, Any, NamedTuple, Self

from segfold.arch.fields import (
    ByPlace,
    ByRow,
    Counted,
    Lanes,
    LowBits,
    Number,
    Numbers,
    Rows,
    Scattered,
    Truth,
)
from segfold.arch.layout import BURST_WORDS, ELEMENT_ADDRESS_BITS, LINE_ADDRESS_BITS, WORD_BITS, bits_for
from segfold.config.schema import Config


def column_bits(config: Config) -> int:
    return config.array.column_bits


def _value_bits(config: Config) -> int:
    return config.value_bits


def segment_length(config: Config) -> int:
    return config.segment_length


def _drain_width(config: Config) -> int:
    return config.drain_width


Flag = Annotated[bool, Truth()]
Word = Annotated[int, Number(WORD_BITS)]
Column = Annotated[int, Number(column_bits)]
Value = Annotated[int, Number(_value_bits)]
LineAddress = Annotated[int, Number(LINE_ADDRESS_BITS)]
ElementAddress = Annotated[int, Number(ELEMENT_ADDRESS_BITS)]
BurstWords = Annotated[Sequence[int], Numbers("words", WORD_BITS, BURST_WORDS)]
LineWords = Annotated[Sequence[int], Numbers("words", WORD_BITS, lambda config: config.line_words)]
SegmentColumns = Annotated[Sequence[int], Counted("col", column_bits, segment_length)]
PieceLength = Annotated[int, Number(lambda c: bits_for(c.array.positions + c.array.scratchpad_slots))]
BeatColumns = Annotated[Sequence[int], Scattered("col", column_bits, _drain_width)]
BeatValues = Annotated[Sequence[int], Scattered("value", WORD_BITS, _drain_width)]

IN_TILES = 1 << WORD_BITS - 1
"""The `long_row` of a job in tiles. No row is that long, so an A loader without tiles deals it freely."""
TILE_BITS = 8
"""They tell 64 tiles ahead from 64 behind, and the queues of tickets hold 32 full tiles."""
TILE_STEP = 2
"""Tiles have odd numbers, since 0 stands for none."""


class Job(NamedTuple):
    """All that the accelerator is told. Addresses and `c_lines` are in lines."""

    a_pointers: LineAddress
    a_elements: LineAddress
    a_rows: Word
    long_row: Word
    """Rows of A with at least this many elements are dealt before the others. 0 keeps all in order, and
    IN_TILES deals them in tiles."""
    b_pointers: LineAddress
    b_elements: LineAddress
    b_rows: Word
    """In each panel."""
    panels: Word
    c_base: LineAddress
    c_lines: LineAddress


class Done(NamedTuple):
    """What the accelerator reports at the end of a job."""

    c_full: Annotated[int, Number(1)]
    c_lines: LineAddress
    """Taken by pages, from the bottom of C's buffer."""
    table_lines: LineAddress
    """Taken by the table, from the top."""


class LineRequest(NamedTuple):
    line: LineAddress


class Line(NamedTuple):
    words: LineWords


class BurstRequest(NamedTuple):
    burst: LineAddress


class Burst(NamedTuple):
    words: BurstWords


class Gather(NamedTuple):
    """Bursts of pointers that the cache is asked for together."""

    bursts: Annotated[
        Mapping[int, int], ByPlace(LINE_ADDRESS_BITS, "lanes", lambda config: max(1, config.pointer_lanes))
    ]
    """The address of each by its lane, which is that address modulo the lanes."""


class CachedBurst(NamedTuple):
    declines: Flag
    """A hint: the cache is short of room, and the rest of this job's pointers had better come from DRAM."""
    words: BurstWords


class LineWrite(NamedTuple):
    line: LineAddress
    words: LineWords
    """The rest of the line is zero."""


class Ticket(NamedTuple):
    """One pass over a row of A, which is a virtual row: where its elements are, and their panel of B."""

    row: Word
    start: ElementAddress
    stop: ElementAddress
    k_offset: Column


class Scope(NamedTuple):
    """The columns that count in a virtual row, and whether it gets the whole scratchpad."""

    first_col: Column
    whole: Flag


class _WithTile:
    """Adds `tile` to a named tuple. As in `os.stat_result` it is reached by name alone, and is not compared.

    So a class that knows no tiles can unpack the tuple and make one.
    """

    tile: Annotated[int, Number(TILE_BITS)] = 0
    """Of a row that runs in a tile: an odd number, which rises by two with each tile and wraps. Else 0."""

    def __new__(cls, *values: Any, tile: int = 0, **named: Any) -> Self:
        transaction = super().__new__(cls, *values, **named)
        if tile:
            transaction.tile = tile
        return transaction

    def _replace(self, **changes: Any) -> Self:
        named: Any = self
        return type(self)(**{**named._asdict(), "tile": self.tile, **changes})

    def __repr__(self) -> str:
        return f"{super().__repr__()[:-1]}, tile={self.tile})"


class _AElement(NamedTuple):
    last: Flag
    """It ends its virtual row."""
    urgent: Flag
    """It is in one of the job's long rows."""
    a: Value
    k: Column


class AElement(_WithTile, _AElement):
    """An element of A."""


class _BRow(NamedTuple):
    last: Flag
    urgent: Flag
    a: Value
    start: ElementAddress
    stop: Annotated[int, LowBits(lambda config: config.stop_bits, base="start")]


class BRow(_WithTile, _BRow):
    """An element of A, and the addresses of the row of B that it meets."""


class Slice(NamedTuple):
    """Consecutive elements of B, in one line or two."""

    start: ElementAddress
    length: Annotated[int, Number(lambda config: bits_for(config.segment_length), wire="count")]


class Elements(NamedTuple):
    """Elements of one row of B, with rising columns."""

    cols: SegmentColumns
    values: Annotated[Sequence[int], Counted("value", _value_bits, segment_length)]


class Segment(NamedTuple):
    """Elements of B, and the PE rows that multiply them."""

    a: Annotated[Mapping[int, int], ByRow(_value_bits)]
    """The value of A for each of those PE rows."""
    last: Annotated[Collection[int], Rows(among="rows")]
    """The PE rows for which it ends a virtual row."""
    b: Elements


class Selection(NamedTuple):
    """One turn of SelectA: a segment for each multicast lane in use, with only the PE rows that get it."""

    lanes: Annotated[Sequence[Segment], Lanes(Segment)]


class Delivery(NamedTuple):
    last: Flag
    a: Value
    b: Elements


class Credit(NamedTuple):
    rows: Annotated[Collection[int], Rows()]
    """The PE rows that took a delivery, and so have room for another."""


class Piece(NamedTuple):
    """A settled virtual row has `length` entries. With `again`, those from `next_col` on did not fit."""

    length: PieceLength
    again: Flag = False
    next_col: Column = 0


class Beat(NamedTuple):
    """Entries of a piece."""

    cols: BeatColumns
    values: BeatValues


class Retired(NamedTuple):
    """`ended` virtual rows need no other pass. With `again`, that of `ticket` needs one from `first_col`."""

    ended: Annotated[int, Number(lambda config: bits_for(config.dram.write_ports))]
    c_full: Flag = False
    again: Flag = False
    first_col: Column = 0
    ticket: Ticket = Ticket(0, 0, 0, 0)


class AllRetired(NamedTuple):
    done: Flag = True
