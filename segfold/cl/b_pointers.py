"""The pointer buffer finds, for each element of A, where the row of B that it meets begins and ends.

It is a direct-mapped cache of B's row pointers, in banks whose frames hold one burst of 8. As in the cache,
tags are checked long before data is read, so misses overlap. A cycle's lookups stay together as a batch.
Once a job has evicted a frame, its misses go to the cache, several in a gather, until that declines them.
"""

import numpy as np

from segfold.arch import layout, sizes
from segfold.arch.transactions import BRow
from segfold.cl.channel import (
    can_pop,
    can_push,
    channel_of,
    first_in_turn,
    latch,
    next_lane,
    peek,
    pop,
    push,
    push_copy,
)
from segfold.cl.component import SteppedComponent
from segfold.cl.records import copy_words, counters_of, record_of
from segfold.config.schema import MAX_POINTER_BANKS, MAX_ROWS, Config
from segfold.native.compiled import Array, Record, integers, logic, lowest_bit, new_record, record
from segfold.native.vectors import each_bit

_BURST_MASK = (1 << layout.LINE_ADDRESS_BITS) - 1
_LAST_PLACE = layout.BURST_WORDS - 1

# An element needs pointers k and k + 1. If they lie in two bursts it is looked up twice: first for `start`
# alone, at the last `place`, and then, as one of `second`, for `stop` alone.
BATCH = record(
    *integers("rows", "last", "urgent", "second", "banks", "missed", "gathers"),
    ("burst", "u4", (MAX_POINTER_BANKS,)),
    ("row", record(("a", "u4"), ("bank", "u1"), ("place", "u1"), ("tile", "u2")), (MAX_ROWS,)),
)
# A frame is valid if its `job` is the present one.
FRAME = record(*integers("job", "burst"), ("words", "u4", (layout.BURST_WORDS,)))
STATE = record(
    *integers("rows", "banks", "line_bursts", "line_elements", "stop_mask"),
    *integers("job", "first_burst", "first_element", "turn", "second"),
    # Whether this job's pointers have outgrown the buffer, whether the cache has declined them since, and
    # whether the unsent misses go to the cache.
    *integers("lanes", "outgrown", "declined", "gathers"),
    # Whether a batch's tags are being checked, and the misses of the one before that are still to be sent.
    *integers("checking", "unsent"),
    ("missed_burst", "u4", (MAX_POINTER_BANKS,)),
    # The fills that the oldest waiting batch has had, and whether the batch before it is being read.
    *integers("filled", "reading"),
    # The PE rows that have `found` both of their pointers.
    *integers("answering"),
    ("found", record_of(BRow), (MAX_ROWS,)),
    *counters_of("b_pointers"),
    ("in_flight", "i8", (MAX_ROWS,)),
    # A batch keeps one slot from when it is picked until it has been read, so there are more slots than wait.
    ("waiting", channel_of(BATCH, 2 * sizes.POINTER_BATCHES)),
)


def new_storage(config: Config) -> tuple[Record, Array]:
    s = new_record(STATE)
    s.rows, s.banks = config.array.rows, config.pointer_banks
    s.line_bursts, s.line_elements = config.cache.line // layout.BURST_BYTES, config.line_elements
    s.lanes = config.pointer_lanes
    s.job, s.stop_mask = 1, (1 << config.stop_bits) - 1
    s.waiting["depth"] = sizes.POINTER_BATCHES
    return s, np.zeros(config.pointer_frames, FRAME).view(np.recarray)


@logic
def _frame(frames: Array, burst: int) -> Record:
    return frames[burst & (len(frames) - 1)]


@logic
def _batch(s: Record, number: int) -> Record:
    return s.waiting.slot[number % len(s.waiting.slot)]


@logic
def _pick(s: Record, a_element: Array, ready: int) -> None:
    """Each bank serves the first of its rows in turn, and all others that want the same burst."""
    batch = _batch(s, s.waiting.pushed)
    batch.rows = batch.last = batch.urgent = batch.banks = batch.missed = 0
    batch.second = s.second
    while ready:
        row = first_in_turn(ready, s.turn)
        bit = 1 << row
        ready ^= bit
        element, is_second = peek(a_element[row]), s.second >> row & 1
        burst = element.k // layout.BURST_WORDS + is_second
        bank = burst & (s.banks - 1)
        if batch.banks >> bank & 1 and batch.burst[bank] != burst:
            continue
        batch.banks |= 1 << bank
        batch.burst[bank] = burst
        batch.rows |= bit
        batch.last |= element.last << row
        batch.urgent |= element.urgent << row
        lookup = batch.row[row]
        lookup.a, lookup.bank, lookup.place = element.a, bank, element.k & _LAST_PLACE
        lookup.tile = element.tile
        if lookup.place == _LAST_PLACE:
            s.second ^= bit
        if not s.second & bit:
            pop(a_element[row])
            s.in_flight[row] += 1
    s.turn = next_lane(s.turn, s.rows)
    s.checking = True


@logic
def _check_tags(s: Record, frames: Array, declined: bool) -> None:
    batch = push(s.waiting)
    s.gathers = batch.gathers = s.outgrown and not declined
    for bank in each_bit(batch.banks):
        frame = _frame(frames, batch.burst[bank])
        if frame.job == s.job and frame.burst == batch.burst[bank]:
            s.hits += 1
        else:
            s.outgrown |= frame.job == s.job and s.lanes > 0
            frame.job, frame.burst = s.job, batch.burst[bank]
            batch.missed |= 1 << bank
            s.missed_burst[bank] = batch.burst[bank]
            s.misses += 1
    s.checking, s.unsent = False, batch.missed


@logic
def _select(s: Record, frames: Array) -> None:
    batch = _batch(s, s.waiting.popped - 1)
    for row in each_bit(batch.rows):
        lookup, found = batch.row[row], s.found[row]
        words = _frame(frames, batch.burst[lookup.bank]).words
        if not batch.second >> row & 1:
            found.start = (s.first_element + words[lookup.place]) & layout.ELEMENT_ADDRESS_MASK
            if lookup.place == _LAST_PLACE:
                continue
        found.stop = (s.first_element + words[(lookup.place + 1) & _LAST_PLACE]) & s.stop_mask
        found.last, found.urgent, found.a = batch.last >> row & 1, batch.urgent >> row & 1, lookup.a
        found.tile = lookup.tile
        s.answering |= 1 << row


@logic
def _answer(s: Record, b_row: Array) -> None:
    """An empty row of B is dropped, unless it ends a virtual row. It then starts and stops at 0."""
    answering, s.answering = s.answering, 0
    for row in each_bit(answering):
        s.in_flight[row] -= 1
        found = s.found[row]
        if found.stop != found.start & s.stop_mask:
            push_copy(b_row[row], found)
        elif found.last:
            found.start = found.stop = 0
            push_copy(b_row[row], found)


@logic
def _first_of_each_lane(s: Record, banks: int) -> int:
    """A bank's bursts all take one lane. Of the banks that share it, the lowest goes first."""
    first, free = 0, (1 << s.lanes) - 1
    for low in range(0, s.banks, s.lanes):
        first |= (banks >> low & free) << low
        free &= ~(banks >> low)
    return first


@logic
def _lane(s: Record, bank: int) -> int:
    return int((s.first_burst + bank) & (s.lanes - 1))


@logic
def _send_gather(s: Record, gather: Record) -> None:
    banks, gather.lanes = _first_of_each_lane(s, s.unsent), 0
    for bank in each_bit(banks):
        gather.lanes |= 1 << _lane(s, bank)
        gather.bursts[_lane(s, bank)] = (s.first_burst + s.missed_burst[bank]) & _BURST_MASK
    s.unsent ^= banks


@logic
def _fill_from_cache(s: Record, frames: Array, gather_response: Array) -> None:
    """The oldest batch takes a fill on each lane. It may then read in the same cycle."""
    batch = peek(s.waiting)
    for bank in each_bit(_first_of_each_lane(s, batch.missed & ~s.filled)):
        response = gather_response[_lane(s, bank)]
        if can_pop(response):
            s.declined |= peek(response).declines
            copy_words(_frame(frames, batch.burst[bank]).words, pop(response).words, layout.BURST_WORDS)
            s.filled |= 1 << bank


@logic
def _fill_or_read(s: Record, frames: Array, pointer_response: Record) -> None:
    """The oldest batch takes its fills from DRAM, one a cycle, and then reads all its banks."""
    batch = peek(s.waiting)
    missing = batch.missed & ~s.filled
    if not missing:
        pop(s.waiting)
        s.reading, s.filled = True, 0
    elif can_pop(pointer_response) and not batch.gathers:
        frame = _frame(frames, batch.burst[lowest_bit(missing)])
        copy_words(frame.words, pop(pointer_response).words, layout.BURST_WORDS)
        s.filled |= missing & -missing


@logic
def tick(
    s: Record,
    frames: Array,
    job: Record,
    a_element: Array,
    pointer_request: Record,
    pointer_response: Record,
    b_row: Array,
    gather_request: Array | None = None,
    gather_response: Array | None = None,
) -> None:
    # A lookup starts only if its answer is sure of a place, so one PE row never holds up the others.
    ready, declined = 0, s.declined
    for row in range(s.rows):
        has_place = s.in_flight[row] + b_row[row].level < b_row[row].depth
        ready |= int(can_pop(a_element[row]) & has_place) << row
    _answer(s, b_row)
    if s.reading:
        _select(s, frames)
        s.reading = False
    if can_pop(s.waiting):
        if gather_response is not None and peek(s.waiting).gathers:
            _fill_from_cache(s, frames, gather_response)
        _fill_or_read(s, frames, pointer_response)
    if gather_request is not None and s.unsent and s.gathers and can_push(gather_request[0]):
        _send_gather(s, push(gather_request[0]))
    if s.unsent and not s.gathers and can_push(pointer_request):
        push(pointer_request).burst = (s.first_burst + s.missed_burst[lowest_bit(s.unsent)]) & _BURST_MASK
        s.unsent &= s.unsent - 1
    if s.checking and can_push(s.waiting) and not s.unsent:
        _check_tags(s, frames, declined)
    if ready and not s.checking:
        _pick(s, a_element, ready)
    latch(s.waiting)
    if can_pop(job):
        begun = pop(job)
        s.job, s.outgrown, s.declined = s.job + 1, False, False
        s.first_burst, s.first_element = begun.b_pointers * s.line_bursts, begun.b_elements * s.line_elements


def trace(s: Record) -> str:
    return f"P {s.waiting['level']:>3} waiting"


class BPointersCL(SteppedComponent):
    name, new_storage, tick, trace = "b_pointers", new_storage, tick, trace
    later_links = ("gather_request", "gather_response")
