"""Spada's cache of whole fibers, and the traffic that it causes."""

from segfold.arch.layout import BURST_BYTES
from segfold.baselines.fibers import wide
from segfold.baselines.memory import append, touch
from segfold.baselines.spada.state import (
    CACHED,
    NONE,
    REFERENCE_ELEMENT_WORDS,
    REFERENCE_MISS_WORDS,
    SPILLED,
    Storage,
)
from segfold.native.compiled import Array, Record, logic

# A heap entry is a B row's priority above its index.
_INDEX_BITS = 32
_INDEX_MASK = (1 << _INDEX_BITS) - 1


@logic
def read(machine: Record, storage: Storage, region: Record, first: int, stop: int) -> None:
    """Read items of a region. A burst at either end that has just come with a neighbour is left out."""
    if region.item_bytes == 0 or first == stop:
        return
    burst = (region.base + first * region.item_bytes) // BURST_BYTES
    last = (region.base + stop * region.item_bytes - 1) // BURST_BYTES
    if last > burst and touch(storage.recent_bursts, last):
        last -= 1
    if touch(storage.recent_bursts, burst):
        burst += 1
    if burst <= last:
        request = storage.new_reads[machine.new_reads]
        request.address, request.size = burst * BURST_BYTES, (last + 1 - burst) * BURST_BYTES
        machine.new_reads += 1
        machine.ticket = machine.reads_posted + machine.new_reads


@logic
def _push(machine: Record, heap: Array, entry: int) -> None:
    place = machine.heap_length
    machine.heap_length += 1
    while place and heap[(place - 1) // 2] > entry:
        heap[place] = heap[(place - 1) // 2]
        place = (place - 1) // 2
    heap[place] = entry


@logic
def _pop(machine: Record, heap: Array) -> int:
    machine.heap_length -= 1
    lowest: int = heap[0]
    entry, place = heap[machine.heap_length], 0
    while 2 * place + 1 < machine.heap_length:
        child = 2 * place + 1
        if child + 1 < machine.heap_length and heap[child + 1] < heap[child]:
            child += 1
        if heap[child] >= entry:
            break
        heap[place], place = heap[child], child
    heap[place] = entry
    return lowest


@logic
def _evict_b_row(machine: Record, storage: Storage) -> None:
    """Evict the row of B with the lowest priority. An entry that has gone stale is put back instead."""
    entry = _pop(machine, storage.b_heap)
    k = entry & _INDEX_MASK
    b_row = storage.b_rows[k]
    if b_row.priority > entry >> _INDEX_BITS:
        _push(machine, storage.b_heap, b_row.priority << _INDEX_BITS | k)
    else:
        b_row.is_cached = False
        machine.cache_free += storage.b_starts[k + 1] - storage.b_starts[k]
        machine.cached_b_elements -= storage.b_starts[k + 1] - storage.b_starts[k]


@logic
def allow_spill(machine: Record, fibers: Array, index: int) -> None:
    """Add a finished fiber to those that may be spilled, which are listed by age."""
    fibers[index].older, fibers[index].newer = machine.newest_cached, NONE
    if machine.newest_cached == NONE:
        machine.oldest_cached = index
    else:
        fibers[machine.newest_cached].newer = index
    machine.newest_cached = index


@logic
def release(machine: Record, fibers: Array, index: int) -> None:
    """Take a finished fiber out of the cache."""
    fiber = fibers[index]
    machine.cache_free += fiber.length
    if fiber.older == NONE:
        machine.oldest_cached = fiber.newer
    else:
        fibers[fiber.older].newer = fiber.newer
    if fiber.newer == NONE:
        machine.newest_cached = fiber.older
    else:
        fibers[fiber.newer].older = fiber.older


@logic
def _spill(machine: Record, fiber: Record) -> None:
    fiber.place, fiber.address = SPILLED, machine.elements_spilled
    machine.elements_spilled += fiber.length
    machine.words += REFERENCE_ELEMENT_WORDS * fiber.length
    append(machine.layout.spills, fiber.length)


@logic
def _reserve(machine: Record, storage: Storage, length: int) -> bool:
    """Find room for a fiber. Partial fibers spill, oldest first, only if the rows of B cannot give enough."""
    while machine.cache_free + machine.cached_b_elements < length:
        index = machine.oldest_cached
        if index == NONE:
            return False
        release(machine, storage.fibers, index)
        _spill(machine, storage.fibers[index])
        storage.rows[storage.fibers[index].row].spilled += 1
    while machine.cache_free < length:
        _evict_b_row(machine, storage)
    machine.cache_free -= length
    return True


@logic
def hold(machine: Record, storage: Storage, fiber: Record) -> None:
    """Put a new partial fiber in the cache, or else in memory."""
    fiber.place = CACHED
    machine.partial_elements += fiber.length
    if not _reserve(machine, storage, fiber.length):
        _spill(machine, fiber)


@logic
def reload(machine: Record, storage: Storage, fiber: Record) -> None:
    machine.elements_reloaded += fiber.length
    machine.words += REFERENCE_ELEMENT_WORDS * fiber.length + REFERENCE_MISS_WORDS
    read(machine, storage, machine.layout.spills, fiber.address, fiber.address + fiber.length)


@logic
def use_b_row(machine: Record, storage: Storage, k: int, a_row: int) -> None:
    """Load row k of B unless it is cached. Its priority is the last row of A to use it."""
    b_row = storage.b_rows[k]
    b_row.priority = max(b_row.priority, a_row)
    if b_row.is_cached:
        machine.b_row_hits += 1
        machine.ticket = max(machine.ticket, b_row.ticket)  # Another PE's read may still be on its way.
        return
    first, stop = storage.b_starts[k], storage.b_starts[k + 1]
    machine.b_row_misses += 1
    machine.b_elements_read += stop - first
    machine.words += REFERENCE_ELEMENT_WORDS * (stop - first) + REFERENCE_MISS_WORDS
    read(machine, storage, machine.layout.b_pointers, k, k + 2)
    read(machine, storage, machine.layout.b_elements, first, stop)
    if _reserve(machine, storage, stop - first):
        b_row.is_cached, b_row.ticket = True, machine.ticket
        machine.cached_b_elements += stop - first
        _push(machine, storage.b_heap, wide(b_row.priority) << _INDEX_BITS | k)
