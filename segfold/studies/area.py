"""Cycles against area: each SegFold design of a sweep, and the Pareto front among them."""

import functools
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path
from statistics import geometric_mean

from segfold.config import Config
from segfold.config.hardware import check_buildable, hardware_of
from segfold.cost.synthesis.estimate import estimate
from segfold.cost.synthesis.report import Cost
from segfold.errors import ConfigError
from segfold.harness.parts.choice import parts_at
from segfold.studies.own_classes import DATATYPE, Own, loaded
from segfold.studies.tables import Row

AREA_COLUMNS = ("area_um2", "chip_area_um2", "area_from")


def _synthesised(hardware: Config, on_chip: Own, liberty: Path) -> Cost | None:
    from segfold.cost.synthesis.flow import synthesise

    with loaded(on_chip, hardware) as (components, hardware):
        rtl, datatype = parts_at("rtl", components), hardware.datatype
        if rtl.own.keys() != components.keys() or not (datatype.multiplier.rtl and datatype.adder.rtl):
            return None
        with rtl.blaming(hardware):
            return synthesise(hardware, liberty, area_only=True, own=rtl.own)


def _area(hardware: Config, on_chip: Own, liberty: Path | None) -> Row:
    """Empty if a user's component cannot be measured: our RTL's area would not be its area."""
    if liberty:
        cost = _synthesised(hardware, on_chip, liberty)
    else:
        cost = estimate(hardware) if all(one.component == DATATYPE for one in on_chip) else None
    if not cost:
        return {}
    cells = round(cost.area_um2, 2), round(cost.chip_area_um2, 2), "synthesis" if liberty else "estimate"
    return dict(zip(AREA_COLUMNS, cells, strict=True))


def areas_of(designs: Iterable[tuple[Config, Own]], liberty: Path | None) -> dict[tuple[Config, Own], Row]:
    """The `AREA_COLUMNS` of each design that has an area: synthesised with `liberty`, or else estimated."""
    areas, area_once = {}, functools.cache(_area)
    for config, own in designs:
        try:
            check_buildable(config)
        except ConfigError:
            continue
        on_chip = tuple(one for one in own if one.component != "dram")
        if area := area_once(hardware_of(config).model_copy(update={"sram": config.sram}), on_chip, liberty):
            areas[config, own] = area
    return areas


def _front(points: Iterable[tuple[float, float]]) -> set[tuple[float, float]]:
    """The pairs of area and cycles that no other beats in one without losing in the other."""
    front, fewest = set(), math.inf
    for area, cycles in sorted(set(points)):
        if cycles < fewest:
            front.add((area, fewest := cycles))
    return front


def design_rows(rows: Sequence[Row], keys: Sequence[str]) -> list[Row]:
    """A row for each design that has an area, and cycles on every matrix on which any such design has."""
    measured = [row for row in rows if row["chip_area_um2"] and row["cycles"]]
    matrices = {row["matrix"] for row in measured}
    labels = ("config", *keys)
    by_design = defaultdict(list)
    for row in measured:
        by_design[tuple(row[label] for label in labels)].append(row)
    designs = [
        {
            **dict(zip(labels, design, strict=True)),
            **{column: own[0][column] for column in AREA_COLUMNS},
            "geomean_cycles": round(geometric_mean(row["cycles"] for row in own), 1),
        }
        for design, own in by_design.items()
        if len(own) == len(matrices)
    ]
    front = _front((design["chip_area_um2"], design["geomean_cycles"]) for design in designs)
    return [
        design | {"pareto": (design["chip_area_um2"], design["geomean_cycles"]) in front}
        for design in designs
    ]
