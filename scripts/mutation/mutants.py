"""The one-token edits of a model's source, and a seeded draw from them."""

import ast
import random
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

MODEL_FOLDERS = ("segfold/cl", "segfold/rtl", "segfold/datatypes/circuits")

_PAIRS = [("+", "-"), ("<<", ">>"), ("&", "|"), ("+=", "-="), ("&=", "|="), ("<", "<="), (">", ">=")]
_PAIRS += [("==", "!="), ("and", "or"), ("min", "max"), ("any", "all"), ("True", "False")]
_PAIRS += [("break", "continue")]
# `@=`, `<<=` and `//=` are missing because PyMTL3 assigns and connects with them.
_SWAPS = dict(_PAIRS) | {new: old for old, new in _PAIRS}
_SWAPS |= {"*": "+", "//": "*", "%": "//", "**": "*", "^": "|", "^=": "|=", "*=": "+=", ">>=": "<<="}
_OPERATOR = re.compile(rb"(?:[\s)]|#.*)*([a-z]+|[-+*/%@&|^<>=!]+)")
_TRACES = ("trace", "line_trace")


class Mutant(NamedTuple):
    """`old` becomes `new`, at a line counted from 1 and a byte counted from 0."""

    file: str
    line: int
    column: int
    old: str
    new: str

    @property
    def name(self) -> str:
        return f"{self.file}:{self.line}:{self.column}:{self.new}"

    @property
    def level(self) -> str:
        return "cl" if self.file.startswith("segfold/cl/") else "rtl"

    @property
    def module(self) -> str:
        return self.file.removesuffix(".py").replace("/", ".")

    def _edited(self, source: str, new: str) -> list[str]:
        lines = source.split("\n")
        line = lines[self.line - 1].encode()
        lines[self.line - 1] = (
            line[: self.column].decode() + new + line[self.column + len(self.old) :].decode()
        )
        return lines

    def apply(self, source: str) -> str:
        return "\n".join(self._edited(source, self.new))

    def show(self, source: str) -> str:
        """The line, with the edit as {old -> new}."""
        return self._edited(source, f"{{{self.old.strip()} -> {self.new}}}")[self.line - 1].strip()


def _model_nodes(node: ast.AST) -> Iterator[ast.AST]:
    """All but annotations, line traces, and the checks and texts of errors."""
    if isinstance(node, ast.Raise | ast.Assert | ast.JoinedStr):
        return
    if isinstance(node, ast.keyword) and node.arg == "strict":
        return
    if isinstance(node, ast.FunctionDef) and node.name in _TRACES:
        return
    yield node
    notes = [getattr(node, field, None) for field in ("annotation", "returns")]
    for child in ast.iter_child_nodes(node):
        if child not in notes:
            yield from _model_nodes(child)


def _left_operands(node: ast.AST) -> list[ast.expr]:
    match node:
        case ast.BinOp(left=left) | ast.AugAssign(target=left):
            return [left]
        case ast.BoolOp(values=values):
            return values[:-1]
        case ast.Compare(left=left, comparators=others):
            return [left, *others[:-1]]
    return []


def _edits(node: ast.AST, lines: list[bytes]) -> Iterator[tuple[int, int, str, list[str]]]:
    """The line, column, text and replacements of each token that is the node's own."""
    for left in _left_operands(node):
        assert left.end_lineno and left.end_col_offset
        rest = b"\n".join(lines[left.end_lineno - 1 :])
        found = _OPERATOR.match(rest, left.end_col_offset)
        if found and (old := found[1].decode()) in _SWAPS:
            before = rest[: found.start(1)].split(b"\n")
            yield left.end_lineno + len(before) - 1, len(before[-1]), old, [_SWAPS[old]]
    if not isinstance(node, ast.expr | ast.stmt):
        return
    text = lines[node.lineno - 1][node.col_offset : node.end_col_offset].decode(errors="ignore")
    match node:
        case ast.UnaryOp(op=op):
            old = {ast.Not: "not ", ast.Invert: "~", ast.USub: "-", ast.UAdd: "+"}[type(op)]
            yield node.lineno, node.col_offset, old, [""]
        case ast.Constant(value=bool()) | ast.Name() | ast.Break() | ast.Continue() if text in _SWAPS:
            yield node.lineno, node.col_offset, text, [_SWAPS[text]]
        case ast.Constant(value=int(value)):
            yield node.lineno, node.col_offset, text, [str(n) for n in (value - 1, value + 1) if n >= 0]


def sites_of(file: str, source: str) -> list[list[Mutant]]:
    """For each token that can change, its mutants."""
    lines = source.encode().split(b"\n")
    return sorted(
        [Mutant(file, line, column, old, new) for new in replacements]
        for node in _model_nodes(ast.parse(source))
        for line, column, old, replacements in _edits(node, lines)
    )


def model_files(root: Path) -> list[str]:
    paths = (path for folder in MODEL_FOLDERS for path in (root / folder).rglob("*.py"))
    return sorted(path.relative_to(root).as_posix() for path in paths)


def sites_in(root: Path, files: Iterable[str]) -> list[list[Mutant]]:
    return [site for file in files for site in sites_of(file, (root / file).read_text(encoding="utf-8"))]


def draw(sites: list[list[Mutant]], seed: int) -> list[Mutant]:
    """One mutant of every token, in a random order."""
    dice = random.Random(seed)
    return [dice.choice(site) for site in dice.sample(sites, len(sites))]
