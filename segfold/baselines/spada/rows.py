"""The partial fibers of each row of C: which rows can be merged, and when one is written out."""

from segfold.baselines.fibers import wide
from segfold.baselines.memory import append
from segfold.baselines.spada.cache import allow_spill, release, reload
from segfold.baselines.spada.state import (
    CACHED,
    FINAL,
    FULL_MERGE,
    MERGE_INPUTS,
    NONE,
    PE_MERGE,
    REFERENCE_ELEMENT_WORDS,
    UNUSED,
    Storage,
)
from segfold.native.compiled import Array, Record, logic


@logic
def _has_work(row: Record, kind: int) -> bool:
    if kind == PE_MERGE:
        return bool(row.fibers >= 2)
    if kind == FULL_MERGE:
        return bool(row.spilled == 0 and row.fibers >= MERGE_INPUTS)
    return bool(row.spilled == 0 and row.fibers >= 2 and row.is_handed_out)


@logic
def row_with_work(machine: Record, rows: Array, kind: int) -> int:
    """The next row with this kind of work, or NONE."""
    index: int = machine.first_listed[kind]
    while index != NONE and not _has_work(rows[index], kind):
        rows[index].is_listed[kind] = False
        index = machine.first_listed[kind] = rows[index].next_listed[kind]
    return index


@logic
def note_work(machine: Record, rows: Array, index: int) -> None:
    """Merge units serve rows in turn. PEs finish the latest row first, which keeps few fibers about."""
    row = rows[index]
    for kind in range(len(machine.first_listed)):
        if row.is_listed[kind] or not _has_work(row, kind):
            continue
        row.is_listed[kind] = True
        if kind == PE_MERGE or machine.first_listed[kind] == NONE:
            row.next_listed[kind], machine.first_listed[kind] = machine.first_listed[kind], index
        else:
            row.next_listed[kind], rows[machine.last_listed[kind]].next_listed[kind] = NONE, index
        machine.last_listed[kind] = index


@logic
def take_oldest(machine: Record, storage: Storage, row: Record) -> int:
    """Remove a row's oldest fiber from it and from the cache, or read it back from memory."""
    index = wide(row.oldest)
    fiber = storage.fibers[index]
    row.oldest = fiber.next_in_row
    row.fibers -= 1
    if fiber.place == CACHED:
        release(machine, storage.fibers, index)
    else:
        row.spilled -= 1
        reload(machine, storage, fiber)
    fiber.place = UNUSED
    return index


@logic
def deliver(machine: Record, storage: Storage, index: int) -> None:
    """Give a task's finished fiber to its row, and write the row out if that completes it."""
    fiber = storage.fibers[index]
    row = storage.rows[fiber.row]
    row.tasks -= 1
    if fiber.length == 0:
        fiber.place = UNUSED
    else:
        if row.fibers:
            storage.fibers[row.newest].next_in_row = index
        else:
            row.oldest = index
        row.newest = index
        row.fibers += 1
        if fiber.place == CACHED:
            allow_spill(machine, storage.fibers, index)
        else:
            row.spilled += 1
    if row.is_handed_out and row.tasks == 0 and row.fibers == 1:
        last = storage.fibers[take_oldest(machine, storage, row)]
        last.place, row.c_length = FINAL, last.length
        machine.words += REFERENCE_ELEMENT_WORDS * last.length
        append(machine.layout.c_elements, last.length)
    note_work(machine, storage.rows, wide(fiber.row))
