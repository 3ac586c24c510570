"""The messages of the array's four units when each stands alone, declared as in `transactions`.

Each unit takes requests on `recv`, and sends responses on `send` through a queue.
"""

from collections.abc import Sequence
from typing import Annotated, NamedTuple

from segfold.arch.fields import Counted, Number, Scattered
from segfold.arch.layout import WORD_BITS, bits_for
from segfold.arch.sizes import SIDES
from segfold.arch.transactions import (
    BeatColumns,
    BeatValues,
    Column,
    Flag,
    PieceLength,
    SegmentColumns,
    Word,
    column_bits,
    segment_length,
)
from segfold.config.schema import Config


def _positions(config: Config) -> int:
    return config.array.positions


Position = Annotated[int, Number(lambda config: bits_for(config.array.positions))]


class PeRequest(NamedTuple):
    """For the context `parity`. It `drains` or `evicts` its entry, or else brings elements.

    With `pushes`, a `product` enters the FIFO for column `col`. A bit of `arrives` names a neighbour that
    sends `link_col` and `link_value`.
    """

    parity: Flag
    drains: Flag
    evicts: Flag
    pushes: Flag
    col: Column
    product: Word
    arrives: Annotated[int, Number(SIDES)]
    link_col: Column
    link_value: Word


class PeResponse(NamedTuple):
    """A forwarded element, or the entry that was `drained`.

    The PE stalls, as the last of a path does, while the queue of responses cannot take what it forwards.
    """

    drained: Flag
    parity: Flag
    col: Column
    value: Word


class IpmRequest(NamedTuple):
    """It `clears` the IPM, `writes` `col` as the key at `position`, or else looks `col` up."""

    clears: Flag
    writes: Flag
    position: Position
    col: Column


class IpmResponse(NamedTuple):
    start: Position


class ShifterRequest(NamedTuple):
    """A segment, how many of its elements are `skipped`, its `start` and the path's `length`."""

    start: Position
    length: Position
    skipped: Annotated[int, Number(lambda config: bits_for(config.segment_length))]
    cols: SegmentColumns
    values: Annotated[Sequence[int], Counted("value", WORD_BITS, segment_length)]


class ShifterResponse(NamedTuple):
    """The elements by position. `placed` marks their lanes: the others lie past the end."""

    placed: Annotated[int, Number(segment_length)]
    cols: Annotated[Sequence[int], Scattered("col", column_bits, _positions)]
    values: Annotated[Sequence[int], Scattered("value", WORD_BITS, _positions)]


class ScratchpadRequest(NamedTuple):
    """An element. `last` ends its virtual row, and `whole` is as in that row's scope."""

    last: Flag
    whole: Flag
    col: Column
    value: Word


class ScratchpadResponse(NamedTuple):
    """Each virtual row gives one that `announces` its piece, and then that piece's beats."""

    announces: Flag
    length: PieceLength
    again: Flag
    next_col: Column
    cols: BeatColumns
    values: BeatValues
