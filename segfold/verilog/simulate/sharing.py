"""Making Verilator write the code of a repeated module once, rather than once per instance.

Verilator merges the functions of two instances only if they are identical. They are so if the module is not
inlined, its ports stay variables of its own, and the dataflow optimiser, which moves logic across module
boundaries, is off. For 256 PEs this decides both the build time and whether the code fits a CPU's caches.
"""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from graphlib import TopologicalSorter

VERILATOR_FLAGS = ("-fno-dfg",)  # after -O3, which would turn it on again
# Below these, a call and its copied ports cost more than repeating the code.
_LEAST_COPIES = 4
_LEAST_LINES = 60

_INSTANCE = re.compile(r"^ *(segfold_\w+) \w+\s*\(", re.MULTILINE)
_PORT = re.compile(r"^  (?:input|output) .*?(\w+) *(?:\[[\d:\[\]]+\])? *,?$", re.MULTILINE)
_CODE_LINE = re.compile(r"^ *[^/\s]", re.MULTILINE)


def _modules(sources: Mapping[str, str], top: str) -> Iterator[tuple[str, bool]]:
    """Each module under `top`, and whether to share it. One that is not has a copy in each parent's code."""
    children = {file.removesuffix(".sv"): _INSTANCE.findall(text) for file, text in sources.items()}
    copies = Counter([top])
    for module in reversed([*TopologicalSorter(children).static_order()]):
        if copies[module]:
            is_long = len(_CODE_LINE.findall(sources[f"{module}.sv"])) >= _LEAST_LINES
            is_shared = is_long and copies[module] >= _LEAST_COPIES
            yield module, is_shared
            copies.update(children[module] * (1 if is_shared else copies[module]))


def sharing_config(sources: Mapping[str, str], top: str) -> str:
    """A Verilator configuration file for the translated sources."""
    lines = ["`verilator_config"]
    for module, is_shared in _modules(sources, top):
        text = sources[f"{module}.sv"]
        lines.append(f'{"no_inline" if is_shared else "inline"} -module "{module}"')
        ports = [port for port in _PORT.findall(text) if is_shared and port not in ("clk", "reset")]
        lines += [f'public_flat_rd -module "{module}" -var "{port}"' for port in ports]
    return "\n".join(lines) + "\n"
