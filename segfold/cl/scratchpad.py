"""The PE rows' scratchpads: hash tables in SRAM, in banks that each look at one slot a cycle.

An element tries slots until one is empty or has its column. If its tries run out, the largest column among
those slots and its own is given up. That column becomes the context's `limit`: all from there on is thrown
away, and left to another pass. The slots that a context fills are chained, so draining visits only those.

The banks of all PE rows are numbered in one series, and each *group* of 64 has a mask for each of its states.
So `&`, `|` and `~` on those masks are the control logic of one bank, for 64 banks at once.
"""

import numpy as np

from segfold.arch import sizes
from segfold.arch.ports import QUEUE_DEPTH
from segfold.arch.transactions import Elements
from segfold.cl import arithmetic, hooks
from segfold.cl.channel import pop, push, push_copy
from segfold.cl.records import copy_elements, record_of
from segfold.config.schema import MAX_BANKS, MAX_ROWS, Config
from segfold.native.compiled import (
    Array,
    Record,
    choose,
    count_bits,
    integers,
    logic,
    lowest_bit,
    record,
)
from segfold.native.vectors import each_bit, prefetch

NO_LIMIT = 1 << 32
GROUP_BANKS = 64

ELEMENT = record(("value", "u4"), ("col", "u4"), ("context", "u1"))
SLOT = record(("col", "u4"), ("value", "u4"), ("earlier", "u2"), ("valid", "u2"))
BANK = record(
    # `wants` is a mask of its scratchpad's far elements. Its queue's level is in its group's masks.
    ("wants", "u4"),
    ("queue", record(("pushed", "u1"), ("popped", "u1"), ("slot", ELEMENT, (QUEUE_DEPTH,)))),
    ("element", ELEMENT),
    *((name, "u4") for name in ("largest_col", "out_col", "out_value")),
    # A walk along a chain has `left` slots to visit, from `cursor` on.
    *((name, "u2") for name in ("slot", "probes", "largest_slot", "cursor", "left")),
    # Each context's chain: its `latest` slot and its length.
    ("latest", "u2", (sizes.CONTEXTS,)),
    ("stored", "u2", (sizes.CONTEXTS,)),
)
GROUP = record(
    # It wants a far element. Its queue holds one or more, is full, and has got one in this cycle.
    *integers("wanting", "queued", "full", "offered"),
    # What it does with the slot that it has just read. One that has `failed` holds the column to give up.
    # A late adder's slot is written a cycle later, and a bank is `waiting` if it wants it again.
    *integers("merging", "replacing", "failed", "visiting", "waiting"),
    # Its walk is not over, and its drained entry waits.
    *integers("walking", "outs"),
)
SCRATCHPAD = record(
    # The walk is for `walked`. It `empties` the slots, or else counts the `stale` ones, at or past the limit.
    *integers("whole", "walked", "empties", "stale"),
    # The elements on their way to a slot, those in slots, and the first column that is given up.
    *((name, "i8", (sizes.CONTEXTS,)) for name in ("moving", "stored", "limit")),
    # The products of one segment. `pending` marks the far ones that the banks have yet to take.
    *integers("pending", "far_context"),
    ("far", record_of(Elements)),
)
SCRATCHPADS = record(
    *integers("banks", "bank_bits", "groups", "half"),
    ("adder", arithmetic.ADDER),
    # All the array's hooks. The scratchpads ask most of them.
    ("hooks", hooks.STATE),
    # After reset the banks clear one word of each SRAM a cycle, and take nothing meanwhile.
    *integers("uncleared"),
    # A mask of the scratchpads that have far elements pending.
    *integers("pending"),
    ("group", GROUP, (MAX_ROWS * MAX_BANKS // GROUP_BANKS,)),
    ("pad", SCRATCHPAD, (MAX_ROWS,)),
    ("bank", BANK, (MAX_ROWS * MAX_BANKS,)),
)


def configure(pads: Record, count: int, config: Config) -> Array:
    """Set up that many zeroed scratchpads, and return their SRAM by bank and slot."""
    array = config.array
    arithmetic.configure(pads["adder"], config.datatype)
    hooks.configure(pads["hooks"], array)
    pads["banks"], pads["bank_bits"] = array.banks, pads["hooks"]["sizes"]["bank_bits"]
    pads["groups"], pads["half"] = -(-count * array.banks // GROUP_BANKS), array.bank_half
    pads["uncleared"] = min(2 * array.bank_half, sizes.BANK_SRAM_WORDS)
    pads["pad"]["limit"] = NO_LIMIT
    return np.zeros((count * array.banks, 2 * array.bank_half), SLOT).view(np.recarray)


@logic
def _table(pads: Record, pad: Record, context: int) -> tuple[int, int]:
    """The first slot and the size of a context's table in each bank."""
    return context * pads.half * (1 - pad.whole), pads.half << pad.whole


@logic
def _home(pads: Record, pad: Record, element: Record) -> int:
    first, size = _table(pads, pad, element.context)
    home = hooks.slot(pads.hooks, element.col)
    return first + int(np.uint32(np.uint32(home) % np.uint32(max(1, size))))


@logic
def _group_of(pads: Record, r: int) -> Record:
    return pads.group[(r << pads.bank_bits) // GROUP_BANKS]


@logic
def _first_bit(pads: Record, r: int) -> int:
    """Where the banks of scratchpad r begin in the masks of its group."""
    return int(r << pads.bank_bits) % GROUP_BANKS


@logic
def _pad_of(pads: Record, number: int) -> Record:
    return pads.pad[number >> pads.bank_bits]


@logic
def offer(pads: Record, r: int, element: Record) -> bool:
    """Queue an element that counts as `moving` already, if its bank has room. Call it before `feed`."""
    group, first = _group_of(pads, r), _first_bit(pads, r)
    index = hooks.bank(pads.hooks, element.col)
    # The bank refuses it if its queue is full.
    if group.full >> first + index & 1:
        return False
    push_copy(pads.bank[(r << pads.bank_bits) + index].queue, element)
    group.offered |= 1 << first + index
    return True


@logic
def hold(pads: Record, r: int, context: int, far: int, products: Record) -> None:
    """Take the `far` products of a segment. Call it after the cycle's `feed`, if none is pending then."""
    pad, group, first = pads.pad[r], _group_of(pads, r), _first_bit(pads, r)
    pad.pending, pad.far_context = far, context
    pad.moving[context] += count_bits(far)
    pads.pending |= 1 << r
    copy_elements(pad.far, products)
    # Each bank notes which of the far products hash to it.
    wanting = 0
    for i in each_bit(far):
        index = hooks.bank(pads.hooks, products.col[i])
        pads.bank[(r << pads.bank_bits) + index].wants |= 1 << i
        wanting |= 1 << index
    group.wanting |= wanting << first


@logic
def feed(pads: Record) -> None:
    """Each bank that has room, and has got nothing in this cycle, takes the first of its far elements."""
    for g in range(pads.groups):
        group = pads.group[g]
        fed, served, emptied = group.wanting & ~(group.full | group.offered), 0, 0
        for bit in each_bit(fed):
            number = g * GROUP_BANKS + bit
            bank, pad = pads.bank[number], _pad_of(pads, number)
            i, element = lowest_bit(bank.wants), push(bank.queue)
            element.context, element.col, element.value = pad.far_context, pad.far.col[i], pad.far.value[i]
            bank.wants ^= 1 << i
            pad.pending ^= 1 << i
            served |= int(bank.wants == 0) << bit
            emptied |= int(pad.pending == 0) << (number >> pads.bank_bits)
        # A bank stops wanting once it has all its elements, and a scratchpad is free once its banks have.
        group.offered |= fed
        group.wanting ^= served
        pads.pending ^= emptied


@logic
def begin_walk(pads: Record, r: int, context: int, empties: bool) -> None:
    """Start to drain a settled context, or to count its stale entries. Call it after the cycle's `tick`."""
    pad, group, first = pads.pad[r], _group_of(pads, r), _first_bit(pads, r)
    pad.walked, pad.empties, pad.stale = context, empties, 0
    for index in range(pads.banks):
        bank = pads.bank[(r << pads.bank_bits) + index]
        bank.cursor, bank.left = bank.latest[context], bank.stored[context]
        group.walking |= int(bank.left > 0) << first + index
        bank.stored[context] *= not empties
    pad.stored[context] *= not empties


@logic
def is_walking(pads: Record, r: int) -> bool:
    group, first = _group_of(pads, r), _first_bit(pads, r)
    return bool(group.walking >> first & ((1 << pads.banks) - 1))


@logic
def outs(pads: Record, r: int) -> int:
    """A mask of the banks of scratchpad r whose drained entry waits."""
    group, first = _group_of(pads, r), _first_bit(pads, r)
    return int(group.outs >> first & ((1 << pads.banks) - 1))


@logic
def first_for_each_place(entries: int, count: int, width: int, taken: int) -> tuple[int, int]:
    """Entry i of `count` can leave in place i mod `width` of a beat. Return those that do, and `taken`."""
    leaving = first = 0
    while first < count:
        places = entries >> first & ((1 << width) - 1) & ~taken
        taken |= places
        leaving |= places << first
        first += width
    return leaving, taken


@logic
def take_outs(pads: Record, r: int, width: int, beat: Record) -> None:
    """Begin a beat with the banks' drained entries. Call it before the cycle's `tick`."""
    group, first = _group_of(pads, r), _first_bit(pads, r)
    leaving, beat.valid = first_for_each_place(outs(pads, r), pads.banks, width, 0)
    group.outs ^= leaving << first
    for index in each_bit(leaving):
        bank, place = pads.bank[(r << pads.bank_bits) + index], index & (width - 1)
        beat.col[place], beat.value[place] = bank.out_col, bank.out_value


@logic
def _write(pads: Record, pad: Record, bank: Record, slot: Record) -> None:
    """An empty slot takes the element, and joins its context's chain. A slot with its column adds it."""
    element, context, is_new = bank.element, bank.element.context, not slot.valid
    slot.value = choose(
        is_new, element.value, arithmetic.add(pads.adder, not is_new, slot.value, element.value)
    )
    slot.valid, slot.col = True, element.col
    slot.earlier = choose(is_new, bank.latest[context], slot.earlier)
    bank.latest[context] = choose(is_new, bank.slot, bank.latest[context])
    bank.stored[context] += is_new
    pad.stored[context] += is_new
    pad.moving[context] -= 1


@logic
def _probe_on(counts: Record, pads: Record, number: int, col: int) -> None:
    """The slot holds another column. Try the next, or after the last give up the largest column seen."""
    bank, pad, group = pads.bank[number], _pad_of(pads, number), pads.group[number // GROUP_BANKS]
    bit = 1 << number % GROUP_BANKS
    if col > bank.largest_col:
        bank.largest_col, bank.largest_slot = col, bank.slot
    first, size = _table(pads, pad, bank.element.context)
    bank.probes += 1
    if bank.probes < min(sizes.PROBES, size):
        bank.slot += hooks.jump(pads.hooks, bank.element.col) + bank.probes
        bank.slot -= size if bank.slot >= first + size else 0
        counts.collisions += 1
        group.merging |= bit
    elif bank.largest_col > bank.element.col:
        bank.slot = bank.largest_slot
        group.replacing |= bit
    else:
        group.failed |= bit


@logic
def _merge(counts: Record, pads: Record, sram: Array, g: int, merging: int) -> int:
    """Returns the banks that write their slot."""
    wrote = merging
    for bit in each_bit(merging):
        number = g * GROUP_BANKS + bit
        bank, pad = pads.bank[number], _pad_of(pads, number)
        slot, element = sram[number, bank.slot], bank.element
        # The slot is empty, or has the element's column.
        if not slot.valid * (slot.col ^ element.col):
            _write(pads, pad, bank, slot)
            continue
        wrote ^= 1 << bit
        # The element tries on, unless its column has been given up.
        if element.col < pad.limit[element.context]:
            _probe_on(counts, pads, number, slot.col)
        else:
            pad.moving[element.context] -= 1
    return wrote


@logic
def _visit(pads: Record, sram: Array, g: int) -> None:
    """A bank that walks looks at one slot of its chain. It drains the entry, or only counts a stale one."""
    group, ended, found = pads.group[g], 0, 0
    for bit in each_bit(group.visiting):
        number = g * GROUP_BANKS + bit
        bank, pad = pads.bank[number], _pad_of(pads, number)
        slot = sram[number, bank.cursor]
        is_stale = int(slot.col >= pad.limit[pad.walked])
        bank.out_col, bank.out_value, bank.cursor = slot.col, slot.value, slot.earlier
        prefetch(sram[number], bank.cursor)
        bank.left -= 1
        slot.valid = not pad.empties
        # A count notes each stale entry. A drain drops it, and holds any other for the next beat.
        pad.stale += is_stale & ~pad.empties
        ended |= int(bank.left == 0) << bit
        found |= (pad.empties & ~is_stale) << bit
    group.walking ^= ended
    group.outs |= found


@logic
def _replace(pads: Record, sram: Array, g: int, replacing: int) -> None:
    """A bank puts its element in the slot of the largest column that it saw, which it must then give up."""
    for bit in each_bit(replacing):
        bank = pads.bank[g * GROUP_BANKS + bit]
        slot = sram[g * GROUP_BANKS + bit, bank.slot]
        slot.col, slot.value = bank.element.col, bank.element.value
    pads.group[g].failed |= replacing


@logic
def _give_up(counts: Record, pads: Record, g: int, failed: int) -> None:
    """In each scratchpad, the first bank that has failed lowers its context's limit."""
    served = 0
    for bit in each_bit(failed):
        if not served >> (bit >> pads.bank_bits) & 1:
            served |= 1 << (bit >> pads.bank_bits)
            number = g * GROUP_BANKS + bit
            bank, pad = pads.bank[number], _pad_of(pads, number)
            pad.limit[bank.element.context] = min(pad.limit[bank.element.context], bank.largest_col)
            pad.moving[bank.element.context] -= 1
            pads.group[g].failed ^= 1 << bit
            counts.overflows += 1


@logic
def _read(pads: Record, sram: Array, g: int, wrote: int) -> int:
    """A free bank reads its next slot: the walk's, in every other cycle, or else a waiting element's.

    Returns the banks that took an element.
    """
    group, same_slot = pads.group[g], 0
    # A bank is free if it holds no element. It walks on unless it has just done so, or its entry waits.
    free = 0 if pads.uncleared else ~(group.merging | group.replacing | group.failed)
    group.visiting = free & group.walking & ~(group.visiting | group.outs)
    taking = free & group.queued & ~group.visiting
    for bit in each_bit(taking):
        number = g * GROUP_BANKS + bit
        bank, pad = pads.bank[number], _pad_of(pads, number)
        bank.element = element = pop(bank.queue)
        home = _home(pads, pad, element)
        prefetch(sram[number], home)
        same_slot |= int(home == bank.slot) << bit
        bank.slot, bank.probes, bank.largest_col = home, 0, element.col
    if pads.half:
        # With a late adder, a bank whose new element starts at the slot that it has just written waits.
        group.waiting = same_slot & wrote * pads.adder.is_late
        group.merging |= taking & ~group.waiting
    else:
        # A bank without slots gives every element up.
        group.failed |= taking
    return int(taking)


@logic
def tick(counts: Record, pads: Record, sram: Array) -> None:
    """One cycle of all banks, after the offers and after the drains have taken from `outs`."""
    for g in range(pads.groups):
        group = pads.group[g]
        merging, replacing, failed = group.merging, group.replacing, group.failed
        group.merging, group.replacing = group.waiting, 0
        wrote = _merge(counts, pads, sram, g, merging)
        _visit(pads, sram, g)
        _replace(pads, sram, g, replacing)
        _give_up(counts, pads, g, failed)
        taking = _read(pads, sram, g, wrote)
        # A queue of two keeps an element if it was full, or had one and gave none. An offer then fills it.
        stays = group.full | group.queued & ~taking
        group.queued, group.full = stays | group.offered, group.full & ~taking | stays & group.offered
        counts.spills += count_bits(group.offered)
        group.offered = 0
    pads.uncleared -= pads.uncleared > 0
