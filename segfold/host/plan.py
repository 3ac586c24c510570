"""The host's choices for a product: the job that its cost model expects to be quickest. See docs/host.md."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from segfold.arch import layout
from segfold.config.schema import Config
from segfold.host import cost
from segfold.host.lengths import Lengths, lengths_of, transposed_lengths
from segfold.host.panels import fitting_widths, panels_of
from segfold.host.ranges import Split, best_split, split_heavy_rows
from segfold.host.rewrite import Rewritten, transposed
from segfold.matrices.product import products_per_row

# The estimates are rough, so each departure from the plain job must promise this share, and a round trip.
_DOUBT = 0.1
# Rows keep their order within one of these steps of a doubling of their products. A tile's must be alike.
_STEPS_WHEN_FREE, _STEPS_IN_TILES = 1, 32


class Plan(NamedTuple):
    transposes: bool
    in_tiles: bool
    orders_rows: bool
    panel_width: int
    split: Split | None = None


class Candidate(NamedTuple):
    cycles: float
    plan: Plan


class Choices(NamedTuple):
    """What was done, as the statistics show it."""

    direction: str
    dealing: str
    row_order: str
    panel_width: int
    split_rows: int


def _doubted(cycles: float, plan: Plan, panels: int) -> Candidate:
    departures = plan.transposes + plan.in_tiles + (panels > 1 or plan.split is not None)
    return Candidate((cycles + departures * cost.LATENCY) / (1 - _DOUBT) ** departures, plan)


def _departures(value: str, other: str) -> tuple[bool, ...]:
    """Whether a key lets the plain choice stand, or takes the `other`, or leaves it open."""
    return (False, True) if value == "auto" else (value == other,)


def _gains_from_order(product: cost.Product, config: Config) -> bool:
    """Light rows wait behind those that spill. But A's own order matters more if B is off chip."""
    (count, _, products), b_lengths = product.rows, product.lengths.b_lengths
    b_bytes = layout.ELEMENT_BYTES * b_lengths.sum() + layout.WORD_BYTES * len(b_lengths)
    # The few heaviest do not count, since the hardware starts long rows first.
    order = np.argsort(-products)
    usual = order[np.cumsum(count[order]) > config.array.rows]
    count, products = count[usual], products[usual]
    deviation_passes_mean = count.sum() * (count @ products**2) > 2 * (count @ products) ** 2
    spills = count @ products > config.array.cols * count.sum()
    return bool(deviation_passes_mean and spills and b_bytes <= config.cache.size)


def _orders_rows(product: cost.Product, operands: Rewritten, config: Config, *, in_tiles: bool) -> bool:
    if config.host.row_order != "auto":
        return config.host.row_order == "by_work" and operands.column_offsets is None
    return not operands.steps and (in_tiles or _gains_from_order(product, config))


def _in_one_direction(
    lengths: Lengths, operands: Rewritten, config: Config, transposes: bool
) -> Iterator[Candidate]:
    product, columns = cost.product_of(lengths), lengths.columns
    given_width = operands.panel_width or config.host.panel_width
    widths = np.array([min(given_width, columns)]) if given_width else fitting_widths(lengths, config)
    panels = panels_of(columns, widths)
    may_split = config.host.split_rows and operands.may_split and panels[0] == 1
    for in_tiles in _departures(config.controller.dealing, "tiles"):
        orders = _orders_rows(product, operands, config, in_tiles=in_tiles)
        cycles = cost.cycles(product, panels, config, in_tiles=in_tiles, is_ordered=orders)
        for estimate, width, count in zip(cycles.tolist(), widths.tolist(), panels.tolist(), strict=True):
            yield _doubted(estimate, Plan(transposes, in_tiles, orders, width), count)
        if may_split and not in_tiles and (found := best_split(product, config)):
            split, after = found
            (estimate,) = cost.cycles(after, panels[:1], config, in_tiles=False, is_ordered=orders).tolist()
            yield _doubted(estimate, Plan(transposes, False, orders, columns, split), 1)


def _may_gain_from_transposing(lengths: Lengths, cycles: float, config: Config) -> bool:
    """Not if it has too many columns, or rows to walk, or the same lengths, as A times its transpose has."""
    rows = len(lengths.elements)
    if rows > 1 << config.array.column_bits or lengths.columns > cycles * config.line_words:
        return False
    return not (rows == lengths.columns and np.array_equal(lengths.uses, lengths.b_lengths))


def candidates(operands: Rewritten, config: Config) -> list[Candidate]:
    """Every plan that the configuration leaves open. Preprocessing settles the direction and the order."""
    lengths = lengths_of(operands.a, operands.b)
    if not lengths.products.any():
        return [Candidate(0, Plan(False, config.controller.dealing == "tiles", False, lengths.columns))]
    direction = "given" if operands.steps or operands.transposed else config.host.direction
    found = [] if direction == "transposed" else [*_in_one_direction(lengths, operands, config, False)]
    if not found or (
        direction == "auto" and _may_gain_from_transposing(lengths, _best(found).cycles, config)
    ):
        found += _in_one_direction(transposed_lengths(operands.b, lengths), operands, config, True)
    return found


def _best(found: list[Candidate]) -> Candidate:
    return min(found, key=lambda candidate: candidate.cycles)


def choose(operands: Rewritten, config: Config) -> Plan:
    return _best(candidates(operands, config)).plan


def heavy_rows_first(operands: Rewritten, *, in_tiles: bool = False) -> Rewritten:
    steps = _STEPS_IN_TILES if in_tiles else _STEPS_WHEN_FREE
    grades = np.log2(products_per_row(operands.a, operands.b) + 1) * -steps
    order = np.argsort(grades.astype(np.int16), kind="stable")
    return operands._replace(a=operands.a[order], rows=operands.user_rows(order))


def carry_out(plan: Plan, operands: Rewritten) -> tuple[Rewritten, Choices]:
    """The operands as the plan has them. B is yet to be cut into its panels."""
    split_rows = 0
    if plan.transposes:
        operands = transposed(operands)
    if plan.orders_rows:
        operands = heavy_rows_first(operands, in_tiles=plan.in_tiles)
    if plan.split:
        operands, split_rows = split_heavy_rows(operands, plan.split)
    return operands, Choices(
        direction="transposed" if operands.transposed else "given",
        dealing="tiles" if plan.in_tiles else "free",
        row_order="by_work" if plan.orders_rows else "given",
        panel_width=plan.panel_width,
        split_rows=split_rows,
    )
