"""Timing and power of mapped netlists, from OpenSTA. Wires are ideal, and so is the clock."""

import hashlib
import re
import shutil
import subprocess
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from segfold.cost.synthesis.liberty import Library
from segfold.cost.synthesis.netlist import CLOCK
from segfold.cost.synthesis.sram_timing import sram_liberty
from segfold.errors import ToolError
from segfold.support import progress
from segfold.verilog.store import cached_folder
from segfold.verilog.tools import Tool, run_all

PERIOD_PS = 1000
ACTIVITY = 0.5
"""Transitions of every net per cycle, as in the paper."""
_MILLIWATTS = 1e3
_ERROR = "error.txt"


class Power(NamedTuple):
    """In mW at 1 GHz, which is also pJ per cycle."""

    logic: float
    registers: float
    leakage: float


class CriticalPath(NamedTuple):
    period_ps: float
    """The shortest clock period that the path allows."""
    start: str
    end: str
    report: str


class PathQuery(NamedTuple):
    option: str
    """`-to` or `-through`."""
    pins: Sequence[str]
    """Patterns for `get_pins`."""
    with_outputs: bool = False


def find_opensta() -> Tool | None:
    """None if `sta` is missing, or is another program of that name."""
    if not (found := shutil.which("sta")):
        return None
    try:
        version = subprocess.run(
            [found, "-version"], stdin=subprocess.DEVNULL, capture_output=True, text=True, check=True
        ).stdout.strip()
    except (OSError, subprocess.CalledProcessError):
        return None
    return Tool((found,), version) if re.match(r"\d+\.\d+", version) else None


def _run(what: str, sta: Tool, liberty: Path, files: Mapping[str, str], commands: Iterable[str]) -> Path:
    """The cached folder of what the commands wrote."""
    body = "\n".join(["read_liberty cells.lib", *commands])
    # OpenSTA carries on after an error, and ends with status 0 even after `exit 1`.
    keep_error = f"set file [open {_ERROR} w]; puts $file $error; close $file"
    script = f"if {{[catch {{\n{body}\n}} error]}} {{{keep_error}}}\n"
    inputs = {**files, "run.tcl": script}

    def fill(folder: Path) -> None:
        shutil.copyfile(liberty, folder / "cells.lib")
        for name, text in inputs.items():
            (folder / name).write_text(text)
        with progress.task(what):
            run_all("OpenSTA", [(*sta.command, "-no_init", "-no_splash", "-exit", "run.tcl")], folder)
        if (folder / _ERROR).exists():
            raise ToolError(f"OpenSTA failed: {(folder / _ERROR).read_text().strip()}")
        for name in ("cells.lib", *inputs):
            (folder / name).unlink()

    digests = [hashlib.sha256(text.encode()).hexdigest() for text in inputs.values()]
    return cached_folder("opensta", (digests, liberty.parent.name, sta.version), fill)


def _link(module: str) -> list[str]:
    return [
        f"read_verilog {module}.v",
        f"link_design {module}",
        f"create_clock -name {CLOCK} -period {PERIOD_PS} [get_ports {CLOCK}]",
        f"set_input_delay 0 -clock {CLOCK} [lsearch -all -inline -not [all_inputs] [get_ports {CLOCK}]]",
    ]


def measure_power(
    sta: Tool, library: Library, modules: Mapping[str, str], activity: float = ACTIVITY
) -> dict[str, Power]:
    """The power of each module, given as Verilog, with every clock running."""
    commands = []
    for module in modules:
        commands += _link(module)
        commands += [f"set_power_activity -global -activity {activity}"]
        commands += [f"report_power -digits 6 > {module}.power"]
    files = {f"{module}.v": text for module, text in modules.items()}
    folder = _run("Measuring power", sta, library.path, files, commands)
    return {module: _read_power((folder / f"{module}.power").read_text()) for module in modules}


def _read_power(report: str) -> Power:
    def row(group: str) -> tuple[float, float]:
        if not (found := re.search(rf"^{group} +(\S+) +(\S+) +(\S+)", report, re.MULTILINE)):
            raise ToolError(f"OpenSTA's power report has no line {group}:\n{report}")
        internal, switching, leakage = (float(watts) * _MILLIWATTS for watts in found.groups())
        return internal + switching, leakage

    (dynamic, leakage), (registers, _) = row("Total"), row("Sequential")
    return Power(dynamic - registers, registers, leakage)


def measure_paths(
    sta: Tool, library: Library, top: str, verilog: str, queries: Mapping[str, PathQuery], access_ps: int
) -> dict[str, CriticalPath]:
    """The longest path of each query that has one. The top's ports are given no delay of their own."""
    commands = [
        "read_liberty sram.lib",
        *_link(top),
        f"set_output_delay 0 -clock {CLOCK} [all_outputs]",
    ]
    for name, query in queries.items():
        pins = f"[get_pins -quiet {{{' '.join(query.pins)}}}]"
        pins = f"[concat {pins} [all_outputs]]" if query.with_outputs else pins
        commands.append(f"report_checks {query.option} {pins} -fields capacitance > {name}.path")
    files = {f"{top}.v": verilog, "sram.lib": sram_liberty(access_ps)}
    folder = _run("Finding the critical paths", sta, library.timing_path, files, commands)
    paths = {name: _read_path((folder / f"{name}.path").read_text()) for name in queries}
    return {name: path for name, path in paths.items() if path}


def _signal(point: str) -> str:
    """`chip/array/rows__0/r12_key` is `array.rows[0].key`."""
    point = re.sub(r"(^|/)r\d+_", r"\1", point.removeprefix("chip/"))
    return re.sub(r"__(?:bit)?(\d+)", r"[\1]", point).replace("__", ".").replace("/", ".")


def _read_path(report: str) -> CriticalPath | None:
    """A report has one path for each of OpenSTA's groups, such as registers and clock gates."""
    paths = [
        CriticalPath(round(PERIOD_PS - float(found[3]), 1), _signal(found[1]), _signal(found[2]), found[0])
        for found in re.finditer(
            r"Startpoint: (\S+).*?Endpoint: (\S+).*?(\S+) +slack.*?\n", report, re.DOTALL
        )
    ]
    return max(paths, default=None)
