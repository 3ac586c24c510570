"""The exported SystemVerilog, cut into blocks that are each synthesised once."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from segfold.cost.srams import SramShape
from segfold.verilog.translate.translator import PACKAGE

_INSTANCE = re.compile(r"^  (segfold_\w+) (\w+)\n  \(", re.MULTILINE)
_STRUCT = re.compile(r"typedef struct packed \{.*?\} (\w+);", re.DOTALL)
_SRAM = re.compile(r"segfold_sram_(\d+)x(\d+)")
# These hold no state, but have their own lines in the report, would hide the long path beside them, or
# need a mapping of their own.
_APART = (
    "segfold_multiplier",
    "segfold_shifter",
    "segfold_b_lanes",
    "segfold_b_serving",
    "segfold_tile_crossbar",
    "segfold_rotator",
    "segfold_start_of",
    "segfold_b_ranking",
)
# These hold state or are much repeated, but ABC must see the paths through them whole, to know which
# inputs come late.
_INLINED = (
    "segfold_window_order",
    "segfold_whole_groups",
    "segfold_group_pick",
    "segfold_row_parity",
    "segfold_row_control",
)
_MOST_COPIES_INLINED = 2


class Block(NamedTuple):
    source: str
    """All that synthesis reads: the module, what is inlined into it, and the ports of the other blocks."""
    black_boxes: tuple[str, ...]
    inlined: tuple[str, ...] = ()


def sram_shape(module: str) -> SramShape | None:
    found = _SRAM.fullmatch(module)
    return SramShape(int(found[1]), int(found[2])) if found else None


class Hierarchy:
    """Logic without state is optimised together with the module around it, unless it is much repeated."""

    def __init__(self, files: dict[str, str]) -> None:
        self._texts = {
            name.removesuffix(".sv"): re.sub(r"^\s*//.*\n", "", text, flags=re.MULTILINE)
            for name, text in files.items()
        }
        self._structs = {found[1]: found[0] for found in _STRUCT.finditer(self._texts.pop(PACKAGE))}

    def _children(self, module: str) -> Counter[str]:
        return Counter(child for child, _ in _INSTANCE.findall(self._texts[module]))

    def _has_state(self, module: str) -> bool:
        return "always_ff" in self._texts[module] or any(map(self._has_state, self._children(module)))

    def _members(self, module: str) -> Iterator[tuple[str, bool]]:
        """The modules that a block names, and whether each is inlined."""
        for child, copies in self._children(module).items():
            plain = copies <= _MOST_COPIES_INLINED and not child.startswith(_APART)
            inlined = child in _INLINED or (plain and not self._has_state(child))
            yield child, inlined
            if inlined:
                yield from self._members(child)

    def _ports_only(self, module: str) -> str:
        text = self._texts[module]
        return text[: text.index("\n);")] + "\n);\nendmodule\n"

    def _package(self, text: str) -> str:
        """Only the types in use, so that another type's change leaves this block's cached result valid."""
        used: list[str] = []
        for name, definition in reversed(self._structs.items()):
            if re.search(rf"\b{name}\b", text + "".join(used)):
                used.insert(0, definition)
        return "\n".join([f"package {PACKAGE};", *used, "endpackage\n"])

    def block(self, module: str) -> Block:
        members = dict(self._members(module))
        parts = [
            self._texts[name] if inlined else self._ports_only(name) for name, inlined in members.items()
        ]
        text = "".join([*parts, self._texts[module]])
        return Block(
            self._package(text) + text,
            black_boxes=tuple(name for name in members if not members[name]),
            inlined=tuple(name for name in members if members[name]),
        )

    def blocks(self, top: str) -> dict[str, Block]:
        """Every block under `top` but the SRAMs, children first."""
        blocks: dict[str, Block] = {}

        def visit(module: str) -> None:
            if module not in blocks and not sram_shape(module):
                block = self.block(module)
                for child in block.black_boxes:
                    visit(child)
                blocks[module] = block

        visit(top)
        return blocks
