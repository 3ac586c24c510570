"""The cache of B: a tag pipeline and a data pipeline, with the lookups and the misses queued in between."""

from pymtl3 import Wire, connect, update

from segfold.arch import sizes
from segfold.arch.layout import BURST_BYTES, WORD_BITS
from segfold.arch.messages import Messages
from segfold.arch.ports import GATHER_QUEUE_DEPTH, QUEUE_DEPTH
from segfold.config.schema import CacheConfig, Config
from segfold.errors import ConfigError
from segfold.rtl.cache.data import CacheData, LineTap
from segfold.rtl.cache.misses import CacheMisses
from segfold.rtl.cache.pointer_worth import PointerWorth
from segfold.rtl.cache.sets import Geometry
from segfold.rtl.cache.tags import CacheTags
from segfold.rtl.cache.wave import WaveGeometry
from segfold.rtl.cache.wave_data import WaveData
from segfold.rtl.cache.wave_tags import WaveTags
from segfold.rtl.lib.component import RtlComponent
from segfold.rtl.lib.event_count import EventCount
from segfold.rtl.lib.fields import field
from segfold.rtl.lib.queue import Queue
from segfold.rtl.lib.sram_queue import SramQueue
from segfold.support.machine import usable_memory

# PyMTL3 makes an object of each word of an SRAM. This is a little less than one takes.
_BYTES_PER_WORD = 1800


def _check_memory(cache: CacheConfig) -> None:
    """Only the cache can have millions of words: a line's data and its tag, and one for each set."""
    needed, memory = cache.sets * (2 * cache.ways + 1) * _BYTES_PER_WORD, usable_memory()
    if needed > memory.size:
        raise ConfigError(
            f"the RTL of a cache of {cache.sets * cache.ways:,} lines needs over {needed / 1e9:.1f} GB in "
            f"PyMTL3, but {memory.set_by} allows {memory.size / 1e9:.1f} GB: lower cache.size, raise "
            "cache.line, or run the cache at the cl level"
        )


class CacheRTL(RtlComponent):
    """Answers each `line_request` on `line_response`, in order, and sends misses to `b_request`.

    Its shape is the `cache` section. Up to `controller.lookahead` lookups per lane wait between tags and
    data. `hits` and `misses` count the lookups. `cache_job` empties it.
    Each burst of a `gather_request` is answered on its lane of `gather_response`, from the same lines.
    """

    name = "cache"
    later_links = ("gather_request", "gather_response")

    def construct(s, config: Config) -> None:
        _check_memory(config.cache)
        s.add_ports(config)
        s.add_later_counters()

        messages = Messages(config)
        lanes, lookahead = config.cache_lanes, config.controller.lookahead
        almost_full = lookahead - 1

        s.tags = CacheTags(config)
        s.tags.clear //= s.cache_job.val
        s.cache_job.rdy //= 1
        s.waiting = [SramQueue(Geometry(config.cache).Lookup, lookahead) for _ in range(lanes)]
        s.data = CacheData(config)
        s.responses = [Queue(messages.Line, QUEUE_DEPTH) for _ in range(lanes)]
        for lane in range(lanes):
            s.tags.request[lane] //= s.line_request[lane]
            s.waiting[lane].recv.val //= s.tags.checking[lane]
            s.waiting[lane].recv.msg //= s.tags.lookup[lane]
            s.waiting[lane].send //= s.data.lookup[lane]
            s.data.line[lane] //= s.responses[lane].recv
            s.responses[lane].send //= s.line_response[lane]
        s.data.fill //= s.b_response

        s.missed = CacheMisses(config)
        s.missed.checks //= s.tags.checks
        s.missed.fetch //= s.b_request
        for lane in range(lanes):
            s.missed.line[lane] //= s.tags.line[lane]
            s.missed.earlier[lane] //= s.tags.earlier[lane]
        s.hit_count, s.miss_count = EventCount(lanes), EventCount(lanes)
        s.hit_count.total //= s.hits
        s.miss_count.total //= s.misses
        s.missing = Wire(lanes)
        s.miss_count.events //= s.missing
        s.missed.missing[0:lanes] //= s.missing
        if config.pointer_lanes:
            s.add_waves(config)
            s.add_burst_lanes(config)
        else:
            s.leave_out_waves()

        @update
        def up_room() -> None:
            # A lookup under check already has its place in `waiting`.
            for i in range(lanes):
                fills_up = s.tags.checking[i] & (s.waiting[i].level == almost_full)
                s.tags.has_room[i] @= s.waiting[i].recv.rdy & ~fills_up & s.missed.has_room

        @update
        def up_miss() -> None:
            for i in range(lanes):
                s.missing[i] @= s.tags.checking[i] & s.tags.lookup[i].missed
            s.hit_count.events @= s.tags.checking & ~s.missing

    def leave_out_waves(s) -> None:
        tags, data = s.tags, s.data
        inputs = (tags.era, tags.lent, *tags.question, data.era, data.claimed, data.reads, data.writes)
        for port in (*inputs, *data.frame, s.missed.wave_checks, s.pointer_hits, s.pointer_misses):
            connect(port, 0)

        @update
        def up_held_up() -> None:
            s.data.held_up @= s.data.stay

    def add_waves(s, config: Config) -> None:
        first, lanes = config.cache_lanes, config.pointer_lanes
        almost_full = sizes.WAVES - 1
        s.wave_tags, s.wave_data = WaveTags(config), WaveData(config)
        s.waves = SramQueue(WaveGeometry(config).Wave, sizes.WAVES)
        s.worth, s.wave_hits = PointerWorth(lanes), Wire(lanes)
        s.pointer_hit_count, s.pointer_miss_count = EventCount(lanes), EventCount(lanes)

        s.wave_tags.gather //= s.gather_request[0]
        s.wave_tags.wanted //= s.tags.wanted
        s.wave_tags.missed //= s.tags.missed
        s.tags.lent //= s.wave_tags.active
        s.tags.era //= s.wave_tags.era
        s.waves.recv.val //= s.wave_tags.checking
        s.waves.recv.msg //= s.wave_tags.wave
        s.waves.send //= s.wave_data.wave
        for name in ("era", "era_ends", "claimed", "reads", "writes"):
            connect(getattr(s.data, name), getattr(s.wave_data, name))
        s.data.held_up //= s.wave_data.holds_up
        s.wave_data.lines_stay //= s.data.stay
        s.wave_data.has_fill //= s.b_response.val
        for b in range(config.cache.built_banks):
            s.tags.question[b] //= s.wave_tags.asked[b]
            s.wave_tags.way[b] //= s.tags.way[b]
            s.data.frame[b] //= s.wave_data.frame[b]
        s.missed.wave_checks //= s.wave_tags.checks
        s.missed.missing[first : first + lanes] //= s.wave_tags.wave.missed
        s.pointer_miss_count.events //= s.wave_tags.wave.missed
        for lane in range(lanes):
            s.missed.line[first + lane] //= s.wave_tags.line[lane]
        s.worth.clear //= s.cache_job.val
        s.worth.evicts //= s.tags.evicts
        s.worth.hits //= s.wave_hits
        s.pointer_hit_count.events //= s.wave_hits
        s.pointer_hit_count.total //= s.pointer_hits
        s.pointer_miss_count.total //= s.pointer_misses

        @update
        def up_wave_room() -> None:
            fills_up = s.wave_tags.checking & (s.waves.level == almost_full)
            s.wave_tags.may_go @= s.waves.recv.rdy & ~fills_up & s.missed.has_room
            s.wave_tags.lookups @= s.tags.checking != 0

        @update
        def up_wave_hits() -> None:
            s.wave_hits @= s.wave_tags.wave.lanes & ~s.wave_tags.wave.missed

    def add_burst_lanes(s, config: Config) -> None:
        """A burst's address decides its lane, so each bit of a bank leads to one lane, or to a few."""
        shape, lanes, bits = WaveGeometry(config), config.pointer_lanes, 8 * BURST_BYTES
        s.burst_taps = [LineTap(bits, shape.sources) for _ in range(lanes)]
        s.bursts = [Queue(Messages(config).CachedBurst, GATHER_QUEUE_DEPTH) for _ in range(lanes)]
        for lane, (tap, queue) in enumerate(zip(s.burst_taps, s.bursts, strict=True)):
            for number, source in enumerate(tap.source):
                line, place = divmod(number * lanes + lane, shape.line_bursts)
                connect(source, field(s.data.words[line % len(s.data.words)], place, bits))
            tap.sets //= s.wave_data.reading[lane]
            tap.number //= s.wave_data.source[lane]
            for place, word in enumerate(queue.recv.msg.words):
                connect(word, field(tap.line, place, WORD_BITS))
            queue.recv.msg.declines //= s.worth.declines
            queue.recv.val //= s.wave_data.offering[lane]
            s.wave_data.room[lane] //= queue.recv.rdy
            queue.send //= s.gather_response[lane]

    def line_trace(s) -> str:
        waiting = sum(int(queue.level) for queue in s.waiting)
        return f"$ {waiting:>4} waiting {s.missed.line_trace()}"
