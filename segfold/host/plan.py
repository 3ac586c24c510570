"""The host's choices for one product: the job that its cost model expects to be quickest. See docs/host.md."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from segfold.arch import layout
from segfold.config.schema import Config
from segfold.host import cost
from segfold.host.lengths import Lengths, lengths_of, transposed_lengths
from segfold.host.panels import fitting_widths, panels_of
from segfold.host.ranges import Split, best_split, split_heavy_rows
from segfold.host.rewrite import Rewritten, transposed
from segfold.matrices.product import products_per_row
from segfold.native.compiled import Array

# The estimates are rough, so each departure from the plain job must promise to save this share.
_DOUBT = 0.1
# Rows that are ordered keep their order within one of these steps of a doubling. A tile's must be alike.
_STEPS_WHEN_FREE, _STEPS_IN_TILES = 1, 32


class Plan(NamedTuple):
    transposes: bool
    in_tiles: bool
    orders_rows: bool
    panel_width: int
    split: Split | None = None


class Choices(NamedTuple):
    """What was done, as the statistics show it."""

    direction: str
    dealing: str
    row_order: str
    panel_width: int
    split_rows: int


def _options(value: str, plain: str, other: str) -> list[bool]:
    """Whether to depart from the plain job."""
    return {"auto": [False, True], plain: [False], other: [True]}[value]


def _gains_from_order(product: cost.Product, config: Config) -> bool:
    """Light rows wait behind heavy ones. But an order breaks up A's own, which matters if B is off chip."""
    (count, elements, products), lengths = product.rows, product.lengths
    b_bytes = layout.ELEMENT_BYTES * lengths.b_lengths.sum() + layout.WORD_BYTES * len(lengths.b_lengths)
    # A few outliers do not count: the hardware starts long rows first.
    usual = np.cumsum(count[order := np.argsort(-products)]) > config.array.rows
    count, products = count[order][usual], products[order][usual]
    is_skewed = count.sum() * (count @ products**2) > 2 * (count @ products) ** 2
    return bool(is_skewed and b_bytes <= config.cache.size)


def _plans(
    lengths: Lengths, operands: Rewritten, config: Config, *, transposes: bool
) -> Iterator[tuple[float, Plan]]:
    """The best plan of each kind in one direction, with its estimate."""
    product, columns = cost.product_of(lengths), lengths.columns
    given_width = operands.panel_width or config.host.panel_width
    widths = np.array([min(given_width, columns)]) if given_width else fitting_widths(lengths, config)
    panels = panels_of(columns, widths)
    in_place = operands.column_offsets is not None
    order = (
        "given" if in_place or (operands.steps and config.host.row_order == "auto") else config.host.row_order
    )
    for in_tiles in _options(config.controller.dealing, "free", "tiles"):
        orders = in_tiles or _gains_from_order(product, config) if order == "auto" else order == "by_work"
        cycles = cost.cycles(product, panels, config, in_tiles=in_tiles, is_ordered=orders)
        cycles /= (1 - _DOUBT) ** (transposes + in_tiles + (panels > 1))
        for width, estimate in zip(widths, cycles, strict=True):
            yield float(estimate), Plan(transposes, in_tiles, orders, int(width))
        may_split = config.host.split_rows and not (in_tiles or in_place) and panels[0] == 1
        if may_split and (found := best_split(product, config)):
            split, after = found
            if after.b_rows.count.sum() + len(lengths.uses) <= 1 << config.array.column_bits:
                cycles = cost.cycles(after, panels[:1], config, in_tiles=False, is_ordered=orders)
                estimate = cycles[0] / (1 - _DOUBT) ** (transposes + 1)
                yield float(estimate), Plan(transposes, False, orders, columns, split)


def candidates(operands: Rewritten, config: Config) -> list[tuple[float, Plan]]:
    """Every plan that the configuration leaves open. Preprocessing has settled the direction and order."""
    a, b = operands.a, operands.b
    lengths = lengths_of(a, b)
    directions = [False] if operands.steps else _options(config.host.direction, "given", "transposed")
    found: list[tuple[float, Plan]] = []
    if not lengths.products.any():
        in_tiles = config.controller.dealing == "tiles"
        return [
            (0, Plan(directions[0], in_tiles, False, max(1, a.shape[0] if directions[0] else b.shape[1])))
        ]
    if directions[0] is False:
        found += _plans(lengths, operands, config, transposes=False)
    if directions[-1] and (
        not found or _may_gain_from_transposing(lengths, b, min(cycles for cycles, _ in found), config)
    ):
        found += _plans(transposed_lengths(b, lengths), operands, config, transposes=True)
    return found


def _may_gain_from_transposing(lengths: Lengths, b: Any, cycles: float, config: Config) -> bool:
    """Not if it has too many columns or rows, or the same lengths, as A times its transpose has."""
    if len(lengths.elements) > 1 << config.array.column_bits or lengths.columns > cycles * config.line_words:
        return False
    return not (len(lengths.elements) == lengths.columns and np.array_equal(lengths.uses, lengths.b_lengths))


def _by_work(operands: Rewritten, *, in_tiles: bool) -> Rewritten:
    steps = _STEPS_IN_TILES if in_tiles else _STEPS_WHEN_FREE
    grades = np.log2(products_per_row(operands.a, operands.b) + 1) * -steps
    order: Array = np.argsort(grades.astype(np.int16), kind="stable")
    return operands._replace(a=operands.a[order], rows=operands.user_rows(order))


def carry_out(plan: Plan, operands: Rewritten) -> tuple[Rewritten, Choices]:
    """The operands as the plan has them. B is yet to be cut into its panels."""
    split_rows = 0
    if plan.transposes:
        operands = transposed(operands)
    if plan.orders_rows:
        operands = _by_work(operands, in_tiles=plan.in_tiles)
    if plan.split:
        operands, split_rows = split_heavy_rows(operands, plan.split)
    direction = "transposed" if operands.transposed else "given"
    dealing, row_order = "tiles" if plan.in_tiles else "free", "by_work" if plan.orders_rows else "given"
    return operands, Choices(direction, dealing, row_order, plan.panel_width, split_rows)


def choose(operands: Rewritten, config: Config) -> Plan:
    return min(candidates(operands, config), key=lambda candidate: candidate[0])[1]
