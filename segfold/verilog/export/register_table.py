"""The manual's table of registers: `python -m segfold.verilog.export.register_table docs/registers.md`."""

import sys
from pathlib import Path

from segfold.arch.registers import Register, registers

_TABLE_START = "<!-- registers: generated -->\n"
_TABLE_END = "<!-- end of registers -->\n"


def _rows(register: Register) -> list[str]:
    name, address, access, meaning, flags, words = register
    return [
        f"| 0x{address:03X} | `{name}` | {32 * words} | {access} | {meaning[0].upper()}{meaning[1:]} |\n",
        *(f"| | | bit {bit} | | `{flag}`: {text} |\n" for bit, (flag, text) in enumerate(flags)),
    ]


def with_current_table(page: str) -> str:
    """The Markdown `page`, with the table between its two markers written anew."""
    rows = ["| Offset | Register | Bits | Access | Meaning |\n", "| --- | --- | --- | --- | --- |\n"]
    rows += [row for register in registers().values() for row in _rows(register)]
    return "".join((page[: page.index(_TABLE_START)], _TABLE_START, *rows, page[page.index(_TABLE_END) :]))


if __name__ == "__main__":
    manual = Path(sys.argv[1])
    manual.write_text(with_current_table(manual.read_text(encoding="utf-8")), encoding="utf-8")
