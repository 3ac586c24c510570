"""The banked, set-associative, LRU cache of B.

Tags are checked long before data is read. In between, lookups wait in order, so misses overlap. A fill is
written only when its own lookup's turn comes, after every earlier reader of the evicted line.

The pointer buffer's lookups wait apart, as waves. An *era* is some waves and the lookups of elements that
follow them. Each carries the lowest bit of its era's number, which restores their order at the data.
"""

import numpy as np

from segfold.arch.layout import BURST_BYTES, LINE_ADDRESS_BITS
from segfold.arch.sizes import MISSES_PER_LANE, WAVES, miss_limit
from segfold.cl.channel import can_pop, can_push, channel_of, latch, latch_lanes, next_lane, peek, pop, push
from segfold.cl.component import SteppedComponent
from segfold.cl.masks import equal_to
from segfold.cl.records import copy_words, counters_of, indices, prefetch_words
from segfold.cl.waves import WAVE_FIELDS, fill_or_read, form_wave, send_bursts, take_gather, weigh_pointers
from segfold.config.schema import MAX_CACHE_BANKS, MAX_CACHE_LANES, MAX_LOOKAHEAD, Config
from segfold.native.compiled import (
    Array,
    Record,
    choose,
    count_bits,
    integers,
    logic,
    lowest_bit,
    new_record,
    record,
)
from segfold.native.vectors import WIDTH, each_bit

_VALID = 1 << LINE_ADDRESS_BITS

LOOKUP = record(("frame", "u4"), ("bank", "u1"), ("missed", "i1"), ("era", "u1"))
STATE = record(
    *integers("lanes", "banks", "sets", "ways", "line_words"),
    *integers("miss_limit", "is_backlogged", "probe_count", "lookups", "misses_pushed", "misses_popped"),
    # The era at the tags and at the data, and the count of `lookups` just after the latest wave.
    *integers("era", "read_era", "lookups_at_wave"),
    *indices("probe_turn", "read_turn"),
    *counters_of("cache"),
    ("probe", "i8", (MAX_CACHE_LANES,)),
    # For each bank, the line that it last looked up, and the frame that it last read or filled.
    ("bank_line", "i8", (MAX_CACHE_BANKS,)),
    ("bank_frame", "i8", (MAX_CACHE_BANKS,)),
    ("miss", "i8", (2 * MAX_CACHE_LANES * MISSES_PER_LANE,)),
    # A mask of the lanes that have read a frame, and which. No fill can change it before it has left.
    *integers("has_read"),
    ("read_frame", "u4", (MAX_CACHE_LANES,)),
    ("waiting", channel_of(LOOKUP, MAX_LOOKAHEAD), (MAX_CACHE_LANES,)),
    *WAVE_FIELDS,
)


def new_storage(config: Config) -> tuple[Record, Array, Array, Array]:
    """For each frame: its line with a valid bit, the number of the last lookup to use it, and its words."""
    s = new_record(STATE)
    s.lanes = config.cache_lanes
    s.banks, s.sets, s.ways = config.cache.built_banks, config.cache.sets, config.cache.ways
    s.line_words, s.line_bursts = config.line_words, config.cache.line // BURST_BYTES
    s.miss_limit = miss_limit(config)
    s.waves["depth"] = WAVES
    s.waiting["depth"] = config.controller.lookahead
    frames = config.cache.sets * config.cache.ways
    # The last set's tags are compared as whole vectors too.
    tags = np.zeros(frames + WIDTH, np.uint32)
    return s, tags, np.zeros(frames, np.int64), np.zeros((frames, config.line_words), np.uint32)


@logic
def _find(s: Record, tags: Array, used: Array, line: int) -> tuple[int, bool]:
    """The line's frame, and whether it is a miss."""
    first = line % s.sets * s.ways
    ways = equal_to(tags, first, s.ways, line | _VALID)
    if ways:
        return first + lowest_bit(ways), False
    victim, oldest = first, used[first]
    for frame in range(first, first + s.ways):
        victim, oldest = choose(used[frame] < oldest, frame, victim), min(used[frame], oldest)
    return victim, True


@logic
def _look_up(s: Record, tags: Array, used: Array, line: int) -> tuple[int, bool]:
    """As `_find`, but the line takes its frame, and a miss is queued."""
    frame, missed = _find(s, tags, used, line)
    if missed:
        s.miss[s.misses_pushed % len(s.miss)] = line
        s.misses_pushed += 1
        s.has_evicted |= tags[frame] != 0
        tags[frame] = line | _VALID
    s.lookups += 1
    used[frame] = s.lookups
    return frame, missed


@logic
def _check_tags(s: Record, tags: Array, used: Array, line: int, lookup: Record) -> None:
    lookup.frame, lookup.missed = _look_up(s, tags, used, line)
    lookup.bank, lookup.era = line & (s.banks - 1), s.era
    s.misses += lookup.missed
    s.hits += 1 - lookup.missed


@logic
def _check_wave(s: Record, tags: Array, used: Array) -> None:
    wave = push(s.waves)
    s.era ^= s.lookups != s.lookups_at_wave
    for lane in each_bit(wave.leads):
        wave.lane[lane].frame, missed = _look_up(s, tags, used, wave.lane[lane].line)
        wave.missed |= int(missed) << lane
    wave.era, s.lookups_at_wave, s.wave_checks = s.era, s.lookups, 0
    s.new_hits = count_bits(wave.lanes & ~wave.missed)
    s.pointer_hits += s.new_hits
    s.pointer_misses += count_bits(wave.missed)


@logic
def _accept(s: Record, line_request: Array) -> None:
    """Start the tag reads of the longest run of requests that needs at most one line of each bank."""
    lane = s.probe_turn
    busy_banks = 0
    for _ in range(s.lanes):
        waiting = s.waiting[lane]
        # Counts the lookup that this cycle's tag check has just added.
        if not can_pop(line_request[lane]) or waiting.pushed - waiting.popped >= waiting.depth:
            break
        line = peek(line_request[lane]).line
        bank = line & (s.banks - 1)
        if busy_banks >> bank & 1 and line != s.bank_line[bank]:
            break
        busy_banks |= 1 << bank
        s.bank_line[bank] = line
        s.probe[lane] = pop(line_request[lane]).line
        s.probe_count += 1
        lane = next_lane(lane, s.lanes)


@logic
def _respond(s: Record, data: Array, line_response: Array) -> bool:
    """Pass on the lines read in the last cycle. False if one has to stay."""
    for lane in each_bit(s.has_read):
        if can_push(line_response[lane]):
            copy_words(push(line_response[lane]).words, data[s.read_frame[lane]], s.line_words)
            s.has_read ^= 1 << lane
    return not s.has_read


@logic
def _read_data(s: Record, data: Array, b_response: Record, wave_banks: int) -> bool:
    """Serve this era's longest run that needs at most one line of each free bank, and one fill.

    True if it ends for want of lookups.
    """
    busy_banks = 0
    fill_ready = can_pop(b_response)
    for _ in range(s.lanes):
        lane = s.read_turn
        lookup = peek(s.waiting[lane])
        if not can_pop(s.waiting[lane]) or lookup.era != s.read_era:
            return True
        if wave_banks >> lookup.bank & 1:
            break
        can_follow = not lookup.missed and lookup.frame == s.bank_frame[lookup.bank]
        if (busy_banks >> lookup.bank & 1 and not can_follow) or (lookup.missed and not fill_ready):
            break
        busy_banks |= 1 << lookup.bank
        s.bank_frame[lookup.bank] = lookup.frame
        if lookup.missed:
            copy_words(data[lookup.frame], pop(b_response).words, s.line_words)
            fill_ready = False
        s.read_frame[lane] = lookup.frame
        s.has_read |= 1 << lane
        pop(s.waiting[lane])
        s.read_turn = next_lane(lane, s.lanes)
    return False


@logic
def _serve(s: Record, data: Array, b_response: Record) -> None:
    """A wave gets its turn in the cycle after all before it, beside the lookups that follow it."""
    wave_banks = fill_or_read(s, data, b_response) if s.wave_is_served else 0
    if s.wave_is_served:
        return
    has_wave, era = can_pop(s.waves), peek(s.waves).era
    is_due = (has_wave and era == s.read_era) or _read_data(s, data, b_response, wave_banks)
    if has_wave and is_due:
        pop(s.waves)
        s.wave_is_served, s.read_era = True, era


@logic
def tick(
    s: Record,
    tags: Array,
    used: Array,
    data: Array,
    job: Record,
    line_request: Array,
    b_request: Record,
    b_response: Record,
    line_response: Array,
    gather_request: Array | None = None,
    gather_response: Array | None = None,
) -> None:
    if gather_response is not None:
        send_bursts(s, data, gather_response)
        weigh_pointers(s)
    if can_pop(job):
        pop(job)
        s.shortfall = s.has_evicted = s.declines = 0
        # Tags that no miss has ever written are clear already.
        for frame in range(len(tags) if s.misses_pushed else 0):
            tags[frame] = 0
    queued_misses = s.misses_pushed - s.misses_popped
    # Any lookup whose tags are still being read may turn out to be a miss.
    has_room = not s.is_backlogged
    s.is_backlogged = queued_misses + s.probe_count + s.wave_checks > s.miss_limit
    if queued_misses and can_push(b_request):
        push(b_request).line = s.miss[s.misses_popped % len(s.miss)]
        s.misses_popped += 1
    if s.wave_checks:
        _check_wave(s, tags, used)
    for _ in range(s.probe_count):
        lookup = push(s.waiting[s.probe_turn])
        _check_tags(s, tags, used, s.probe[s.probe_turn], lookup)
        prefetch_words(data[lookup.frame], s.line_words)
        s.probe_turn = next_lane(s.probe_turn, s.lanes)
    s.probe_count = 0
    if s.holding and has_room and s.waves.pushed - s.waves.popped < WAVES:
        s.wave_checks = count_bits(form_wave(s, line_request))
    if gather_request is not None and (s.holding or can_pop(gather_request[0])):
        take_gather(s, gather_request[0])
    if has_room:
        _accept(s, line_request)
    if _respond(s, data, line_response) and not s.has_burst:
        _serve(s, data, b_response)
    latch(s.waves)
    latch_lanes(s.waiting, s.lanes)


def trace(s: Record) -> str:
    return f"$ {s.waiting['level'].sum():>4} waiting {s.misses_pushed - s.misses_popped:>2} to fetch"


class CacheCL(SteppedComponent):
    name, new_storage, tick, trace = "cache", new_storage, tick, trace
    later_links = ("gather_request", "gather_response")
