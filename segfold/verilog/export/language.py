"""The languages of an export."""

from typing import NamedTuple


class Language(NamedTuple):
    title: str
    suffix: str
    fusesoc_type: str


SYSTEMVERILOG = Language("SystemVerilog", ".sv", "systemVerilogSource")
VERILOG = Language("Verilog-2005", ".v", "verilogSource-2005")
LANGUAGES = {"systemverilog": SYSTEMVERILOG, "verilog": VERILOG}
