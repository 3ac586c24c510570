"""A PE row's scratchpad: hash tables in SRAM, in banks that each look at one slot a cycle.

An element tries slots until one is empty or has its column. If its tries run out, the largest column among
those slots and its own is given up. That column becomes the context's `limit`: all from there on is thrown
away, and left to another pass. The slots that a context fills are chained, so draining visits only those.
"""

import numpy as np

from segfold.arch import sizes
from segfold.arch.ports import QUEUE_DEPTH
from segfold.arch.unit_messages import scratchpad_streams
from segfold.cl.channel import can_pop, can_push, channel_of, latch, peek, pop, push
from segfold.cl.pe import ELEMENT, EMPTY, add, multiply
from segfold.cl.records import MAX_SEGMENT
from segfold.cl.unit import SteppedUnit
from segfold.compiled import Array, Record, integers, logic, lowest_bit, new_record, record, step
from segfold.config.schema import MAX_BANKS, MAX_DRAIN_WIDTH, ArrayConfig, Config

NO_LIMIT = EMPTY
# What a bank does with the slot that it has just read. FAILED holds the column that is given up.
# In fp32 a slot is written a cycle after it was looked at, and a bank is WAITING if it wants that slot again.
IDLE, MERGING, REPLACING, FAILED, WALKING, WAITING = range(6)

SLOT = record(("col", "u4"), ("value", "u4"), ("earlier", "u2"), ("valid", "u2"))
BANK = record(
    *integers("doing", "slot", "probes", "largest_col", "largest_slot"),
    ("element", ELEMENT),
    ("queue", channel_of(ELEMENT)),
    # Each context's chain: its `latest` slot and its length.
    ("latest", "i8", (sizes.CONTEXTS,)),
    ("stored", "i8", (sizes.CONTEXTS,)),
    # A walk along a chain has `left` slots to read, from `cursor` on.
    *integers("cursor", "left", "out_col", "out_value"),
)
SCRATCHPAD = record(
    *integers("banks", "bank_bits", "half", "is_float", "hash_bits"),
    # After reset the banks clear one slot a cycle, and take nothing meanwhile.
    *integers("uncleared", "whole"),
    # The walk is for `walked`. It `empties` the slots, or else counts the `stale` ones, at or past the limit.
    *integers("walked", "empties", "stale"),
    # Masks of banks: it has something to do, its walk is not over, its drained entry waits.
    *integers("active", "walking", "outs"),
    # The far elements of one segment. `pending` marks those that the banks have yet to take.
    *integers("pending", "far_context"),
    ("far_col", "u4", (MAX_SEGMENT,)),
    ("far_value", "u4", (MAX_SEGMENT,)),
    ("moving", "i8", (sizes.CONTEXTS,)),
    ("stored", "i8", (sizes.CONTEXTS,)),
    ("limit", "i8", (sizes.CONTEXTS,)),
    ("bank", BANK, (MAX_BANKS,)),
)


def configure(pads: Array, array: ArrayConfig, is_float: bool) -> Array:
    """Set up zeroed scratchpads, and return their SRAM by scratchpad, bank and slot."""
    pads["banks"], pads["bank_bits"] = array.banks, array.banks.bit_length() - 1
    pads["half"], pads["uncleared"], pads["is_float"] = array.bank_half, 2 * array.bank_half, is_float
    pads["hash_bits"] = sizes.hash_bits(array)
    pads["limit"] = NO_LIMIT
    pads["bank"]["queue"]["depth"] = QUEUE_DEPTH
    return np.zeros((len(pads), array.banks, 2 * array.bank_half), SLOT).view(np.recarray)


@logic
def _xor_of_digits(number: int, digit_bits: int) -> int:
    shift = digit_bits
    while 0 < shift < 32:
        number ^= number >> shift
        shift *= 2
    return number & ((1 << digit_bits) - 1)


@logic
def bank_of(pad: Record, col: int) -> int:
    """Neither a run of columns nor a stride keeps to one bank."""
    return _xor_of_digits(int(col), pad.bank_bits)


@logic
def _table(pad: Record, context: int) -> tuple[int, int]:
    """The first slot and the size of a context's table in each bank."""
    return (0, 2 * pad.half) if pad.whole else (context * pad.half, pad.half)


@logic
def _home(pad: Record, element: Record) -> int:
    """A run of columns gets a run of slots, so a dense row has no collisions."""
    first, size = _table(pad, element.context)
    return first + _xor_of_digits(int(element.col) >> pad.bank_bits, pad.hash_bits) % max(1, size)


@logic
def has_room(pad: Record, bank: int) -> bool:
    return can_push(pad.bank[bank].queue)


@logic
def offer(counts: Record, pad: Record, bank: int, context: int, col: int, value: int) -> None:
    """Queue an element at a bank that has room. A bank gets at most one a cycle."""
    element = push(pad.bank[bank].queue)
    element.context, element.col, element.value = context, col, value
    pad.active |= 1 << bank
    pad.moving[context] += 1
    counts.spills += 1


@logic
def hold(pad: Record, context: int, far: int, a: int, b: Record) -> None:
    """Take the `far` elements of a segment. Call it after the cycle's `feed`, if none is pending then."""
    pad.pending, pad.far_context = far, context
    while far:
        i = lowest_bit(far)
        far &= far - 1
        pad.far_col[i], pad.far_value[i] = b.col[i], multiply(pad.is_float, a, b.value[i])


@logic
def feed(counts: Record, pad: Record, busy_banks: int) -> None:
    """Each other bank with room takes the first of its pending elements."""
    waiting = pad.pending
    while waiting:
        i = lowest_bit(waiting)
        waiting &= waiting - 1
        bank = bank_of(pad, pad.far_col[i])
        if not busy_banks >> bank & 1 and has_room(pad, bank):
            offer(counts, pad, bank, pad.far_context, pad.far_col[i], pad.far_value[i])
            busy_banks |= 1 << bank
            pad.pending ^= 1 << i


@logic
def is_busy(pad: Record, context: int) -> bool:
    return bool(pad.moving[context] or (pad.pending and pad.far_context == context))


@logic
def begin_walk(pad: Record, context: int, empties: bool) -> None:
    """Start to drain a settled context, or to count its stale entries. Call it after the cycle's `tick`."""
    pad.walked, pad.empties, pad.stale = context, empties, 0
    if pad.stored[context] == 0:
        return
    for index in range(pad.banks):
        bank = pad.bank[index]
        bank.cursor, bank.left = bank.latest[context], bank.stored[context]
        pad.walking |= int(bank.left > 0) << index
        if empties:
            bank.stored[context] = 0
    pad.active |= pad.walking
    if empties:
        pad.stored[context] = 0


@logic
def _probe_on(counts: Record, pad: Record, bank: Record, col: int) -> None:
    """The slot holds another column. Try the next, or after the last give up the largest column seen."""
    if col > bank.largest_col:
        bank.largest_col, bank.largest_slot = col, bank.slot
    first, size = _table(pad, bank.element.context)
    bank.probes += 1
    if bank.probes < min(sizes.PROBES, size):
        # Growing steps keep runs of full slots from merging.
        bank.slot += bank.probes
        bank.slot -= size if bank.slot >= first + size else 0
        counts.collisions += 1
    elif bank.largest_col > bank.element.col:
        bank.doing, bank.slot = REPLACING, bank.largest_slot
    else:
        bank.doing = FAILED


@logic
def _merge(counts: Record, pad: Record, bank: Record, slot: Record) -> bool:
    """True if it writes the slot."""
    element = bank.element
    context, writes = element.context, not slot.valid or slot.col == element.col
    if not slot.valid:
        slot.valid, slot.col, slot.value = True, element.col, element.value
        slot.earlier, bank.latest[context] = bank.latest[context], bank.slot
        bank.stored[context] += 1
        pad.stored[context] += 1
    elif slot.col == element.col:
        slot.value = add(pad.is_float, slot.value, element.value)
    elif element.col < pad.limit[context]:
        _probe_on(counts, pad, bank, slot.col)
        return False
    bank.doing = IDLE
    pad.moving[context] -= 1
    return bool(writes)


@logic
def _replace(bank: Record, slot: Record) -> None:
    slot.col, slot.value = bank.element.col, bank.element.value
    bank.doing = FAILED


@logic
def _visit(pad: Record, index: int, slot: Record) -> None:
    bank, is_stale = pad.bank[index], slot.col >= pad.limit[pad.walked]
    bank.doing, bank.cursor = IDLE, slot.earlier
    pad.walking ^= int(bank.left == 0) << index
    if not pad.empties:
        pad.stale += is_stale
        return
    slot.valid = False
    if not is_stale:
        bank.out_col, bank.out_value = slot.col, slot.value
        pad.outs |= 1 << index


@logic
def _read(pad: Record, index: int, did: int, wrote: bool) -> None:
    """A free bank reads its next slot: the walk's, in every other cycle, or else a waiting element's."""
    bank = pad.bank[index]
    if bank.left and did != WALKING and not pad.outs >> index & 1:
        bank.doing, bank.slot = WALKING, bank.cursor
        bank.left -= 1
    elif can_pop(bank.queue):
        bank.element = pop(bank.queue)
        home = _home(pad, bank.element)
        waits = wrote and pad.is_float and home == bank.slot
        bank.doing, bank.slot = FAILED if not pad.half else WAITING if waits else MERGING, home
        bank.probes, bank.largest_col = 0, bank.element.col


@logic
def tick(counts: Record, pad: Record, sram: Array, r: int) -> None:
    """One cycle of scratchpad r, after its offers and after the drain has taken from `outs`."""
    failed_context, failed_col = -1, 0
    banks = pad.active
    while banks:
        index = lowest_bit(banks)
        banks &= banks - 1
        bank = pad.bank[index]
        did, wrote = bank.doing, False
        if did == MERGING:
            wrote = _merge(counts, pad, bank, sram[r, index, bank.slot])
        elif did == WAITING:
            bank.doing = MERGING
        elif did == REPLACING:
            _replace(bank, sram[r, index, bank.slot])
        elif did == WALKING:
            _visit(pad, index, sram[r, index, bank.slot])
        elif did == FAILED and failed_context < 0:
            failed_context, failed_col, bank.doing = bank.element.context, bank.largest_col, IDLE
        if bank.doing == IDLE and not pad.uncleared:
            _read(pad, index, did, wrote)
        latch(bank.queue)
        pad.active ^= int(not (bank.doing or bank.left or bank.queue.level)) << index
    if failed_context >= 0:
        pad.limit[failed_context] = min(pad.limit[failed_context], failed_col)
        pad.moving[failed_context] -= 1
        counts.overflows += 1
    pad.uncleared -= pad.uncleared > 0


# The scratchpad as a component of its own: a PE row without PEs.

_REQUEST = record(*integers("last", "whole", "col", "value"))
_RESPONSE = record(
    *integers("announces", "length", "again", "next_col", "valid"),
    ("col", "u4", (MAX_DRAIN_WIDTH,)),
    ("value", "u4", (MAX_DRAIN_WIDTH,)),
)
_STATE = record(
    *integers("drain_width", "filling", "draining", "counted", "announced"),
    *integers("spills", "collisions", "overflows"),
    ("closed", "i8", (sizes.CONTEXTS,)),
    ("pads", SCRATCHPAD, (1,)),
)


def _new_storage(config: Config) -> tuple[Record, Array]:
    s = new_record(_STATE)
    s.drain_width = config.drain_width
    return s, configure(s.pads, config.array, config.dtype == "fp32")


@logic
def _accept(s: Record, pad: Record, requests: Record) -> None:
    request = peek(requests)
    if s.closed[s.filling] or (s.closed[s.draining] and (request.whole or pad.whole)):
        return
    pad.whole = request.whole
    bank = bank_of(pad, request.col)
    if has_room(pad, bank):
        offer(s, pad, bank, s.filling, request.col, request.value)
        s.closed[s.filling] = pop(requests).last
        s.filling ^= request.last


@logic
def _respond(s: Record, pad: Record, response: Record) -> None:
    """The piece if it has not been announced, and else a beat."""
    response.announces = not s.announced
    response.length = response.again = response.next_col = response.valid = 0
    if not s.announced:
        response.length = pad.stored[s.draining] - pad.stale
        if pad.limit[s.draining] != NO_LIMIT:
            response.again, response.next_col = True, pad.limit[s.draining]
    for index in range(pad.banks):
        place = index % s.drain_width
        if pad.outs >> index & 1 and not response.valid >> place & 1:
            response.col[place], response.value[place] = pad.bank[index].out_col, pad.bank[index].out_value
            response.valid |= 1 << place
            pad.outs ^= 1 << index


@step
def _tick(s: Record, sram: Array, requests: Record, responses: Record) -> None:
    pad, context = s.pads[0], s.draining
    settled, has_stored = s.closed[context] != 0 and pad.moving[context] == 0, pad.stored[context] > 0
    if can_pop(requests):
        _accept(s, pad, requests)
    counts = settled and has_stored and pad.limit[context] != NO_LIMIT and not s.counted
    announces = settled and not (counts or s.announced != 0 or pad.walking != 0) and can_push(responses)
    if announces or (pad.outs != 0 and can_push(responses)):
        _respond(s, pad, push(responses))
    s.counted |= counts
    s.announced |= announces
    frees = s.announced != 0 and not (has_stored or pad.walking != 0 or pad.outs != 0)
    tick(s, pad, sram, 0)
    if frees:
        s.closed[context] = s.counted = s.announced = False
        s.draining, pad.limit[context] = context ^ 1, NO_LIMIT
    elif counts or announces:
        begin_walk(pad, context, announces)


class ScratchpadCL(SteppedUnit):
    streams, records, new_storage, tick = scratchpad_streams, (_REQUEST, _RESPONSE), _new_storage, _tick
