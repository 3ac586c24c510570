"""Every SRAM of a configuration, without elaborating the RTL. A test holds this list equal to the RTL's."""

from collections import Counter
from typing import Literal, NamedTuple

from segfold.arch import layout, sizes
from segfold.arch import transactions as t
from segfold.arch.fields import format_of
from segfold.arch.layout import ELEMENT_ADDRESS_BITS, LINE_ADDRESS_BITS, WORD_BITS, bits_for
from segfold.arch.ports import DEEP_QUEUES
from segfold.config.schema import Config
from segfold.cost import widths

Kind = Literal["data", "tags", "pointer_sram", "scratchpad_sram", "queue_memories"]
"""The cache's two, and then the others by their key in the report of `segfold synth`."""


class SramShape(NamedTuple):
    depth: int
    width: int

    @property
    def bits(self) -> int:
        return self.depth * self.width


class Srams(NamedTuple):
    """The memories that do one job."""

    component: str
    kind: Kind
    shapes: Counter[SramShape]

    @property
    def bits(self) -> int:
        return sum(copies * shape.bits for shape, copies in self.shapes.items())


def _alike(copies: int, depth: int, width: int) -> Counter[SramShape]:
    return +Counter({SramShape(depth, width): copies})


def _cache(config: Config) -> dict[str, Srams]:
    cache, banks = config.cache, config.cache.built_banks
    sets = cache.sets // banks
    tags = _alike(banks * cache.ways, sets, widths.tag(config)) + _alike(banks, sets, widths.set_use(config))
    return {
        "lines": Srams("cache", "data", _alike(banks, sets * cache.ways, widths.line(config))),
        "tags": Srams("cache", "tags", tags),
    }


def _pointers(config: Config) -> dict[str, Srams]:
    banks, group = config.pointer_banks, sizes.pointer_tag_group(config)
    frames = config.pointer_frames // banks
    tags = _alike(banks, frames // group, widths.pointer_tags(config))
    return {
        "frames": Srams("b_pointers", "pointer_sram", _alike(banks, frames, widths.pointer_frame(config))),
        "frame_tags": Srams("b_pointers", "pointer_sram", tags),
    }


def _slots(config: Config) -> Srams:
    array = config.array
    banks, width = array.rows * array.banks, array.scratchpad_word_bits
    whole, rest = divmod(2 * array.bank_half, sizes.BANK_SRAM_WORDS)
    shapes = _alike(banks * whole, sizes.BANK_SRAM_WORDS, width) + _alike(banks * bool(rest), rest, width)
    return Srams("scratchpad", "scratchpad_sram", shapes)


def _step_bits(config: Config) -> int:
    """A step of the A loader's walk: a few rows that begin in one line, and where the last one stops."""
    lanes, place = min(config.multicast.width, config.line_words), bits_for(config.line_elements - 1)
    rows = config.array.column_bits + t.TILE_BITS + (lanes + 1) * place + 2 * (ELEMENT_ADDRESS_BITS - place)
    flags = 4 + 3 * lanes + bits_for(sizes.CURSOR_LINES - 1)
    return WORD_BITS + bits_for(config.array.rows - 1) + rows + flags


def _batch_bits(config: Config) -> int:
    """A cycle's lookups in the pointer buffer: a frame for each bank, and a place for each PE row."""
    banks = config.pointer_banks
    frame, place = config.pointer_frames // banks - 1, banks * layout.BURST_WORDS - 1
    lookup = 4 + t.TILE_BITS + config.value_bits + bits_for(place)
    return 1 + banks * (2 + bits_for(frame)) + config.array.rows * lookup


def _frame_bits(config: Config) -> int:
    """Whether a lookup in the cache missed, and its frame in its bank."""
    cache = config.cache
    return 1 + bits_for(cache.size // cache.line // cache.built_banks - 1)


def _wave_bits(config: Config) -> int:
    """An era, and for each lane whether it is used, and where its burst is."""
    lanes = config.pointer_lanes
    return lanes and 1 + lanes * (1 + _frame_bits(config) + bits_for(sizes.burst_sources(config) - 1))


def _held_line_bits(config: Config) -> int:
    """A line of C's entries, or of its table."""
    triple = 2 * WORD_BITS + format_of(t.Piece, config).bits("length")
    entries, table = config.line_elements * widths.entry(config), config.line_words // layout.TABLE_WORDS
    return 1 + LINE_ADDRESS_BITS + max(entries, table * triple)


def _queues(config: Config) -> dict[str, Srams]:
    rows, lanes, lookahead = config.array.rows, config.multicast.width, config.controller.lookahead
    scope, ticket = (format_of(message, config).bits() for message in (t.Scope, t.Ticket))
    asked = bits_for(config.line_elements - 1) + bits_for(config.segment_length) + 2 + config.cache_lanes
    lookup = 1 + bits_for(config.cache.built_banks - 1) + _frame_bits(config)
    queues = {
        "stream": ("a_loader", 1, sizes.STREAM_LINES, widths.element_line(config)),
        "targets": ("a_loader", 1, sizes.A_READS, bits_for(rows + 1)),
        "steps": ("a_loader", 1, sizes.WALK_STEPS, _step_bits(config)),
        "reruns": ("a_loader", 1, sizes.ROWS_IN_FLIGHT, 1 + scope + ticket),
        "scopes": ("a_loader", rows, DEEP_QUEUES["scope"], scope),
        "tickets": ("a_loader", rows, DEEP_QUEUES["ticket"], ticket),
        "batches": ("b_pointers", 1, sizes.POINTER_BATCHES, _batch_bits(config)),
        "answers": ("b_pointers", rows, DEEP_QUEUES["b_row"], widths.b_row(config)),
        "a_columns": ("b_loader", lanes, lookahead, widths.a_column(config)),
        "slices": ("coalescer", lanes, lookahead, asked),
        "lookups": ("cache", config.cache_lanes, lookahead, lookup),
        "waves": ("cache", min(1, config.pointer_lanes), sizes.WAVES, _wave_bits(config)),
        "held_lines": (
            "writeback",
            min(rows, config.dram.write_ports),
            sizes.HELD_LINES,
            _held_line_bits(config),
        ),
    }
    return {name: Srams(owner, "queue_memories", _alike(*shape)) for name, (owner, *shape) in queues.items()}


def srams_of(config: Config) -> dict[str, Srams]:
    return {**_cache(config), **_pointers(config), "slots": _slots(config), **_queues(config)}


def wrapper_srams(config: Config) -> Srams:
    """The AXI wrapper has room for the data of every read in flight: lines of A and B, and pointers."""
    lines = _alike(2, sizes.AXI_READS, widths.line(config))
    return Srams("axi", "queue_memories", lines + _alike(1, sizes.AXI_READS, 8 * layout.BURST_BYTES))
