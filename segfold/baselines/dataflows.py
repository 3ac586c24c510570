"""The dataflows at the functional level: each computes C in its own order, and counts reuse and balance.

All run on the same ideal machine of `array.rows` units that move in lock step. An element is fetched unless
the same iteration or the one before has used it, and an iteration lasts as long as its busiest unit works.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from segfold.baselines import schedules
from segfold.baselines.fibers import ELEMENT, Fibers, add, is_integer, multiply, to_fibers, to_matrix
from segfold.config import Config
from segfold.errors import ConfigError
from segfold.matrices import Operands
from segfold.native.compiled import Array, Record, integers, logic, new_record, record, step
from segfold.support import progress

DATAFLOWS = ("inner", "outer", "gustavson", "segment")
_ITERATIONS_PER_CALL = 256
_PRODUCTS_PER_CALL = 1 << 22
_NEVER_USED = -2

_TALLY = record(
    *integers("iterations", "steps", "macs", "a_fetches", "b_fetches", "c_fetches"), ("integer", np.bool_)
)
_PAIR = record(*integers("iteration", *schedules.Pair._fields))
_LIFETIME = record(*integers("first", "last"))


@dataclass(frozen=True, eq=False)
class DataflowRun:
    c: sparse.csr_array
    macs: int
    iterations: int
    a_reuse: float
    """Products per fetch of an element of A; likewise for B and for the partial sums of C."""
    b_reuse: float
    c_reuse: float
    peak_partial_sums: int
    """The most entries of C that are between their first and their last product at once."""
    load_balance: float
    """The share of the units' time in which they multiply."""


def run_dataflow(name: str, operands: Operands, config: Config) -> DataflowRun:
    """Multiply with one of `DATAFLOWS`."""
    if name not in DATAFLOWS:
        raise ConfigError(f"the dataflow is {name!r}, but must be one of {', '.join(DATAFLOWS)}")
    a, b, units = operands.a, operands.b, config.array.rows
    c = _zeroed_product(a, b)
    lifetimes = np.full(len(c.elements), _NEVER_USED, _LIFETIME)
    tally = new_record(_TALLY)
    tally["integer"] = is_integer(a)
    with progress.task(f"Running the {name} dataflow", total=operands.macs) as report:
        if name == "inner":
            batches = _run_inner(tally, operands, c, lifetimes, units)
        elif name == "segment":
            schedule = schedules.segment(a, b, units, config.controller.window, config.array.cols)
            batches = _run_schedule(tally, operands, c, lifetimes, schedule)
        else:
            static = schedules.outer if name == "outer" else schedules.gustavson
            batches = _run_schedule(tally, operands, c, lifetimes, static(a, b, units))
        for _ in batches:
            report(int(tally["macs"]))
    macs = int(tally["macs"])
    firsts, lasts = np.sort(lifetimes["first"]), np.sort(lifetimes["last"])
    alive = np.arange(1, len(firsts) + 1) - np.searchsorted(lasts, firsts)
    return DataflowRun(
        c=to_matrix(np.diff(c.starts), c.elements, b.shape[1], is_integer(a)),
        macs=macs,
        iterations=int(tally["iterations"]),
        a_reuse=macs / max(1, int(tally["a_fetches"])),
        b_reuse=macs / max(1, int(tally["b_fetches"])),
        c_reuse=macs / max(1, int(tally["c_fetches"])),
        peak_partial_sums=int(alive.max(initial=0)),
        load_balance=macs / max(1, units * int(tally["steps"])),
    )


def _zeroed_product(a: sparse.csr_array, b: sparse.csr_array) -> Fibers:
    structure = a.astype(bool) @ b.astype(bool)
    structure.sort_indices()
    elements = np.zeros(structure.nnz, ELEMENT)
    elements["column"] = structure.indices
    return Fibers(structure.indptr.astype(np.int64), elements)


def _run_schedule(
    tally: Record, operands: Operands, c: Fibers, lifetimes: Array, schedule: Iterator[list[schedules.Pair]]
) -> Iterator[None]:
    a, b = to_fibers(operands.a), to_fibers(operands.b)
    a_used, b_used = np.full(operands.a.nnz, _NEVER_USED), np.full(operands.b.nnz, _NEVER_USED)
    numbered = enumerate(schedule)
    while batch := list(itertools.islice(numbered, _ITERATIONS_PER_CALL)):
        pairs = np.array([(number, *pair) for number, iteration in batch for pair in iteration], _PAIR)
        _multiply_pairs(tally, pairs, a.elements, b.elements, c, a_used, b_used, lifetimes)
        yield


def _run_inner(tally: Record, operands: Operands, c: Fibers, lifetimes: Array, units: int) -> Iterator[None]:
    """M, N, K: a row of A stays while the units take the columns of B in turn, each for one dot product.

    The dot products that meet nothing are counted but not walked, since there are up to M x N of them.
    """
    a, columns = to_fibers(operands.a), to_fibers(operands.b.T.tocsr())
    is_filled = np.diff(columns.starts) > 0
    turn_of_column = (np.cumsum(is_filled) - 1) // units
    turns, rows = -(-int(is_filled.sum()) // units), int(np.count_nonzero(np.diff(a.starts)))
    tally["iterations"] = tally["steps"] = rows * turns
    tally["a_fetches"], tally["c_fetches"] = operands.a.nnz, len(c.elements)
    tally["b_fetches"] = operands.b.nnz * (rows if turns > 1 else 1)
    row = 0
    while row < operands.a.shape[0]:
        row = _dot_rows(tally, row, a, columns, c, turn_of_column, lifetimes)
        yield


@logic
def _find(fiber: Array, first: int, column: int) -> int:
    """The first place from `first` on whose column is at least `column`."""
    stop = len(fiber)
    if first < stop and fiber[first].column >= column:
        return first
    while first < stop:
        middle = (first + stop) // 2
        if fiber[middle].column < column:
            first = middle + 1
        else:
            stop = middle
    return first


@step
def _multiply_pairs(
    tally: Record, pairs: Array, a: Array, b: Array, c: Fibers, a_used: Array, b_used: Array, lifetimes: Array
) -> None:
    busiest = 0
    for pair in pairs:
        now = pair.iteration
        if now == tally.iterations:
            tally.iterations += 1
            busiest = 0
        longer = max(busiest, pair.b_stop - pair.b_first, 1)
        tally.steps += longer - busiest
        busiest = longer
        tally.a_fetches += a_used[pair.a_position] < now - 1
        a_used[pair.a_position] = now
        place, c_row_end = c.starts[pair.m], c.starts[pair.m + 1]
        for position in range(pair.b_first, pair.b_stop):
            place = _find(c.elements[:c_row_end], place, b[position].column)
            entry, lifetime = c.elements[place], lifetimes[place]
            product = multiply(a[pair.a_position].value, b[position].value, tally.integer)
            entry.value = add(entry.value, product, tally.integer)
            tally.macs += 1
            tally.b_fetches += b_used[position] < now - 1
            tally.c_fetches += lifetime.last < now - 1
            if lifetime.first == _NEVER_USED:
                lifetime.first = now
            b_used[position] = lifetime.last = now
            place += 1


@logic
def _dot(entry: Record, row: Array, column: Array, integer: bool) -> int:
    """Add up a dot product in `entry`, and return its number of products."""
    shorter, longer = (row, column) if len(row) < len(column) else (column, row)
    place = products = 0
    for element in shorter:
        place = _find(longer, place, element.column)
        if place < len(longer) and longer[place].column == element.column:
            entry.value = add(entry.value, multiply(element.value, longer[place].value, integer), integer)
            products += 1
            place += 1
    return products


@step
def _dot_rows(
    tally: Record, m: int, a: Fibers, columns: Fibers, c: Fibers, turn_of_column: Array, lifetimes: Array
) -> int:
    """Compute some rows of C from row `m` on, and return the next. Each iteration already counts one step."""
    limit = tally.macs + _PRODUCTS_PER_CALL
    while m < len(a.starts) - 1 and tally.macs < limit:
        row = a.elements[a.starts[m] : a.starts[m + 1]]
        turn, busiest = -1, 1
        for place in range(c.starts[m], c.starts[m + 1]):
            n = c.elements[place].column
            if turn_of_column[n] != turn:
                turn, busiest = turn_of_column[n], 1
            column = columns.elements[columns.starts[n] : columns.starts[n + 1]]
            products = _dot(c.elements[place], row, column, tally.integer)
            tally.macs += products
            tally.steps += max(0, products - busiest)
            busiest = max(busiest, products)
            lifetimes[place].first = lifetimes[place].last = m * len(turn_of_column) + turn
        m += 1
    return m
