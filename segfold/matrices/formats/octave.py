"""The text that Octave's `save` writes by default: comments that declare each variable, then its numbers."""

import functools
import re
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from segfold.matrices import limits
from segfold.matrices.canonical import to_entries
from segfold.matrices.formats.entries import Entries, check_header, complex_from
from segfold.matrices.formats.numbers import whole_numbers
from segfold.matrices.formats.reading import Reading
from segfold.matrices.formats.table import Layout, read_rows, read_table
from segfold.matrices.formats.text import Block, Line, Text, line_error, without_comments
from segfold.matrices.formats.variables import Variable, read_main

_START = re.compile(rb"[#%] *name: *\S+\s*[#%] *type: *\w", re.IGNORECASE)
_TYPED = re.compile(rb"[#%] *type:[ \w]*(?:matrix|scalar|string|struct|cell|range|bool)", re.IGNORECASE)
_KEYWORD = re.compile(
    rb"^[ \t]*[#%] *(name|type|nnz|rows|columns|ndims): *(.*)", re.IGNORECASE | re.MULTILINE
)
_COMPLEX_MARKS = bytes.maketrans(b"(,)", b"   ")


@dataclass
class _Declaration:
    name: str
    line: int
    end: int | None = None
    """The first line of the next variable."""
    kind: str = ""
    sizes: dict[str, int] = field(default_factory=dict)

    def own_lines(self, block: Block) -> bytes:
        """The block, with the lines of later variables blank."""
        kept = block.lines if self.end is None else min(max(self.end - block.first_line, 0), block.lines)
        lines = block.text.split(b"\n")[:kept] + [b""] * (block.lines - kept + 1)
        return without_comments(b"\n".join(lines)).translate(
            _COMPLEX_MARKS if "complex" in self.kind else None
        )


def recognises(comments: bytes) -> bool:
    return bool(_START.search(comments) and _TYPED.search(comments))


def read(text: Text) -> Reading:
    variables = [
        Variable(
            each.name,
            (each.sizes.get("rows", 2), each.sizes.get("columns", 2)),
            "sparse" in each.kind,
            functools.partial(_load, text, each),
        )
        for each in _declarations(text)
        if each.kind.endswith("matrix")
    ]
    return read_main(variables, "Octave text")


def _declarations(text: Text) -> list[_Declaration]:
    text.rewind(1)
    found: list[_Declaration] = []
    for block in text.take_blocks():
        line, offset = block.first_line, 0
        for match in _KEYWORD.finditer(block.text):
            line, offset = line + block.text.count(b"\n", offset, match.start()), match.start()
            key, value = match[1].lower().decode(), match[2].strip()
            if key == "name":
                if found:
                    found[-1].end = line
                found.append(_Declaration(value.decode(errors="replace"), line))
            elif found and key == "type":
                found[-1].kind = value.decode(errors="replace").lower().removeprefix("global ")
            elif found:
                found[-1].sizes[key] = sum(whole_numbers(Line(line, value)))
    return found


def _load(text: Text, variable: _Declaration) -> sparse.coo_array:
    is_sparse = variable.kind.startswith("sparse")
    needed = {"rows", "columns", "nnz"} if is_sparse else {"rows", "columns"}
    if not (is_sparse or variable.kind in ("matrix", "float matrix")) or not needed <= variable.sizes.keys():
        raise line_error(
            variable.line,
            f"this Octave {variable.kind} is not supported, or lacks its sizes; save it with `save -v7`",
        )
    shape = variable.sizes["rows"], variable.sizes["columns"]
    check_header(variable.line, *shape, variable.sizes.get("nnz", 0))
    text.rewind(variable.line)
    return _sparse(text, variable, shape) if is_sparse else _dense(text, variable, shape)


def _layout(variable: _Declaration, indexes: int, values: int) -> Layout:
    def complain(found: int) -> str:
        return f"a line of {variable.name} has {indexes + values} numbers, not {found}"

    return Layout(indexes, values, complain, rewrite=variable.own_lines)


def _check_count(variable: _Declaration, declared: int, found: int, what: str) -> None:
    if found != declared:
        cause = f"{declared} {what} declared, {found} found"
        raise line_error(variable.line, f"truncated: {cause}" if found < declared else cause)


def _sparse(text: Text, variable: _Declaration, shape: tuple[int, int]) -> sparse.coo_array:
    count = variable.sizes["nnz"]
    table = read_table(text, _layout(variable, 2, 2 if "complex" in variable.kind else 1), count)
    _check_count(variable, count, len(table), "entries")
    rows, cols, *parts = table.columns
    values = complex_from(*parts) if len(parts) == 2 else parts[0]
    return Entries(rows, cols, values, table.line_of).to_matrix(shape)


def _dense(text: Text, variable: _Declaration, shape: tuple[int, int]) -> sparse.coo_array:
    limits.check_dense_size(*shape)
    cells = np.concatenate([np.empty((0, shape[1])), *read_rows(text, _layout(variable, 0, shape[1]))])
    _check_count(variable, shape[0], len(cells), "rows")
    return to_entries(cells)
