"""Cycles against area: each SegFold design of a sweep, and the Pareto front among them."""

import functools
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path
from statistics import geometric_mean

from segfold.config import Config
from segfold.config.hardware import check_buildable, hardware_of
from segfold.cost.synthesis.flow import synthesise
from segfold.errors import ConfigError
from segfold.harness.parts.choice import parts_at
from segfold.studies.own_classes import Own, loaded
from segfold.studies.tables import Row


def _area(hardware: Config, on_chip: Own, liberty: Path) -> float | None:
    """None if a user's component or datatype has no RTL class: our RTL's area would not be its area."""
    with loaded(on_chip, hardware) as (components, hardware):
        rtl, datatype = parts_at("rtl", components), hardware.datatype
        if rtl.own.keys() != components.keys() or not (datatype.multiplier.rtl and datatype.adder.rtl):
            return None
        with rtl.blaming(hardware):
            return round(synthesise(hardware, liberty, area_only=True, own=rtl.own).area_um2, 2)


def measure_areas(designs: Iterable[tuple[Config, Own]], liberty: Path) -> dict[tuple[Config, Own], float]:
    """The `total_area_um2` of each design that has RTL."""
    areas, area_once = {}, functools.cache(_area)
    for config, own in designs:
        try:
            check_buildable(config)
        except ConfigError:
            continue
        on_chip = tuple(one for one in own if one.component != "dram")
        if area := area_once(hardware_of(config), on_chip, liberty):
            areas[config, own] = area
    return areas


def design_rows(rows: Sequence[Row], keys: Sequence[str]) -> list[Row]:
    """A row for each design that has an area, and cycles on every matrix on which any such design has."""
    measured = [row for row in rows if row.get("area_um2") and row["cycles"]]
    matrices = {row["matrix"] for row in measured}
    labels = ("config", *keys)
    by_design = defaultdict(list)
    for row in measured:
        by_design[tuple(row[label] for label in labels)].append(row)
    designs = [
        {
            **dict(zip(labels, design, strict=True)),
            "area_um2": own[0]["area_um2"],
            "geomean_cycles": round(geometric_mean(row["cycles"] for row in own), 1),
        }
        for design, own in by_design.items()
        if len(own) == len(matrices)
    ]
    points = {(design["area_um2"], design["geomean_cycles"]) for design in designs}
    for design in designs:
        area, cycles = point = design["area_um2"], design["geomean_cycles"]
        design["pareto"] = not any(other[0] <= area and other[1] <= cycles for other in points - {point})
    return designs
