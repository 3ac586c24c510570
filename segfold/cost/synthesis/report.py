"""The cost of a design by component, synthesised or estimated, and its report. docs/cost.md defines that."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

from segfold.config.schema import Config, SramConfig
from segfold.cost.srams import Srams, SramShape
from segfold.cost.synthesis import paper
from segfold.cost.synthesis.macros import macro_area_um2, piece_of

if TYPE_CHECKING:
    from segfold.cost.synthesis.opensta import CriticalPath, Power

FORMAT_VERSION = 1
UM2_PER_MM2 = 1e6
_PS_PER_US = 1e6
_CACHE = ("data", "tags")
_IN_TOTAL = ("scratchpad_sram", "pointer_sram", "queue_memories")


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
    power: "Power | None" = None
    path: "CriticalPath | None" = None

    @property
    def logic_area_um2(self) -> float:
        return self.area_um2 - self.sram_area_um2


@dataclass
class Memories:
    """SRAMs of one kind. Each has the area of macros, or of flip-flops if that is less."""

    bits: int = 0
    area_um2: float = 0.0
    area_as_flip_flops_um2: float = 0.0


@dataclass
class Cost:
    components: dict[str, ComponentCost] = field(default_factory=dict)
    memories: dict[str, Memories] = field(
        default_factory=lambda: {kind: Memories() for kind in (*_CACHE, *_IN_TOTAL)}
    )
    pieces: dict[SramShape, float] = field(default_factory=dict)
    """The area in flip-flops of each piece by which an SRAM was priced."""
    sram: SramConfig = field(default_factory=SramConfig)
    yosys: str | None = None
    """None for an estimate."""
    opensta: str | None = None

    def add(self, srams: Srams, piece_area_um2: Callable[[SramShape], float]) -> None:
        """The cache's SRAM belongs to no component."""
        memories, component = self.memories[srams.kind], self.components[srams.component]
        for shape, copies in srams.shapes.items():
            if (piece := piece_of(shape)) not in self.pieces:
                self.pieces[piece] = piece_area_um2(piece)
            as_flip_flops = copies * self.pieces[piece] * shape.bits / piece.bits
            area = min(as_flip_flops, copies * macro_area_um2(shape, self.sram))
            memories.bits += copies * shape.bits
            memories.area_um2 += area
            memories.area_as_flip_flops_um2 += as_flip_flops
            if srams.kind in _IN_TOTAL:
                component.area_um2 += area
                component.sram_area_um2 += area

    @property
    def area_um2(self) -> float:
        """Without the cache's SRAM."""
        return sum(component.area_um2 for component in self.components.values())

    @property
    def sram_area_um2(self) -> float:
        return sum(self.memories[kind].area_um2 for kind in _IN_TOTAL)

    @property
    def cache_area_um2(self) -> float:
        return sum(self.memories[kind].area_um2 for kind in _CACHE)

    @property
    def chip_area_um2(self) -> float:
        return self.area_um2 + self.cache_area_um2

    @property
    def period_ps(self) -> float | None:
        return max((part.path.period_ps for part in self.components.values() if part.path), default=None)

    @property
    def max_clock_mhz(self) -> int | None:
        return int(_PS_PER_US / self.period_ps) if self.period_ps else None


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


def report_of(cost: Cost, config: Config) -> dict[str, Any]:
    """What `segfold synth --json` prints."""
    components, queues = list(cost.components.values()), cost.memories["queue_memories"]
    cache_bits = {kind: cost.memories[kind].bits for kind in _CACHE}
    return {
        "format_version": FORMAT_VERSION,
        "estimated": cost.yosys is None,
        "chip_area_um2": round(cost.chip_area_um2, 2),
        "total_area_um2": round(cost.area_um2, 2),
        "logic_area_um2": round(cost.area_um2 - cost.sram_area_um2, 2),
        "sram_area_um2": round(cost.sram_area_um2, 2),
        "total_power_mw": _milliwatts(components),
        "critical_path_ps": cost.period_ps,
        "max_clock_mhz": cost.max_clock_mhz,
        "components": {name: _component_report(component) for name, component in cost.components.items()},
        "cache_sram": {"bits": sum(cache_bits.values()), "area_um2": round(cost.cache_area_um2, 2)},
        "cache_sram_bits": cache_bits,
        **{
            kind: {name: round(value, 2) for name, value in asdict(cost.memories[kind]).items()}
            for kind in _IN_TOTAL
        },
        "total_area_with_flip_flop_queues_um2": round(
            cost.area_um2 - queues.area_um2 + queues.area_as_flip_flops_um2, 2
        ),
        "beside_paper": _beside_paper(cost),
        "tools": {"yosys": cost.yosys, "opensta": cost.opensta},
        "config": config.model_dump(),
    }
