"""An estimate of a job's cycles from its `Lengths`, good enough to choose between jobs. See docs/host.md.

A table here has a row for each number of panels that is asked about, and a column for each class of rows.
"""

from typing import NamedTuple

import numpy as np

from segfold.arch import layout, sizes
from segfold.config.schema import Config
from segfold.host.lengths import Classes, Lengths, classes_of
from segfold.native.compiled import Array

# The shares of their peak that these reach with scattered addresses, and PE rows that wait for their tile.
_BANK_EFFICIENCY = 0.5
_DRAM_EFFICIENCY = 0.7
_TILE_EFFICIENCY = 0.8
# A read's round trip in cycles, and the reads and writes that every job makes one after the other.
LATENCY = 30
_ROUND_TRIPS = 5
# A hash table begins to overflow when it is this full.
_LOAD_FACTOR = 0.8
# A rerun's segments block the window, so about this share of the PE rows works meanwhile.
_AT_WORK_IN_RERUNS = 0.25
# About how many segments in a row must agree for freely dealt rows to fall into step.
_SEGMENTS_TO_CATCH_UP = 4


class Product(NamedTuple):
    lengths: Lengths
    rows: Classes
    """Of A's rows: their elements and their products."""
    row_columns: Array
    """The columns that each of those classes can reach."""
    b_rows: Classes
    """Of B's rows that are used: their uses and their lengths."""


class _Slices(NamedTuple):
    """What one panel has of a row of B, on average."""

    share_not_empty: Array
    segments: Array
    lookups: Array
    density: Array


class RowCost(NamedTuple):
    """Of a row of A in one panel."""

    share_not_empty: Array
    entries: Array
    passes: Array
    cycles: Array
    """Of one pass."""


def product_of(lengths: Lengths) -> Product:
    rows = classes_of(lengths.elements, lengths.products)
    columns = np.full(len(rows.members), float(lengths.used_columns))
    return Product(lengths, rows, columns, classes_of(lengths.uses, lengths.b_lengths))


def share_hit(length: Array, columns: Array | int, panels: Array | int) -> Array:
    """The share of the panels that hold any of a row's columns, if those are drawn at random."""
    chance = np.minimum(1, np.maximum(1 / panels, length / columns))
    share: Array = np.minimum(1 - (1 - chance) ** np.minimum(length, columns / panels), length)
    return share


def _slices(length: Array, columns: Array | int, panels: Array, config: Config) -> _Slices:
    share, density = share_hit(length, columns, panels), np.minimum(1, length / columns)
    in_slice = length / panels / np.maximum(share, np.finfo(float).tiny)
    # Rounding keeps the error of a division from making one more segment.
    segments = np.ceil(np.round(in_slice / config.segment_length, 3))
    is_aligned = (segments > sizes.ALIGNED_SEGMENTS) | (density == 1)
    crossings = np.where(is_aligned, 0, np.maximum(0, in_slice - segments) / config.line_elements)
    return _Slices(share, share * segments, share * (segments + crossings), density)


def table_entries(config: Config, *, whole: bool) -> float:
    """The entries of C that one pass is sure to find, with the whole scratchpad or with half."""
    slots = config.array.scratchpad_slots / (1 if whole else sizes.CONTEXTS)
    return config.array.cols + _LOAD_FACTOR * slots


def _entries(product: Product) -> Array:
    """Scattered products seldom meet. In a band most do, but leave as many entries as both rows are long."""
    _, elements, products = product.rows
    lengths, columns = product.lengths, product.row_columns
    scattered = np.maximum(-columns * np.expm1(-products / columns), np.minimum(products / elements, columns))
    fewest = np.minimum(scattered, elements + products / elements)
    weight = (1 - max(lengths.a_spread, lengths.b_spread)) / 2
    entries: Array = scattered ** (1 - weight) * fewest**weight
    return entries


def _reruns(entries: Array, first: Array | float, config: Config) -> Array:
    """After a `first` pass with room for that many entries. One is certain once they fill every slot."""
    left = np.maximum(0, entries - first)
    chance = np.minimum(1, left / (first / _LOAD_FACTOR - first))
    reruns: Array = np.maximum(left / table_entries(config, whole=True), chance)
    return reruns


def row_cost(product: Product, panels: Array, config: Config) -> RowCost:
    array, (_, elements, products) = config.array, product.rows
    met = _slices(products / elements, product.row_columns, panels, config)
    in_row = _entries(product)
    entries = in_row / panels
    # A sparse segment pushes entries along the PEs, and a dense one fills the banks evenly.
    in_pes = elements * met.segments * (1 + (1 - met.density) / 2)
    # A row's columns may all lie in one panel, so only a narrow panel is sure to keep them in the PEs.
    crowded = np.minimum(in_row, product.row_columns / panels)
    spills = products / panels * (1 - array.cols / np.maximum(crowded, array.cols))
    bank_rate = array.banks * (_BANK_EFFICIENCY + (1 - _BANK_EFFICIENCY) * met.density)
    gets_whole = (panels == 1) & (elements >= sizes.large_row(array))
    first = np.where(gets_whole, table_entries(config, whole=True), table_entries(config, whole=False))
    # Columns collide in a table that fills up, unless they leave no gaps.
    gaps = 1 - (entries * panels / product.row_columns) ** 2
    probes = 1 + gaps * np.minimum(1, entries / first) ** 2 / 2
    in_banks = (spills * probes + entries) * (spills > 0) / bank_rate
    cycles = np.maximum(np.maximum(elements + 1, in_pes), in_banks)
    passes = 1 + _reruns(entries, first, config)
    return RowCost(np.minimum(1, elements * met.share_not_empty), entries, passes, cycles)


def _sharing(product: Product, config: Config, *, in_tiles: bool) -> Array:
    """The PE rows that one segment of each class of B's rows serves."""
    (_, uses, length), dealt = product.b_rows, product.rows.members.sum()
    rows, density = min(dealt, config.array.rows), np.minimum(1, uses / dealt)
    if in_tiles:
        together: Array = rows * density / (1 - (1 - density) ** rows)
        return together
    in_step = (density * length / product.lengths.used_columns) ** _SEGMENTS_TO_CATCH_UP
    sharing: Array = 1 + (rows - 1) * in_step
    return sharing


def _in_dram(product: Product, panels: Array, rows: RowCost, lookups: Array, config: Config) -> Array:
    """Lookups miss as far as the part of a panel that a row of A ranges over outgrows the cache."""
    lengths, (count, elements, _), cache = product.lengths, product.rows, config.cache
    a = layout.ELEMENT_BYTES * rows.passes @ (count * elements) + layout.WORD_BYTES * len(lengths.elements)
    b = layout.ELEMENT_BYTES * (product.b_rows.members @ product.b_rows.second) / panels
    b += layout.WORD_BYTES * len(lengths.uses)
    b += lookups * cache.line * (1 - cache.size / np.maximum(b * lengths.a_spread, cache.size))
    pieces = layout.WORD_BYTES * layout.TABLE_WORDS * rows.share_not_empty
    c = (layout.ELEMENT_BYTES * rows.entries + pieces) @ count
    cycles: Array = (a + b + c) / (config.dram.channels * layout.BURST_BYTES * _DRAM_EFFICIENCY)
    return cycles


def _at_work_in_tiles(segments: Array, sharing: Array, config: Config) -> Array:
    """A tile takes one row of B after another, so long ones fill the window with work for few PE rows."""
    rows = config.array.rows
    in_reach = sharing * np.maximum(1, config.controller.window / segments + config.multicast.width / 2)
    at_work: Array = -rows * np.expm1(-in_reach / rows)
    return at_work


def _unevenness(product: Product, config: Config) -> float:
    """The heaviest of a tile's rows over their mean, if they are drawn at random."""
    count, _, products = product.rows
    order = np.argsort(products)
    is_heaviest = np.diff((np.cumsum(count[order]) / count.sum()) ** config.array.rows, prepend=0)
    return float(is_heaviest @ products[order] / np.average(products, weights=count))


def _blocked(product: Product, panels: Array, rows: RowCost, config: Config) -> Array:
    """The cycles that reruns add. They are certain only where a row of B alone has too many entries."""
    array, (count, uses, length) = config.array, product.b_rows
    entries = length / panels[:, None]
    repeated = (_reruns(entries, table_entries(config, whole=False), config) * entries) @ (count * uses)
    certain = repeated / (array.banks * _BANK_EFFICIENCY)
    guessed = np.maximum(0, ((rows.passes - 1) * rows.cycles) @ product.rows.members - certain)
    cycles: Array = (certain / _AT_WORK_IN_RERUNS + guessed) / array.rows
    return cycles


def cycles(product: Product, counts: Array, config: Config, *, in_tiles: bool, is_ordered: bool) -> Array:
    """For each of these `counts` of panels."""
    lengths, panels = product.lengths, counts.astype(float)
    (count, elements, products), (b_count, uses, b_length) = product.rows, product.b_rows
    rows = row_cost(product, panels[:, None], config)
    met = _slices(b_length, lengths.used_columns, panels[:, None], config)
    passes = rows.passes @ (count * products) / (count @ products)
    sends = b_count * uses / _sharing(product, config, in_tiles=in_tiles)
    deliveries, multicasts = met.segments @ (b_count * uses), met.segments @ sends
    sharing = deliveries / multicasts
    pointer_bytes = layout.WORD_BYTES * len(lengths.uses) * lengths.a_spread
    pointer_misses = sends.sum() * (
        1 - config.cache.pointer_size / max(pointer_bytes, config.cache.pointer_size)
    )
    lookups = passes * (met.lookups @ sends + pointer_misses)

    at_work = np.minimum(config.array.rows, count.sum() * (1 if in_tiles else panels))
    if in_tiles:
        segments = deliveries / (met.share_not_empty @ (b_count * uses))
        at_work = _TILE_EFFICIENCY * np.minimum(at_work, _at_work_in_tiles(segments, sharing, config))
        at_work /= 1 if is_ordered else _unevenness(product, config)
    pointer_rate = np.minimum(config.pointer_banks * _BANK_EFFICIENCY * sharing**0.5, config.line_elements)
    walk = len(lengths.elements) / config.line_words * LATENCY / sizes.POINTER_LINES
    # What each resource would take for one panel, if it were the only limit.
    limits = (
        # A run of the cache ends at its first conflict.
        np.maximum(passes * multicasts / config.multicast.width, lookups / config.cache.built_banks**0.5),
        rows.passes @ (count * elements) / pointer_rate,
        (rows.passes * rows.cycles) @ count / at_work,
        (rows.passes * rows.cycles).max(axis=1) / panels,
        _in_dram(product, panels, rows, lookups, config),
        np.full(len(panels), max(walk, count.sum() / config.dram.write_ports)),
    )
    # Resources that are nearly as busy as the busiest add to the time.
    in_panel = np.linalg.norm(limits, axis=0) + _blocked(product, panels, rows, config)
    last_row = (rows.cycles**2 @ count) / (rows.cycles @ count)
    estimate: Array = panels * in_panel + last_row + _ROUND_TRIPS * LATENCY
    return estimate
