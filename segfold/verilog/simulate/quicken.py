"""Rewrites of PyMTL3's Verilog that keep its meaning, and spare Verilator work that it does not see as idle.

Only an optimised simulation gets them. The export is as it was translated.
"""

import re
from collections.abc import Iterable
from itertools import accumulate, product

_ARRAY = re.compile(
    r"^  (?!input|output|localparam|assign)(\w[^=\n(]*) (\w+) ((?:\[0:\d+\])+);", re.MULTILINE
)
_USE = re.compile(r"(?<![.\w'])([A-Za-z_]\w*)\b(?! \[0:)((?:\[(?:\d+'d)?\d+\])*)")
_OR_OF_CHOICE = re.compile(r"^( +)(\S+) = \2 \| \( ([^?\n]+) \? ([^?\n]+) : \d+'d0 \);$", re.MULTILINE)
_LAST_WRITE = re.compile(
    r"^(    if \( \w+ \) begin\n      (\w+)\[\w+\]) <= (\w+;\n    end\n  end\s*endmodule)", re.MULTILINE
)


def _item(name: str, indices: Iterable[object]) -> str:
    return "__at".join([name, *map(str, indices)])


def _split_arrays(code: str) -> str:
    """Give each item of an array a name of its own, as far as every index is a constant.

    PyMTL3 makes such arrays for the ports of a list of children. Verilator copies each item in and out, and
    takes a chain of children for a loop.
    """
    split = {name: sizes.count("[") for _, name, sizes in _ARRAY.findall(code)}
    for name, indices in _USE.findall(code):
        split[name] = min(split.get(name, 0), indices.count("["))

    def use(found: re.Match[str]) -> str:
        name, indices = found[1], re.findall(r"(\d+)\]", found[2])
        rest = "".join(f"[{index}]" for index in indices[split[name] :])
        return _item(name, indices[: split[name]]) + rest if split[name] else found[0]

    def declare(array: re.Match[str]) -> str:
        kind, name, lasts = array[1], array[2], re.findall(r"(\d+)\]", array[3])
        items = product(*(range(int(last) + 1) for last in lasts[: split[name]]))
        rest = "".join(f" [0:{last}]" for last in lasts[split[name] :])
        return f"  {kind} {', '.join(_item(name, item) + rest for item in items)};"

    return _ARRAY.sub(declare, _USE.sub(use, code))


def _is_whole(expression: str) -> bool:
    depths = [0, *accumulate((c in "([{") - (c in ")]}") for c in expression)]
    return min(depths) == depths[-1] == 0


def _skip_unchosen(choice: re.Match[str]) -> str:
    """A one-hot multiplexer ORs a zero for each item that is not chosen, however wide."""
    indent, target, condition, item = choice.groups()
    if not (_is_whole(condition) and _is_whole(item)):
        return choice[0]
    return f"{indent}begin if ( {condition} ) {target} = {target} | ( {item} ); end"


def _write_memory_at_once(code: str) -> str:
    """A memory that its one block writes last need not have the write queued until the end of the cycle."""
    if len(re.findall(r"^ *(?:always|assign|segfold_)", code, re.MULTILINE)) != 1:
        return code
    names = [name for name, _ in _USE.findall(code)]
    private = [name for _, name, _ in _ARRAY.findall(code) if names.count(name) == 2]
    return _LAST_WRITE.sub(lambda w: f"{w[1]} = {w[3]}" if w[2] in private else w[0], code)


def quickened(module: str) -> str:
    """The same module, line for line but without comments."""
    code = re.sub(r" *//.*", "", module)
    return _write_memory_at_once(_OR_OF_CHOICE.sub(_skip_unchosen, _split_arrays(code)))
