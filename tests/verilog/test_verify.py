import json
import re
from pathlib import Path

import pytest

from segfold.errors import ToolError
from segfold.harness import agreement
from segfold.harness.designs import verilated, verilated_guest
from segfold.harness.designs.compiled_cl import CompiledDesign
from segfold.harness.parts import choice
from segfold.host import build_job
from segfold.rtl import MulticastRTL
from segfold.verilog import tools
from segfold.verilog.simulate import build
from segfold.verilog.translate.design import component_sources, design_sources
from tests.verilog.support import MATRIX, QUICK, SMALL, operands_for

# One build has all faults. Each is on if the current folder has a file of its name.
FAULTS = {
    "wrong_value": (r"queues__recv__msg\[.*\]\.a = ", "32'(wrong_value) ^ "),
    "stall": (r"selection__rdy = ", "!stall && "),
    "counter": (r"assign deliveries = ", "(counter ? -1 : 1) * "),
}


def with_faults(sources):
    text = sources["segfold_multicast.sv"]
    for name, (pattern, term) in FAULTS.items():
        text, edits = re.subn(pattern, rf"\g<0>{term}", text)
        assert edits
        text = text.replace("\n);\n", f'\n);\n  logic {name} = $fopen("{name}", "r") != 0;\n', 1)
    return sources | {"segfold_multicast.sv": text}


def inject(monkeypatch, fault, also_alone=True):
    """Give the RTL a fault, by editing the multicast's Verilog."""
    monkeypatch.setattr(verilated, "design_sources", lambda *_: with_faults(design_sources(SMALL)))
    if also_alone:
        alone = with_faults(component_sources(SMALL, "multicast", MulticastRTL, is_ours=True))
        monkeypatch.setattr(verilated_guest, "component_sources", lambda *_, **__: alone)
    monkeypatch.setattr(agreement, "Options", lambda: QUICK)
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


def test_verilator_is_given_the_very_files_that_are_exported(segfold, monkeypatch, tmp_path):
    assert segfold("export", "--out", "out").exit_code == 0
    exported = {
        path.name: path.read_bytes().removeprefix(b"`timescale 1ns / 1ps\n")
        for path in Path("out/rtl").iterdir()
    }
    given = {}

    def read_sources(what, commands, folder):
        given.update({word: (folder / word).read_bytes() for word in commands[0] if word.endswith(".sv")})
        raise ToolError(f"{what} is not run")

    monkeypatch.setattr(build, "cached_folder", lambda kind, key, fill: fill(tmp_path))
    monkeypatch.setattr(tools, "run_all", read_sources)
    assert "Verilator is not run" in segfold("verify", MATRIX).stderr
    # The probe is the test bench around the design.
    del given["segfold_probe.sv"]
    assert given == exported


def test_a_users_class_is_loaded_once_and_takes_its_level(monkeypatch):
    loaded = []
    monkeypatch.setattr(choice, "load_class", lambda text, _: loaded.append(text) or MulticastRTL)
    levels = agreement.choose_levels({"multicast": "mine:Multicast"})
    assert loaded == ["mine:Multicast"]
    assert (levels.fl.own, levels.cl.own, levels.rtl.own) == ({}, {}, {"multicast": MulticastRTL})


def test_a_wrong_value_is_traced_to_its_sender(segfold, monkeypatch):
    inject(monkeypatch, "wrong_value")
    result = segfold("verify", MATRIX, "--no-fl")
    cycle = first_cycle(lambda state: state.wires.delivery["level"].any())
    assert result.exit_code == 1
    assert re.search(rf"at cycle {cycle}, in multicast: it sends delivery\[\d\]\.a = ", result.stdout)
    assert re.search(r"multicast alone +FAILED .*--refine multicast=rtl", result.stdout)


def test_a_fault_that_shows_only_among_rtl_is_told_apart(segfold, monkeypatch):
    inject(monkeypatch, "wrong_value", also_alone=False)
    result = segfold("verify", MATRIX, "--no-fl")
    assert result.exit_code == 1
    assert re.search(r"multicast alone +ok +it equals CL as the only RTL component", result.stdout)


@pytest.mark.parametrize(
    ("refine", "message"),
    [
        ("window=fl", "takes components at rtl"),
        ("window=cl", "takes components at rtl"),
        ("alu=rtl", "'alu'"),
    ],
)
def test_a_bad_refinement_is_named(segfold, refine, message):
    result = segfold("verify", MATRIX, "--refine", refine)
    assert result.exit_code == 1
    assert message in result.stderr


@pytest.mark.parametrize(
    ("fault", "when", "what"),
    [
        ("stall", lambda state: state.wires.selection.level, "only CL takes the message on selection"),
        ("counter", lambda state: state.multicast.deliveries, "counter deliveries is "),
    ],
    ids=["stall", "counter"],
)
@pytest.mark.parametrize("refine", [(), ("--refine", "multicast=rtl")], ids=["whole", "refined"])
def test_a_fault_is_found_in_its_first_cycle(segfold, monkeypatch, fault, when, what, refine):
    inject(monkeypatch, fault)
    result = segfold("verify", MATRIX, "--no-fl", "--json", *refine)
    report = json.loads(result.stdout)
    divergence = report["checks"][0]["divergence"]
    assert (result.exit_code, report["ok"]) == (1, False)
    assert (divergence["cycle"], divergence["component"]) == (first_cycle(when), "multicast")
    assert divergence["what"].startswith(what)
    assert [check["divergence"] for check in report["checks"]] == [divergence] * (1 if refine else 2)
