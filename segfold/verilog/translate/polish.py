"""Mending what a linter objects to in PyMTL3's text, for the export alone."""

import re
from collections import Counter

_TEMPORARY = re.compile(r"^  (\w[^=\n]* (__tmpvar__\w+) *;)\n", re.MULTILINE)
_BLOCK = re.compile(r"^(  always_.*\n)((?:   .*\n)*)", re.MULTILINE)
_CONSTANT = re.compile(r"^  localparam .*?(\w+) *(?:\[0:\d+\])* *=.*\n", re.MULTILINE)


def with_local_temporaries(module: str) -> str:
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
