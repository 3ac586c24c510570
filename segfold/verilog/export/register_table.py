"""The manual's table of registers: `python -m segfold.verilog.export.register_table docs/registers.md`."""

import sys
from pathlib import Path

from segfold.arch.registers import Register, registers
from segfold.support.manual import rewrite_block


def _rows(register: Register) -> list[str]:
    name, address, access, meaning, flags, words = register
    return [
        f"| 0x{address:03X} | `{name}` | {32 * words} | {access} | {meaning[0].upper()}{meaning[1:]} |\n",
        *(f"| | | bit {bit} | | `{flag}`: {text} |\n" for bit, (flag, text) in enumerate(flags)),
    ]


def register_table() -> str:
    rows = ["| Offset | Register | Bits | Access | Meaning |\n", "| --- | --- | --- | --- | --- |\n"]
    rows += [row for register in registers().values() for row in _rows(register)]
    return "".join(rows)


if __name__ == "__main__":
    rewrite_block(Path(sys.argv[1]), "registers", register_table())
