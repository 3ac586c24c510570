"""Repairs of the SystemVerilog that PyMTL3 writes, where a linter or a synthesis tool objects to it."""

import re
from collections import Counter

_TEMPORARY = re.compile(r"^  (\w[^=\n]* (__tmpvar__\w+) *;)\n", re.MULTILINE)
_BLOCK = re.compile(r"^(  always_.*\n)((?:   .*\n)*)", re.MULTILINE)
_CONSTANT = re.compile(r"^  localparam .*?(\w+) *(?:\[0:\d+\])* *=.*\n", re.MULTILINE)


def _with_direct_clocks(text: str) -> str:
    """PyMTL3 passes clk and reset down through arrays of wires, which tools take for separate clocks."""
    for wire, driver in re.findall(r"assign (\w+__reset) = (?!reset;)(\w+);", text):
        # A child with a reset of its own.
        text = text.replace(f".reset( {wire} )", f".reset({driver})")
    text = re.sub(r"^ *(?:logic \[0:0\]|assign) \w+__(?:clk|reset)\b.*\n", "", text, flags=re.MULTILINE)
    return re.sub(r"\.(clk|reset)\( \S+ \)", r".\1( \1 )", text)


def _with_wide_loop_starts(text: str) -> str:
    """PyMTL3 starts a 32-bit loop variable from a narrower constant, which draws a width warning."""
    return re.sub(r"(for \( int unsigned \w+ = )([^;]+);", r"\g<1>32'( \2 );", text)


def _with_local_temporaries(module: str) -> str:
    """Declare each temporary in its block. Outside, it looks like a register that is assigned with `=`."""
    declarations = {name: declaration for declaration, name in _TEMPORARY.findall(module)}

    def declare(block: re.Match[str]) -> str:
        names = dict.fromkeys(re.findall(r"\b__tmpvar__\w+", block[2]))
        return "".join([block[1], *(f"    {declarations[name]}\n" for name in names), block[2]])

    return _BLOCK.sub(declare, _TEMPORARY.sub("", module))


def without_unused_constants(module: str) -> str:
    """PyMTL3 declares a constant even where it has written the value in its place."""
    uses = Counter(re.findall(r"\w+", re.sub(r"//.*", "", module)))
    return _CONSTANT.sub(lambda constant: constant[0] if uses[constant[1]] > 1 else "", module)


def mended(module: str) -> str:
    """One module's text, with every repair."""
    return without_unused_constants(
        _with_local_temporaries(_with_wide_loop_starts(_with_direct_clocks(module)))
    )
