"""Blocks of rows that share columns of A, so that one multicast serves several PE rows.

A block's rows are cut along N together, as often as its longest row needs. So a row joins only if the
segments that it shares outweigh those that the extra cuts add.
"""

from typing import Any

import numpy as np

from segfold.compiled import Array, Record, integers, logic, new_record, record, step
from segfold.config.schema import Config
from segfold.host.plan import Blocks, csr_structure, spans

# Bounds on the search, which keep its time in proportion to the nonzeros of A.
_CANDIDATES_PER_COLUMN = 64
_NONZEROS_PER_CALL = 1 << 16

# `tiles` is how many tiles the row needs alone, and `segments` how many segments it then takes.
_ROW = record(
    *((name, "f8") for name in ("tiles", "segments", "mean_b", "shared")), *integers("placed", "seen_by")
)
# `cursor` is past the column's leading rows that are all placed.
_COLUMN = record(*integers("b_length", "cursor", "end", "seen_by"))
_SEARCH = record(*integers("block_rows", "blocks", "placed", "candidates"), ("tiles", "f8"))


@logic
def _slices(b_length: float, tiles: float) -> float:
    """About how many pieces a row of B falls into, if its elements are scattered over that many tiles."""
    return b_length * tiles / (b_length + tiles - 1) if b_length else 0.0


@logic
def _offer(s: Record, column: Record, column_rows: Array, rows: Array, candidates: Array) -> None:
    """A column has entered the block: credit it to the unplaced rows that have it."""
    while column.cursor < column.end and rows[column_rows[column.cursor]].placed:
        column.cursor += 1
    for entry in range(column.cursor, min(column.end, column.cursor + _CANDIDATES_PER_COLUMN)):
        row = rows[column_rows[entry]]
        if row.seen_by != s.blocks and not row.placed:
            row.seen_by, row.shared = s.blocks, 0.0
            candidates[s.candidates] = column_rows[entry]
            s.candidates += 1
        row.shared += _slices(column.b_length, s.tiles)


@logic
def _best_candidate(s: Record, a_starts: Array, rows: Array, candidates: Array) -> int:
    best, best_saving = -1, 0.0
    for m in candidates[: s.candidates]:
        row = rows[m]
        added = (a_starts[m + 1] - a_starts[m]) * _slices(row.mean_b, s.tiles) - row.shared
        saving = row.segments - added
        if s.tiles == 1:
            # Going by the share keeps the lightest rows from being left over with nothing to share.
            saving /= row.segments
        if not row.placed and saving > best_saving:
            best, best_saving = m, saving
    return best


@step
def _grow_blocks(
    s: Record,
    seeds: Array,
    a: tuple[Array, Array, Array],
    tables: tuple[Array, Array, Array],
    blocks: tuple[Array, Array],
) -> None:
    a_starts, a_columns, column_rows = a
    rows, columns, candidates = tables
    block_rows, block_starts = blocks
    for seed in seeds:
        if rows[seed].placed:
            continue
        s.blocks += 1
        s.tiles, s.candidates = rows[seed].tiles, 0
        m, full = seed, s.placed + s.block_rows
        while m >= 0 and s.placed < full:
            rows[m].placed = True
            block_rows[s.placed] = m
            s.placed += 1
            for k in a_columns[a_starts[m] : a_starts[m + 1]]:
                if columns[k].seen_by != s.blocks and columns[k].b_length:
                    columns[k].seen_by = s.blocks
                    _offer(s, columns[k], column_rows, rows, candidates)
            m = _best_candidate(s, a_starts, rows, candidates)
        block_starts[s.blocks] = s.placed


def group_rows(a: Any, b: Any, counts: Any, config: Config) -> Blocks:
    """Grow each block greedily from the row that needs the most tiles."""
    a_starts, a_columns = csr_structure(a)
    nonzeros, b_lengths = np.diff(a_starts), np.diff(b.indptr)
    rows = np.zeros(a.shape[0], _ROW).view(np.recarray)
    rows.tiles = np.ceil(np.diff(counts.indptr) / (config.array.cols + config.array.scratchpad_depth))
    rows.mean_b = np.maximum(1, counts.sum(axis=1) / np.maximum(1, nonzeros))
    rows.segments = nonzeros * rows.mean_b * rows.tiles / np.maximum(1, rows.mean_b + rows.tiles - 1)
    seeds = np.argsort(-rows.tiles, kind="stable")[: np.count_nonzero(rows.tiles)]

    by_column = a[seeds].tocsc()
    columns = np.zeros(a.shape[1], _COLUMN).view(np.recarray)
    columns.b_length, columns.cursor, columns.end = b_lengths, by_column.indptr[:-1], by_column.indptr[1:]
    s = new_record(_SEARCH)
    s.block_rows = config.array.rows
    arrays = (a_starts, a_columns, seeds[by_column.indices])
    tables = (rows, columns, np.zeros(len(seeds), np.int64))
    blocks = (np.zeros(len(seeds), np.int64), np.zeros(len(seeds) + 1, np.int64))
    for first, end in spans(np.append(0, np.cumsum(nonzeros[seeds])), _NONZEROS_PER_CALL):
        _grow_blocks(s, seeds[first:end], arrays, tables, blocks)
    return Blocks(blocks[0], blocks[1][: s.blocks + 1])
