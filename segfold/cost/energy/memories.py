"""The SRAMs of a configuration, and how often a run reads and writes them."""

from typing import NamedTuple

from segfold.arch import layout, sizes
from segfold.arch.layout import bits_for
from segfold.arch.ports import DEEP_QUEUES
from segfold.arch.transactions import TILE_BITS
from segfold.config.schema import Config
from segfold.cost.energy import widths
from segfold.cost.energy.activity import ACTIVITY, Counters, counter, drained_slots

# The queues of narrow records, taken at the widths of `default`.
_TARGET_BITS, _WANTED_BITS, _STEP_BITS, _STEP_LANE_BITS = 5, 11, 104, 7
_TRIPLE_BITS = 76


class Memory(NamedTuple):
    """`copies` memories of one shape. The banks among which an access chooses are one memory."""

    copies: int
    depth: int
    width: int
    accesses: float
    """Reads and writes of all copies together."""

    @property
    def bits(self) -> int:
        return self.copies * self.depth * self.width


def _cache(config: Config, counters: Counters) -> list[Memory]:
    """A lookup reads or fills one line, and reads and writes its set's tags."""
    cache, lookups = config.cache, ACTIVITY["cache"].events(counters)
    return [
        Memory(1, cache.size // cache.line, widths.line(config), lookups),
        Memory(1, cache.sets, widths.tag_set(config), 2 * lookups),
    ]


def _pointers(config: Config, counters: Counters) -> list[Memory]:
    """A lookup reads a word of tags and a burst. A miss also writes them."""
    frames, events = config.pointer_frames, counters["b_pointers"]
    accesses = events["hits"] + 2 * events["misses"]
    tag_bits = max(1, config.array.column_bits + 2 - (frames * layout.BURST_WORDS).bit_length())
    group = sizes.pointer_tag_group(config)
    return [
        Memory(1, frames, widths.pointer_frame(config), accesses),
        Memory(1, frames // group, group * (1 + tag_bits), accesses),
    ]


def _scratchpads(config: Config, counters: Counters) -> list[Memory]:
    """A spill reads and writes a slot, and so does draining it. A collision reads another."""
    array, events = config.array, counters["array"]
    accesses = 2 * (events["spills"] + drained_slots(counters)) + events["collisions"]
    return [Memory(array.rows, array.scratchpad_slots, array.scratchpad_word_bits, accesses)]


def _batch_bits(config: Config) -> int:
    """A cycle's lookups in the pointer buffer: a frame for each bank, and a place for each PE row."""
    banks = config.pointer_banks
    frame, place = config.pointer_frames // banks - 1, banks * layout.BURST_WORDS - 1
    lookup = 4 + TILE_BITS + config.value_bits + place.bit_length()
    return 1 + banks * (2 + frame.bit_length()) + config.array.rows * lookup


def _lookup_bits(config: Config) -> int:
    """A lookup in the cache: whether it missed, its era, its bank and its frame there."""
    cache = config.cache
    frames = cache.size // cache.line // cache.built_banks
    return 2 + bits_for(cache.built_banks - 1) + bits_for(frames - 1)


def _waves(config: Config, counters: Counters) -> list[Memory]:
    """A wave has a lookup for each lane, of which about half are used. Its lane tells part of the bank."""
    if not (lanes := config.pointer_lanes):
        return []
    bank_bits, source_bits = bits_for(config.cache.built_banks - 1), bits_for(sizes.burst_sources(config) - 1)
    waves = counter("cache", "pointer_hits", "pointer_misses")(counters) / max(1, lanes // 2)
    return [Memory(1, sizes.WAVES, 1 + lanes * (_lookup_bits(config) - bank_bits + source_bits), 2 * waves)]


def _queues(config: Config, counters: Counters) -> list[Memory]:
    """A message is written once and read once."""
    rows, lanes, lookahead = config.array.rows, config.multicast.width, config.controller.lookahead
    elements, virtual_rows = counters["a_loader"]["columns"], counters["a_loader"]["virtual_rows"]
    slices, lookups = counters["b_loader"]["slices"], counter("cache", "hits", "misses")(counters)
    a_lines, pointer_lines = elements / config.line_elements, virtual_rows / config.line_words
    c_lines = counters["writeback"]["entries"] / config.line_elements + layout.TABLE_WORDS * pointer_lines
    # The pointer buffer has twice the banks that the lanes can keep busy.
    batches = counter("b_pointers", "hits", "misses")(counters) / min(rows, lanes)
    a_line, ticket = widths.element_line(config), widths.ticket(config)
    c_line = max(
        config.line_elements * widths.entry(config), config.line_words // layout.TABLE_WORDS * _TRIPLE_BITS
    )
    queues = [
        (1, sizes.STREAM_LINES, a_line, a_lines),
        (1, sizes.A_READS, _TARGET_BITS, a_lines + pointer_lines),
        (1, sizes.WALK_STEPS, _STEP_BITS + _STEP_LANE_BITS * lanes + config.array.column_bits, a_lines),
        (1, sizes.ROWS_IN_FLIGHT, 1 + ticket, counters["array"]["reruns"]),
        (rows, DEEP_QUEUES["ticket"], ticket, virtual_rows),
        (1, sizes.POINTER_BATCHES, _batch_bits(config), batches),
        (rows, DEEP_QUEUES["b_row"], widths.b_row(config), elements),
        (lanes, lookahead, widths.a_column(config), slices),
        (lanes, lookahead, _WANTED_BITS + config.cache_lanes, slices),
        (config.cache_lanes, lookahead, _lookup_bits(config), lookups),
        (config.dram.write_ports, sizes.HELD_LINES, 1 + layout.LINE_ADDRESS_BITS + c_line, c_lines),
    ]
    memories = [Memory(copies, depth, width, 2 * messages) for copies, depth, width, messages in queues]
    return memories + _waves(config, counters)


MEMORIES = {
    "cache_sram": _cache,
    "pointer_sram": _pointers,
    "scratchpad_sram": _scratchpads,
    "queue_sram": _queues,
}
"""By their part of a run's energy."""
