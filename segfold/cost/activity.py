"""What each component of the synthesis report does in a run, and how it grows with the configuration."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from segfold.config.schema import Config
from segfold.layout import ELEMENT_ADDRESS_BITS

B_COUNT_BITS, COLUMN_BITS = 10, 16

Counters = Mapping[str, Mapping[str, int]]
_SUM_BITS = 32
_ENTRY_BITS = COLUMN_BITS + _SUM_BITS
_CONTEXTS = 2
_QUEUE_DEPTH = 2
_TAG_BITS = 24


class Size(NamedTuple):
    bulk: float
    """Grows as the component's area does. Only its ratio to the `paper` preset's is used."""
    peak_events: float
    """The events in a cycle in which all of the component's logic switches."""
    bits_written: float
    """Register bits that one event writes."""


class Activity(NamedTuple):
    event: str
    events: Callable[[Counters], float]
    size: Callable[[Config], Size]


def _pes(config: Config) -> int:
    return config.array.rows * config.array.cols


def _folds(config: Config) -> bool:
    return config.array.spatial_folding and config.array.segment_bc and config.array.rows > 1


def _product_bits(config: Config) -> int:
    return COLUMN_BITS + (32 if config.dtype == "fp32" else 16)


def _b_bits(config: Config) -> int:
    return config.segment_length * (COLUMN_BITS + config.value_bits)


def _a_bits(config: Config) -> int:
    return config.array.rows * (config.value_bits + 2)


def line_bits(config: Config) -> int:
    return 8 * config.cache.line


def tag_set_bits(config: Config) -> int:
    return config.cache.ways * _TAG_BITS


def _a_loader(config: Config) -> Size:
    lanes, column = config.multicast.width, _a_bits(config) + ELEMENT_ADDRESS_BITS + B_COUNT_BITS
    return Size(lanes * (line_bits(config) + column), lanes, column)


def _b_loader(config: Config) -> Size:
    lanes, segment = config.multicast.width, _a_bits(config) + _b_bits(config)
    stored = config.controller.lookahead * _a_bits(config) + _QUEUE_DEPTH * segment
    return Size(lanes * stored, lanes, 2 * _a_bits(config) + segment)


def _coalescer(config: Config) -> Size:
    lanes = config.multicast.width
    return Size(lanes * (line_bits(config) + _b_bits(config)), lanes, _b_bits(config))


def _cache(config: Config) -> Size:
    lanes, word = config.multicast.width, line_bits(config) + tag_set_bits(config)
    return Size(lanes * word * (config.cache.built_banks + 2 * _QUEUE_DEPTH), lanes, line_bits(config))


def _window(config: Config) -> Size:
    lanes, segment = config.multicast.width, _a_bits(config) + _b_bits(config)
    # Each lane adds a read port and a write port to every slot.
    return Size((config.controller.window + _QUEUE_DEPTH) * segment * (2 + lanes), lanes, 2 * segment)


def _multicast(config: Config) -> Size:
    rows, delivery = config.array.rows, _b_bits(config) + config.value_bits
    # A queue entry takes about five times the area of a crossbar input.
    return Size(
        rows * delivery * (5 * config.multicast.row_queue_depth + config.multicast.width), rows, delivery
    )


def _row_control(config: Config) -> Size:
    places = config.array.rows * config.array.drain_width
    return Size(places, places, _ENTRY_BITS)


def _ipm(config: Config) -> Size:
    array = config.array
    present = array.segment_bc and array.mapping != "zero_offset"
    # A segment brings about one key up to date.
    return Size(present * _pes(config) * (1 + _folds(config)), array.rows, present * COLUMN_BITS)


def _scratchpad(config: Config) -> Size:
    banks, depth = _CONTEXTS * config.array.rows, config.array.scratchpad_depth
    # An insertion moves half of the entries of a bank that is half full.
    return Size(banks * depth, banks, _ENTRY_BITS * max(1, depth / 4))


def _writeback(config: Config) -> Size:
    lines = config.array.rows + _QUEUE_DEPTH * config.dram.write_ports
    return Size(lines * line_bits(config), config.dram.write_ports * config.line_elements, 2 * _ENTRY_BITS)


def _counter(component: str, *names: str) -> Callable[[Counters], float]:
    return lambda counters: sum(counters[component][name] for name in names)


def _merges(counters: Counters) -> float:
    """An element that the last PE passes on meets the scratchpad, and not another PE."""
    array = counters["array"]
    return array["macs"] + array["hops"] + array["shifts"] - array["spills"]


_PRODUCTS = _counter("array", "macs")
_INJECTIONS = _counter("array", "inject_row_cycles")
_ENTRIES = _counter("writeback", "entries")
_SLICES = _counter("b_loader", "slices")

ACTIVITY: dict[str, Activity] = {
    "a_loader": Activity("a column of A", _counter("a_loader", "columns"), _a_loader),
    "b_loader": Activity("a slice of B", _SLICES, _b_loader),
    "coalescer": Activity("a slice of B", _SLICES, _coalescer),
    "cache": Activity("a lookup", _counter("cache", "hits", "misses"), _cache),
    "window": Activity("a multicast", _counter("window", "multicasts"), _window),
    "multicast": Activity("a delivery", _counter("multicast", "deliveries"), _multicast),
    "multiplier": Activity(
        "a product",
        _PRODUCTS,
        lambda c: Size(c.array.rows * c.segment_length, c.array.rows * c.segment_length, 0),
    ),
    "ipm": Activity("a segment entering a row", _INJECTIONS, _ipm),
    "shifter": Activity(
        "a segment entering a row",
        _INJECTIONS,
        lambda c: Size(_pes(c) * c.array.cols.bit_length(), c.array.rows, 0),
    ),
    "switch": Activity(
        "a segment entering a row",
        _INJECTIONS,
        lambda c: Size(_pes(c) * (1 + 2 * _folds(c)), c.array.rows, 0),
    ),
    "fifo": Activity(
        "a product", _PRODUCTS, lambda c: Size(_pes(c) * c.array.fifo_depth, _pes(c), _product_bits(c))
    ),
    "pe": Activity("an element meeting a PE", _merges, lambda c: Size(_pes(c), _pes(c), 2 * _ENTRY_BITS)),
    "scratchpad": Activity("a spill", _counter("array", "spills"), _scratchpad),
    "row_control": Activity("an entry of C", _ENTRIES, _row_control),
    "writeback": Activity("an entry of C", _ENTRIES, _writeback),
}
