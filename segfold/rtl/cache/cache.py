"""The cache of B: a tag pipeline and a data pipeline, with the lookups and the misses queued in between."""

from pymtl3 import update

from segfold.arch.messages import Messages
from segfold.arch.ports import QUEUE_DEPTH
from segfold.config.schema import CacheConfig, Config
from segfold.errors import ConfigError
from segfold.rtl.cache.data import CacheData
from segfold.rtl.cache.misses import CacheMisses
from segfold.rtl.cache.sets import Geometry
from segfold.rtl.cache.tags import CacheTags
from segfold.rtl.lib.component import RtlComponent
from segfold.rtl.lib.event_count import EventCount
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
    """

    name = "cache"

    def construct(s, config: Config) -> None:
        _check_memory(config.cache)
        s.add_ports(config)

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
        s.missed.room //= s.tags.limit
        s.missed.fetch //= s.b_request
        for lane in range(lanes):
            s.missed.line[lane] //= s.tags.line[lane]
            s.missed.earlier[lane] //= s.tags.earlier[lane]
        s.hit_count, s.miss_count = EventCount(lanes), EventCount(lanes)
        s.hit_count.total //= s.hits
        s.miss_count.total //= s.misses

        @update
        def up_room() -> None:
            # A lookup under check already has its place in `waiting`.
            for i in range(lanes):
                fills_up = s.tags.checking[i] & (s.waiting[i].level == almost_full)
                s.tags.has_room[i] @= s.waiting[i].recv.rdy & ~fills_up

        @update
        def up_miss() -> None:
            for i in range(lanes):
                s.missed.missing[i] @= s.tags.checking[i] & s.tags.lookup[i].missed
            s.miss_count.events @= s.missed.missing
            s.hit_count.events @= s.tags.checking & ~s.missed.missing

    def line_trace(s) -> str:
        waiting = sum(int(queue.level) for queue in s.waiting)
        return f"$ {waiting:>4} waiting {s.missed.line_trace()}"
