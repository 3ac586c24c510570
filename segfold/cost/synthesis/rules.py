"""How each component's logic grows: a few terms, each of which counts one kind of structure.

scripts/fit_area.py finds the area of a unit of each term from real syntheses. `stored` counts bits in
registers, and `switched` the inputs of multiplexers, a bit each.
"""

from typing import NamedTuple

from segfold.arch import sizes
from segfold.arch.layout import BURST_BYTES, ELEMENT_ADDRESS_BITS, LINE_ADDRESS_BITS, bits_for
from segfold.arch.ports import GATHER_QUEUE_DEPTH, QUEUE_DEPTH
from segfold.config.schema import Config
from segfold.cost import widths
from segfold.cost.srams import SramShape, srams_of
from segfold.datatypes.names import NAMES

Terms = dict[str, float]
REGISTER_FILE = "register_file"


class Rule(NamedTuple):
    instances: int
    terms: Terms
    """Of one instance."""


def _bypasses(config: Config, component: str) -> int:
    """A deep queue keeps one message in registers."""
    queues = (one for one in srams_of(config).values() if one[:2] == (component, "queue_memories"))
    return sum(copies * shape.width for one in queues for shape, copies in one.shapes.items())


def _a_loader(config: Config) -> Terms:
    rows, line = config.array.rows, widths.element_line(config)
    cursor = sizes.CURSOR_LINES * line + QUEUE_DEPTH * widths.element(config)
    pointers = sizes.POINTER_LINES * config.line_words * ELEMENT_ADDRESS_BITS
    return {
        "once": 1,
        "stored": rows * cursor + _bypasses(config, "a_loader"),
        "pointers": pointers,
        "cursors": rows,
        "walked": min(config.multicast.width, config.line_words) * config.line_words,
    }


def _b_pointers(config: Config) -> Terms:
    rows, banks, frame = config.array.rows, config.pointer_banks, widths.pointer_frame(config)
    return {
        "stored": _bypasses(config, "b_pointers") + banks * widths.pointer_tags(config),
        "switched": rows * banks * (ELEMENT_ADDRESS_BITS + 2 * config.stop_bits),
        "banks": banks * frame,
        "fills": max(1, config.pointer_lanes) * frame,
        "valid_bits": config.pointer_frames // sizes.pointer_tag_group(config),
        "rows": rows,
    }


def _b_loader(config: Config) -> Terms:
    rows, lanes, a_column = config.array.rows, config.multicast.width, widths.a_column(config)
    segments = lanes * QUEUE_DEPTH * (a_column + widths.elements(config))
    return {
        "stored": segments + _bypasses(config, "b_loader") + rows * widths.b_row(config),
        "groups": sizes.group_slots(config) * a_column,
        "matches": sizes.group_slots(config) * rows,
        "cursors": rows,
        "lanes": lanes,
    }


def _coalescer(config: Config) -> Terms:
    lanes, line = config.multicast.width, widths.element_line(config)
    return {
        "stored": lanes * QUEUE_DEPTH * widths.elements(config) + line,
        "switched": lanes * (config.cache_lanes + 1) * line,
        "cut": lanes * line * bits_for(config.line_elements - 1),
        "lanes": lanes,
        "lane_pairs": lanes * lanes,
    }


def _cache(config: Config) -> Terms:
    cache, lanes, pointer_lanes = config.cache, config.cache_lanes, config.pointer_lanes
    line, frame, askers = widths.element_line(config), widths.pointer_frame(config), lanes + pointer_lanes
    bursts = pointer_lanes and pointer_lanes * sizes.burst_sources(config) * frame
    stored = lanes * QUEUE_DEPTH * line + pointer_lanes * GATHER_QUEUE_DEPTH * frame
    stored += askers * sizes.MISSES_PER_LANE * LINE_ADDRESS_BITS + _bypasses(config, "cache")
    return {
        "once": 1,
        "stored": stored,
        "switched": lanes * cache.built_banks * line + bursts,
        "checked": cache.built_banks * widths.tag_set(config),
        "valid_bits": cache.sets,
        "lane_pairs": askers * askers,
        "lanes_to_banks": askers * cache.built_banks,
    }


def _window(config: Config) -> Terms:
    rows, lanes, size = config.array.rows, config.multicast.width, config.controller.window
    slots, elements = lanes * sizes.window_bank_slots(config), widths.elements(config)
    segment = widths.a_column(config) + elements
    whole_groups = config.controller.whole_groups and config.controller.k_order == "dynamic"
    return {
        "once": 1,
        "stored": slots * segment,
        "switched": slots * lanes * elements + lanes * lanes * segment,
        "ordered": size * lanes * (rows + bits_for(slots - 1)),
        "whole_groups": whole_groups * size * lanes * rows,
    }


def _multicast(config: Config) -> Terms:
    rows, delivery = config.array.rows, widths.elements(config) + config.value_bits
    depth, lanes = config.multicast.row_queue_depth, config.multicast.width
    return {
        "once": 1,
        "stored": rows * delivery * depth,
        "read": rows * delivery * (depth > 1) * depth,
        "switched": rows * delivery * (lanes > 1) * lanes,
    }


def _multiplier(config: Config) -> Terms:
    return {name: name == config.datatype.priced_as for name in NAMES}


def _ipm(config: Config) -> Terms:
    array = config.array
    return {
        "stored": array.positions * array.column_bits,
        "granted": array.positions * min(array.ipm_write_ports, array.positions),
    }


def _shifter(config: Config) -> Terms:
    array, length, product = config.array, config.segment_length, widths.product(config)
    return {
        "stored": length * (product + array.column_bits),
        "late": length * array.column_bits * (config.datatype.multiplier.cycles > 1),
        "rotated": array.segment_bc * array.cols * bits_for(array.cols - 1) * product,
        "scattered": (not array.segment_bc) * length * array.cols * product,
        "lanes": length,
    }


def _switch(config: Config) -> Terms:
    array = config.array
    return {"pes": array.cols, "folded": bool(array.reach) * array.cols * widths.entry(config)}


def _fifo(config: Config) -> Terms:
    depth, product = config.array.fifo_depth, widths.product(config)
    return {"stored": depth * product, "read": (depth > 1) * depth * product, "entries": depth}


def _pe(config: Config) -> Terms:
    late, merges, bits = config.datatype.adds_late, config.array.segment_bc, config.array.column_bits
    return {
        "integer": not late,
        "float": late,
        "column": bits,
        "merging": merges,
        "merging_float": merges * late,
    }


def _scratchpad(config: Config) -> Terms:
    array, entry, length = config.array, widths.entry(config), config.segment_length
    tables = bool(array.bank_half) * array.banks
    return {
        "far": length * widths.product(config),
        "switched": array.banks * length * widths.product(config),
        "tables": tables * array.scratchpad_word_bits,
        "float_adders": tables * config.datatype.adds_late,
        "split": tables
        * (2 * array.bank_half > sizes.BANK_SRAM_WORDS)
        * array.bank_half
        * entry
        / sizes.BANK_SRAM_WORDS,
    }


def _row_control(config: Config) -> Terms:
    array, entry = config.array, widths.entry(config)
    places = min(config.drain_width, array.cols + array.banks)
    return {
        "once": 1,
        "rows": array.rows,
        "stored": array.rows * QUEUE_DEPTH * (places + array.segment_bc) * entry,
        "switched": array.rows * (array.cols + array.banks) * entry,
        "lent": array.rows * array.reach,
    }


def _writeback(config: Config) -> Terms:
    rows, line = config.array.rows, config.line_elements * widths.entry(config)
    return {
        "once": 1,
        "lines": rows * line,
        "rotated": rows * config.drain_width * bits_for(config.drain_width) * widths.entry(config),
        "rows": rows,
        "held": _bypasses(config, "writeback"),
    }


def _axi(config: Config) -> Terms:
    line = widths.line(config)
    return {"once": 1, "read": 2 * line + 8 * BURST_BYTES, "written": config.dram.write_ports * line}


def register_file(piece: SramShape) -> Terms:
    """A memory in flip-flops."""
    return {"stored": piece.bits, "words": piece.depth, "output": piece.width}


def rules_of(config: Config, data_bits: int | None = None) -> dict[str, Rule]:
    """The components that the configuration builds, by their names in a synthesis."""
    array = config.array
    rows, pes = array.rows, array.rows * array.cols
    counted = {
        "a_loader": (1, _a_loader),
        "b_pointers": (1, _b_pointers),
        "b_loader": (1, _b_loader),
        "coalescer": (1, _coalescer),
        "cache": (1, _cache),
        "window": (1, _window),
        "multicast": (1, _multicast),
        "multiplier": (rows * config.segment_length, _multiplier),
        "ipm": (rows * (array.segment_bc and array.mapping == "ipm"), _ipm),
        "shifter": (rows, _shifter),
        "switch": (rows, _switch),
        "fifo": (pes, _fifo),
        "pe": (pes, _pe),
        "scratchpad": (rows * array.segment_bc, _scratchpad),
        "row_control": (1, _row_control),
        "writeback": (1, _writeback),
    }
    rules = {name: Rule(count, terms(config)) for name, (count, terms) in counted.items() if count}
    rules["top"] = Rule(1, {"once": 1})
    return rules | ({"axi": Rule(1, _axi(config))} if data_bits else {})
