"""A block's mapped cells: reading them, dropping the unused, and writing them for OpenSTA."""

import gzip
import re
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from segfold.cost.synthesis.liberty import CLOCK_GATE, FLIP_FLOP, Library
from segfold.cost.synthesis.sram_timing import SRAM_PIN
from segfold.errors import ToolError

CLOCK = "clk"
OUTPUT_PINS = ("Y", "QN", "GCLK")
CONSTANTS = {"$false": "1'b0", "$undef": "1'b0", "$true": "1'b1"}


@dataclass(slots=True)
class Instance:
    kind: str
    pins: dict[str, str]
    name: str = ""


@dataclass
class Netlist:
    module: str
    inputs: list[str] = field(default_factory=list)
    outputs: dict[str, str] = field(default_factory=dict)
    """The net behind each output bit."""
    cells: list[Instance] = field(default_factory=list)
    children: list[Instance] = field(default_factory=list)
    input_load_ff: dict[str, float] = field(default_factory=dict)

    def count(self, kind: str) -> int:
        return sum(cell.kind == kind for cell in self.cells)

    def area_um2(self, library: Library) -> float:
        return sum(library.cells[cell.kind].area_um2 for cell in self.cells)


def read_netlist(path: Path, library: Library) -> Netlist:
    try:
        lines = gzip.decompress(path.read_bytes()).decode().splitlines()
    except (OSError, EOFError, zlib.error) as error:
        raise ToolError(f"cannot read the cached netlist {path}: {error}. Delete it and run again") from error
    netlist, instance = Netlist(""), Instance("", {})
    for keyword, *words in filter(None, map(str.split, lines)):
        if keyword in (".gate", ".subckt"):
            instance = Instance(words[0], dict(word.split("=", 1) for word in words[1:]))
            (netlist.cells if instance.kind in library.cells else netlist.children).append(instance)
        elif keyword == ".cname":
            instance.name = words[0] if instance.kind in library.cells else words[0].replace(".", "__")
        elif keyword == ".conn" and words[1] in netlist.outputs:
            netlist.outputs[words[1]] = words[0]
        elif keyword == ".inputs":
            netlist.inputs = words
        elif keyword == ".outputs":
            netlist.outputs = {word: word for word in words}
        elif keyword == ".model":
            netlist.module = words[0]
    netlist.children.sort(key=lambda child: (len(child.name), child.name))
    for child in netlist.children:
        if not child.kind.startswith("segfold_"):
            raise ToolError(
                f"Yosys could not map a {child.kind} in {netlist.module} onto the library's cells"
            )
    return netlist


def remove_unused(netlists: Mapping[str, Netlist], roots: Iterable[tuple[str, str]]) -> None:
    """Drop the cells on which no root, a module and a net, depends.

    A block is mapped without knowing which of its outputs are read. It keeps what any of its instances needs.
    """
    needs: dict[tuple[str, str], list[tuple[str, str]]] = defaultdict(list)
    for module, netlist in netlists.items():
        for child in netlist.children:
            outputs = netlists[child.kind].outputs
            for pin, net in child.pins.items():
                if pin in outputs:
                    needs[module, net].append((child.kind, outputs[pin]))
                else:
                    needs[child.kind, pin].append((module, net))
    drivers = {
        module: {net: cell for cell in netlist.cells for pin, net in cell.pins.items() if pin in OUTPUT_PINS}
        for module, netlist in netlists.items()
    }
    waiting = list(roots)
    while waiting:
        module, net = node = waiting.pop()
        waiting += needs.pop(node, ())
        if cell := drivers[module].pop(net, None):
            waiting += [(module, source) for source in cell.pins.values()]
    for module, netlist in netlists.items():
        unused = {id(cell) for cell in drivers[module].values()}
        netlist.cells = [cell for cell in netlist.cells if id(cell) not in unused]


def registered_ports(module: str, inputs: list[str], outputs: list[str], register: str) -> Netlist:
    """A stand-in for timing, in which a `register` cell takes each input and another drives each output."""
    data = [name for name in inputs if name not in (CLOCK, "reset")]
    cells = [Instance(register, {"CLK": CLOCK, "D": name}, name) for name in data]
    cells += [Instance(register, {"CLK": CLOCK, "QN": name}, name) for name in outputs]
    return Netlist(module, inputs, {name: name for name in outputs}, cells)


def own_cells(netlist: Netlist) -> Netlist:
    """The block without its children. What they drove becomes an input, and so still switches."""
    driven = {net for cell in netlist.cells for pin, net in cell.pins.items() if pin in OUTPUT_PINS}
    read = dict.fromkeys(net for cell in netlist.cells for net in cell.pins.values())
    undriven = [net for net in read if net not in driven and net not in CONSTANTS and net != CLOCK]
    names = {net: f"i{number}" for number, net in enumerate(undriven)}
    cells = [
        Instance(cell.kind, {pin: names.get(net, net) for pin, net in cell.pins.items()}, cell.name)
        for cell in netlist.cells
    ]
    return Netlist(netlist.module, [CLOCK, *names.values()], {}, cells)


def _port(name: str) -> str:
    return name.replace("[", "__bit").removesuffix("]")


def _cell_names(netlist: Netlist) -> Iterator[str]:
    """`r` starts a register or its clock gate, which keep their name in the RTL, and `o` an output's gate."""
    outputs = set(netlist.outputs.values())
    registers = {cell.pins["CLK"]: cell.name for cell in netlist.cells if cell.kind == FLIP_FLOP}
    for number, cell in enumerate(netlist.cells):
        if cell.kind in (FLIP_FLOP, SRAM_PIN, CLOCK_GATE):
            name = registers.get(cell.pins["GCLK"], "") if cell.kind == CLOCK_GATE else cell.name
            words = re.findall(r"\w+", name.split("$")[0].split("[")[0])
            yield f"r{number}_{'_'.join(words)}"
        else:
            yield f"o{number}" if cell.pins.get("Y") in outputs else f"g{number}"


def to_verilog(netlist: Netlist) -> str:
    """Scalar ports and plain names, which every version of OpenSTA reads."""
    ports = [*netlist.inputs, *netlist.outputs]
    nets = CONSTANTS | {name: _port(name) for name in ports}

    def net(name: str) -> str:
        return nets.get(name) or nets.setdefault(name, f"n{len(nets)}")

    lines = [f"module {netlist.module} ({', '.join(map(_port, ports))});"]
    lines += [f"input {_port(name)};" for name in netlist.inputs]
    lines += [f"output {_port(name)};" for name in netlist.outputs]
    for name, source in netlist.outputs.items():
        if source != name and source not in CONSTANTS:
            lines.append(f"assign {_port(name)} = {net(source)};")
    for cell, name in zip(netlist.cells, _cell_names(netlist), strict=True):
        pins = ", ".join([f".{pin}({net(wire)})" for pin, wire in cell.pins.items()])
        lines.append(f"{cell.kind} {name} ({pins});")
    for child in netlist.children:
        pins = ", ".join([f".{_port(pin)}({net(wire)})" for pin, wire in child.pins.items()])
        lines.append(f"{child.kind} {child.name} ({pins});")
    return "\n".join([*lines, "endmodule\n"])
