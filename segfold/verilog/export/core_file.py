"""The FuseSoC core of an export."""

import importlib.metadata
from collections.abc import Iterable
from pathlib import PurePath
from typing import Any

import yaml

from segfold.verilog.export.language import Language

BENCH_TOP = "segfold_tb"


def _entry(name: str, language: Language) -> dict[str, dict[str, Any]]:
    attributes: dict[str, dict[str, Any]] = {
        language.suffix: {"file_type": language.fusesoc_type},
        ".c": {"file_type": "cSource"},
        ".cpp": {"file_type": "cppSource"},
        ".h": {"file_type": "cppSource", "is_include_file": True},
        ".hex": {"file_type": "user", "copyto": name},
    }
    return {name: attributes[PurePath(name).suffix]}


def core_file(top: str, sim_top: str, language: Language, design: Iterable[str], bench: Iterable[str]) -> str:
    """With the targets `lint` and `sim`, and a default one for a core that depends on it."""
    # The plain bench makes its own clock, while the AXI bench is a C++ main.
    options = [] if sim_top == top else ["--main", "--timing", "-CFLAGS -std=c++20"]
    core = {
        "name": f"::{top}:{importlib.metadata.version('segfold')}",
        "description": "The SegFold sparse matrix multiply accelerator",
        "filesets": {
            "rtl": {"files": [_entry(name, language) for name in design]},
            "testbench": {"files": [_entry(name, language) for name in bench]},
        },
        "targets": {
            "default": {"filesets": ["rtl"], "toplevel": top},
            "lint": {
                "description": "Verilator's lint, with every warning",
                "filesets": ["rtl"],
                "toplevel": top,
                "flow": "lint",
                "flow_options": {"tool": "verilator", "verilator_options": ["-Wall"]},
            },
            "sim": {
                "description": "The self-checking test bench, in Verilator",
                "filesets": ["rtl", "testbench"],
                "toplevel": sim_top,
                "flow": "sim",
                "flow_options": {"tool": "verilator", "verilator_options": options},
            },
        },
    }
    return "CAPI=2:\n" + yaml.safe_dump(core, sort_keys=False, default_flow_style=None, width=200)
