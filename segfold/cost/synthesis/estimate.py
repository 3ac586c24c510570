"""The area of a configuration without synthesis: its SRAMs' shapes, and fitted rules for its logic."""

import functools
import json
from collections.abc import Mapping
from pathlib import Path

from segfold.config.hardware import check_buildable
from segfold.config.schema import Config
from segfold.cost.srams import srams_of, wrapper_srams
from segfold.cost.synthesis.report import ComponentCost, Cost
from segfold.cost.synthesis.rules import REGISTER_FILE, Terms, register_file, rules_of

FITTED = Path(__file__).with_name("fitted.json")
Weights = Mapping[str, Mapping[str, float]]
"""By rule, the um2 that one unit of each term takes."""


@functools.cache
def _fitted() -> Weights:
    weights: Weights = json.loads(FITTED.read_text(encoding="utf-8"))
    return weights


def estimate(config: Config, data_bits: int | None = None, weights: Weights | None = None) -> Cost:
    """With `data_bits`, of the design in its AXI wrapper. It has no paths and no power."""
    check_buildable(config)

    def area_um2(rule: str, terms: Terms) -> float:
        return sum((weights or _fitted())[rule][term] * count for term, count in terms.items())

    cost = Cost(sram=config.sram)
    for name, (instances, terms) in rules_of(config, data_bits).items():
        cost.components[name] = ComponentCost(instances, area_um2=instances * area_um2(name, terms))
    for srams in (*srams_of(config).values(), *([wrapper_srams(config)] if data_bits else [])):
        if srams.shapes:
            cost.add(srams, lambda piece: area_um2(REGISTER_FILE, register_file(piece)))
    return cost
