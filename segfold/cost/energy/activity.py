"""What each component of the synthesis report does in a run, and how it grows with the configuration."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from segfold.arch import sizes
from segfold.arch.layout import ELEMENT_ADDRESS_BITS
from segfold.arch.ports import GATHER_QUEUE_DEPTH
from segfold.config.schema import Config
from segfold.cost import widths

Counters = Mapping[str, Mapping[str, int]]
_QUEUE_DEPTH = 2


class Size(NamedTuple):
    bulk: float
    """Grows as the area of the component's logic does. Only its ratio to the `default` preset's is used."""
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


def _a_loader(config: Config) -> Size:
    rows, element = config.array.rows, widths.element(config)
    # The stream and the lines of pointers are taken as two more cursors.
    cursor = sizes.CURSOR_LINES * widths.element_line(config) + widths.ticket(config) + _QUEUE_DEPTH * element
    return Size((rows + 2) * cursor, rows, 2 * element)


def _b_pointers(config: Config) -> Size:
    rows, answer = config.array.rows, widths.b_row(config)
    crossbar = config.pointer_banks * (config.array.column_bits + 2 * ELEMENT_ADDRESS_BITS)
    # A register takes about five times the area of a crossbar input. Each word of tags has a valid bit.
    tag_words = config.pointer_frames // sizes.pointer_tag_group(config)
    return Size(rows * crossbar + 5 * (3 * rows * answer + tag_words), rows, 2 * answer)


def _b_loader(config: Config) -> Size:
    lanes, segment = config.multicast.width, widths.a_column(config) + widths.elements(config)
    stored = lanes * _QUEUE_DEPTH * segment + (lanes + sizes.group_slots(config)) * widths.a_column(config)
    return Size(stored + config.array.rows * widths.b_row(config), lanes, segment)


def _coalescer(config: Config) -> Size:
    lanes, elements = config.multicast.width, widths.elements(config)
    return Size(lanes * (2 * widths.element_line(config) + _QUEUE_DEPTH * elements), lanes, elements)


def _cache(config: Config) -> Size:
    lanes, banks, line = config.cache_lanes, config.cache.built_banks, widths.line(config)
    # Checking a bit of a set takes about five times the area of a crossbar input.
    bulk = lanes * line * (banks + 2 * _QUEUE_DEPTH) + 5 * banks * widths.tag_set(config)
    if config.pointer_lanes:
        places = sizes.burst_sources(config) + 5 * GATHER_QUEUE_DEPTH
        bulk += config.pointer_lanes * places * widths.pointer_frame(config)
    return Size(bulk, lanes, line)


def _window(config: Config) -> Size:
    lanes, segment = config.multicast.width, widths.a_column(config) + widths.elements(config)
    # Each lane adds a read port to every slot, and four of those take about the area of the slot.
    return Size(lanes * sizes.window_bank_slots(config) * segment * (4 + lanes), lanes, 2 * segment)


def _multicast(config: Config) -> Size:
    rows, delivery = config.array.rows, widths.elements(config) + config.value_bits
    # A queue entry takes about five times the area of a crossbar input.
    return Size(
        rows * delivery * (5 * config.multicast.row_queue_depth + config.multicast.width), rows, delivery
    )


def _multiplier(config: Config) -> Size:
    count = config.array.rows * config.segment_length
    return Size(count, count, config.datatype.multiplier.register_bits)


def _ipm(config: Config) -> Size:
    array = config.array
    key = array.column_bits if array.segment_bc and array.mapping != "zero_offset" else 0
    # A segment brings about one key up to date.
    return Size(array.rows * array.positions * key, array.rows, key)


def _shifter(config: Config) -> Size:
    """A rotator, behind two stages of registers."""
    staged = config.segment_length * (widths.product(config) + config.array.column_bits)
    rotator = config.array.cols * config.array.cols.bit_length() * widths.product(config)
    return Size(config.array.rows * (rotator + 3 * staged), config.array.rows, staged)


def _switch(config: Config) -> Size:
    ways = 3 if config.array.reach else 1
    return Size(_pes(config) * ways * widths.entry(config), config.array.rows, 0)


def _fifo(config: Config) -> Size:
    product = widths.product(config)
    return Size(_pes(config) * config.array.fifo_depth * product, _pes(config), product)


def _adder(config: Config) -> int:
    """In register bits of about the same area."""
    return 400 if config.datatype.adds_late else 60


def _pe(config: Config) -> Size:
    """Two entries, a forwarded element and for a late adder a twin, each with its multiplexers."""
    entry, held = widths.entry(config), 4 if config.datatype.adds_late else 3
    return Size(_pes(config) * (2 * held * entry + _adder(config)), _pes(config), 2 * entry)


def _scratchpad(config: Config) -> Size:
    """A bank has a queue and its part of the crossbar. Slots add three registers and an adder."""
    array, entry = config.array, widths.entry(config)
    banks = array.rows * array.banks
    bank = entry * (2 * _QUEUE_DEPTH + config.segment_length / 5)
    bank += 6 * entry + _adder(config) if array.bank_half else 0
    far = array.rows * config.segment_length * widths.product(config)
    return Size(array.segment_bc * (banks * bank + far), banks, 3 * entry)


def _row_control(config: Config) -> Size:
    """Mostly the drain: each place of a beat chooses among the PEs and banks, and has a queue."""
    array, entry = config.array, widths.entry(config)
    places = array.rows * config.drain_width
    return Size(places * entry * (array.cols + array.banks + 5 * _QUEUE_DEPTH), places, entry)


def _writeback(config: Config) -> Size:
    lines, entry = config.array.rows + _QUEUE_DEPTH * config.dram.write_ports, widths.entry(config)
    entries = config.line_elements
    return Size(lines * entries * entry, config.dram.write_ports * entries, 2 * entry)


def counter(component: str, *names: str) -> Callable[[Counters], float]:
    return lambda counters: sum(counters[component][name] for name in names)


_PRODUCTS = counter("array", "macs", "repeated_macs")
_INJECTIONS = counter("array", "inject_row_cycles")
_ENTRIES = counter("writeback", "entries")
_SLICES = counter("b_loader", "slices")
_A_ELEMENTS = counter("a_loader", "columns")


def _pushes(counters: Counters) -> float:
    """Most spills go straight to a bank, past the FIFOs."""
    return max(0, _PRODUCTS(counters) - counters["array"]["spills"])


def _merges(counters: Counters) -> float:
    """Each product and each move ends at a PE, unless it is a spill."""
    array = counters["array"]
    return max(0, _PRODUCTS(counters) + array["hops"] + array["shifts"] - array["spills"])


def drained_slots(counters: Counters) -> float:
    """No counter tells where an entry of C was held, so the banks get their share of the products."""
    return _ENTRIES(counters) * min(1, counters["array"]["spills"] / max(1, _PRODUCTS(counters)))


def _probes(counters: Counters) -> float:
    return counters["array"]["spills"] + counters["array"]["collisions"] + drained_slots(counters)


ACTIVITY: dict[str, Activity] = {
    "a_loader": Activity("an element of A", _A_ELEMENTS, _a_loader),
    "b_pointers": Activity("an element of A", _A_ELEMENTS, _b_pointers),
    "b_loader": Activity("a slice of B", _SLICES, _b_loader),
    "coalescer": Activity("a slice of B", _SLICES, _coalescer),
    "cache": Activity(
        "a lookup", counter("cache", "hits", "misses", "pointer_hits", "pointer_misses"), _cache
    ),
    "window": Activity("a multicast", counter("window", "multicasts"), _window),
    "multicast": Activity("a delivery", counter("multicast", "deliveries"), _multicast),
    "multiplier": Activity("a product, in any pass", _PRODUCTS, _multiplier),
    "ipm": Activity("a segment entering a row", _INJECTIONS, _ipm),
    "shifter": Activity("a segment entering a row", _INJECTIONS, _shifter),
    "switch": Activity("a segment entering a row", _INJECTIONS, _switch),
    "fifo": Activity("a product that does not spill", _pushes, _fifo),
    "pe": Activity("an element meeting a PE", _merges, _pe),
    "scratchpad": Activity("a bank looking at a slot", _probes, _scratchpad),
    "row_control": Activity("an entry of C", _ENTRIES, _row_control),
    "writeback": Activity("an entry of C", _ENTRIES, _writeback),
}


def growth(name: str, config: Config, dtype: str) -> tuple[float, float]:
    """A component's logic energy for an event, and for a cycle, over those of `default` in that dtype."""
    size, usual = (ACTIVITY[name].size(each) for each in (config, Config(dtype=dtype)))
    bulk = size.bulk / usual.bulk
    return bulk * usual.peak_events / size.peak_events, bulk
