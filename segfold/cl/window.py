"""The active window and SelectA.

Each cycle SelectA scans the window from its oldest segment, until the multicast lanes run out. It gives a
segment to those of its PE rows that are still free or, with whole groups, to all of them or none.
"""

from collections.abc import Callable

import numpy as np

from segfold.arch import sizes
from segfold.arch.ports import QUEUE_DEPTH
from segfold.arch.transactions import Segment
from segfold.cl.channel import can_pop, can_push, next_lane, pop, push
from segfold.cl.component import SteppedComponent
from segfold.cl.masks import update
from segfold.cl.records import copy_a_column, copy_elements, counters_of, indices, record_of
from segfold.config.schema import MAX_LANES, MAX_ROWS, MAX_WINDOW, Config
from segfold.native.compiled import Array, Record, choose, integers, logic, new_record, record
from segfold.native.vectors import each_vector, load, store, where

STATE = record(
    *integers("rows", "lanes", "capacity", "in_order", "whole_groups", "bank_slots"),
    *integers("occupied", "rows_with_credit", "issued", "left"),
    *indices("turn"),
    *counters_of("window"),
    ("credits", "u4", (MAX_ROWS,)),
    ("picks", record(*integers("age", "rows")), (MAX_LANES,)),
    # The first `occupied` entries are the window, oldest first. The others name the free slots.
    ("by_age", record(*indices("slot"), *integers("pending")), (MAX_WINDOW,)),
    # The bank that each slot stands for, the slots in use in each bank, and those that a selection frees.
    ("bank_of", "u4", (MAX_WINDOW,)),
    ("in_use", "i8", (MAX_LANES,)),
    ("freed_by", "i8", (QUEUE_DEPTH, MAX_LANES)),
    ("slots", record_of(Segment), (MAX_WINDOW,)),
)


def new_storage(config: Config) -> tuple[Record]:
    s = new_record(STATE)
    s.rows, s.lanes = config.array.rows, config.multicast.width
    s.capacity = config.controller.window
    s.bank_slots = sizes.window_bank_slots(config)
    s.in_order = config.controller.k_order == "fixed"
    s.whole_groups = config.controller.whole_groups
    s.credits[:] = config.multicast.row_queue_depth
    s.rows_with_credit = -1
    s.by_age["slot"] = np.arange(MAX_WINDOW)
    return (s,)


@logic
def _select_for_free_rows(s: Record) -> int:
    free = s.rows_with_credit
    picked = 0
    for age in range(s.occupied):
        entry = s.by_age[age]
        rows = entry.pending & free
        if s.in_order and rows != entry.pending:
            break
        free &= ~rows
        # A pick of no rows is overwritten by the next, which saves a branch that cannot be predicted.
        s.picks[picked].age = age
        s.picks[picked].rows = rows
        picked += rows != 0
        if picked == s.lanes:
            break
    return picked


@logic
def _select_whole_groups(s: Record) -> int:
    free = s.rows_with_credit
    picked = 0
    for age in range(s.occupied):
        entry = s.by_age[age]
        goes = entry.pending & ~free == 0
        if s.in_order and not goes:
            break
        # A row whose virtual row ends here gets nothing younger, even if this segment waits.
        free &= ~(entry.pending & choose(goes, -1, s.slots[entry.slot].last))
        s.picks[picked].age = age
        s.picks[picked].rows = entry.pending
        picked += goes
        if picked == s.lanes:
            break
    return picked


@logic
def _select_a(s: Record) -> int:
    """Fill `picks`, and return how many there are."""
    return _select_whole_groups(s) if s.whole_groups else _select_for_free_rows(s)


@logic
def _pass_on_last(s: Record, picked: int) -> None:
    """A pick that overtakes segments of a row leaves that row's `last` to the youngest of them."""
    for lane in range(picked):
        age = s.picks[lane].age
        segment = s.slots[s.by_age[age].slot]
        ending = s.picks[lane].rows & segment.last
        while ending and age:
            age -= 1
            overtaken = ending & s.by_age[age].pending
            s.slots[s.by_age[age].slot].last |= overtaken
            segment.last &= ~overtaken
            ending &= ~overtaken


@logic
def _issue(s: Record, picked: int, selection: Record) -> int:
    """Return the age of the oldest pick."""
    selection.rows = selection.last = 0
    oldest = s.occupied
    for lane in range(picked):
        oldest = min(oldest, s.picks[lane].age)
        entry = s.by_age[s.picks[lane].age]
        segment = s.slots[entry.slot]
        rows = s.picks[lane].rows
        entry.pending &= ~rows
        s.freed_by[s.issued % QUEUE_DEPTH, s.bank_of[entry.slot]] += entry.pending == 0
        selection.rows |= rows
        selection.last |= rows & segment.last
        copy_elements(selection.b[lane], segment.b)
        s.multicast_elements += segment.b.count
        for at in each_vector(s.rows):
            update(selection.a, at, rows, load(segment.a, at))
            update(selection.lane, at, rows, lane)
    s.multicasts += picked
    s.issued += 1
    return int(oldest)


@logic
def _free_slots(s: Record) -> None:
    """A selection reads B as it leaves its queue, and only then gives up the slots of what it finished."""
    freed = s.freed_by[s.left % QUEUE_DEPTH]
    for bank in range(s.lanes):
        s.in_use[bank] -= freed[bank]
        freed[bank] = 0
    s.left += 1


@logic
def _retire(s: Record, oldest: int) -> None:
    kept = oldest
    for age in range(kept, s.occupied):
        entry, gap = s.by_age[age], s.by_age[kept]
        gap.slot, entry.slot = entry.slot, gap.slot
        gap.pending = entry.pending
        kept += gap.pending != 0
    s.occupied = kept


@logic
def _refill(s: Record, segment: Array) -> None:
    """Each bank that is not full takes one segment, in the order of the lanes."""
    bank = s.turn - 1
    for _ in range(s.lanes):
        bank = next_lane(bank, s.lanes)
        if s.occupied == s.capacity or not can_pop(segment[s.turn]):
            break
        if s.in_use[bank] == s.bank_slots:
            continue
        arrived = pop(segment[s.turn])
        entry = s.by_age[s.occupied]
        copy_a_column(s.slots[entry.slot], arrived)
        copy_elements(s.slots[entry.slot].b, arrived.b)
        entry.pending = arrived.rows
        s.bank_of[entry.slot] = bank
        s.in_use[bank] += 1
        s.occupied += 1
        s.turn = next_lane(s.turn, s.lanes)


@logic
def _count_credits(s: Record, spent: int, returned: int) -> None:
    s.rows_with_credit = -1
    for at in each_vector(s.rows):
        left = load(s.credits, at) - where(spent >> at, 1, 0) + where(returned >> at, 1, 0)
        store(s.credits, at, left)
        s.rows_with_credit ^= (left == 0) << at


def _tick_with(select_a: Callable[[Record], int]) -> Callable[..., None]:
    is_ours = select_a is _select_a

    @logic
    def tick(s: Record, segment: Array, selection: Record, credit: Record) -> None:
        if s.issued - s.left > selection.level:
            _free_slots(s)
        picked = select_a(s) if can_push(selection) else 0
        if picked == s.lanes:
            s.lanes_full_cycles += 1
        elif s.occupied == s.capacity:
            s.window_full_cycles += 1
        else:
            s.supply_cycles += 1
        served = 0
        if picked:
            # Ours overtakes only with whole groups, and is otherwise spared the search.
            if s.whole_groups or not is_ours:
                _pass_on_last(s, picked)
            selected = push(selection)
            _retire(s, _issue(s, picked, selected))
            served = selected.rows
        _refill(s, segment)
        returned = pop(credit).rows if can_pop(credit) else 0
        _count_credits(s, served, returned)

    return tick


def trace(s: Record) -> str:
    return f"W {s.occupied:>3}/{s.capacity}"


class WindowCL(SteppedComponent):
    """For another policy, give a subclass its own `select_a`."""

    name, new_storage, trace = "window", new_storage, trace
    select_a, tick = _select_a, _tick_with(_select_a)

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "select_a" in vars(cls) and "tick" not in vars(cls):
            cls.tick = _tick_with(logic(cls.select_a))
