"""The messages of segfold.arch.messages as NumPy records, sized for the largest configuration.

Fixed sizes keep the configuration out of the types, so one compilation serves every configuration.
"""

from typing import Any

import numpy as np

from segfold.arch import layout
from segfold.arch.counters import counter_names
from segfold.arch.ports import Link
from segfold.cl.channel import channel_of
from segfold.config import schema
from segfold.native.compiled import Array, Record, bit_length, integers, logic, record
from segfold.native.vectors import WIDTH, each_vector, load, prefetch, store

MAX_LINE_WORDS = schema.MAX_LINE_BYTES // layout.WORD_BYTES
MAX_SEGMENT = schema.MAX_LINE_BYTES // layout.ELEMENT_BYTES

WORDS = ("words", "u4", (MAX_LINE_WORDS,))
A_COLUMN = (("rows", "i8"), ("last", "i8"), ("a", "u4", (schema.MAX_ROWS,)))
ELEMENTS = record(("count", "i8"), ("col", "u4", (MAX_SEGMENT,)), ("value", "u4", (MAX_SEGMENT,)))
TICKET = record(*integers("row", "start", "stop", "k_offset"))

MESSAGES = {
    "Job": record(
        *integers("a_pointers", "a_elements", "a_rows", "long_row"),
        *integers("b_pointers", "b_elements", "b_rows"),
        *integers("panels", "c_base", "c_lines"),
    ),
    "Done": record(*integers("c_full", "c_lines", "table_lines")),
    "LineRequest": record(("line", "i8")),
    "Line": record(WORDS),
    "BurstRequest": record(("burst", "i8")),
    "Burst": record(("words", "u4", (layout.BURST_WORDS,))),
    "LineWrite": record(("line", "i8"), WORDS),
    "Ticket": TICKET,
    "Scope": record(*integers("first_col", "whole")),
    "AElement": record(*integers("last", "urgent", "a", "k")),
    "BRow": record(("last", "i1"), ("urgent", "i1"), ("a", "u4"), ("start", "i4"), ("stop", "i4")),
    "Slice": record(("start", "i8"), ("count", "i8")),
    "Elements": ELEMENTS,
    "Segment": record(("b", ELEMENTS), *A_COLUMN),
    "Selection": record(*A_COLUMN, ("lane", "u4", (schema.MAX_ROWS,)), ("b", ELEMENTS, (schema.MAX_LANES,))),
    "Delivery": record(("last", "i8"), ("a", "u4"), ("b", ELEMENTS)),
    "Credit": record(("rows", "i8")),
    "Piece": record(*integers("length", "again", "next_col")),
    "Retired": record(*integers("ended", "c_full", "again", "first_col"), ("ticket", TICKET)),
    "AllRetired": record(("done", "i8")),
    "Beat": record(
        ("valid", "i8"),
        ("col", "u4", (schema.MAX_DRAIN_WIDTH,)),
        ("value", "u4", (schema.MAX_DRAIN_WIDTH,)),
    ),
}


def channel_type(link: Link) -> np.dtype[Any]:
    """One lane of a link."""
    return channel_of(MESSAGES[link.message], link.most_depth)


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
