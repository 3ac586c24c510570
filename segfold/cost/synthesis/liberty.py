"""The ASAP7 cells that the flow uses, gathered from the user's Liberty files into one small library."""

import gzip
import hashlib
import re
import zlib
from pathlib import Path
from typing import NamedTuple

from segfold.cost.synthesis.sram_timing import INPUT_LOAD_FF, SRAM_PIN
from segfold.errors import ToolError
from segfold.verilog.store import cached_folder

GROUPS = ("SEQ", "INVBUF", "SIMPLE", "AO", "OA")
SUFFIX = "_ASAP7_75t_R"
FLIP_FLOP = f"DFFHQNx1{SUFFIX}"
CLOCK_GATE = f"ICGx1{SUFFIX}"
BUFFER = f"BUFx4f{SUFFIX}"
SMALL_BUFFER = f"BUFx3{SUFFIX}"
WHERE_TO_GET = (
    "Take asap7sc7p5t_*_RVT_TT_nldm.lib.gz from lambdapdk/asap7/libs/asap7sc7p5t_rvt/nldm in "
    "https://github.com/siliconcompiler/lambdapdk"
)

# The widest gates fill most of the 46 MB, and their tall stacks are slower than ABC's mapper believes.
_USED = re.compile(
    r"(DFFHQNx1|ICGx1|BUFx(2|3|4f|6f)|INVx(p67|[1248])|(AND|OR)[2-5]x.*|NAND[2-4]x.*|NOR[23]x.*|"
    r"XN?OR2x.*|MAJI?x.*"
    r"|(AO|OA)I?(21|22|31|211|221|222)x.*|(A2O1A1I|O2A1O1I)x.*)" + SUFFIX
)
_CELL = re.compile(r"^\s*cell \((\w+)\)", re.MULTILINE)
_POWER = re.compile(r"^ *(?:internal|leakage)_power \(\) \{(?:[^{}]++|\{[^{}]*+\})*+\}\n", re.MULTILINE)
_TEMPLATE = re.compile(r"^\s*\w+_template \((\w+)\) \{[^{}]*\}\n", re.MULTILINE)


class CellType(NamedTuple):
    area_um2: float
    load_ff: dict[str, float]
    """The capacitance of each input."""


class Library(NamedTuple):
    path: Path
    timing_path: Path
    """The same without the power tables, which loads three times as fast."""
    key: str
    cells: dict[str, CellType]


def _find(folder: Path, group: str) -> Path:
    pattern = f"asap7sc7p5t_{group}_RVT_TT_nldm*.lib"
    found = sorted([*folder.glob(pattern), *folder.glob(f"{pattern}.gz")])
    if not found:
        raise ToolError(f"{folder} has no file {pattern} or .lib.gz. {WHERE_TO_GET}")
    return found[0]


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise ToolError(f"cannot read {path}: {error.strerror}") from error


def _split(text: str) -> tuple[str, dict[str, str]]:
    """A library's header, and the text of each cell."""
    header, *rest = _CELL.split(text[: text.rfind("}")])
    return header, {name: f"  cell ({name}){body}" for name, body in zip(rest[::2], rest[1::2], strict=True)}


def _parse(path: Path, data: bytes) -> tuple[str, dict[str, str]]:
    try:
        text = (gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data).decode(errors="replace")
    except (OSError, EOFError, zlib.error) as error:
        raise ToolError(f"{path} is damaged: {error}. {WHERE_TO_GET}") from error
    header, cells = _split(text)
    used = {name: cell for name, cell in cells.items() if _USED.fullmatch(name)}
    if not used or text.count("{") != text.count("}"):
        raise ToolError(f"{path} is not a whole ASAP7 RVT Liberty file. {WHERE_TO_GET}")
    return header, used


def _merge(files: dict[Path, bytes]) -> str:
    headers, groups = zip(*(_parse(path, data) for path, data in files.items()), strict=True)
    templates = {found[1]: found[0] for header in headers for found in _TEMPLATE.finditer(header)}
    own = {found[1] for found in _TEMPLATE.finditer(headers[0])}
    added = [text for name, text in templates.items() if name not in own]
    return "".join([headers[0], "\n", *added, *(cell for group in groups for cell in group.values()), "}\n"])


def _cell_type(text: str) -> CellType:
    _, *pins = re.split(r"\n\s*pin \((\w+)\)", text)
    loads = {
        name: float(found[1])
        for name, body in zip(pins[::2], pins[1::2], strict=True)
        if "direction : input" in body and (found := re.search(r"\scapacitance : ([\d.]+)", body))
    }
    return CellType(float(re.findall(r"area : ([\d.]+)", text)[0]), loads)


def load_library(folder: Path) -> Library:
    if not folder.is_dir():
        raise ToolError(f"there is no folder {folder} of Liberty files. {WHERE_TO_GET}")
    files = {path: _read(path) for path in (_find(folder, group) for group in GROUPS)}
    key = (_USED.pattern, _POWER.pattern, [hashlib.sha256(data).hexdigest() for data in files.values()])

    def fill(scratch: Path) -> None:
        text = _merge(files)
        (scratch / "cells.lib").write_text(text, encoding="utf-8")
        (scratch / "timing.lib").write_text(_POWER.sub("", text), encoding="utf-8")

    merged = cached_folder("liberty", key, fill)
    _, cells = _split((merged / "timing.lib").read_text(encoding="utf-8"))
    types = {name: _cell_type(text) for name, text in cells.items()}
    types[SRAM_PIN] = CellType(0.0, {"CLK": 0.0, "D": INPUT_LOAD_FF})
    return Library(merged / "cells.lib", merged / "timing.lib", merged.name, types)
