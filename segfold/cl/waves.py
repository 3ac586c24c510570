"""The cache's lookups for the pointer buffer.

Each lane offers its oldest burst. A cycle's *wave* is the lanes that get a bank which no lookup of B's
elements wants. It goes through the tags and the data as one.
"""

from segfold.arch import sizes
from segfold.arch.layout import BURST_WORDS
from segfold.arch.transactions import Gather
from segfold.cl.channel import can_pop, can_push, channel_of, peek, pop, push
from segfold.cl.records import copy_words, record_of
from segfold.config.schema import MAX_CACHE_BANKS, MAX_POINTER_LANES
from segfold.native.compiled import Array, Record, integers, logic, lowest_bit, record
from segfold.native.vectors import each_bit

# Of its `lanes`, those that are the first to want their line are its `leads`. Each lane has its `leader`.
WAVE = record(
    *integers("lanes", "leads", "banks", "missed", "era"),
    ("lane", record(("line", "u4"), ("frame", "u4"), ("word", "u1"), ("leader", "u1")), (MAX_POINTER_LANES,)),
)
WAVE_FIELDS = (
    # What is left of the open gathers, oldest first, and the lanes that are `holding` a burst of any.
    ("open", record_of(Gather), (sizes.OPEN_GATHERS,)),
    *integers("holding", "line_bursts"),
    ("bank_leader", "u1", (MAX_CACHE_BANKS,)),
    # The lines of the wave at the tags, and whether a wave has its turn at the data.
    *integers("wave_checks", "wave_is_served"),
    # The lanes that have read a burst, and the number of their wave.
    *integers("has_burst", "read_wave"),
    # How far the pointers' hits have fallen short of what earns them room, and the hits not yet counted.
    *integers("shortfall", "new_hits", "has_evicted", "declines"),
    # A wave keeps one slot from when it is formed until its bursts have left, so there are spare slots.
    ("waves", channel_of(WAVE, 2 * sizes.WAVES)),
)


@logic
def _wave(s: Record, number: int) -> Record:
    return s.waves.slot[number & (len(s.waves.slot) - 1)]


@logic
def form_wave(s: Record, line_request: Array) -> int:
    """Each bank that is left goes to the lowest lane that wants it, and to all that want the same line."""
    wanted = 0
    for lane in range(s.lanes):
        wanted |= int(can_pop(line_request[lane])) << (peek(line_request[lane]).line & (s.banks - 1))
    wave = _wave(s, s.waves.pushed)
    wave.lanes = wave.leads = wave.banks = wave.missed = 0
    for lane in each_bit(s.holding):
        age = 0
        while not s.open[age].lanes >> lane & 1:
            age += 1
        gather = s.open[age]
        line = gather.bursts[lane] >> lowest_bit(s.line_bursts)
        bank = line & (s.banks - 1)
        if wanted >> bank & 1:
            continue
        if not wave.banks >> bank & 1:
            wave.banks |= 1 << bank
            wave.leads |= 1 << lane
            s.bank_leader[bank] = lane
        lookup = wave.lane[lane]
        lookup.line, lookup.leader = line, s.bank_leader[bank]
        lookup.word = (gather.bursts[lane] & (s.line_bursts - 1)) * BURST_WORDS
        if wave.lane[lookup.leader].line == line:
            wave.lanes |= 1 << lane
            gather.lanes ^= 1 << lane
    s.holding = 0
    for gather in s.open:
        s.holding |= gather.lanes
    return int(wave.leads)


@logic
def take_gather(s: Record, gather_request: Record) -> None:
    """The open gathers move up by one, once the oldest has no lane left."""
    if s.open[0].lanes:
        return
    s.holding = 0
    for age in range(sizes.OPEN_GATHERS - 1):
        s.open[age] = s.open[age + 1]
        s.holding |= s.open[age].lanes
    s.open[-1].lanes = 0
    if can_pop(gather_request):
        s.open[-1] = pop(gather_request)
        s.holding |= s.open[-1].lanes


@logic
def send_bursts(s: Record, data: Array, gather_response: Array) -> None:
    """Pass on the bursts that have been read, as far as there is room."""
    wave = _wave(s, s.read_wave)
    for lane in each_bit(s.has_burst):
        if can_push(gather_response[lane]):
            lookup, response = wave.lane[lane], push(gather_response[lane])
            copy_words(response.words, data[wave.lane[lookup.leader].frame, lookup.word :], BURST_WORDS)
            response.declines = s.declines
            s.has_burst ^= 1 << lane


@logic
def weigh_pointers(s: Record) -> None:
    """A cache that has to evict declines pointers, once they hit more seldom than DRAM could send them."""
    s.declines |= s.has_evicted and s.shortfall == sizes.POINTER_SHORTFALL
    shortfall = s.shortfall + 1 - sizes.CYCLES_PER_POINTER_HIT * s.new_hits
    s.shortfall, s.new_hits = max(0, min(shortfall, sizes.POINTER_SHORTFALL)), 0


@logic
def fill_or_read(s: Record, data: Array, b_response: Record) -> int:
    """The wave whose turn it is takes its fills, one a cycle, and then reads. Return the banks it reads."""
    wave = _wave(s, s.waves.popped - 1)
    if not wave.missed:
        s.wave_is_served, s.has_burst, s.read_wave = False, wave.lanes, s.waves.popped - 1
        return int(wave.banks)
    if can_pop(b_response):
        copy_words(data[wave.lane[lowest_bit(wave.missed)].frame], pop(b_response).words, s.line_words)
        wave.missed &= wave.missed - 1
    return 0
