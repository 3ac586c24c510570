"""Area, timing and power of a configuration, by component. docs/cost.md defines the report."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from segfold.config.schema import Config
from segfold.cost.synthesis import paper
from segfold.cost.synthesis.design import MappedDesign, Placed, holds_queue, macro_area_um2
from segfold.cost.synthesis.hierarchy import SramShape, sram_shape
from segfold.cost.synthesis.liberty import CLOCK_GATE, FLIP_FLOP, load_library
from segfold.cost.synthesis.netlist import CLOCK, own_cells, to_verilog
from segfold.cost.synthesis.opensta import CriticalPath, Power, find_opensta, measure_paths, measure_power
from segfold.cost.synthesis.yosys import yosys_version
from segfold.support import progress
from segfold.verilog.tools import Tool
from segfold.verilog.translate.design import AXI_TOP, TOP, design_sources

FORMAT_VERSION = 1
_PS_PER_US = 1e6
_STORAGE = {"scratchpad": "scratchpad_sram", "b_pointers": "pointer_sram"}
_QUEUES = "queue_memories"
NO_OPENSTA = "Critical paths and power are missing: they need OpenSTA's `sta` on PATH (`apt install opensta`)"


@dataclass
class ComponentCost:
    """Of all instances together."""

    instances: int = 0
    blocks: dict[str, int] = field(default_factory=dict)
    """How many times each netlist counts."""
    area_um2: float = 0.0
    sram_area_um2: float = 0.0
    """The part of `area_um2` that is SRAM. The figures below are of the rest, the logic."""
    flip_flops: float = 0.0
    ungated_flip_flops: float = 0.0
    clock_gates: float = 0.0
    power: Power | None = None
    path: CriticalPath | None = None


@dataclass
class Memories:
    """SRAMs of one kind. Each has the area of macros, or of flip-flops if that is less."""

    bits: int = 0
    area_um2: float = 0.0
    area_as_flip_flops_um2: float = 0.0


@dataclass
class Cost:
    components: dict[str, ComponentCost]
    cache_sram_bits: dict[str, int]
    memories: dict[str, Memories]
    """The other SRAMs, by their key in the report."""
    opensta: str | None = None

    @property
    def area_um2(self) -> float:
        return sum(component.area_um2 for component in self.components.values())

    @property
    def sram_area_um2(self) -> float:
        return sum(memories.area_um2 for memories in self.memories.values())

    @property
    def period_ps(self) -> float | None:
        return max((part.path.period_ps for part in self.components.values() if part.path), default=None)

    @property
    def max_clock_mhz(self) -> int | None:
        return int(_PS_PER_US / self.period_ps) if self.period_ps else None


def _count_sram(cost: Cost, design: MappedDesign, placed: Placed, shape: SramShape) -> None:
    if placed.component == "cache" and not holds_queue(placed):
        cost.cache_sram_bits["tags" if "tag" in placed.parent else "data"] += shape.bits
        return
    memories = cost.memories[_QUEUES if holds_queue(placed) else _STORAGE[placed.component]]
    as_flip_flops = design.flip_flop_area_um2(shape)
    area = min(as_flip_flops, macro_area_um2(shape))
    memories.bits += shape.bits
    memories.area_um2 += area
    memories.area_as_flip_flops_um2 += as_flip_flops
    cost.components[placed.component].area_um2 += area
    cost.components[placed.component].sram_area_um2 += area


def _count(design: MappedDesign) -> Cost:
    cost = Cost({}, {"data": 0, "tags": 0}, {name: Memories() for name in (*_STORAGE.values(), _QUEUES)})
    areas = {module: netlist.area_um2(design.library) for module, netlist in design.netlists.items()}
    for placed in design.instances():
        component = cost.components.setdefault(placed.component, ComponentCost())
        component.instances += placed.heads_component
        if shape := sram_shape(placed.module):
            _count_sram(cost, design, placed, shape)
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
    for name, path in measure_paths(sta, design.library, design.top, *design.timing_problem()).items():
        cost.components[name].path = path


def measure(
    files: dict[str, str], top: str, liberty: Path, *, area_only: bool = False, with_power: bool = True
) -> Cost:
    """The cost of module `top` of translated RTL. Without OpenSTA it has no paths and no power."""
    design = MappedDesign(files, top, load_library(liberty))
    cost = _count(design)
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
        design_sources(config, own, data_bits), top, liberty, area_only=area_only, with_power=with_power
    )


def _milliwatts(components: list[ComponentCost]) -> float | None:
    powers = [sum(component.power) for component in components if component.power]
    return round(sum(powers), 3) if powers else None


def _component_report(component: ComponentCost) -> dict[str, Any]:
    path = component.path
    return {
        "instances": component.instances,
        "area_um2": round(component.area_um2, 2),
        "sram_area_um2": round(component.sram_area_um2, 2),
        "power_mw": _milliwatts([component]),
        "critical_path_ps": path.period_ps if path else None,
        "path_start": path.start if path else None,
        "path_end": path.end if path else None,
    }


def _beside_paper(cost: Cost) -> dict[str, Any]:
    rows = {}
    for name, row in paper.table_iv(list(cost.components)).items():
        ours = [cost.components[part] for part in row.ours]
        area, power = sum(component.area_um2 for component in ours), _milliwatts(ours)
        rows[name] = {
            "components": list(row.ours),
            "our_sram_area_um2": round(sum(component.sram_area_um2 for component in ours), 2),
            "ours": paper.figures(area, power, *paper.at_28_nm(area, power)),
            "paper": paper.figures(*row.published) if row.published else None,
        }
    return rows


def report(cost: Cost, config: Config) -> dict[str, Any]:
    """What `segfold synth --json` prints."""
    components, queues = list(cost.components.values()), cost.memories[_QUEUES]
    return {
        "format_version": FORMAT_VERSION,
        "total_area_um2": round(cost.area_um2, 2),
        "logic_area_um2": round(cost.area_um2 - cost.sram_area_um2, 2),
        "sram_area_um2": round(cost.sram_area_um2, 2),
        "total_power_mw": _milliwatts(components),
        "critical_path_ps": cost.period_ps,
        "max_clock_mhz": cost.max_clock_mhz,
        "components": {name: _component_report(component) for name, component in cost.components.items()},
        "cache_sram_bits": cost.cache_sram_bits,
        **{
            kind: {name: round(value, 2) for name, value in asdict(memories).items()}
            for kind, memories in cost.memories.items()
        },
        "total_area_with_flip_flop_queues_um2": round(
            cost.area_um2 - queues.area_um2 + queues.area_as_flip_flops_um2, 2
        ),
        "beside_paper": _beside_paper(cost),
        "tools": {"yosys": yosys_version(), "opensta": cost.opensta},
        "config": config.model_dump(),
    }
