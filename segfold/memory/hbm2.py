"""HBM2 timing: banks, command distances and a first-ready, first-come scheduler. It holds no data.

The whole state is one `HBM2` record, with the organisation as data, so one compile serves every device.
"""

import numpy as np

from segfold.memory.devices import ARTIFACT as ARTIFACT
from segfold.memory.devices import Organisation as Organisation
from segfold.memory.devices import stack as stack
from segfold.native.compiled import Record, integers, logic, lowest_bit, record

MAX_CHANNELS = 16
NEVER = 2**62

# The low bit of a bank's number is its pseudo-channel, and the low three bits name its bank group.
_PSEUDO_CHANNELS, _GROUPS, _BANKS = 2, 8, 32
_ROWS, _BURSTS_PER_ROW = 32768, 32
# The stack keeps a pair of bursts together in a row, whatever the cache's line.
_BURSTS_PER_PAIR = 2
_PAIRS_PER_ROW = _BURSTS_PER_ROW // _BURSTS_PER_PAIR
_BANK_BITS = 5
_QUEUE_DEPTH, _WRITE_MODE_STARTS, _WRITE_MODE_ENDS = 33, 26, 6
_SLOTS = 63  # One bit each in a signed mask.
_RETURN_SLOTS = 64
_ACTIVATES_PER_WINDOW = 4
_READ, _WRITE = 0, 1
_CLOSED = -1

_TIMING = record(
    *integers("burst", "burst_in_group", "read_to_data", "read_to_write", "write_to_read"),
    *integers("write_to_read_in_group", "read_to_precharge", "write_to_precharge", "row_command"),
    *integers("rcd", "rcd_wr", "rp", "ras", "rc", "rrd_s", "rrd_l", "faw", "rfc", "refi"),
)
_REQUEST = record(
    *integers("address", "tag", "arrival"), ("row", "u4"), ("bank", "u1"), ("counted", np.bool_)
)
# Slots are filled in order of arrival, so the lowest bit of a mask of slots is its oldest request.
_QUEUE = record(
    *integers("length", "next_slot", "waiting", "row_hits"),
    ("on_bank", np.int64, _BANKS),
    ("slots", _REQUEST, _SLOTS),
)
# A field that ends in `_at` is the first cycle in which that command is legal. A bank is `active` from
# an ACT until the request that caused it is served, so the active queue is one entry per bank.
_BANK = record(
    *integers("open_row", "activate_at", "precharge_at"),
    ("column_at", np.int64, 2),
    *integers("active_kind", "active_tag", "active_arrival"),
)
_GROUP = record(("activate_at", np.int64), ("column_at", np.int64, 2))
_PSEUDO_CHANNEL = record(
    *integers("activate_at", "activates"),
    ("column_at", np.int64, 2),
    ("window_ends", np.int64, _ACTIVATES_PER_WINDOW),
)
_CHANNEL = record(
    *integers("wake_at", "return_at", "refresh_at", "row_command_at", "mode", "active_banks"),
    *integers("returns_in", "returns_out"),
    ("pseudo_channels", _PSEUDO_CHANNEL, _PSEUDO_CHANNELS),
    ("groups", _GROUP, _GROUPS),
    ("banks", _BANK, _BANKS),
    ("queues", _QUEUE, 2),
    ("returns", record(*integers("due", "tag")), _RETURN_SLOTS),
)
HBM2 = record(
    *integers("now", "in_flight", "returned_count"),
    *integers("row_hits", "row_misses", "row_conflicts", "activates", "refreshes"),
    *integers("channel_count", "channel_bits", "burst_bits", "stream_group_bits"),
    ("timing", _TIMING),
    ("returned", np.int64, MAX_CHANNELS),
    ("channels", _CHANNEL, MAX_CHANNELS),
)


def configure(hbm: Record, organisation: Organisation) -> None:
    """Make a zeroed `HBM2` record this device, with every bank closed."""
    device = organisation
    write_ends = device.cwl + device.burst_cycles
    bus_turnaround = 2
    timing = {
        "burst": max(device.burst_cycles, device.ccd_s),
        "burst_in_group": device.ccd_l,
        "read_to_data": device.cl + device.burst_cycles,
        "read_to_write": device.cl + device.burst_cycles + bus_turnaround - device.cwl,
        "write_to_read": write_ends + device.wtr_s,
        "write_to_read_in_group": write_ends + device.wtr_l,
        "read_to_precharge": device.rtp,
        "write_to_precharge": write_ends + device.wr,
        "row_command": 2,
    }
    for name in _TIMING.names or ():
        hbm["timing"][name] = timing[name] if name in timing else getattr(device, name)
    hbm["channel_count"] = device.channels
    hbm["burst_bits"] = device.burst_bytes.bit_length() - 1
    hbm["channel_bits"] = device.channels.bit_length() - 1
    hbm["stream_group_bits"] = device.stream_groups.bit_length() - 1
    channels = hbm["channels"][: device.channels]
    channels["banks"]["open_row"] = _CLOSED
    channels["return_at"] = NEVER
    first_refreshes = device.refi - device.refresh_stagger * np.arange(device.channels)[::-1]
    channels["refresh_at"] = first_refreshes if device.refresh else NEVER


@logic
def _xor_of_digits(number: int, digit_bits: int) -> int:
    result = 0
    while digit_bits and number > 0:
        result ^= number
        number >>= digit_bits
    return result & ((1 << digit_bits) - 1)


@logic
def locate(hbm: Record, address: int) -> tuple[int, int, int]:
    """The channel, bank and row of an address. docs/hbm2.md gives the reasons for the mapping."""
    burst = address >> hbm.burst_bits
    if not hbm.stream_group_bits:
        page = (burst >> hbm.channel_bits) // _BURSTS_PER_ROW
        return burst & (hbm.channel_count - 1), page % _BANKS, page // _BANKS % _ROWS
    pair, group_bits = burst // _BURSTS_PER_PAIR, hbm.stream_group_bits
    in_group, group = (
        pair >> hbm.channel_bits >> group_bits,
        pair >> hbm.channel_bits & ((1 << group_bits) - 1),
    )
    # Each group is ahead of the one before, so a stream changes rows in one group at a time.
    page = (in_group + (group * _PAIRS_PER_ROW // 2 >> group_bits)) // _PAIRS_PER_ROW
    bank = group + (_xor_of_digits(page, _BANK_BITS - group_bits) << group_bits)
    return _xor_of_digits(pair, hbm.channel_bits), bank, (page >> (_BANK_BITS - group_bits)) % _ROWS


@logic
def _place(queue: Record, bank: int, is_row_hit: bool) -> None:
    """Mark the next slot as waiting."""
    bit = 1 << queue.next_slot
    queue.next_slot += 1
    queue.waiting |= bit
    queue.on_bank[bank] |= bit
    if is_row_hit:
        queue.row_hits |= bit


@logic
def _compact(queue: Record) -> None:
    waiting, row_hits = queue.waiting, queue.row_hits
    queue.waiting = queue.row_hits = queue.next_slot = 0
    for bank in range(_BANKS):
        queue.on_bank[bank] = 0
    while waiting:
        slot = lowest_bit(waiting)
        waiting &= waiting - 1
        queue.slots[queue.next_slot] = queue.slots[slot]
        _place(queue, queue.slots[slot].bank, (row_hits >> slot) & 1 != 0)


@logic
def _schedule_return(channel: Record, due: int, tag: int) -> None:
    entry = channel.returns[channel.returns_in & (_RETURN_SLOTS - 1)]
    entry.due, entry.tag = due, tag
    if channel.returns_in == channel.returns_out:
        channel.return_at = due
    channel.returns_in += 1


@logic
def _holds(queue: Record, bank: int, address: int) -> bool:
    slots = queue.on_bank[bank]
    while slots:
        if queue.slots[lowest_bit(slots)].address == address:
            return True
        slots &= slots - 1
    return False


@logic
def offer(hbm: Record, address: int, is_write: bool, tag: int) -> bool:
    """Offer one burst. False means that its channel's queue is full, and nothing has changed."""
    index, bank, row = locate(hbm, address)
    channel = hbm.channels[index]
    if not is_write and _holds(channel.queues[_WRITE], bank, address):
        if channel.returns_in - channel.returns_out >= _RETURN_SLOTS // 2:
            return False
        _schedule_return(channel, hbm.now + 1, tag)
        hbm.in_flight += 1
        return True
    queue = channel.queues[_WRITE if is_write else _READ]
    if queue.length == _QUEUE_DEPTH:
        return False
    if queue.next_slot == _SLOTS:
        _compact(queue)
    request = queue.slots[queue.next_slot]
    request.address, request.tag, request.arrival, request.counted = address, tag, hbm.now, False
    request.bank, request.row = bank, row
    _place(queue, bank, channel.banks[bank].open_row == request.row)
    queue.length += 1
    hbm.in_flight += 1
    channel.wake_at = 0
    return True


@logic
def _column_at(channel: Record, bank: int, kind: int) -> int:
    at: int = max(
        channel.banks[bank].column_at[kind],
        channel.groups[bank & (_GROUPS - 1)].column_at[kind],
        channel.pseudo_channels[bank & (_PSEUDO_CHANNELS - 1)].column_at[kind],
    )
    return at


@logic
def _row_command_at(channel: Record, bank: int) -> int:
    """When the bank may be precharged if it is open, or activated if it is closed."""
    at: int = channel.banks[bank].precharge_at
    if channel.banks[bank].open_row == _CLOSED:
        at = max(
            channel.banks[bank].activate_at,
            channel.groups[bank & (_GROUPS - 1)].activate_at,
            channel.pseudo_channels[bank & (_PSEUDO_CHANNELS - 1)].activate_at,
        )
    at = max(at, channel.row_command_at)
    return at


@logic
def _access(hbm: Record, channel: Record, bank: int, kind: int, tag: int) -> None:
    """Issue RD or WR."""
    now, timing, state = hbm.now, hbm.timing, channel.banks[bank]
    group = channel.groups[bank & (_GROUPS - 1)]
    pseudo_channel = channel.pseudo_channels[bank & (_PSEUDO_CHANNELS - 1)]
    pseudo_channel.column_at[kind] = now + timing.burst
    group.column_at[kind] = now + timing.burst_in_group
    if kind == _READ:
        pseudo_channel.column_at[_WRITE] = now + timing.read_to_write
        state.precharge_at = max(state.precharge_at, now + timing.read_to_precharge)
        _schedule_return(channel, now + timing.read_to_data, tag)
    else:
        pseudo_channel.column_at[_READ] = now + timing.write_to_read
        group.column_at[_READ] = now + timing.write_to_read_in_group
        state.precharge_at = max(state.precharge_at, now + timing.write_to_precharge)
        hbm.in_flight -= 1


@logic
def _activate(hbm: Record, channel: Record, bank: int, row: int) -> None:
    now, timing, state = hbm.now, hbm.timing, channel.banks[bank]
    hbm.activates += 1
    state.open_row = row
    state.column_at[_READ], state.column_at[_WRITE] = now + timing.rcd, now + timing.rcd_wr
    state.precharge_at, state.activate_at = now + timing.ras, now + timing.rc
    channel.row_command_at = now + timing.row_command
    channel.groups[bank & (_GROUPS - 1)].activate_at = now + timing.rrd_l
    pseudo_channel = channel.pseudo_channels[bank & (_PSEUDO_CHANNELS - 1)]
    pseudo_channel.window_ends[pseudo_channel.activates % _ACTIVATES_PER_WINDOW] = now + timing.faw
    pseudo_channel.activates += 1
    oldest_window_ends = pseudo_channel.window_ends[pseudo_channel.activates % _ACTIVATES_PER_WINDOW]
    pseudo_channel.activate_at = max(now + timing.rrd_s, oldest_window_ends)
    for kind in range(2):
        queue = channel.queues[kind]
        slots = queue.on_bank[bank]
        while slots:
            if queue.slots[lowest_bit(slots)].row == row:
                queue.row_hits |= slots & -slots
            slots &= slots - 1


@logic
def _close(channel: Record, bank: int, activate_at: int) -> None:
    state = channel.banks[bank]
    state.open_row = _CLOSED
    state.activate_at = max(state.activate_at, activate_at)
    for kind in range(2):
        channel.queues[kind].row_hits &= ~channel.queues[kind].on_bank[bank]


@logic
def _refresh(hbm: Record, channel: Record) -> None:
    """Precharge every bank as soon as all allow it, then keep them closed while they refresh."""
    start = hbm.now
    for bank in range(_BANKS):
        state = channel.banks[bank]
        start = max(start, state.activate_at)
        if state.open_row != _CLOSED:
            start = max(start, max(hbm.now, state.precharge_at) + hbm.timing.rp)
    for bank in range(_BANKS):
        _close(channel, bank, start + hbm.timing.rfc)
    channel.refresh_at += hbm.timing.refi
    hbm.refreshes += 1


@logic
def _serve_active(hbm: Record, channel: Record) -> int:
    """Serve the oldest active request that is legal. Return the cycle of the first legal command."""
    earliest, oldest, chosen = NEVER, NEVER, -1
    banks = channel.active_banks
    while banks:
        bank = lowest_bit(banks)
        banks &= banks - 1
        at = _column_at(channel, bank, channel.banks[bank].active_kind)
        earliest = min(earliest, at)
        if at <= hbm.now and channel.banks[bank].active_arrival < oldest:
            oldest, chosen = channel.banks[bank].active_arrival, bank
    if chosen >= 0:
        channel.active_banks ^= 1 << chosen
        _access(hbm, channel, chosen, channel.banks[chosen].active_kind, channel.banks[chosen].active_tag)
    return earliest


@logic
def _issue(hbm: Record, channel: Record, slot: int) -> None:
    """Issue the next command of a queued request."""
    queue = channel.queues[channel.mode]
    request = queue.slots[slot]
    bank, is_first_command = request.bank, not request.counted
    state = channel.banks[bank]
    if state.open_row != _CLOSED and state.open_row != request.row:
        if not (channel.active_banks >> bank) & 1:
            hbm.row_conflicts += is_first_command
            request.counted = True
            _close(channel, bank, hbm.now + hbm.timing.rp)
        return
    others = ~(1 << slot)
    queue.waiting &= others
    queue.row_hits &= others
    queue.on_bank[bank] &= others
    queue.length -= 1
    if state.open_row == _CLOSED:
        hbm.row_misses += is_first_command
        state.active_kind, state.active_tag, state.active_arrival = channel.mode, request.tag, request.arrival
        channel.active_banks |= 1 << bank
        _activate(hbm, channel, bank, request.row)
    else:
        hbm.row_hits += is_first_command
        _access(hbm, channel, bank, channel.mode, request.tag)


@logic
def _serve_queued(hbm: Record, channel: Record) -> int:
    """Advance the oldest legal request of the mode's queue. Return the cycle of the first legal command."""
    writes = channel.queues[_WRITE].length
    if channel.queues[_READ].length == 0 or writes >= _WRITE_MODE_STARTS:
        channel.mode = _WRITE
    elif writes <= _WRITE_MODE_ENDS:
        channel.mode = _READ
    queue = channel.queues[channel.mode]
    earliest, slots = NEVER, queue.waiting
    while slots:
        slot = lowest_bit(slots)
        bank = queue.slots[slot].bank
        # A bank's requests for the same command are legal together, so only the oldest is looked at.
        if (queue.row_hits >> slot) & 1:
            at = _column_at(channel, bank, channel.mode)
            slots &= ~(queue.on_bank[bank] & queue.row_hits)
        else:
            at = _row_command_at(channel, bank)
            slots &= ~(queue.on_bank[bank] & ~queue.row_hits)
        if at <= hbm.now:
            _issue(hbm, channel, slot)
            return at
        earliest = min(earliest, at)
    return earliest


@logic
def _schedule(hbm: Record, channel: Record) -> None:
    """Issue at most one command, and note when the channel next needs a look."""
    wake_at = _serve_active(hbm, channel)
    if wake_at > hbm.now:
        if hbm.now < channel.refresh_at:
            wake_at = min(wake_at, channel.refresh_at, _serve_queued(hbm, channel))
        elif channel.active_banks == 0:
            _refresh(hbm, channel)
            wake_at = hbm.now
    channel.wake_at = wake_at


@logic
def tick(hbm: Record) -> None:
    """Run one cycle. `returned[:returned_count]` then holds the tags of the reads that came back in it."""
    hbm.now += 1
    hbm.returned_count = 0
    for index in range(hbm.channel_count):
        channel = hbm.channels[index]
        if channel.return_at <= hbm.now:
            hbm.returned[hbm.returned_count] = channel.returns[channel.returns_out & (_RETURN_SLOTS - 1)].tag
            hbm.returned_count += 1
            channel.returns_out += 1
            due = channel.returns[channel.returns_out & (_RETURN_SLOTS - 1)].due
            channel.return_at = NEVER if channel.returns_out == channel.returns_in else due
        if channel.wake_at <= hbm.now:
            _schedule(hbm, channel)
    hbm.in_flight -= hbm.returned_count


@logic
def is_idle(hbm: Record) -> bool:
    """Whether every write has been issued and every read has come back."""
    return bool(hbm.in_flight == 0)


@logic
def skip_quiet_cycles(hbm: Record, limit: int) -> None:
    """Move the clock over the cycles in which `tick` would do nothing, but not beyond cycle `limit`."""
    for index in range(hbm.channel_count):
        limit = min(limit, hbm.channels[index].wake_at - 1, hbm.channels[index].return_at - 1)
    hbm.now = max(hbm.now, limit)
