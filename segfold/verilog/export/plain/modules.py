"""Rewriting modules: their declarations, blocks and loops."""

import re
from collections.abc import Callable, Mapping
from pathlib import PurePath

from segfold.errors import ToolError
from segfold.verilog.export.plain.expressions import Expressions, Signal, resizer_name
from segfold.verilog.export.plain.shapes import DECLARATION, Shape, declared_shape, read_structs

ZERO_POWER_UP = "SEGFOLD_ZERO_POWER_UP"
"""A macro for four-state simulators, in which an idle lane's X spreads where no real value would."""

_DECLARATION = re.compile(
    rf"(?!assign )(?:(?P<kind>input|output|localparam) +)?{DECLARATION}"
    r"(?: *= (?P<value>.*?))? *(?P<end>[,;]?)"
)
_BLOCK = re.compile(r"always_(comb|ff)(?: @\(posedge clk\))? begin : (\w+)")
_LOOP = re.compile(r"for \( int unsigned (\w+) = (.*); \1 ([<>]) (.*); \1 ([+-])= (.*) \)( begin)?")
_CONDITION = re.compile(r"((?:else )?if) \( (.*) \)( begin)?")
_CONNECTION = re.compile(r"\.(\w+)\((.*)\)(,?)")
_ASSIGNMENT = re.compile(r"(assign )?((\w+)(?:\S*|.*?\])) (<?=) (.*);")
_UNCHANGED = re.compile(r"|//.*|\(|\);|end|else|else begin|endmodule|module \w+|segfold_\w+ \w+")
_WAKE = "if ( reset ) ;  // `always @*` never runs unless it reads a signal"


class _Module:
    def __init__(self, text: str, structs: Mapping[str, Shape]) -> None:
        self._structs = structs
        self._lines = [line for line in text.splitlines() if not line.startswith("  import ")]
        self._signals: dict[str, Signal] = {}
        self._expressions = Expressions(self._signals)
        self._registers: set[str] = set()
        self._clocked: dict[str, None] = {}
        self._written: set[str] = set()
        self._integers: dict[str, None] = {}
        self._loops: list[tuple[int, str]] = []
        self._forms: list[tuple[re.Pattern[str], Callable[[re.Match[str]], str]]] = [
            (_UNCHANGED, lambda found: found[0]),
            (_DECLARATION, self._declaration),
            (_BLOCK, self._block),
            (_LOOP, self._loop),
            (_CONDITION, self._condition),
            (_CONNECTION, lambda found: f".{found[1]}( {self._text(found[2])} ){found[3]}"),
            (_ASSIGNMENT, self._assignment),
        ]

    def rewrite(self) -> str:
        # A declaration depends on the uses that follow it, which the first pass finds.
        self._rewrite_lines()
        lines = self._rewrite_lines()
        end = lines.index("endmodule")
        lines[end:end] = self._power_up()
        body = lines.index(");") + 1
        lines[body:body] = self._resizers()
        header = next(number for number, line in enumerate(lines) if line.startswith("module "))
        lines[header:header] = self._legend()
        return "\n".join(lines) + "\n"

    def _rewrite_lines(self) -> list[str]:
        lines: list[str] = []
        opening = 0
        for line in self._lines:
            code = line.lstrip()
            indent = len(line) - len(code)
            while self._loops and self._loops[-1][0] >= indent:
                self._expressions.counters.pop(self._loops.pop()[1], None)
            if code.startswith("always_"):
                opening = len(lines)
            elif line == "  end":
                self._complete_block(lines, opening)
            lines.append(" " * indent + self._rewrite_line(code))
            if loop := _LOOP.fullmatch(code):
                self._loops.append((indent, loop[1]))
        return lines

    def _rewrite_line(self, code: str) -> str:
        try:
            return next(rewrite(found) for form, rewrite in self._forms if (found := form.fullmatch(code)))
        except (StopIteration, ValueError, LookupError) as error:
            raise ToolError(f"`{code}` has no form in Verilog-2005 here") from error

    def _text(self, expression: str) -> str:
        return self._expressions.rewrite(expression).text

    def _declaration(self, found: re.Match[str]) -> str:
        kind, name, shape = found["kind"], found["name"], declared_shape(found, self._structs)
        signal = self._signals.setdefault(name, Signal(shape, 0 if kind else found["unpacked"].count("[")))
        word = shape.element(signal.array_depth)
        array = "".join(f"[0:{size - 1}]" for size in shape.sizes[: signal.array_depth])
        declared = f"[{word.bits - 1}:0] {name} {array}".rstrip()
        note = f"  // {word.describe()}" if word.struct or len(word.sizes) > 1 else ""
        if kind == "localparam":
            value = self._expressions.rewrite(found["value"])
            signal.constant = value.constant
            return f"localparam {declared} = {value.text};{note}"
        net = "reg " if name in self._registers else "wire"
        return f"{f'{kind:6} ' if kind else ''}{net} {declared}{found['end']}{note}"

    def _block(self, found: re.Match[str]) -> str:
        self._integers, self._written, self._expressions.named = {}, set(), set()
        self._expressions.may_fold = False
        return f"always {'@*' if found[1] == 'comb' else '@(posedge clk)'} begin : {found[2]}"

    def _complete_block(self, lines: list[str], opening: int) -> None:
        reads_nothing = self._expressions.named <= self._written | self._constants()
        if "@*" in lines[opening] and (reads_nothing or self._expressions.may_fold):
            lines.append(f"    {_WAKE}")
        if self._integers:
            lines.insert(opening + 1, f"    integer {', '.join(self._integers)};")
        if self._integers and "@*" in lines[opening]:
            # The counter of a loop that may not run would be a latch.
            first = next(n for n in range(opening + 2, len(lines)) if not lines[n].startswith("    reg "))
            lines.insert(first, f"    {' '.join(f'{name} = 0;' for name in self._integers)}")

    def _constants(self) -> set[str]:
        return {name for name, signal in self._signals.items() if signal.constant is not None}

    def _condition(self, found: re.Match[str]) -> str:
        condition = self._expressions.rewrite(found[2])
        self._expressions.may_fold |= condition.constant is not None
        return f"{found[1]} ( {condition.text} ){found[3] or ''}"

    def _loop(self, found: re.Match[str]) -> str:
        bounds = [self._expressions.rewrite(found[group]) for group in (2, 4, 6)]
        start, stop, step = (bound.text if bound.constant is None else bound.constant for bound in bounds)
        # The counter is declared for the whole block, where it must not hide a signal.
        name = f"{found[1]}__counter" if found[1] in self._signals else found[1]
        self._expressions.counters[found[1]] = name
        self._integers[name] = None
        advance = f"{name} = {name} {found[5]} {step}"
        return f"for ( {name} = {start}; {name} {found[3]} {stop}; {advance} ){found[7] or ''}"

    def _assignment(self, found: re.Match[str]) -> str:
        is_continuous, target, name, operator, source = found.groups()
        if not is_continuous:
            self._registers.add(name)
            self._written.add(name)
            if operator == "<=":
                self._clocked[name] = None
            return f"{self._text(target)} {operator} {self._text(source)};"
        value = self._expressions.rewrite(source)
        statement = f"{self._text(target)} = {value.text};"
        if name not in self._registers:
            return f"assign {statement}"
        # A block drives another part of this signal, and a `reg` takes no `assign`.
        if value.constant is None and value.place:
            return f"always @* {statement}"
        return f"always @* begin\n    {statement}\n    {_WAKE}\n  end"

    def _power_up(self) -> list[str]:
        if not self._clocked:
            return []
        signals = {name: self._signals[name] for name in self._clocked}
        counters = [f"__{'i' * (depth + 1)}" for depth in range(max(s.array_depth for s in signals.values()))]
        lines = [f"    integer {', '.join(counters)};"] if counters else []
        for name, signal in signals.items():
            sizes = dict(zip(counters[: signal.array_depth], signal.shape.sizes, strict=False))
            loops = "".join(f"for ( {i} = 0; {i} < {size}; {i} = {i} + 1 ) " for i, size in sizes.items())
            lines.append(f"    {loops}{name}{''.join(f'[{i}]' for i in sizes)} = 0;")
        return [f"`ifdef {ZERO_POWER_UP}", "  initial begin : __power_up", *lines, "  end", "`endif"]

    def _resizers(self) -> list[str]:
        lines = []
        for whole, kept in sorted(self._expressions.resizers):
            name = resizer_name(whole, kept)
            lines += [
                f"  function [{kept - 1}:0] {name}( input [{whole - 1}:0] __whole );",
                f"    {name} = __whole[{kept - 1}:0];",
                "  endfunction",
            ]
        return lines

    def _legend(self) -> list[str]:
        """Where the fields lie, of every struct in the module."""
        shapes, structs = [signal.shape for signal in self._signals.values()], {}
        for shape in shapes:
            if shape.struct and shape.struct not in structs:
                structs[shape.struct] = [f"//   {line}" for line in shape.describe_fields()]
                shapes += [inner for _, inner in shape.fields]
        return [line for name, fields in structs.items() for line in (f"// {name}", *fields, "")]


def to_verilog_2005(sources: Mapping[str, str]) -> dict[str, str]:
    """From the files of `translate`, whose first is the package, to a file NAME.v for each module."""
    (_, package), *modules = sources.items()
    structs, files = read_structs(package), {}
    for name, text in modules:
        try:
            files[f"{PurePath(name).stem}.v"] = _Module(text, structs).rewrite()
        except ToolError as error:
            raise ToolError(f"in {name}, {error}. Export it with --language systemverilog") from error
    return files
