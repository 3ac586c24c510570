import json
import re
from pathlib import Path

import pytest

from segfold.harness import verilated
from segfold.harness.compiled_cl import CompiledDesign
from segfold.host import build_job
from segfold.verilog import build
from segfold.verilog.design import design_sources
from tests.verilog.support import MATRIX, SMALL, operands_for

# One build has all faults. Each is on if the current folder has a file of its name.
FAULTS = {
    "wrong_value": (r"queues__recv__msg\[.*\]\.a = ", "32'(wrong_value) ^ "),
    "stall": (r"selection__rdy = ", "!stall && "),
    "counter": (r"assign deliveries = ", "(counter ? -1 : 1) * "),
}


def inject(monkeypatch, fault):
    """Give the RTL a fault, by editing the multicast's Verilog."""
    sources = design_sources(SMALL)
    text = sources["segfold_multicast.sv"]
    for name, (pattern, term) in FAULTS.items():
        text, edits = re.subn(pattern, rf"\g<0>{term}", text)
        assert edits
        text = text.replace("\n);\n", f'\n);\n  logic {name} = $fopen("{name}", "r") != 0;\n', 1)
    quick = build.Options(optimize=False)
    monkeypatch.setattr(verilated, "design_sources", lambda *_: sources | {"segfold_multicast.sv": text})
    monkeypatch.setattr(build, "Options", lambda: quick)
    Path(fault).touch()


def first_cycle(condition):
    design = CompiledDesign(build_job(operands_for(SMALL), SMALL), SMALL)
    while not condition(design.state):
        assert not design.advance(1)
    return design.cycle


def test_sound_levels_agree(segfold):
    result = segfold("verify", MATRIX)
    assert result.exit_code == 0
    assert re.findall(r"^(.*?) +ok ", result.stdout, re.MULTILINE) == [
        "RTL = CL",
        "RTL = SciPy",
        "FL = SciPy",
    ]


def test_a_wrong_value_is_traced_to_its_sender(segfold, monkeypatch):
    inject(monkeypatch, "wrong_value")
    result = segfold("verify", MATRIX, "--no-fl")
    cycle = first_cycle(lambda state: state.wires.delivery["level"].any())
    assert result.exit_code == 1
    assert re.search(rf"at cycle {cycle}, in multicast: it sends delivery\[\d\]\.a = ", result.stdout)


@pytest.mark.parametrize(
    ("fault", "when", "what"),
    [
        ("stall", lambda state: state.wires.selection.level, "only CL takes the message on selection"),
        ("counter", lambda state: state.multicast.deliveries, "counter deliveries is "),
    ],
    ids=["stall", "counter"],
)
def test_a_fault_is_found_in_its_first_cycle(segfold, monkeypatch, fault, when, what):
    inject(monkeypatch, fault)
    result = segfold("verify", MATRIX, "--no-fl", "--json")
    report = json.loads(result.stdout)
    divergence = report["checks"][0]["divergence"]
    assert (result.exit_code, report["ok"]) == (1, False)
    assert (divergence["cycle"], divergence["component"]) == (first_cycle(when), "multicast")
    assert divergence["what"].startswith(what)
