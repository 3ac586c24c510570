"""The paper's claims: how each is measured, and the rule that says whether it holds.

One function measures a claim on our results and on the published ones, so the two can be compared.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from segfold.studies.paper.cases import (
    AUTHORS_ACCOUNTING,
    BESIDE,
    BREAKDOWN_STEPS,
    DENSITIES,
    DENSITY_ARCHITECTURES,
    JUDGED,
    QUICK_TALL_K,
    QUICK_WIDE_K,
    TALL_K,
    WIDE_K,
    column_of,
)
from segfold.studies.paper.findings import (
    ByPreset,
    Findings,
    Side,
    geomean,
    mean_ratio,
    only,
    ratios,
    with_best_flexagon,
)
from segfold.studies.tables import Row

Measure = Callable[[Side], Any]
"""Gives None if the side lacks the points."""

# The paper gives no tolerances, and states its trends in words. These are our readings.
_SHARE_OF_GAIN = 0.9
_LITTLE = 1.1
_MARKED = 1.5
_TALL, _WIDE = TALL_K | QUICK_TALL_K, WIDE_K | QUICK_WIDE_K


class Rule(NamedTuple):
    text: str
    holds: Callable[[Any], bool]


def _times(value: float) -> str:
    return f"{value:.2f}x"


class Claim(NamedTuple):
    study: str
    text: str
    paper: str
    measure: Measure
    rule: Rule
    show: Callable[[Any], str] = _times
    our_variant_against_published: str | None = None
    """Measure our run of this variant in the place of the published SegFold, beside their baselines."""


def _at_least(bound: float) -> Rule:
    return Rule(f"at least {bound:.2f}x", lambda value: value >= bound)


def _at_most(bound: float) -> Rule:
    return Rule(f"at most {bound:.2f}x", lambda value: value <= bound)


def _most_of(speedup: float) -> Rule:
    return _at_least(1 + _SHARE_OF_GAIN * (speedup - 1))


def _is(expected: str) -> Rule:
    return Rule(f"is {expected}", lambda value: value == expected)


def _ratio(numerator: Any, denominator: Any) -> Measure:
    return lambda side: mean_ratio(side, numerator, denominator)


def _speedup_claims(study: str, baseline: str, where: str, paper: float, measure: Measure) -> list[Claim]:
    claim = Claim(study, f"Speedup over our {baseline}{where}", f"{paper}x", measure, _most_of(paper))
    text = f"Speedup over the published {baseline} counts{where}"
    return [
        claim,
        claim._replace(text=text, our_variant_against_published="segfold"),
        claim._replace(text=f"{text}, authors' accounting", our_variant_against_published=AUTHORS_ACCOUNTING),
    ]


def _direction_range(side: Side) -> tuple[float, float] | None:
    gains = [gain for name in _WIDE if (gain := mean_ratio(only(side, [name]), 1, 2))]
    return (min(gains), max(gains)) if gains else None


def _largest(figures: dict[str, float | None]) -> str | None:
    present = {name: figure for name, figure in figures.items() if figure}
    return max(present, key=present.__getitem__, default=None)


def _largest_step(side: Side) -> str | None:
    steps = list(BREAKDOWN_STEPS)
    return _largest({step: mean_ratio(side, steps[place], step) for place, step in enumerate(steps[1:])})


def _knee(study: str, text: str, knee: int, largest: int) -> Claim:
    def gains(side: Side) -> tuple[float, float] | None:
        before, after = mean_ratio(side, 1, knee), mean_ratio(side, knee, largest)
        return (before, after) if before and after else None

    rule = Rule(
        f"at least {_MARKED}x, then at most {_LITTLE}x",
        lambda pair: pair[0] >= _MARKED and pair[1] <= _LITTLE,
    )
    text = f"{text}: gain from 1 to {knee}, then to {largest}"
    return Claim(study, text, f"knee at {knee}", gains, rule, lambda pair: ", ".join(map(_times, pair)))


def _by_density(side: Side, arch: str) -> Side:
    """One architecture's costs, with the sizes as groups and the densities as variants."""
    turned: Side = {}
    for (size, density), costs in side.items():
        if arch in costs:
            turned.setdefault((size,), {})[density] = costs[arch]
    return turned


def _density_ratio(arch: str, numerator: float, denominator: float) -> Measure:
    return lambda side: mean_ratio(_by_density(side, arch), numerator, denominator)


def _mid_density_spread(side: Side) -> float | None:
    sizes = _by_density(side, "segfold").values()
    middles = [[cost for density, cost in costs.items() if 0.15 <= density <= 0.5] for costs in sizes]
    return geomean(max(costs) / min(costs) for costs in middles if costs)


def _most_improved(side: Side) -> str | None:
    return _largest({arch: _density_ratio(arch, DENSITIES[0], 1.0)(side) for arch in DENSITY_ARCHITECTURES})


def _dense_lead(side: Side) -> float | None:
    dense = {group: costs for group, costs in side.items() if group[1] == 1.0}
    return min(
        filter(None, (mean_ratio(dense, arch, "segfold") for arch in DENSITY_ARCHITECTURES[1:])), default=None
    )


def _share_favouring_sparser(side: Side) -> float | None:
    swaps = ratios(side, "sparser", "denser").values()
    return sum(swap < 1 for swap in swaps) / len(swaps) if swaps else None


def _crossover(side: Side) -> float | None:
    """The least ratio of densities from which on the denser matrix is the better A, in geomean."""
    by_disparity: dict[int, list[float]] = {}
    for (low, high), swap in ratios(side, "sparser", "denser").items():
        by_disparity.setdefault(round(high / low), []).append(swap)
    crossover = math.inf
    for disparity in sorted(by_disparity, reverse=True):
        if math.prod(by_disparity[disparity]) <= 1:
            break
        crossover = disparity
    return crossover if by_disparity else None


CLAIMS = (
    *_speedup_claims("overall", "Spada", "", 1.95, _ratio("spada", "segfold")),
    *_speedup_claims(
        "overall",
        "Flexagon",
        "",
        5.3,
        lambda side: mean_ratio(with_best_flexagon(side), "flexagon", "segfold"),
    ),
    *_speedup_claims(
        "nonsquare",
        "Spada",
        ", tall matrices",
        1.42,
        lambda side: mean_ratio(only(side, _TALL), "spada", "segfold"),
    ),
    Claim(
        "direction",
        "Gain from making a wide matrix the second operand",
        "2.4x to 3.0x",
        _direction_range,
        Rule(f"each {_most_of(2.4).text}", lambda span: _most_of(2.4).holds(span[0])),
        lambda span: " to ".join(map(_times, span)),
    ),
    Claim(
        "mapping", "Speedup of the IPM over zero offset", "1.20x", _ratio("zero_offset", "ipm"), _most_of(1.2)
    ),
    Claim(
        "mapping",
        "Overhead of the IPM over the ideal mapping",
        "1.2%",
        _ratio("ipm", "ideal"),
        Rule("at most 2%", lambda ratio: ratio <= 1.02),
        lambda ratio: f"{ratio - 1:.1%}",
    ),
    Claim(
        "breakdown",
        "Speedup of all mechanisms over the base",
        "3.1x",
        _ratio("base", "select_a"),
        _most_of(3.1),
    ),
    Claim("breakdown", "The mechanism that gains most", "select_a", _largest_step, _is("select_a"), str),
    Claim(
        "breakdown",
        "Gain from spatial folding",
        "a gain",
        _ratio("segment_bc", "spatial_folding"),
        _at_least(1.02),
    ),
    Claim(
        "k-order",
        "Performance with a fixed k order",
        "0.670 +- 0.065",
        _ratio("dynamic", "fixed"),
        Rule("0.605 to 0.735", lambda share: abs(share - 0.670) <= 0.065),
        "{:.3f}".format,
    ),
    _knee("multicast", "Multicast width", 4, 16),
    _knee("window", "Window", 32, 64),
    Claim(
        "density",
        "SegFold's worst over best cycles per product, densities 0.15 to 0.5",
        "roughly flat",
        _mid_density_spread,
        _at_most(_MARKED),
    ),
    Claim(
        "density",
        "SegFold's gain per product from density 0.5 to 1",
        "sharp",
        _density_ratio("segfold", 0.5, 1.0),
        _at_least(_MARKED),
    ),
    Claim(
        "density",
        "Spada's loss per product from density 0.4 to 0.5",
        "sharp",
        _density_ratio("spada", 0.5, 0.4),
        _at_least(_MARKED),
    ),
    Claim(
        "density",
        "Who gains most from density 0.05 to 1",
        "flexagon-op",
        _most_improved,
        _is("flexagon-op"),
        str,
    ),
    Claim(
        "density", "Speedup over the best baseline when fully dense", "above 1x", _dense_lead, _at_least(1)
    ),
    Claim(
        "asymmetric",
        "Pairs that are faster with the sparser matrix as A",
        "most",
        _share_favouring_sparser,
        Rule("over 50%", lambda share: share > 0.5),
        "{:.0%}".format,
    ),
    Claim(
        "asymmetric",
        "Density ratio from which the denser matrix is the better A",
        "32x to 64x",
        _crossover,
        Rule("32x to 64x", lambda disparity: 32 <= disparity <= 64),
        lambda disparity: "never" if math.isinf(disparity) else f"{disparity}x",
    ),
)


def _our_side(claim: Claim, findings: Findings) -> Side:
    variant = claim.our_variant_against_published
    if variant is None:
        return findings.ours
    return {
        group: {**findings.published.get(group, {}), "segfold": costs[variant]}
        for group, costs in findings.ours.items()
    }


def _value_and_verdict(claim: Claim, findings: Findings, quick: bool) -> tuple[str, str]:
    value = claim.measure(_our_side(claim, findings))
    verdict = "no data" if value is None else "yes" if claim.rule.holds(value) else "no"
    return "" if value is None else claim.show(value), "not judged" if quick else verdict


def judge(study: str, by_preset: ByPreset, *, quick: bool) -> list[Row]:
    """A row for each claim of the study. A quick run has other inputs than the paper, so it judges none."""
    rows = []
    for claim in (claim for claim in CLAIMS if claim.study == study):
        published = claim.measure(by_preset[JUDGED].published)
        ours, holds = _value_and_verdict(claim, by_preset[JUDGED], quick)
        ours_beside, holds_beside = _value_and_verdict(claim, by_preset[BESIDE], quick)
        rows.append(
            {
                "study": study,
                "claim": claim.text,
                "paper": claim.paper,
                "published_data": "" if published is None else claim.show(published),
                "ours": ours,
                "holds_if": claim.rule.text,
                "holds": holds,
                column_of("ours", BESIDE): ours_beside,
                column_of("holds", BESIDE): holds_beside,
            }
        )
    return rows
