import re
from itertools import product

import pytest

from segfold.cost.synthesis.liberty import SUFFIX, load_library
from segfold.cost.synthesis.multiplexers import merge_multiplexers
from segfold.cost.synthesis.netlist import Instance, Netlist, remove_unused

OUTER = ["AO21x1", "AOI21xp33", "OA21x2", "OAI21xp33"]
INNER = ["AND2x2", "NAND2xp33", "OR2x2", "NOR2xp33"]
INPUTS = ["a", "b", "s"]
BITS = 40


def word(outer, inner, inverted):
    """Like bits, each a pair of gates that share `s`. Those of its four inputs in `inverted` are."""
    netlist = Netlist("word", INPUTS)

    def gate(kind, **pins):
        netlist.cells.append(Instance(kind + SUFFIX, pins | {"Y": f"n{len(netlist.cells)}"}))
        return netlist.cells[-1].pins["Y"]

    for bit in range(BITS):
        nets = zip(("a", gate("BUFx2", A="s"), "s", "b"), inverted, strict=True)
        a, first, second, b = (gate("INVxp67", A=net) if inverts else net for net, inverts in nets)
        netlist.outputs[f"y{bit}"] = gate(outer, A1=a, A2=first, B=gate(inner, A=second, B=b))
    return netlist


def truth_table(netlist, functions):
    drivers = {cell.pins["Y"]: cell for cell in netlist.cells}

    def value(net, inputs):
        if net in inputs:
            return inputs[net]
        pins = {pin: value(source, inputs) for pin, source in drivers[net].pins.items() if pin != "Y"}
        return eval(functions[drivers[net].kind], pins)

    cases = [dict(zip(INPUTS, bits, strict=True)) for bits in product((False, True), repeat=len(INPUTS))]
    return [bool(value(netlist.outputs[name], case)) for name in ("y0", f"y{BITS - 1}") for case in cases]


@pytest.fixture
def library(liberty):
    return load_library(liberty)


def test_merging_keeps_every_function_and_never_adds_area(library):
    cells = library.timing_path.read_text().replace("\n", " ").replace(" cell (", "\n")
    found = re.findall(r'^(\w+)\).*?\sfunction : "(.*?)"', cells, re.MULTILINE)
    words = str.maketrans({"!": " not ", "*": " and ", "+": " or "})
    functions = {kind: function.translate(words).strip() for kind, function in found}
    savings = []
    for outer, inner, inverted in product(OUTER, INNER, product((False, True), repeat=4)):
        netlist = word(outer, inner, inverted)
        table, area = truth_table(netlist, functions), netlist.area_um2(library)
        merge_multiplexers(netlist, library)
        remove_unused({"word": netlist}, [("word", net) for net in netlist.outputs.values()])
        assert truth_table(netlist, functions) == table, (outer, inner, inverted)
        savings.append(area - netlist.area_um2(library))
    assert min(savings) == 0
    assert sum(saving > 0 for saving in savings) > 32
