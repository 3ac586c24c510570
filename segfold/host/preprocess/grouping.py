"""An order of A's rows in which neighbours need the same rows of B, so that one multicast serves several."""

from typing import Any

import numpy as np

from segfold.native.compiled import Array, Record, integers, logic, new_record, record, step

# A bound on the search, which keeps its time in proportion to the nonzeros of A.
_CANDIDATES_PER_COLUMN = 64

# `shared` counts the row's segments that the group `seen_by` reads anyway.
_ROW = record(*integers("segments", "shared", "seen_by", "placed"))
# `cursor` is past the column's leading rows that are all placed.
_COLUMN = record(*integers("segments", "cursor", "end", "seen_by"))
_SEARCH = record(*integers("group_rows", "group", "placed", "candidates"))


@logic
def _offer(s: Record, column: Record, column_rows: Array, rows: Array, candidates: Array) -> None:
    """A column has entered the group: credit it to the unplaced rows that have it."""
    while column.cursor < column.end and rows[column_rows[column.cursor]].placed:
        column.cursor += 1
    for entry in range(column.cursor, min(column.end, column.cursor + _CANDIDATES_PER_COLUMN)):
        row = rows[column_rows[entry]]
        if row.seen_by != s.group and not row.placed:
            row.seen_by, row.shared = s.group, 0
            candidates[s.candidates] = column_rows[entry]
            s.candidates += 1
        row.shared += column.segments


@logic
def _best_candidate(s: Record, rows: Array, candidates: Array) -> int:
    """The unplaced row with the largest share of its segments in the group, or -1."""
    best, best_share = -1, 0.0
    for m in candidates[: s.candidates]:
        share = rows[m].shared / rows[m].segments
        if not rows[m].placed and share > best_share:
            best, best_share = m, share
    return best


@step
def _grow_groups(
    s: Record,
    a_starts: Array,
    a_columns: Array,
    column_rows: Array,
    rows: Array,
    columns: Array,
    candidates: Array,
    order: Array,
) -> None:
    seed, m = 0, -1
    while s.placed < len(rows):
        while m < 0 and rows[seed].placed:
            seed += 1
        m = seed if m < 0 else m
        s.group, s.candidates, full = s.group + 1, 0, s.placed + s.group_rows
        while m >= 0 and s.placed < full:
            rows[m].placed = True
            order[s.placed] = m
            s.placed += 1
            for k in a_columns[a_starts[m] : a_starts[m + 1]]:
                if columns[k].seen_by != s.group:
                    columns[k].seen_by = s.group
                    _offer(s, columns[k], column_rows, rows, candidates)
            m = _best_candidate(s, rows, candidates)


def group_rows(a: Any, segments_of_b: Array, size: int) -> Array:
    """Grow groups of `size` rows greedily, each from the row that the group before would have taken next."""
    by_column = a.tocsc()
    rows = np.zeros(a.shape[0], _ROW).view(np.recarray)
    rows.segments = np.diff(np.append(0, np.cumsum(segments_of_b[a.indices]))[a.indptr]).clip(1)
    columns = np.zeros(a.shape[1], _COLUMN).view(np.recarray)
    columns.segments, columns.cursor, columns.end = segments_of_b, by_column.indptr[:-1], by_column.indptr[1:]
    s = new_record(_SEARCH)
    s.group_rows = size
    order = np.zeros(a.shape[0], np.int64)
    starts, a_columns, column_rows = (x.astype(np.int64) for x in (a.indptr, a.indices, by_column.indices))
    _grow_groups(s, starts, a_columns, column_rows, rows, columns, np.zeros_like(order), order)
    return order
