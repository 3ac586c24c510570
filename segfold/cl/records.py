"""Messages as NumPy records, sized for the largest configuration.

Fixed sizes keep the configuration out of the types, so one compilation serves every configuration.
"""

import functools
from collections.abc import Iterable
from typing import Any

import numpy as np

from segfold.arch import layout
from segfold.arch.counters import counter_names
from segfold.arch.fields import format_of
from segfold.arch.ports import Link
from segfold.arch.transactions import Elements, Line, Segment
from segfold.arch.wires import Format, Wire
from segfold.cl.channel import channel_of
from segfold.config import schema
from segfold.native.compiled import Array, Record, bit_length, integers, logic, lowest_bit, record
from segfold.native.vectors import WIDTH, each_vector, load, prefetch, store

LARGEST = schema.Config.model_validate(
    {
        "array": {"rows": schema.MAX_ROWS, "cols": schema.MAX_COLS, "drain_width": schema.MAX_DRAIN_WIDTH},
        "multicast": {"width": schema.MAX_LANES},
        "cache": {"line": schema.MAX_LINE_BYTES, "pointer_lanes": schema.MAX_POINTER_LANES},
    }
)
"""No list of a message is longer in another configuration."""


def _field(wire: Wire) -> tuple[Any, ...]:
    """A number is an int64, which holds a mask of 64 rows. A list of numbers is words, for the vectors."""
    if isinstance(wire.item, Format):
        return wire.name, _record(wire.item.wires), (wire.entries,) if wire.entries else ()
    if wire.item > (layout.WORD_BITS if wire.entries else 64):
        raise TypeError(f"a CL record has no type for the {wire.item} bits of `{wire.name}`")
    return (wire.name, "u4", (wire.entries,)) if wire.entries else (wire.name, "i8")


def _record(wires: Iterable[Wire]) -> np.dtype[Any]:
    # Messages come first: Numba warns of a record that begins with all of another, as with `A_COLUMN`.
    return record(*map(_field, sorted(wires, key=lambda wire: isinstance(wire.item, int))))


@functools.cache
def record_of(transaction: type, without: str = "") -> np.dtype[Any]:
    return _record(wire for wire in format_of(transaction, LARGEST).wires if wire.name != without)


A_COLUMN = record_of(Segment, without="b")
(MAX_LINE_WORDS,), (MAX_SEGMENT,) = record_of(Line)["words"].shape, record_of(Elements)["col"].shape


def channel_type(link: Link) -> np.dtype[Any]:
    """One lane of a link."""
    return channel_of(record_of(link.message), link.most_depth)


def new_channels(link: Link, config: schema.Config) -> Array:
    """An empty channel for each lane of a link, or one if it has no lanes."""
    channels = np.zeros(link.lanes(config) if link.lanes else 1, channel_type(link)).view(np.recarray)
    channels.depth = link.depth(config)
    return channels


def indices(*names: str) -> list[tuple[str, str]]:
    """Record fields that index an array: unsigned, which spares Numba's test for a negative index."""
    return [(name, "u4") for name in names]


def counters_of(component: str) -> list[tuple[str, str]]:
    return integers(*counter_names(component))


@logic
def line_of(s: Record, element: int) -> int:
    """For a state with `line_elements`. That is a power of two, and a shift is quicker than a division."""
    return element >> lowest_bit(s.line_elements)


@logic
def copy_words(target: Array, source: Array, count: int) -> None:
    """`count` is not 0."""
    if count % WIDTH:
        for word in range(count):
            target[word] = source[word]
    else:
        for at in each_vector(count):
            store(target, at, load(source, at))


@logic
def prefetch_words(words: Array, count: int) -> None:
    """Have the host fetch them, since it would otherwise wait for its own memory when they are used."""
    for at in each_vector(count):
        prefetch(words, at)
    prefetch(words, count - 1)


@logic
def copy_elements(target: Record, source: Record) -> None:
    target.count = source.count
    for at in each_vector(min(source.count, MAX_SEGMENT)):
        store(target.col, at, load(source.col, at))
        store(target.value, at, load(source.value, at))


@logic
def copy_a_column(target: Record, source: Record) -> None:
    target.rows, target.last = source.rows, source.last
    for at in each_vector(bit_length(source.rows)):
        store(target.a, at, load(source.a, at))
