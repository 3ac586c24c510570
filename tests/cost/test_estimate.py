import json
import subprocess
import sys
from collections import Counter

import pytest

from segfold import load_config
from segfold.config.keys import KEYS
from segfold.cost.srams import SramShape, srams_of, wrapper_srams
from segfold.cost.synthesis.estimate import FITTED, estimate
from segfold.rtl.axi.top import AxiRTL
from segfold.rtl.lib.sram import Sram
from segfold.rtl.lib.sram_queue import SramQueue
from tests.studies.support import segfold

SMALL = {"array.rows": 2, "array.cols": 2, "multicast.width": 1, "controller.window": 2, "cache.banks": 1}
SMALL |= {"cache.size": 4096, "cache.pointer_size": 1024, "array.scratchpad_banks": 1}


def estimated(*settings):
    return json.loads(segfold("synth", "--estimate", "--json", *(f"--set={one}" for one in settings)).stdout)


@pytest.mark.parametrize(
    "settings",
    [
        {"dtype": "int8", "array.column_bits": 8, "array.scratchpad_depth": 0, "cache.pointer_lanes": 0},
        {"array.rows": 3, "array.cols": 5, "array.scratchpad_depth": 1101, "cache.line": 32, "cache.ways": 1},
        {"dtype": "bf16", "array.column_bits": 21, "array.segment_bc": False, "controller.lookahead": 5}
        | {"multicast.width": 3, "cache.ways": 3, "cache.banks": 4}
        | {"cache.line": 256, "cache.pointer_size": 65536, "dram.write_ports": 3, "cache.size": 15 * 1024},
    ],
)
def test_the_list_of_srams_is_the_rtls(settings):
    config = load_config(SMALL | settings)
    top = AxiRTL(config, 64)
    top.elaborate()
    built, listed = Counter(), Counter()
    for sram in top.get_all_object_filter(lambda part: isinstance(part, Sram)):
        owner = repr(sram).split(".")[3] if repr(sram).startswith("s.core.") else "axi"
        shape = SramShape(len(sram.words), sram.read_data.get_type().nbits)
        built[
            owner.replace("array", "scratchpad"), isinstance(sram.get_parent_object(), SramQueue), shape
        ] += 1
    for component, kind, shapes in (*srams_of(config).values(), wrapper_srams(config)):
        listed.update({(component, kind == "queue_memories", shape): n for shape, n in shapes.items()})
    assert listed == built


def test_the_weights_and_the_errors_on_the_page_are_the_scripts(script):
    fit_area = script("fit_area")
    fitted, held_out = (list(fit_area.designs(role)) for role in ("fitted", "held_out"))
    weights, advice = json.loads(FITTED.read_text()), "run `python scripts/fit_area.py --write`"
    for rule, terms in fit_area.fit(fitted).items():
        assert weights[rule] == pytest.approx(terms, rel=0.002, abs=1e-6), advice
    table = fit_area.error_table(fitted, held_out, weights)
    assert script("doc_blocks").read_block("cost.md", "estimate") == table.strip(), advice


def test_designs_outside_the_fit_are_estimated_closely(script):
    fit_area = script("fit_area")
    held_out, weights = list(fit_area.designs("held_out")), json.loads(FITTED.read_text())
    assert len(held_out) >= 5
    assert {design.config for design in held_out}.isdisjoint(one.config for one in fit_area.designs("fitted"))
    for design in held_out:
        errors = fit_area.errors_of(design, weights)
        assert abs(errors.logic) < 0.15 and abs(errors.sram) < 0.05, design.name


def test_the_command_adds_up_the_whole_chip():
    report = estimated("dtype=int8", "array.column_bits=16")
    parts, cache = report["components"].values(), report["cache_sram"]
    assert report["total_area_um2"] == pytest.approx(sum(part["area_um2"] for part in parts), abs=0.2)
    assert report["total_area_um2"] == pytest.approx(
        report["logic_area_um2"] + report["sram_area_um2"], abs=0.1
    )
    assert report["chip_area_um2"] == pytest.approx(report["total_area_um2"] + cache["area_um2"], abs=0.1)
    # 768 sets of 16 ways. A way has a line, a tag of 19 bits, an age and a valid bit.
    assert cache["bits"] == 768 * 16 * (1024 + 19 + 4 + 1)
    # A bank has 3 x 32 large macros for its lines, and 16 + 3 small ones for its tags and ages.
    assert cache["area_um2"] == pytest.approx(32 * 11.78 * (96 * 21 + 19 * 11.2))
    assert report["estimated"] and report["max_clock_mhz"] is report["total_power_mw"] is None
    text = segfold("synth", "--estimate", "--set=dtype=int8", "--set=array.column_bits=16").stdout
    assert f"{report['chip_area_um2']:,.0f}" in next(
        line for line in text.splitlines() if "Whole chip" in line
    )
    assert "sample file" in text


def test_it_needs_no_tool_and_no_rtl(tmp_path):
    program = (
        "import sys; from segfold.cli.main import main; main(['synth', '--estimate'], standalone_mode=False)"
    )
    program += (
        "; print([name for name in sys.modules if name.startswith(('yowasp', 'segfold.rtl', 'numba'))])"
    )
    environment = {"SEGFOLD_LIBERTY": str(tmp_path / "absent"), "SEGFOLD_CACHE": str(tmp_path)}
    done = subprocess.run([sys.executable, "-c", program], env=environment, capture_output=True, text=True)
    assert done.stdout.endswith("\n[]\n"), done.stderr


def test_the_density_scales_the_macros_and_leaves_the_logic():
    usual, denser = estimated(), estimated("sram.um2_per_bit=0.0302")
    assert denser["logic_area_um2"] == usual["logic_area_um2"]
    for key in ("cache_sram", "scratchpad_sram", "pointer_sram"):
        assert denser[key]["area_um2"] == pytest.approx(usual[key]["area_um2"] / 2)


@pytest.mark.parametrize(
    "key", [key for key in KEYS.values() if key.shown_at and key.kind is int], ids=lambda key: key.name
)
def test_more_of_any_size_takes_more_area(key):
    now = key.value_in(load_config())
    less = load_config({key.name: now // 2})
    assert estimate(less).chip_area_um2 < estimate(load_config()).chip_area_um2


def test_the_wrapper_is_a_component_of_its_own():
    plain, wrapped = estimated(), json.loads(segfold("synth", "--estimate", "--bus=axi4", "--json").stdout)
    wrapper = wrapped["components"].pop("axi")
    assert wrapped["components"] == plain["components"]
    assert wrapper["area_um2"] > wrapper["sram_area_um2"] > 0.06 * 64 * (2 * 1024 + 256)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ([], "or use --estimate"),
        (["--estimate", "--paths"], "--paths needs a synthesis"),
        (["--estimate", "--component=window=mine:Window"], "--component needs a synthesis"),
        (["--estimate", "--set=array.mapping=ideal"], "has no RTL"),
        *((["--estimate", f"--set=sram.um2_per_bit={bad}"], "0.001 to 10") for bad in ("0", "nan", "dense")),
    ],
)
def test_what_cannot_be_estimated_is_named(words, cause, monkeypatch):
    monkeypatch.delenv("SEGFOLD_LIBERTY", raising=False)
    result = segfold("synth", *words)
    assert result.exit_code and cause in result.stderr
