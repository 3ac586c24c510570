"""The choice among rewritten operands. Each candidate is timed on the cycle-level model. See docs/host.md."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from segfold.config.schema import Config
from segfold.host import as_given, build_job, check_columns, fits_columns
from segfold.host.image import Image
from segfold.host.plan import choose, heavy_rows_first
from segfold.host.preprocess import orders
from segfold.host.preprocess.fixed_tiles import into_fixed_tiles
from segfold.host.preprocess.grouping import group_rows
from segfold.host.preprocess.splitting import split_rows
from segfold.host.rewrite import Rewritten, transposed
from segfold.matrices.operands import Operands
from segfold.support import progress


def _noted(candidate: Rewritten, name: str) -> Rewritten:
    return candidate._replace(steps=(*candidate.steps, name))


def _same_structure(x: Any, y: Any) -> bool:
    return bool(
        x.shape == y.shape and np.array_equal(x.indptr, y.indptr) and np.array_equal(x.indices, y.indices)
    )


def _directions(given: Rewritten, config: Config) -> Iterator[Rewritten]:
    yield given
    if config.tiling.choose_direction:
        other = transposed(given)
        if not _same_structure(given.a, other.a):
            yield _noted(other, "transposed")


def _row_orders(start: Rewritten, config: Config) -> Iterator[Rewritten]:
    if not config.tiling.group_rows:
        yield start
        return
    segments = -(-np.diff(start.b.indptr) // config.segment_length)
    # The rows that one lane has to serve, and all that run at once.
    sizes = sorted({max(2, config.array.rows // config.multicast.width), max(2, config.array.rows)})
    groupings = [group_rows(start.a, segments, size) for size in sizes]
    for order in groupings:
        yield _noted(orders.order_rows(start, order), "rows grouped")
    yield _noted(orders.order_rows(start, orders.by_work(start, groupings[0])), "rows by work")
    yield _noted(orders.order_rows(start, orders.by_band(start)), "rows in a band")
    yield _noted(orders.order_rows(start, np.arange(start.a.shape[0])), "B in order of use")


def _reordered(given: Rewritten, config: Config) -> Iterator[Rewritten]:
    for start in _directions(given, config):
        if start is not given and (config.tiling.group_rows or config.tiling.order_columns):
            yield start
        for candidate in _row_orders(start, config):
            if config.tiling.order_columns:
                yield _noted(orders.order_columns(candidate), "columns ordered")
            elif candidate is not given:
                yield candidate


def _cut(start: Rewritten, products: int, config: Config) -> Iterator[Rewritten]:
    array, tiling = config.array, config.tiling
    # A row should not take more than a PE row's share of the run, nor outgrow its half of the scratchpad.
    half = array.cols + array.scratchpad_slots // 2
    limits = [(max(1, products // array.rows), True)] * tiling.spread_rows
    limits += [(half, False), (half // 2 + 1, False)] * tiling.choose_caps
    for most, by_products in limits:
        if split := split_rows(start, most, by_products):
            yield _noted(split, "rows split")
    if tiling.choose_caps:
        n = start.b.shape[1]
        for width in sorted({min(n, array.cols), min(n, half), n} - {choose(start, config).panel_width}):
            # Each panel reads all of A again, which must not outweigh the products.
            if width == n or -(-n // width) * max(start.a.nnz, *start.a.shape) <= products:
                yield _noted(start._replace(panel_width=width), "panels chosen")


def _last_touches(start: Rewritten, config: Config) -> Iterator[Rewritten]:
    if config.tiling.group_rows:
        yield _noted(heavy_rows_first(start), "heavy rows first")
    if config.tiling.spread_rows and choose(start, config).split:
        yield _noted(start._replace(may_split=False), "rows kept whole")


def _finished(candidate: Rewritten, config: Config) -> Rewritten:
    """The steps that are taken whatever they cost."""
    if config.tiling.row_cap and (split := split_rows(candidate, config.tiling.row_cap, by_products=False)):
        candidate = _noted(split, "rows capped")
    if config.tiling.fixed_tiles:
        candidate = _noted(into_fixed_tiles(candidate, config), "fixed tiles")
    return candidate


def preprocess(operands: Operands, config: Config, cycles_of: Callable[[Image], int]) -> Rewritten:
    """First the best order, then the best cut of that. It stays only if it saves `tiling.least_gain`."""
    given = transposed(as_given(operands)) if config.host.direction == "transposed" else as_given(operands)
    check_columns(given, config)
    if not config.tiling.tries_candidates:
        return _finished(given, config)

    def timed(candidate: Rewritten) -> tuple[float, Rewritten]:
        finished = _finished(candidate, config)
        if not fits_columns(finished, config):
            return np.inf, candidate
        with progress.task(f"Preprocessing: timing {', '.join(candidate.steps) or 'the operands as given'}"):
            return cycles_of(build_job(operands, config, finished)), candidate

    def quickest(candidates: Iterator[Rewritten], best: tuple[float, Rewritten]) -> tuple[float, Rewritten]:
        for cycles, candidate in map(timed, candidates):
            best = (cycles, candidate) if cycles < best[0] else best
        return best

    plain = timed(given)
    to_beat = (1 - config.tiling.least_gain / 100) * plain[0]
    # A loss that the user accepts must not lose to the plain operands.
    best = quickest(_reordered(given, config), (max(plain[0], to_beat), given))
    best = quickest(_cut(best[1], operands.macs, config), best)
    best = quickest(_last_touches(best[1], config), best)
    return _finished(best[1] if best[0] < to_beat else given, config)
