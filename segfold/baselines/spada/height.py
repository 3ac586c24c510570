"""Spada's choice of how many rows a block has, from what earlier blocks of the same band cost."""

import numpy as np

from segfold.baselines.hardware import MAX_SPADA_LANES
from segfold.native.compiled import Array, Record, integers, logic, record

_BAND_RATIO = 1.5
_LONG_BAND = 128
_SAMPLES = 4

_TRIAL = record(*integers("cost", "nonzeros"), ("is_recorded", np.bool_))
CHOOSER = record(
    *integers("lanes", "band", "band_start", "band_end", "restart_row", "previous", "settled"),
    ("trials", _TRIAL, MAX_SPADA_LANES + 1),  # By height.
)


def band_ends(row_lengths: Array) -> Array:
    """A band ends before a row that is much longer or shorter than the last row that is not empty."""
    rows = np.flatnonzero(row_lengths)
    before, after = row_lengths[rows[:-1]], row_lengths[rows[1:]]
    changes = (after > _BAND_RATIO * before) | (before > _BAND_RATIO * after)
    return np.append(rows[1:][changes], len(row_lengths))


@logic
def record_cost(chooser: Record, first_row: int, height: int, cost: int, nonzeros: int) -> None:
    if first_row >= chooser.band_start:
        trial = chooser.trials[height]
        trial.cost += cost
        trial.nonzeros += nonzeros
        trial.is_recorded = True


@logic
def _cost(chooser: Record, height: int) -> float:
    cost: float = chooser.trials[height].cost / max(chooser.trials[height].nonzeros, 1)
    return cost


@logic
def _cheapest(chooser: Record, takes_untried: bool) -> int:
    best, lowest, height = 1, np.inf, 1
    while height <= chooser.lanes:
        if chooser.trials[height].is_recorded:
            if _cost(chooser, height) < lowest:
                best, lowest = height, _cost(chooser, height)
        elif takes_untried:
            chooser.trials[height].is_recorded = True
            return height
        height *= 2
    return best


@logic
def _sampled_height(chooser: Record, row: int) -> int:
    """A few blocks of each height follow the restart row. The result passes `lanes` once all have run."""
    height, stop = 1, chooser.restart_row + 1 + _SAMPLES
    while row >= stop and height <= chooser.lanes:
        height *= 2
        stop += _SAMPLES * height
    return height


@logic
def _wanted_height(chooser: Record, row: int) -> int:
    previous = chooser.previous
    if chooser.band_end - chooser.band_start > _LONG_BAND:
        height = _sampled_height(chooser, row)
        if height <= chooser.lanes:
            return height
        if not chooser.settled:
            chooser.settled = _cheapest(chooser, True)
    elif not chooser.settled and (previous == 1 or _cost(chooser, previous) < _cost(chooser, previous // 2)):
        return 2
    else:
        chooser.settled = _cheapest(chooser, False)
    settled: int = chooser.settled
    return settled


@logic
def choose_height(chooser: Record, ends: Array, row: int) -> int:
    """The height of the block that starts at `row`, just after the previous one."""
    if row >= chooser.band_end:
        chooser.band_start, chooser.band_end = chooser.band_end, ends[chooser.band]
        chooser.band += 1
        for index in range(chooser.lanes + 1):
            trial = chooser.trials[index]
            trial.cost, trial.nonzeros, trial.is_recorded = 0, 0, False
    height = 1
    if chooser.trials[chooser.previous].is_recorded:
        height = _wanted_height(chooser, row)
        while height > 1 and row + height >= chooser.band_end:
            height //= 2
    else:
        chooser.restart_row, chooser.settled = row, 0
    chooser.previous = height
    return height
