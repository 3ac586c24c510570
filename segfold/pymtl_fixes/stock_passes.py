"""Repairs of PyMTL3's own translation and import passes, for a user who runs our RTL through them."""

import functools
import hashlib
import re
from pathlib import Path
from typing import Any

from pymtl3.passes.backends.verilog.import_.VerilogVerilatorImportConfigs import VerilogVerilatorImportConfigs
from pymtl3.passes.backends.verilog.translation.VTranslator import VTranslator

from segfold.pymtl_fixes.brackets import BracketingVisitor
from segfold.pymtl_fixes.short_structs import allow_short_structs

_names: dict[tuple[type, str], str] = {}


def unique_module_name(component: Any) -> str:
    """One name for each class and arguments: given a name twice, PyMTL3 runs the library that came first."""
    model, arguments = type(component), repr((component._dsl.args, component._dsl.kwargs))
    if (model, arguments) not in _names:
        # With two underscores in a row, the import fails.
        stem = "_".join(re.findall(r"[A-Za-z0-9]+", model.__name__))
        name = f"{stem}_{hashlib.sha256(arguments.encode()).hexdigest()[:10]}"
        namesakes = sum(other.startswith(name) for other in _names.values())
        _names[model, arguments] = f"{name}_{namesakes}" if namesakes else name
    return _names[model, arguments]


def _compile_waves_first() -> None:
    """PyMTL3 compiles all of a model as one file, in which Verilator's VCD writer must precede its users."""
    write_sources = VerilogVerilatorImportConfigs._get_c_src_files

    def reordered(configs: Any) -> list[str]:
        names: list[str] = write_sources(configs)
        for path in map(Path, names):
            lines = path.read_text().splitlines()
            path.write_text(
                "\n".join(sorted(lines, key=lambda line: "verilated_vcd_c.cpp" not in line)) + "\n"
            )
        return names

    VerilogVerilatorImportConfigs._get_c_src_files = reordered


@functools.cache
def repair_stock_passes() -> None:
    """For the rest of this process."""
    _compile_waves_first()
    allow_short_structs()
    VTranslator._get_rtlir2v_visitor = lambda _: BracketingVisitor
