"""Area, timing and power of a configuration, by component, from its synthesised RTL."""

from collections import Counter
from collections.abc import Mapping
from pathlib import Path

from segfold.config.schema import Config, SramConfig
from segfold.cost.srams import Srams
from segfold.cost.synthesis.design import MappedDesign, sram_kind
from segfold.cost.synthesis.hierarchy import sram_shape
from segfold.cost.synthesis.liberty import CLOCK_GATE, FLIP_FLOP, load_library
from segfold.cost.synthesis.netlist import CLOCK, own_cells, to_verilog
from segfold.cost.synthesis.opensta import Power, find_opensta, measure_paths, measure_power
from segfold.cost.synthesis.report import ComponentCost, Cost
from segfold.cost.synthesis.yosys import yosys_version
from segfold.support import progress
from segfold.verilog.tools import Tool
from segfold.verilog.translate.design import AXI_TOP, TOP, design_sources

NO_OPENSTA = "Critical paths and power are missing: they need OpenSTA's `sta` on PATH (`apt install opensta`)"


def _count(design: MappedDesign, sram: SramConfig) -> Cost:
    cost = Cost(sram=sram, yosys=yosys_version())
    areas = {module: netlist.area_um2(design.library) for module, netlist in design.netlists.items()}
    for placed in design.instances():
        component = cost.components.setdefault(placed.component, ComponentCost())
        component.instances += placed.heads_component
        if shape := sram_shape(placed.module):
            cost.add(Srams(placed.component, sram_kind(placed), Counter([shape])), design.piece_area_um2)
        else:
            component.blocks[placed.module] = component.blocks.get(placed.module, 0) + 1
            component.area_um2 += areas[placed.module]
    for component in cost.components.values():
        for module, copies in component.blocks.items():
            netlist = design.netlists[module]
            component.flip_flops += copies * netlist.count(FLIP_FLOP)
            component.clock_gates += copies * netlist.count(CLOCK_GATE)
            ungated = sum(cell.kind == FLIP_FLOP and cell.pins["CLK"] == CLOCK for cell in netlist.cells)
            component.ungated_flip_flops += copies * ungated
    return cost


def _add_power(cost: Cost, design: MappedDesign, sta: Tool) -> None:
    used = {module for component in cost.components.values() for module in component.blocks}
    netlists = [netlist for module, netlist in design.netlists.items() if module in used and netlist.cells]
    modules = {netlist.module: to_verilog(own_cells(netlist)) for netlist in netlists}
    powers = measure_power(sta, design.library, modules)
    for component in cost.components.values():
        own = [
            [copies * mw for mw in powers[name]]
            for name, copies in component.blocks.items()
            if name in powers
        ]
        component.power = Power(*map(sum, zip(*own, strict=True))) if own else Power(0, 0, 0)


def _add_paths(cost: Cost, design: MappedDesign, sta: Tool) -> None:
    paths = measure_paths(sta, design.library, design.top, *design.timing_problem(), cost.sram.access_ps)
    for name, path in paths.items():
        cost.components[name].path = path


def measure(
    files: dict[str, str],
    top: str,
    liberty: Path,
    *,
    area_only: bool = False,
    with_power: bool = True,
    sram: SramConfig | None = None,
) -> Cost:
    """The cost of module `top` of translated RTL. Without OpenSTA it has no paths and no power."""
    design = MappedDesign(files, top, load_library(liberty))
    cost = _count(design, sram or SramConfig())
    if not area_only and (sta := find_opensta()):
        cost.opensta = sta.version
        _add_paths(cost, design, sta)
        if with_power:
            _add_power(cost, design, sta)
    return cost


def synthesise(
    config: Config,
    liberty: Path,
    *,
    area_only: bool = False,
    with_power: bool = True,
    own: Mapping[str, type] | None = None,
    data_bits: int | None = None,
) -> Cost:
    # What is missing is said before the first long step.
    yosys_version()
    with progress.task("Reading the Liberty files"):
        load_library(liberty)
    top = AXI_TOP if data_bits else TOP
    return measure(
        design_sources(config, own, data_bits),
        top,
        liberty,
        area_only=area_only,
        with_power=with_power,
        sram=config.sram,
    )
