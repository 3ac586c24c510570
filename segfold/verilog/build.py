"""Verilating a design and compiling it into a shared library, cached by content."""

import platform
import re
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from segfold import progress
from segfold.verilog import sharing, tools
from segfold.verilog.store import cached_folder

_LIBRARY = "model.so"
_INTERFACE = Path(__file__).with_name("model.cpp")
_CXX_FLAGS = ("-std=c++17", "-fPIC", "-fvisibility=hidden", "-pipe", "-w", "-DVL_TIME_CONTEXT")
_VERILATOR_FLAGS = (
    *("--cc", "--prefix", "Vmodel", "--Mdir", ".", "--timescale", "1ps/1ps", "-Wno-fatal"),
    *("-O3", "--x-assign", "fast", "--output-split-cfuncs", "2000"),
    *sharing.VERILATOR_FLAGS,
)
_TRACE_FLAGS = ("--trace", "--trace-structs", "--no-trace-params", "--output-split-ctrace", "2000")
# A cycle runs most of the code once, so short code is quick code: long loops and wide operations stay whole.
_UNROLL_FLAGS = {True: ("--unroll-count", "4"), False: ("--unroll-count", "1")}
_EXPAND_FLAGS = {True: ("--expand-limit", "16"), False: ("-fno-expand",)}
# These versions have to unroll a loop that writes an array.
_ALWAYS_UNROLLS = re.compile(r"Verilator 5\.0[0-2]")
_MODULE_OPTIMIZATION = ("-O2",)
# The root is mostly long runs of copies, on which -O2 would spend its time for nothing.
_ROOT_OPTIMIZATION = ("-O1", "-ftree-vectorize")
# Files are compiled together, since each compiler run first spends a second on Verilator's headers.
_UNIT_BYTES = 1_500_000
# Verilator and the compiler allocate many small objects. With glibc, huge pages and longer free lists pay.
_QUICK_MALLOC = ("/usr/bin/env", "GLIBC_TUNABLES=glibc.malloc.hugetlb=1:glibc.malloc.tcache_count=60000")


@dataclass(frozen=True)
class Options:
    optimize: bool = True
    """False builds several times faster, for short runs."""
    trace: bool = False
    coverage: bool = False

    def verilator_flags(self) -> list[str]:
        must_unroll = _ALWAYS_UNROLLS.match(tools.verilator().version)
        compact = _EXPAND_FLAGS[self.optimize] + (() if must_unroll else _UNROLL_FLAGS[self.optimize])
        return [*_VERILATOR_FLAGS, *compact, *_TRACE_FLAGS * self.trace, *["--coverage-line"] * self.coverage]

    def runtime_sources(self) -> list[str]:
        optional = ["verilated_vcd_c"] * self.trace + ["verilated_cov"] * self.coverage
        return ["verilated", "verilated_threads", *optional]


def _compile_command() -> list[str]:
    include = tools.verilator_include()
    return [*_QUICK_MALLOC, *tools.compiler().command, *_CXX_FLAGS, f"-I{include}", f"-I{include / 'vltstd'}"]


def _tool_key() -> object:
    return tools.verilator().version, tools.compiler().version, platform.machine(), _CXX_FLAGS


def _runtime_object(name: str) -> Path:
    """One file of Verilator's runtime, which all designs share."""

    def fill(folder: Path) -> None:
        source = tools.verilator_include() / f"{name}.cpp"
        command = [*_compile_command(), "-O1", "-c", str(source), "-o", "runtime.o"]
        tools.run_all("Compiling Verilator's runtime", [command], folder)

    return cached_folder("runtime", (name, _tool_key()), fill) / "runtime.o"


def _precompiled_header() -> Path:
    """Verilator's header, parsed once for all unoptimised files."""

    def fill(folder: Path) -> None:
        (folder / "common.h").write_text('#include "verilated.h"\n')
        command = [*_compile_command(), "-O0", "-x", "c++-header", "common.h", "-o", "common.h.gch"]
        tools.run_all("Compiling Verilator's header", [command], folder)

    return cached_folder("runtime", ("header", _tool_key()), fill) / "common.h"


def _units(files: Sequence[Path]) -> list[str]:
    """Sources that include the files, about equal in size."""
    count = -(-sum(file.stat().st_size for file in files) // _UNIT_BYTES)
    units: list[list[Path]] = [[] for _ in range(count)]
    for file in sorted(files, key=lambda file: -file.stat().st_size):
        min(units, key=lambda unit: sum(member.stat().st_size for member in unit)).append(file)
    return ["".join(f'#include "{file.name}"\n' for file in unit) for unit in units if unit]


def _compile(work: Path, options: Options) -> None:
    with progress.task("Compiling Verilator's runtime (once)"):
        runtime = [str(_runtime_object(name)) for name in options.runtime_sources()]
        plain = ["-O0", "-include", str(_precompiled_header())]
    files = sorted(work.glob("*.cpp"))
    hot = [file for file in files if options.optimize and not re.search("__Slow|__Trace", file.name)]
    root = [file for file in hot if "024root" in file.name]
    units = [(unit, [*_MODULE_OPTIMIZATION]) for unit in _units([file for file in hot if file not in root])]
    units += [(unit, [*_ROOT_OPTIMIZATION]) for unit in _units(root)]
    units += [(unit, plain) for unit in _units([file for file in files if file not in hot])]
    base = [*_compile_command(), f"-DVM_TRACE={options.trace:d}", f"-DVM_COVERAGE={options.coverage:d}"]
    commands = []
    for index, (unit, flags) in enumerate(units):
        (work / f"unit{index}.cc").write_text(unit)
        commands.append([*base, *flags, "-c", f"unit{index}.cc"])
    with progress.task("Compiling the Verilated design", len(commands)) as report:
        tools.run_all("The C++ compiler", commands, work, report)
    objects = [f"unit{index}.o" for index in range(len(units))]
    link = [*tools.compiler().command, "-shared", "-pthread", *objects, *runtime, "-o", f"../{_LIBRARY}"]
    tools.run_all("The linker", [link], work)


def build_library(sources: Mapping[str, str], top: str, ports: Sequence[str], options: Options) -> Path:
    """The library that simulates module `top`. `ports` are those that Python will reach, such as `a[1]`."""
    # Verilator keeps double underscores for itself, and escapes ours.
    port_list = "".join(f"PORT({port.replace('__', '___05F')})\n" for port in ports)
    sources = {"sharing.vlt": sharing.sharing_config(sources, top), **sources}
    files = {**sources, "ports.h": port_list, _INTERFACE.name: _INTERFACE.read_text()}

    def fill(folder: Path) -> None:
        work = folder / "work"
        work.mkdir()
        for name, text in files.items():
            (work / name).write_text(text, encoding="utf-8")
        command = [*tools.verilator().command, *options.verilator_flags(), "--top-module", top, *sources]
        with progress.task("Running Verilator"):
            tools.run_all("Verilator", [[*_QUICK_MALLOC, *command]], work)
        _compile(work, options)
        shutil.rmtree(work)

    flags = (options.verilator_flags(), _MODULE_OPTIMIZATION, _ROOT_OPTIMIZATION)
    key = (files, top, options, flags, _tool_key())
    return cached_folder("models", key, fill) / _LIBRARY
