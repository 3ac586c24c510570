"""Verilating a design and compiling it into a shared library, cached by content."""

import re
import shutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

from segfold.config.schema import MAX_CACHE_BYTES, MIN_LINE_BYTES
from segfold.support import progress
from segfold.support.fingerprint import files_key
from segfold.verilog import tools
from segfold.verilog.simulate import sharing, splitting
from segfold.verilog.store import cached_folder

_LIBRARY = "model.so"
_INTERFACE = Path(__file__).with_name("model.cpp")
_CXX_FLAGS = ("-std=c++17", "-fPIC", "-fvisibility=hidden", "-pipe", "-w", "-DVL_TIME_CONTEXT")
_VERILATOR_FLAGS = (
    *("--cc", "--prefix", "Vmodel", "--Mdir", ".", "--timescale", "1ps/1ps", "-Wno-fatal"),
    *("-O3", "--x-assign", "fast", "--output-split-cfuncs", "2000"),
    # A bank of the cache has its sets' valid bits in one vector, which may exceed Verilator's default.
    *("--max-num-width", str(MAX_CACHE_BYTES // MIN_LINE_BYTES)),
    *sharing.VERILATOR_FLAGS,
)
_TRACE_FLAGS = ("--trace", "--trace-structs", "--no-trace-params", "--output-split-ctrace", "2000")
# A cycle runs most of the code once, so short code is quick code: long loops and wide operations stay whole.
_UNROLL_FLAGS = {True: ("--unroll-count", "4"), False: ("--unroll-count", "1")}
_EXPAND_FLAGS = {True: ("--expand-limit", "16"), False: ("-fno-expand",)}
# These versions have to unroll a loop that writes an array.
_ALWAYS_UNROLLS = re.compile(r"Verilator 5\.0[0-2]")
_OPTIMIZATION = "-O2"
# Code that the training does not reach is still optimised for speed.
_WITH_PROFILE = ("-fprofile-use", "-fprofile-partial-training", "-fprofile-correction")
_TO_PROFILE = ("-fprofile-generate", "-DPROFILING")
# Files are compiled together, since each compiler run first spends a second on Verilator's headers.
_UNIT_BYTES = 1_500_000
# Verilator and the compiler allocate many small objects. With glibc, huge pages and longer free lists pay.
_QUICK_MALLOC = ("/usr/bin/env", "GLIBC_TUNABLES=glibc.malloc.hugetlb=1:glibc.malloc.tcache_count=60000")


Training: TypeAlias = Callable[[Path], None]
"""Runs typical work on a model from this library and closes it, for a profile-guided build."""


@dataclass(frozen=True)
class Options:
    optimize: bool = True
    """False builds several times faster, for short runs."""
    trace: bool = False
    coverage: bool = False

    @property
    def is_for_speed(self) -> bool:
        """Waves and coverage name what the export has, so they leave its arrays whole."""
        return self.optimize and not (self.trace or self.coverage)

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
    return tools.toolchain_key(), _CXX_FLAGS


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


def _compile(work: Path, name: str, files: Sequence[Path], flags: Sequence[str], task: str) -> list[str]:
    """Return the objects, whose names begin with `name`."""
    commands = []
    for index, unit in enumerate(_units(files)):
        (work / f"{name}{index}.cc").write_text(unit)
        commands.append([*_compile_command(), *flags, "-c", f"{name}{index}.cc"])
    with progress.task(task, len(commands)) as report:
        tools.run_all("The C++ compiler", commands, work, report)
    return [f"{name}{index}.o" for index in range(len(commands))]


def _link(work: Path, arguments: Sequence[str], library: Path) -> None:
    command = [*tools.compiler().command, "-shared", "-pthread", *arguments, "-o", str(library)]
    tools.run_all("The linker", [command], work)


def _compile_library(work: Path, options: Options, train: Training | None) -> None:
    with progress.task("Compiling Verilator's runtime (once)"):
        objects = [str(_runtime_object(name)) for name in options.runtime_sources()]
        plain = ["-O0", "-include", str(_precompiled_header())]
    files = sorted(work.glob("*.cpp"))
    hot = [file for file in files if options.optimize and not re.search("__Slow|__Trace", file.name)]
    features = [f"-DVM_TRACE={options.trace:d}", f"-DVM_COVERAGE={options.coverage:d}"]
    cold = [file for file in files if file not in hot]
    objects += _compile(work, "cold", cold, [*features, *plain], "Compiling the Verilated design")
    if hot:
        flags = [*features, _OPTIMIZATION]
        if train:
            counting = _compile(work, "hot", hot, [*flags, *_TO_PROFILE], "Compiling it for a profile")
            _link(work, [*objects, *counting, *_TO_PROFILE], work / "training.so")
            train(work / "training.so")
            flags += _WITH_PROFILE
        objects += _compile(work, "hot", hot, flags, "Optimising it")
    _link(work, objects, work.parent / _LIBRARY)


def build_library(
    sources: Mapping[str, str],
    top: str,
    ports: Sequence[str],
    options: Options,
    train: Training | None = None,
) -> Path:
    """The library that simulates module `top`. `ports` are those that Python will reach, such as `a[1]`.

    Verilator reads `sources` as they are, so what is simulated is what is exported.
    """
    # Verilator keeps double underscores for itself, and escapes ours.
    port_list = "".join(f"PORT({port.replace('__', '___05F')})\n" for port in ports)
    training = train if options.is_for_speed and tools.has_gcc_profiles() else None

    def fill(folder: Path) -> None:
        work = folder / "work"
        work.mkdir()
        design = {"sharing.vlt": sharing.sharing_config(sources, top)}
        if options.is_for_speed:
            design["splitting.vlt"] = splitting.splitting_config(sources)
        design |= sources
        for name, text in {**design, "ports.h": port_list, _INTERFACE.name: _INTERFACE.read_text()}.items():
            (work / name).write_text(text, encoding="utf-8")
        command = [*tools.verilator().command, *options.verilator_flags(), "--top-module", top, *design]
        with progress.task("Running Verilator"):
            tools.run_all("Verilator", [[*_QUICK_MALLOC, *command]], work)
        _compile_library(work, options, training)
        shutil.rmtree(work)

    code = [_INTERFACE, *map(Path, (__file__, sharing.__file__, splitting.__file__))]
    method = files_key(code), options.verilator_flags(), _tool_key()
    key = (dict(sources), port_list, top, options, method, bool(training))
    return cached_folder("models", key, fill) / _LIBRARY
