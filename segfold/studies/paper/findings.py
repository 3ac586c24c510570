"""A study's results, ours and the published ones, in the one form that its figure and claims read."""

from collections.abc import Iterable, Mapping
from statistics import geometric_mean
from typing import Any, NamedTuple

Group = tuple[Any, ...]
Side = dict[Group, dict[Any, float]]
"""The cost (cycles, or cycles per product) of each variant, by group."""


class Findings(NamedTuple):
    """A group with a missing or failed point is on neither side, with either preset."""

    ours: Side
    published: Side
    left_out: dict[Group, str]
    """The status that keeps each such group out."""


ByPreset = Mapping[str, Findings]
"""They differ only in `ours`."""


def geomean(values: Iterable[float | None]) -> float | None:
    present = [value for value in values if value]
    return geometric_mean(present) if present else None


def ratios(side: Side, numerator: Any, denominator: Any) -> dict[Group, float]:
    """The speedup of `denominator` over `numerator`, in the groups that have both."""
    return {
        group: costs[numerator] / costs[denominator]
        for group, costs in side.items()
        if numerator in costs and denominator in costs
    }


def mean_ratio(side: Side, numerator: Any, denominator: Any) -> float | None:
    return geomean(ratios(side, numerator, denominator).values())


def only(side: Side, firsts: Iterable[Any]) -> Side:
    """The groups whose first label is one of `firsts`."""
    return {group: costs for group, costs in side.items() if group[0] in firsts}


def with_best_flexagon(side: Side) -> Side:
    """Add the variant `flexagon`: the best of its dataflows on each matrix."""
    extended = {}
    for group, costs in side.items():
        flexagon = [cost for variant, cost in costs.items() if variant.startswith("flexagon-")]
        extended[group] = {**costs, "flexagon": min(flexagon)} if flexagon else costs
    return extended
