"""Find the source, the target and the weight among the columns of an edge list, and parse them."""

import re
from typing import NamedTuple

from segfold.errors import MatrixError
from segfold.matrices import limits
from segfold.matrices.column_names import of_one_kind, roles_of
from segfold.matrices.formats.reading import way_out
from segfold.matrices.formats.sheet import MISSING, Sheet, unknown_format
from segfold.matrices.formats.table import Layout, Table, read_table
from segfold.matrices.formats.text import Block, Text, line_error, quoted, without_comments

# NetworkX writes an edge's attributes as a Python dict.
_WITH_ATTRIBUTES = re.compile(rb"\s*([^\s,;{]+)[\s,;]+([^\s,;{]+)[\s,;]+(\{.*\})\s*")
_WEIGHT_ATTRIBUTE = re.compile(
    rb"""[{,]\s*['"]weight['"]:\s*(?:np\.\w+\()?['"]?([^,})'"\s]*)""", re.IGNORECASE
)
_NO_LABELS = (*MISSING, b"true", b"false")


class EdgeColumns(NamedTuple):
    table: Table
    how: str
    undirected: bool = False
    """Stated by a column, as Gephi does."""
    rivals: bool = False
    """Whether the weight was taken by its position, and a later column could be it too."""


def _named_node(line: int, name: bytes) -> MatrixError:
    cause = f"the node {quoted(name)} has a name, but a node's id is its row and column"
    return line_error(line, f"{cause}; number the nodes from 0")


def has_attributes(line: bytes) -> bool:
    return bool(_WITH_ATTRIBUTES.fullmatch(line))


def read_attributed(text: Text) -> EdgeColumns:
    layout = Layout(2, 1, lambda _: "the edge's weight is not a number", base=0, rewrite=_with_weights)
    return EdgeColumns(read_table(text, layout, limits.MAX_NONZEROS), "weights from `weight`, or else 1")


def _with_weights(block: Block) -> bytes:
    lines = []
    for number, line in enumerate(block.text.split(b"\n"), block.first_line):
        if edge := _WITH_ATTRIBUTES.fullmatch(line) or _WITH_ATTRIBUTES.fullmatch(without_comments(line)):
            for node in filter(lambda node: node[:1].isalpha(), edge.groups()[:2]):
                raise _named_node(number, node)
            weights = _WEIGHT_ATTRIBUTE.findall(edge[3]) or [b"1"]
            lines.append(b"" if edge[1].startswith((b"#", b"%")) else b" ".join((edge[1], edge[2], *weights)))
        elif without_comments(line).strip():
            raise line_error(number, f"expected `source target {{attributes}}`, not {quoted(line)}")
        else:
            lines.append(b"")
    return b"\n".join(lines)


def read_columns(text: Text, sheet: Sheet, *, told: bool) -> EdgeColumns:
    """`told` means that the user named the format, which settles what the names leave open."""
    columns = _by_name(sheet, told) if sheet.names else _by_position(sheet)
    wanted = columns[:3]
    for column in wanted[:2]:
        if sheet.column(column) and not sheet.is_numeric(column):
            raise _named_node(sheet.line, sheet.column(column)[0])
    directions = {
        column: cells[0].lower()
        for column in range(sheet.width)
        if (cells := sheet.column(column)) and cells[0].lower() in (b"directed", b"undirected")
    }
    skipped_weight = not sheet.names and len(wanted) == 2 and sheet.width > 2
    picker = sheet.picker(wanted, directions, wordy=[2] if skipped_weight else [])
    layout = Layout(2, len(wanted) - 2, picker.complain, base=0, rewrite=picker)
    table = read_table(text, layout, limits.MAX_NONZEROS)
    picker.finish()
    undirected = b"undirected" in directions.values()
    return EdgeColumns(table, _describe(sheet, wanted), undirected, rivals=len(columns) > 3)


def _by_position(sheet: Sheet) -> list[int]:
    """The source, the target, and each column that could be the weight. `_by_name` gives the same."""
    if sheet.width < 2 or not any(map(sheet.is_numeric, range(2))):
        raise unknown_format(sheet)
    if sheet.width == 2:
        return [0, 1]
    # Only words and dates are passed over. Anything else must be a weight, or give an error.
    labels = [
        re.match(rb"[^\W\d]|\d{4}-\d\d-\d\d", cell) and cell.lower() not in _NO_LABELS
        for cell in sheet.column(2)
    ]
    if labels and all(labels) and not sheet.is_numeric(2):
        return [0, 1]
    return [0, 1, 2, *filter(sheet.is_numeric, range(3, sheet.width))]


def _by_name(sheet: Sheet, told: bool) -> list[int]:
    numeric = [sheet.is_numeric(column) for column in range(sheet.width)]
    roles = roles_of(sheet.names, numeric)
    ends, unknown = [roles.source, roles.target], list(roles.unknown)
    if len(unknown) < ends.count(None):  # As in `id,neighbour`.
        unknown = [at for at in range(sheet.width) if numeric[at] and at not in (*ends, roles.weight)]
    if len(unknown) < ends.count(None) or (not sheet.rows and not roles.names_both_ends):
        raise unknown_format(sheet)
    # Three columns without a known name are taken in the usual order, unless they are as in `gene,s1,s2`.
    usual = ends == [None, None] and roles.weight is None and len(unknown) == 3
    usual = usual and (of_one_kind(*sheet.names[:2]) or not of_one_kind(*sheet.names[1:3]))
    if None in ends and len(unknown) > ends.count(None) and not (told or usual):
        raise MatrixError(
            f"the columns {_listed(sheet, unknown)} do not say which are an edge's ends. Name them source "
            f"and target, use {way_out('edges')} to take them in order, {way_out('dense')} for a matrix, "
            f"or {way_out('labelled-rows')} if the first holds its row labels"
        )
    wanted = [unknown.pop(0) if end is None else end for end in ends]
    if roles.weight is not None:
        return [*wanted, roles.weight]
    if unknown and not (told or usual):
        raise MatrixError(
            f"the column {sheet.names[unknown[0]]!r} may or may not be the weight. Name it weight or use "
            f"{way_out('edges')} if it is; if it is not, add --values pattern to that, or remove it"
        )
    return wanted + unknown


def _listed(sheet: Sheet, columns: list[int]) -> str:
    shown = [repr(sheet.names[at]) if sheet.names else str(sheet.margin + at + 1) for at in columns[:6]]
    return ", ".join(shown) + ", ..." * (len(columns) > 6)


def _describe(sheet: Sheet, wanted: list[int]) -> str:
    source, target, *weight = (_listed(sheet, [column]) for column in wanted)
    how = f"from column {source} to {target}, " + (f"weights in {weight[0]}" if weight else "all weights 1")
    others = [column for column in range(sheet.width) if column not in wanted]
    return f"{how}, ignoring {_listed(sheet, others)}" if others else how
