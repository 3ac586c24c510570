import json
import re
import subprocess
import sys
from collections import defaultdict

import pytest
from perfetto.protos.perfetto.trace.perfetto_trace_pb2 import Trace, TrackEvent

from segfold import load_config, read_matrix
from segfold.harness.designs.compiled_cl import run_compiled
from segfold.tracing.lines import trace_mixed
from tests.design.support import all_in_pymtl
from tests.report.support import EXAMPLE, replay, run


def traced_lines(text):
    return [line for line in text.splitlines() if re.match(r" *\d+: ", line)]


def cycles_of(text):
    return [int(line.split(":")[0]) for line in traced_lines(text)]


def read_trace(path):
    """Slices as (name, start, end, arguments) and counters as (time, value), by track. Checks the rules."""
    names, is_counter, open_slices, tracks, now = {0: ()}, {}, {}, defaultdict(list), 0
    for packet in Trace.FromString(path.read_bytes()).packet:
        if packet.HasField("track_descriptor"):
            track = packet.track_descriptor
            assert track.uuid not in names
            names[track.uuid] = (*names[track.parent_uuid], track.name)
            is_counter[track.uuid] = track.HasField("counter")
            continue
        event, name = packet.track_event, names[packet.track_event.track_uuid][1:]
        assert packet.trusted_packet_sequence_id and packet.timestamp >= now
        assert is_counter[event.track_uuid] == (event.type == TrackEvent.TYPE_COUNTER)
        now = packet.timestamp
        if event.type == TrackEvent.TYPE_COUNTER:
            tracks[name].append((now, event.counter_value))
        elif event.type == TrackEvent.TYPE_SLICE_BEGIN:
            assert name not in open_slices
            open_slices[name] = event, now
        else:
            begin, start = open_slices.pop(name)
            arguments = {a.name: getattr(a, a.WhichOneof("value")) for a in begin.debug_annotations}
            tracks[name].append((begin.name, start, now, arguments))
    assert not open_slices
    return tracks


def test_the_perfetto_trace_adds_up_to_the_statistics(tmp_path):
    stats = json.loads(run(*EXAMPLE, "--json", "--trace", tmp_path / "t").stdout)
    tracks = read_trace(tmp_path / "t")

    def total(*track):
        steps = [*tracks[track], (stats["cycles"], 0)]
        return sum(value * (steps[i + 1][0] - time) for i, (time, value) in enumerate(steps[:-1]))

    assert total("Array", "products") == stats["macs"]
    assert total("Array", "spills") == stats["spills"] > 0
    assert total("Memory", "DRAM bytes of C") == stats["dram_write_bytes"]
    states = [piece for r in range(3) for piece in tracks[f"PE row {r}", "state"]]
    assert sum(end - start for _, start, end, _ in states) == 3 * stats["cycles"]
    starved = sum(end - start for name, start, end, _ in states if name == "starved")
    assert starved == stats["counters"]["array"]["starved_row_cycles"]
    multicasts = tracks["SelectA", "lane 0"] + tracks["SelectA", "lane 1"]
    assert len(multicasts) == stats["counters"]["window"]["multicasts"]
    assert total("SelectA", "PE rows served") == pytest.approx(stats["rows_per_multicast"] * len(multicasts))
    busy = sum(end - start for name, start, end, _ in states if name == "banks busy")
    assert busy == stats["counters"]["array"]["bank_row_cycles"] > 0
    assert total("Array", "reruns") == stats["reruns"] == 1
    assert 0 < total("PE row 1", "straight to the banks") < stats["spills"]
    assert max(waiting for _, waiting in tracks["PE row 1", "far elements waiting"]) == 2
    assert max(entries for _, entries in tracks["PE row 1", "scratchpad entries"]) == 2
    assert [piece[0] for piece in tracks["PE row 0", "context 0"]] == [
        "A row 0",
        "A row 1, rerun from column 8",
    ]
    assert tracks["PE row 1", "loan"] == [("borrows", 60, 68, {"pes": 1})]
    steps = [piece[0] for piece in tracks["PE row 1", "steps of the loan"]]
    assert steps == ["claims", "borrows", "empties", "returns"]


def test_the_perfetto_trace_names_the_tile_of_each_row_but_a_rerun(tmp_path):
    run("stencil:5x5", *EXAMPLE[2:], "--set", "controller.dealing=tiles", "--trace", tmp_path / "t")
    tracks = read_trace(tmp_path / "t")
    rows = [piece for track, pieces in tracks.items() if "context" in track[1] for piece in pieces]
    tiles = {name: arguments.get("tile") for name, _, _, arguments in rows}
    reruns = [name for name in tiles if "rerun" in name]
    assert reruns
    assert tiles == {f"A row {m}": m // 3 for m in range(25)} | dict.fromkeys(reruns)


def test_the_perfetto_trace_keeps_to_its_range(tmp_path):
    run(*EXAMPLE, "--trace", tmp_path / "t", "--cycles", "30:35")
    assert [piece[:3] for piece in read_trace(tmp_path / "t")["PE row 1", "context 0"]] == [
        ("A row 1", 30, 35)
    ]


def test_the_line_trace_is_that_of_the_pymtl3_model():
    config, lines = load_config(EXAMPLE[-1]), []
    image = replay(*map(read_matrix, EXAMPLE[:2]), config).image
    trace_mixed(image, config, all_in_pymtl(), range(500), lines.append)
    assert len({line.split(":")[1] for line in lines}) > 20
    assert traced_lines(run(*EXAMPLE, "--line-trace").stdout) == lines


@pytest.mark.parametrize("level", [(), ("--level", "fl"), ("--refine", "array=fl")])
def test_a_line_trace_leaves_the_json_alone(level):
    result = run(*EXAMPLE, *level, "--line-trace", "--cycles", "3:6", "--json")
    assert json.loads(result.stdout)["verified"]
    assert cycles_of(result.stderr) == [3, 4, 5]
    assert ("queued" in result.stderr) == ("--refine" in level)
    assert ("Job(" in result.stderr) == ("--level" in level)


def test_an_rtl_run_is_traced_at_cl_and_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr("segfold.harness.designs.verilated.check_buildable", lambda config: None)
    monkeypatch.setattr(
        "segfold.harness.designs.verilated.run_verilated", lambda *job: run_compiled(*job[:2])
    )
    result = run(*EXAMPLE, "--level", "rtl", "--line-trace", "--cycles", "3:5", "--report", tmp_path / "r")
    assert cycles_of(result.stdout) == [3, 4]
    assert "traced at CL" in result.stderr
    assert "come from CL" in (tmp_path / "r").read_text(encoding="utf-8")


def test_a_range_is_cut_at_the_end_of_the_run():
    result = run(*EXAMPLE, "--line-trace", "--cycles", "40", "--json")
    end = json.loads(result.stdout)["cycles"]
    assert cycles_of(result.stderr) == list(range(40, end))
    assert f"Traced cycles 40:{end} of {end}" in result.stderr


def test_tracing_changes_no_result(tmp_path):
    plain = json.loads(run(*EXAMPLE, "--json").stdout)
    options = "--line-trace", "--trace", tmp_path / "t", "--report", tmp_path / "r"
    traced = json.loads(run(*EXAMPLE, "--json", *options).stdout)
    assert {key for key in plain if plain[key] != traced[key]} <= {"plan_seconds", "sim_seconds"}


@pytest.mark.parametrize("level", ["cl", "fl"])
def test_a_range_after_the_run_is_an_error_that_keeps_c(tmp_path, level):
    result = run(*EXAMPLE, "--level", level, "--line-trace", "--cycles", "9000", "--out", tmp_path / "c.mtx")
    assert result.exit_code == 1
    assert re.search(r"starts at 9000, but the run has only the cycles 0:[1-9]", result.stderr)
    assert read_matrix(tmp_path / "c.mtx").nnz == 24


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--trace t --cycles 5:5", "END must be above FIRST"),
        ("--trace t --cycles -1:5", "must be FIRST:END"),
        ("--trace t --cycles many", "must be FIRST:END"),
        ("--trace t --report r --cycles 9000", "nothing was traced"),
        ("--cycles 1:5", "needs --report"),
        ("--trace t --report ./t", "different files"),
        ("--report missing/r", "there is no folder"),
        ("--report r --level fl", "FL has no timing"),
        ("--trace t --refine cache=fl", "FL has no timing"),
        ("--line-trace --arch spada", "spada has none"),
    ],
)
def test_bad_requests_write_nothing(tmp_path, monkeypatch, options, message):
    monkeypatch.chdir(tmp_path)
    result = run(*EXAMPLE, *options.split())
    assert result.exit_code != 0
    assert message in result.stderr
    assert not list(tmp_path.iterdir())


def test_a_plain_run_imports_no_tracing():
    script = (
        "import sys; from segfold.cli.main import main; main(sys.argv[1:], standalone_mode=False);"
        "print([name for name in sys.modules if name.startswith(('segfold.tracing', 'perfetto', 'PIL'))])"
    )
    output = subprocess.check_output([sys.executable, "-c", script, "run", *EXAMPLE], text=True)
    assert output.splitlines()[-1] == "[]"
