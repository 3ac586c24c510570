import json
import re

import pytest

from segfold.harness import verilated
from segfold.harness.compiled_cl import CompiledDesign
from segfold.host import build_job
from segfold.verilog import build
from segfold.verilog.design import design_sources
from tests.verilog.support import MATRIX, SMALL, operands_for


def inject(monkeypatch, file, pattern, replacement):
    """Give the RTL a fault, by editing its Verilog."""
    sources = design_sources(SMALL)
    sources[file], edits = re.subn(pattern, replacement, sources[file])
    assert edits
    quick = build.Options(optimize=False)
    monkeypatch.setattr(verilated, "design_sources", lambda *_: sources)
    monkeypatch.setattr(build, "Options", lambda: quick)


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
    inject(monkeypatch, "segfold_multicast.sv", r"(queues__recv__msg\[.*\]\.a = )", r"\g<1>32'd1 ^ ")
    result = segfold("verify", MATRIX, "--no-fl")
    cycle = first_cycle(lambda state: state.wires.delivery["level"].any())
    assert result.exit_code == 1
    assert re.search(rf"at cycle {cycle}, in multicast: it sends delivery\[\d\]\.a = ", result.stdout)


@pytest.mark.parametrize(
    ("pattern", "replacement", "when", "what"),
    [
        (
            r"selection__rdy = ",
            "selection__rdy = 1'b0 & ",
            lambda state: state.wires.selection.level,
            "only CL takes the message on selection",
        ),
        (
            r"assign deliveries = ",
            "assign deliveries = -",
            lambda state: state.multicast.deliveries,
            "counter deliveries is ",
        ),
    ],
    ids=["stall", "counter"],
)
def test_a_fault_is_found_in_its_first_cycle(segfold, monkeypatch, pattern, replacement, when, what):
    inject(monkeypatch, "segfold_multicast.sv", pattern, replacement)
    result = segfold("verify", MATRIX, "--no-fl", "--json")
    report = json.loads(result.stdout)
    divergence = report["checks"][0]["divergence"]
    assert (result.exit_code, report["ok"]) == (1, False)
    assert (divergence["cycle"], divergence["component"]) == (first_cycle(when), "multicast")
    assert divergence["what"].startswith(what)
