"""The PEs of a path, all at once: their FIFOs of products, their adders and their mergers.

Masks and arrays are over positions on the path. Values are 32-bit patterns. A sum that takes two cycles, as
in fp32, is stored at once here, and is `landing` in the second cycle, in which the adder cannot use it. The
PE's *twin* takes an equal element meanwhile. See docs/array.md.
"""

from typing import NamedTuple

from segfold.arch.sizes import CONTEXTS
from segfold.cl.arithmetic import ADDER, add_vectors
from segfold.cl.masks import mux, update
from segfold.config.schema import MAX_FIFO_DEPTH, MAX_PATH
from segfold.native.compiled import Record, integers, logic, record
from segfold.native.vectors import (
    WIDTH,
    Vector,
    each_vector,
    load,
    load_where,
    store,
    where,
)

# A register in each PE. Masks: it is `valid`, and what it holds is also of `context` 1.
REGISTERS = record(*integers("valid", "context"), ("col", "u4", (MAX_PATH,)), ("value", "u4", (MAX_PATH,)))
PES = record(
    *integers("length", "fifo_depth"),
    # Masks: the FIFO held something at the clock edge; the twin's entry was pushed on, and left it a stray.
    *integers("ready", "stray"),
    # Masks: a sum is landing in an entry, that entry is of context 1, and a sum is landing in the twin.
    *integers("landing", "landing_context", "landing_in_twin"),
    ("adder", ADDER),
    ("held", REGISTERS, (CONTEXTS,)),
    # What each PE has forwarded.
    ("link", REGISTERS),
    ("twin", REGISTERS),
    # Head first.
    ("fifo", REGISTERS, (MAX_FIFO_DEPTH,)),
)


class Moves(NamedTuple):
    """Masks of what the PEs do in a cycle."""

    linked: int
    """It takes the element that its neighbour forwarded, and not the head of its FIFO."""
    context: int
    """That element, or the entry that it evicts, is of context 1."""
    inserts: int
    """The element takes the place of the entry, if there is one."""
    passes: int
    """The larger of the two goes on."""
    evicts: int


class Sums(NamedTuple):
    """Masks of what the adders and twins do in a cycle."""

    into_entry: int
    context: int
    """That entry is of context 1."""
    joins: int
    """It is the twin that is added to the entry, and not the element."""
    into_twin: int
    becomes_twin: int
    strays: int
    """The twin is forwarded."""


@logic
def of_context(context: int, in_context_1: int) -> int:
    """Of a mask that marks context 1, the mask that marks this context."""
    return in_context_1 ^ (int(context) - 1)


@logic
def full(pes: Record) -> int:
    return int(pes.fifo[pes.fifo_depth - 1].valid)


@logic
def enqueue(pes: Record, at: int, targets: int, context: int, cols: Vector, values: Vector) -> None:
    """Give products to those of the `WIDTH` PEs from `at` on that are `targets`. Their FIFOs have room."""
    targets &= ((1 << WIDTH) - 1) << at
    # Each PE puts its product in the first empty place of its FIFO.
    for place in range(pes.fifo_depth):
        entry = pes.fifo[place]
        entering = targets & ~entry.valid
        targets ^= entering
        entry.valid |= entering
        entry.context |= entering * context
        update(entry.col, at, entering, cols)
        update(entry.value, at, entering, values)


@logic
def _dequeue(pes: Record, length: int, popping: int) -> None:
    """In the FIFO of each PE that is `popping`, everything moves up by a place."""
    for place in range(pes.fifo_depth - 1):
        entry, behind = pes.fifo[place], pes.fifo[place + 1]
        entry.valid = mux(popping, behind.valid, entry.valid)
        entry.context = mux(popping, behind.context, entry.context)
        for at in each_vector(length):
            update(entry.col, at, popping, load(behind.col, at))
            update(entry.value, at, popping, load(behind.value, at))
    pes.fifo[pes.fifo_depth - 1].valid &= ~popping
    pes.fifo[pes.fifo_depth - 1].context &= ~popping


@logic
def contexts_at_work(pes: Record) -> int:
    """A mask of the contexts that have an element in a FIFO, link or twin, or a sum that is landing."""
    link, twin = pes.link, pes.twin
    zeros = (link.valid ^ link.context) | (twin.valid ^ twin.context) | (pes.landing ^ pes.landing_context)
    ones = link.context | twin.context | pes.landing_context
    for place in range(pes.fifo_depth):
        zeros |= pes.fifo[place].valid ^ pes.fifo[place].context
        ones |= pes.fifo[place].context
    return int(zeros != 0) | int(ones != 0) << 1


@logic
def _elements(pes: Record, linked: int, at: int) -> tuple[Vector, Vector]:
    """A PE's element: what the PE before it forwarded, if it is `linked`, or else the head of its FIFO."""
    link, head = pes.link, pes.fifo[0]
    return (
        where(linked >> at, load_where(linked >> at, link.col, at - 1), load(head.col, at)),
        where(linked >> at, load_where(linked >> at, link.value, at - 1), load(head.value, at)),
    )


@logic
def _entries(pes: Record, context: int, at: int) -> tuple[Vector, Vector]:
    """A PE's entry, of context 1 if its bit is set."""
    return (
        where(context >> at, load(pes.held[1].col, at), load(pes.held[0].col, at)),
        where(context >> at, load(pes.held[1].value, at), load(pes.held[0].value, at)),
    )


@logic
def _compare(pes: Record, length: int, linked: int, context: int) -> tuple[int, int]:
    """Where the element's column is equal to the entry's, and where it is smaller."""
    equal = smaller = 0
    for at in each_vector(length):
        cols, held_cols = _elements(pes, linked, at)[0], _entries(pes, context, at)[0]
        equal |= (cols == held_cols) << at
        smaller |= (cols < held_cols) << at
    return equal, smaller


@logic
def _plan_sums(pes: Record, moves: Moves, equal: int) -> Sums:
    """Each adder starts at most one sum, on operands that are not landing."""
    twin = pes.twin
    # A twin strays when its entry is pushed on. It leaves once its sum has landed and the link is free.
    stray = pes.stray | twin.valid & moves.inserts & ~(twin.context ^ moves.context)
    attached, is_ready = twin.valid & ~stray, ~pes.landing_in_twin
    strays = stray & is_ready & ~moves.passes
    # Else it joins its entry, once no sum is landing in either.
    joins = attached & is_ready & ~(pes.landing & ~(pes.landing_context ^ twin.context))
    # An equal element that finds the entry in use is added to the twin, or becomes the twin.
    diverted = equal & (joins | pes.landing & ~(pes.landing_context ^ moves.context))
    into_twin = diverted & attached & ~joins
    pes.stray = stray & ~strays
    context = mux(joins, twin.context, moves.context)
    return Sums(joins | equal & ~diverted, context, joins, into_twin, diverted & ~into_twin, strays)


@logic
def _move_words(pes: Record, moves: Moves, sums: Sums, at: int) -> None:
    """The datapath of the `WIDTH` PEs from `at` on. Each adds once, and writes its link, twin and entry."""
    link, twin = pes.link, pes.twin
    (cols, values), (held_cols, held_values) = (
        _elements(pes, moves.linked, at),
        _entries(pes, moves.context, at),
    )
    twin_cols, twin_values = load(twin.col, at), load(twin.value, at)
    augends = where(sums.into_twin >> at, twin_values, _entries(pes, sums.context, at)[1])
    addends = where(sums.joins >> at, twin_values, values)
    added = add_vectors(pes.adder, (sums.into_entry | sums.into_twin) >> at, augends, addends)

    # A PE forwards its stray twin, or else the entry that it lost, or else the element.
    displaced, strays = (moves.inserts | moves.evicts) >> at, sums.strays >> at
    store(link.col, at, where(strays, twin_cols, where(displaced, held_cols, cols)))
    store(link.value, at, where(strays, twin_values, where(displaced, held_values, values)))
    update(twin.col, at, sums.becomes_twin, cols)
    update(twin.value, at, sums.becomes_twin | sums.into_twin, where(sums.into_twin >> at, added, values))
    for index in range(CONTEXTS):
        inserts = moves.inserts & of_context(index, moves.context)
        adds = sums.into_entry & of_context(index, sums.context)
        update(pes.held[index].col, at, inserts, cols)
        update(pes.held[index].value, at, inserts | adds, where(inserts >> at, values, added))


@logic
def _move_flags(pes: Record, moves: Moves, sums: Sums) -> None:
    """The valid and context bits of the registers that `_move_words` writes."""
    link, twin = pes.link, pes.twin
    link.valid = moves.passes | moves.evicts | sums.strays
    link.context = link.valid & mux(sums.strays, twin.context, moves.context)
    twin.valid = twin.valid & ~(sums.joins | sums.strays) | sums.becomes_twin
    twin.context = twin.valid & mux(sums.becomes_twin, moves.context, twin.context)
    for index in range(CONTEXTS):
        mine = of_context(index, moves.context)
        pes.held[index].valid = (pes.held[index].valid | moves.inserts & mine) & ~(moves.evicts & mine)
    pes.landing, pes.landing_in_twin = sums.into_entry * pes.adder.is_late, sums.into_twin
    pes.landing_context = pes.landing & sums.context


@logic
def merge(pes: Record, length: int, linked: int, evicting: int, evicted_context: int) -> Moves:
    """Each PE takes the element forwarded to it, if `linked`, or else the head of its FIFO.

    It adds an equal column, or else keeps the smaller. One that is idle and `evicting` gives up its entry.
    """
    popping = pes.ready & ~linked
    taking = linked | popping
    evicts = evicting & ~(taking | pes.twin.valid | pes.landing)
    context = pes.link.context << 1 & linked | pes.fifo[0].context & popping | evicts * evicted_context
    # A PE that has no entry of that context keeps the element. One that has compares the columns.
    meets = taking & mux(context, pes.held[1].valid, pes.held[0].valid)
    equal, smaller = _compare(pes, length, linked, context)
    moves = Moves(linked, context, taking & (smaller | ~meets), meets & ~equal, evicts)
    sums = _plan_sums(pes, moves, meets & equal)
    # From the end of the path, so that each link is read before it is written.
    for back in each_vector(length):
        _move_words(pes, moves, sums, ((length - 1) & -WIDTH) - back)
    _move_flags(pes, moves, sums)
    _dequeue(pes, length, popping)
    pes.ready = pes.fifo[0].valid
    return moves


@logic
def stand_still(pes: Record) -> None:
    """A cycle without `merge`. Sums land all the same, and the FIFOs take products."""
    pes.landing = pes.landing_context = pes.landing_in_twin = 0
    pes.ready = pes.fifo[0].valid
