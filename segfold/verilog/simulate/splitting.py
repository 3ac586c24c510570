"""Making Verilator treat each item of an array as a signal of its own.

PyMTL3 puts the ports of a list of children into arrays. Verilator would take a chain of children, such as
a row of PEs, for a loop through one signal, and evaluate it again and again until it settles.
"""

import re
from collections.abc import Mapping

_ARRAY = re.compile(r"^  (?!input|output|localparam|assign)\w[^=\n(]* (\w+) ((?:\[0:\d+\])+);", re.MULTILINE)
# A name that is not being declared, with its constant indices.
_USE = re.compile(r"(?<![.\w'])([A-Za-z_]\w*)\b(?! \[0:)((?:\[(?:\d+'d)?\d+\])*)")


def splittable_arrays(module: str) -> list[str]:
    """Those of its own arrays whose every index is a constant."""
    code = re.sub(r"//.*", "", module)
    dimensions = {name: sizes.count("[") for name, sizes in _ARRAY.findall(code)}
    whole = {name for name, indices in _USE.findall(code) if indices.count("[") < dimensions.get(name, 0)}
    return [name for name in dimensions if name not in whole]


def splitting_config(sources: Mapping[str, str]) -> str:
    """A Verilator configuration file for the translated sources."""
    lines = [
        f'split_var -module "{file.removesuffix(".sv")}" -var "{array}"\n'
        for file, text in sources.items()
        for array in splittable_arrays(text)
    ]
    return "".join(["`verilator_config\n", *lines])
