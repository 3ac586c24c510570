"""A mapped design, and the component of the report to which each instance in it belongs."""

import dataclasses
from collections import defaultdict
from collections.abc import Iterator
from pathlib import PurePosixPath
from typing import NamedTuple

from segfold.arch.ports import ON_CHIP
from segfold.cost.srams import Kind, SramShape
from segfold.cost.synthesis.drive import fit_to_loads
from segfold.cost.synthesis.hierarchy import Hierarchy, sram_shape
from segfold.cost.synthesis.liberty import CLOCK_GATE, FLIP_FLOP, Library
from segfold.cost.synthesis.macros import piece_of
from segfold.cost.synthesis.multiplexers import merge_multiplexers
from segfold.cost.synthesis.netlist import (
    Instance,
    Netlist,
    read_netlist,
    registered_ports,
    remove_unused,
    to_verilog,
)
from segfold.cost.synthesis.opensta import PathQuery
from segfold.cost.synthesis.sram_timing import SRAM_PIN
from segfold.cost.synthesis.yosys import keeps_buffers, map_blocks

# By the start of the module's name. Any other module belongs to the component around it.
_COMPONENT_OF = {
    **{f"segfold_{name}": name for name in ON_CHIP},
    "segfold_axi": "axi",
    "segfold_top": "top",
    "segfold_array": "row_control",
    "segfold_pe_row": "row_control",
    "segfold_pe": "pe",
    "segfold_multiplier": "multiplier",
    "segfold_folded_path": "switch",
    "segfold_straight_path": "switch",
    "segfold_intake": "shifter",
    "segfold_injection": "shifter",
    "segfold_tile_crossbar": "shifter",
    "segfold_ipm": "ipm",
    "segfold_scratchpad": "scratchpad",
}
# Of a component that is several modules side by side, the modules that count as its instances.
_INSTANCES_OF = {"shifter": ("segfold_injection", "segfold_tile_crossbar")}
_CHIP = "segfold_accelerator"
_PE_ROW = "segfold_pe_row"
_SRAM_QUEUE = "segfold_sram_queue"
# The rows are alike, and no path passes through more than a row and its two neighbours.
_ROWS_TIMED = 3


class Placed(NamedTuple):
    path: str
    module: str
    parent: str
    component: str
    heads_component: bool


def _component_of(module: str, parent: str, instance: str) -> str | None:
    # A user's class has a name of its own, so it is known by its place.
    if parent == _CHIP and instance in ON_CHIP:
        module = f"segfold_{instance}"
    if parent == "segfold_pe" and module.startswith("segfold_element_queue"):
        return "fifo"
    return next((name for start, name in _COMPONENT_OF.items() if f"{module}_".startswith(f"{start}_")), None)


def sram_kind(placed: Placed) -> Kind:
    if placed.parent.startswith(_SRAM_QUEUE):
        return "queue_memories"
    if placed.component == "cache":
        return "tags" if "tag" in placed.parent else "data"
    return "pointer_sram" if placed.component == "b_pointers" else "scratchpad_sram"


def _register_file(shape: SramShape) -> tuple[str, SramShape]:
    piece = piece_of(shape)
    return f"segfold_register_file_{piece.depth}x{piece.width}", piece


def _translate_memory(name: str, shape: SramShape) -> dict[str, str]:
    from segfold.rtl.lib.sram import Sram
    from segfold.verilog.translate.translator import translate

    memory = Sram(shape.width, shape.depth)
    memory.elaborate()
    return translate(memory, name)


class MappedDesign:
    """`netlists` has each block once. An SRAM also has a piece in flip-flops, to price it by."""

    def __init__(self, files: dict[str, str], top: str, library: Library) -> None:
        self.top, self.library = top, library
        hierarchy = Hierarchy(files)
        blocks = hierarchy.blocks(top)
        tops = [top]
        shapes = filter(None, (sram_shape(box) for block in blocks.values() for box in block.black_boxes))
        for name, piece in dict(map(_register_file, shapes)).items():
            blocks |= Hierarchy(_translate_memory(name, piece)).blocks(name)
            tops.append(name)
        self.netlists: dict[str, Netlist] = {}
        for module, path in map_blocks(blocks, library).items():
            netlist = read_netlist(path, library)
            merge_multiplexers(netlist, library)
            for child in netlist.children:
                if sram_shape(child.kind) and child.kind not in self.netlists:
                    outputs = [pin for pin in child.pins if pin.startswith("read_data")]
                    inputs = [pin for pin in child.pins if not pin.startswith("read_data")]
                    self.netlists[child.kind] = registered_ports(child.kind, inputs, outputs, SRAM_PIN)
            self.netlists[module] = netlist
        roots = [(module, net) for module in tops for net in self.netlists[module].outputs.values()]
        roots += [
            (module, net) for module, n in self.netlists.items() if sram_shape(module) for net in n.inputs
        ]
        remove_unused(self.netlists, roots)
        buffered = {module for module, block in blocks.items() if keeps_buffers(module, block)}
        for module, netlist in self.netlists.items():
            fit_to_loads(netlist, self.netlists, library, keeps_buffers=module in buffered)

    def instances(self, netlists: dict[str, Netlist] | None = None) -> Iterator[Placed]:
        netlists = netlists or self.netlists

        def visit(path: str, module: str, parent: str, around: str) -> Iterator[Placed]:
            component = _component_of(module, parent, PurePosixPath(path).name) or around
            heads = (
                component != around and module.startswith(_INSTANCES_OF.get(component, ""))
            ) or not parent
            yield Placed(path, module, parent, component, heads)
            for child in netlists[module].children:
                yield from visit(f"{path}{child.name}/", child.kind, module, component)

        return visit("", self.top, "", "top")

    def piece_area_um2(self, piece: SramShape) -> float:
        """Of the piece in flip-flops by which one of the design's SRAMs is priced."""
        return self.netlists[_register_file(piece)[0]].area_um2(self.library)

    def _timed_netlists(self) -> dict[str, Netlist]:
        """The design, with all but the first PE rows cut down to registers at their ports."""
        netlists = dict(self.netlists)
        for parent in self.netlists.values():
            if spare := [child.name for child in parent.children if child.kind == _PE_ROW][_ROWS_TIMED:]:
                row, stand_in = netlists[_PE_ROW], f"{_PE_ROW}_ports"
                netlists[stand_in] = registered_ports(stand_in, row.inputs, list(row.outputs), FLIP_FLOP)
                children = [
                    Instance(stand_in, child.pins, child.name) if child.name in spare else child
                    for child in parent.children
                ]
                netlists[parent.module] = dataclasses.replace(parent, children=children)
        return netlists

    def timing_problem(self) -> tuple[str, dict[str, PathQuery]]:
        """One netlist for the whole design, so that no path is cut, and where each component's paths end.

        A component without registers gets the paths through it, and the outermost those to the outputs.
        """
        netlists = self._timed_netlists()
        placed = list(self.instances(netlists))
        registers = {
            module: (n.count(FLIP_FLOP) + n.count(SRAM_PIN), n.count(CLOCK_GATE))
            for module, n in netlists.items()
        }
        ends: dict[str, list[str]] = defaultdict(list)
        passes: dict[str, list[str]] = defaultdict(list)
        for instance in placed:
            for count, pin in zip(registers[instance.module], ("D", "ENA"), strict=True):
                ends[instance.component] += [f"{instance.path}r*/{pin}"] if count else []
            if instance.heads_component and instance.parent:
                passes[instance.component].append(f"{instance.path}o*/Y")
        queries = {name: PathQuery("-to", pins) for name, pins in ends.items() if pins}
        outermost = placed[0].component
        queries[outermost] = PathQuery("-to", ends[outermost], with_outputs=True)
        queries |= {name: PathQuery("-through", pins) for name, pins in passes.items() if name not in queries}
        used = dict.fromkeys(instance.module for instance in placed)
        return "".join(to_verilog(netlists[module]) for module in used), queries
