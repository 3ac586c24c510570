"""The files that `--bus tlm2` adds: a SystemC module, a platform around it, and their Makefile."""

from collections.abc import Mapping
from pathlib import Path

from segfold.verilog.simulate.sharing import sharing_config
from segfold.verilog.translate.design import AXI_TOP

_FOLDER = Path(__file__).with_name("platform")
_SOURCES = ("segfold_tlm.h", "segfold_tlm.cpp", "platform.h", "main.cpp")
# The module needs nothing of the test bench's folder.
_COPIED = ("axi_masters.h", "axi_pins.h")


def systemc_files(sources: Mapping[str, str], bench: Mapping[str, str]) -> dict[str, str]:
    """By path in an export, from the translated design and the AXI test bench."""
    files = {name: (_FOLDER / name).read_text(encoding="utf-8") for name in _SOURCES}
    files |= {name: bench[f"testbench/{name}"] for name in _COPIED}
    files["sharing.vlt"] = sharing_config(sources, AXI_TOP)
    makefile = (_FOLDER / "Makefile").read_text(encoding="utf-8")
    return {f"systemc/{name}": text for name, text in files.items()} | {"Makefile": makefile}
