"""One gate for a 2:1 multiplexer that ABC has made of two or three.

ABC matches a gate to a function of as many inputs. A multiplexer has three, so it never gets an AOI22, which
takes the select twice and has half the area.
"""

from collections import Counter
from typing import NamedTuple

from segfold.cost.synthesis.liberty import SUFFIX, Library
from segfold.cost.synthesis.netlist import CONSTANTS, OUTPUT_PINS, Instance, Netlist

_INVERTER = f"INVxp67{SUFFIX}"
_PINS = ("A1", "A2", "B1", "B2")
# Each gate as a sum of products: whether that needs its inputs inverted, and whether its output.
_PRODUCTS = {"AND2": (False, False), "NAND2": (False, True), "NOR2": (True, False), "OR2": (True, True)}
_SUMS = {"AO21": (False, False), "AOI21": (False, True), "OAI21": (True, False), "OA21": (True, True)}
_MERGED = {
    (False, False): f"AO22x1{SUFFIX}",
    (False, True): f"AOI22xp33{SUFFIX}",
    (True, False): f"OAI22xp33{SUFFIX}",
    (True, True): f"OA22x2{SUFFIX}",
}
# A select with this many loads gets a buffer tree for each polarity, beside which an inverter is nothing.
_LEAST_SELECT_LOADS = 64


class _Literal(NamedTuple):
    """The net before any buffers and inverters."""

    source: str
    inverted: bool

    def flipped(self, flips: bool = True) -> "_Literal":
        return _Literal(self.source, self.inverted != flips)


def _family(cell: Instance) -> str:
    return cell.kind.partition("x")[0]


class _Merger:
    def __init__(self, netlist: Netlist, library: Library) -> None:
        self.library = library
        self.drivers = {cell.pins["Y"]: cell for cell in netlist.cells if "Y" in cell.pins}
        self.loads = Counter(netlist.outputs.values())
        for instance in (*netlist.cells, *netlist.children):
            self.loads.update(net for pin, net in instance.pins.items() if pin not in OUTPUT_PINS)
        self.source_loads: Counter[str] = Counter()
        for net, count in self.loads.items():
            self.source_loads[self.literal(net).source] += count
        self.inverters: dict[str, Instance] = {}

    def literal(self, net: str) -> _Literal:
        inverted = False
        while (cell := self.drivers.get(net)) and _family(cell) in ("BUF", "INV"):
            net, inverted = cell.pins["A"], inverted != (_family(cell) == "INV")
        return _Literal(net, inverted)

    def area(self, kind: str) -> float:
        return self.library.cells[kind].area_um2

    def is_select(self, literal: _Literal) -> bool:
        return self.source_loads[literal.source] >= _LEAST_SELECT_LOADS

    def own_inverter(self, net: str) -> Instance | None:
        cell = self.drivers.get(net)
        return cell if cell and _family(cell) == "INV" and self.loads[net] == 1 else None

    def extra_area(self, net: str, flips: bool) -> float:
        """Of the inverter that a data input gains or loses."""
        if not flips:
            return 0.0
        if inverter := self.own_inverter(net):
            return -self.area(inverter.kind)
        cell = self.drivers.get(net)
        return 0.0 if cell and _family(cell) == "INV" else self.area(_INVERTER)

    def inverse(self, net: str) -> str:
        if (cell := self.drivers.get(net)) and _family(cell) == "INV":
            return cell.pins["A"]
        if net not in self.inverters:
            self.inverters[net] = Instance(_INVERTER, {"A": net, "Y": f"$inverse{len(self.inverters)}"})
        return self.inverters[net].pins["Y"]

    def merge(self, outer: Instance) -> None:
        inner = self.drivers.get(outer.pins["B"])
        if not inner or _family(inner) not in _PRODUCTS or self.loads[outer.pins["B"]] != 1:
            return
        (outer_flips, inverts), (inner_flips, inner_inverts) = (
            _SUMS[_family(outer)],
            _PRODUCTS[_family(inner)],
        )
        nets = [outer.pins["A1"], outer.pins["A2"], inner.pins["A"], inner.pins["B"]]
        if inner_inverts != outer_flips or not CONSTANTS.keys().isdisjoint(nets):
            return
        flips = [outer_flips] * 2 + [inner_flips] * 2
        literals = [self.literal(net).flipped(flip) for net, flip in zip(nets, flips, strict=True)]
        selects = next(((i, j) for i in (0, 1) for j in (2, 3) if literals[i] == literals[j].flipped()), None)
        if not selects or not self.is_select(literals[selects[0]]):
            return

        def cost(inputs_flip: bool) -> float:
            data = (self.extra_area(nets[i], flips[i] != inputs_flip) for i in range(4) if i not in selects)
            return self.area(_MERGED[inputs_flip, inverts]) + sum(data)

        inputs_flip = min((False, True), key=cost)
        if cost(inputs_flip) > self.area(outer.kind) + self.area(inner.kind) - self.area(_INVERTER) / 2:
            return
        pins = {}
        for i, pin in enumerate(_PINS):
            if i in selects:
                source, inverted = literals[i].flipped(inputs_flip)
                pins[pin] = self.inverse(source) if inverted else source
            else:
                pins[pin] = self.inverse(nets[i]) if flips[i] != inputs_flip else nets[i]
        self.loads.update(pins.values())
        outer.kind, outer.pins = _MERGED[inputs_flip, inverts], pins | {"Y": outer.pins["Y"]}


def merge_multiplexers(netlist: Netlist, library: Library) -> None:
    """The gates that this replaces are left to `remove_unused`."""
    merger = _Merger(netlist, library)
    for cell in netlist.cells:
        if _family(cell) in _SUMS:
            merger.merge(cell)
    netlist.cells += merger.inverters.values()
