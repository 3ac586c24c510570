"""Text without a banner: tell an edge list from a dense matrix, or say that both fit."""

import contextlib
import re

import numpy as np
from numpy.typing import NDArray

from segfold.errors import MatrixError
from segfold.matrices.column_names import name_an_edge_list, roles_of
from segfold.matrices.formats import dense_table, edge_columns, edge_list, numbers
from segfold.matrices.formats.graph_header import GraphHeader, parse_comments, take_counts
from segfold.matrices.formats.reading import AUTO, DENSE_FORMATS, Reading, two_readings, way_out
from segfold.matrices.formats.sheet import Sheet, counts_from_zero, take_sheet, unknown_format
from segfold.matrices.formats.table import Table
from segfold.matrices.formats.text import Text, line_error

_MISSPELT_BANNER = re.compile(rb"matrix\s+(?:coordinate|array)\s+(?:real|int|complex|pattern)", re.IGNORECASE)
# No edge list has more columns of numbers without naming its ends.
_WIDEST_EDGE_LIST = 16
# Seconds since 1970, from 1973 on.
_EARLIEST_TIME_STAMP = 1e8
_EVERY_LINE = "if every line is an edge"


def read(text: Text, comments: bytes, format: str) -> Reading:
    """Read the file after its leading `comments`."""
    told = format != AUTO
    if not told and _MISSPELT_BANNER.search(comments + text.peek()[:200]):
        raise MatrixError("the banner must start with %%MatrixMarket")
    header = parse_comments(comments)
    if not header.declares_size and not text.peek():
        raise MatrixError("the file holds only comments" if comments.strip() else "the file is empty")
    if format == "counted-edges":
        header = take_counts(text, header)
        text.take_comments()
    if format not in DENSE_FORMATS and edge_columns.has_attributes(text.peek().partition(b"\n")[0]):
        return edge_list.build(edge_columns.read_attributed(text), header, format, text.line - 1)
    sheet = take_sheet(text, comments, format)
    if not (sheet.rows or header.declares_size):
        if sheet.names and not name_an_edge_list(sheet.names):
            raise unknown_format(sheet)
        raise MatrixError("the table has no rows" if sheet.names else "the table's cells are all empty")
    if sheet.title and format != "counted-edges":
        header = parse_comments(comments + sheet.title)
    if len(sheet.names) == 2 and sheet.names[1].lower().endswith("edges"):
        cause = f"these name the counts of a count line; delete them, and use {way_out('counted-edges')}"
        raise line_error(sheet.top.number, cause)
    unsure = not (told or sheet.names or header.konect)
    if unsure:
        _refuse_odd_first_line(sheet)
    if format in DENSE_FORMATS or (not told and _is_dense(sheet, header)):
        return dense_table.read(text, sheet, comments, format)
    edges = edge_columns.read_columns(text, sheet, told=told)
    if unsure and header.edges != len(edges.table):
        _refuse_count_line(edges.table, header)
    if edges.rivals and not (header.is_graph or format.startswith(("weighted", "undirected"))):
        _refuse_tensor(edges.table, sheet)
    return edge_list.build(edges, header, format, text.line - 1)


def _refuse_tensor(table: Table, sheet: Sheet) -> None:
    weights, cells = table.columns[2], _numbers(sheet)
    if np.all(weights == np.abs(np.floor(weights))) and (cells is None or not _ends_in_times(cells)):
        raise two_readings(
            f"line {sheet.line}: the third number could be a weight, or the third index of a tensor. "
            "Unfold a tensor into a matrix, and save that as Matrix Market",
            {"weighted-edges": "if it is the weight, or name the columns"},
        )


def _no_banner(line: int) -> MatrixError:
    return two_readings(
        f"line {line}: this could be a size line that counts rows, columns and entries, "
        "but there is no %%MatrixMarket banner",
        {"mtx": "if indexes start at 1", "counted-edges": "if they start at 0", "edges": _EVERY_LINE},
    )


def _count_line(line: int) -> MatrixError:
    return two_readings(
        f"line {line}: this could be a `nodes edges` count line, or an edge",
        {"counted-edges": "if it is a count", "edges": _EVERY_LINE},
    )


def _refuse_odd_first_line(sheet: Sheet) -> None:
    """A first line of counts often has another width than the lines after it."""
    if len(sheet.rows) < 2 or not all(cell.isdigit() and len(cell) < 19 for cell in sheet.rows[0]):
        return
    counts, rest = list(map(int, sheet.rows[0])), sheet.rows[1:]
    widths = {len(row) for row in rest}
    if len(counts) == 1 and len(rest[-1]) > 1:
        raise line_error(
            sheet.line, f"one number is no edge; if it is a count, use {way_out('counted-edges')}"
        )
    if len(counts) == 2 and widths == {1} and min(counts) > 0:
        raise line_error(sheet.line, f"there is no %%MatrixMarket banner; for an array, use {way_out('mtx')}")
    ids = [cell for row in rest for cell in row[:2]]
    if (
        len(widths) > 1
        or widths == {len(counts)}
        or not all(cell.isdigit() and len(cell) < 19 for cell in ids)
    ):
        return
    if len(counts) in (2, 3) and max(map(int, ids)) <= max(counts[:-1]):
        raise _no_banner(sheet.line) if len(counts) == 3 else _count_line(sheet.line)


def _refuse_count_line(table: Table, header: GraphHeader) -> None:
    """Refuse a first line that could count the others, even if some of those are lost."""
    if len(table) < 2:
        return
    others = len(table) - 1
    first = [column[0] for column in table.columns]
    lowest = min(ids[1:].min() for ids in table.columns[:2])
    highest = [ids[1:].max() for ids in table.columns[:2]]
    if len(first) == 3:
        rows, cols, count = first
        fits = highest[0] <= rows and highest[1] <= cols and float(count).is_integer()
        if fits and (count == others or (count > others and lowest > 0)) and not header.is_graph:
            raise _no_banner(table.line_of(0))
        if fits and count == others and min(rows, cols) > 1:
            raise _no_banner(table.line_of(0))
        # `nodes edges 1`, where the last is a flag for weights or direction
        if count in (0, 1) and cols == others > 2 and max(highest) <= rows:
            raise _count_line(table.line_of(0))
        return
    # Ids from 0 stay below the number of nodes, and ids from 1 may reach it.
    needed = max(highest) + (lowest == 0)
    for nodes, edges in (first, first[::-1]):
        counted = others in (edges, 2 * edges) and (nodes == first[0] or others > 2)
        cut_short = edges > max(others, nodes) and others >= 10 and nodes == first[0]
        if nodes >= needed and (counted or cut_short or (nodes == edges > max(highest) and others > 1)):
            raise _count_line(table.line_of(0))


def _is_dense(sheet: Sheet, header: GraphHeader) -> bool:
    """True or false only where the other reading makes no sense."""
    if header.konect or header.edges is not None or not sheet.rows or sheet.width < 2:
        return False
    numbered = counts_from_zero([name.encode() for name in sheet.names])
    some_role = False
    if sheet.names and not numbered:
        if _labels_both_sides(sheet):
            return True
        roles = roles_of(sheet.names, [sheet.is_numeric(column) for column in range(sheet.width)])
        if roles.names_both_ends or (roles.weight is not None and sheet.width <= 4):
            return False
        some_role = len(roles.unknown) < sheet.width <= 4
    if sheet.width > (3 if numbered else _WIDEST_EDGE_LIST):
        return True
    cells = _numbers(sheet)
    if cells is None:
        return False
    if cells.shape[1] < sheet.width:  # A column of text rules out a matrix, but does not make edges.
        if cells.shape[1] > 3 and not (header.is_graph or _ends_in_times(cells) or sheet.names):
            raise two_readings(
                f"line {sheet.line}: of {sheet.width} columns, some hold text and none has a name. "
                "A matrix may have text only in its first",
                {"weighted-edges": "if each line starts with `source target weight`", **dense_table.LABELLED},
            )
        return False
    if dense_table.may_be_header(sheet) and len(cells) == sheet.width + 1 and _is_no_edge_list(cells[1:]):
        return True
    if _is_no_edge_list(cells) and not (header.is_graph and sheet.width <= 3 and cells[:, 2:].all()):
        return True
    if not some_role:
        _refuse_doubtful_edges(sheet, cells, header)
    return False


def _labels_both_sides(sheet: Sheet) -> bool:
    """Whether the columns' names are labels: numbers, or those of the rows."""
    labels = [label.decode(errors="replace") for label in sheet.labels]
    return labels == sheet.names[: len(sheet.rows)] or all(name.isdigit() for name in sheet.names)


def _refuse_doubtful_edges(sheet: Sheet, cells: NDArray[np.float64], header: GraphHeader) -> None:
    for row, column in np.argwhere(cells[:, :2] != np.floor(cells[:, :2]))[:1]:
        raise line_error(
            sheet.lines[row],
            f"a node id must be whole but is {cells[row, column]}. If the weight comes first, name the "
            f"columns; if each line is a row of a matrix, use {way_out('dense')}",
        )
    square = len(cells) == sheet.width
    if sheet.width <= 3:
        # pandas numbers the rows and the columns of a matrix and of a frame of edges alike.
        labelled = bool(sheet.labels) and _labels_both_sides(sheet)
        doubt = square and (labelled or not cells[:, 2:].all()) and not header.is_graph
    else:
        doubt = not _ends_in_times(cells) and (square or not header.is_graph)
    if doubt:
        edges = "edges" if sheet.width <= 3 else "weighted-edges"
        raise two_readings(
            f"line {sheet.line}: rows of {sheet.width} numbers could be a dense matrix, or an edge list "
            "that does not name its columns",
            {"dense": "if each line is a row", edges: "if each starts with `source target weight`"}
            | ({} if sheet.labels else {"labelled-rows": "if each is a label and then a row"}),
        )


def _ends_in_times(cells: NDArray[np.float64]) -> bool:
    return bool(cells.shape[1] == 4 and cells[:, 3].min() >= _EARLIEST_TIME_STAMP > cells[:, :2].max())


def _numbers(sheet: Sheet) -> NDArray[np.float64] | None:
    """The sample's columns of numbers, or None if its rows differ in width.

    A bad cell counts as 1 here, and a decimal comma as a point. Each gets its error when the table is read.
    """
    widths = {len(row) for row in sheet.rows}
    if max(widths) > sheet.width or (sheet.delimiter == b" " and len(widths) > 1):
        return None
    columns = [column for column in range(sheet.width) if sheet.is_numeric(column)]
    cells = np.ones((len(sheet.rows), len(columns)))
    for values, row in zip(cells, sheet.rows, strict=True):
        for at, column in enumerate(columns):
            with contextlib.suppress(MatrixError, IndexError):
                values[at] = numbers.real(row[column].replace(b",", b"."))
    return np.where(np.isfinite(cells), cells, 1)


def _is_no_edge_list(cells: NDArray[np.float64]) -> bool:
    """Whether the first two columns make no sense as ids, or the zeros are those of a sparse matrix."""
    height, width = cells.shape
    ids, square = cells[:, :2], height == width
    fractions = ids != np.floor(ids)
    # In a narrow table, a few fractions are more likely an edge list's bad ids, or its weights put first.
    if fractions.any(axis=0).all() or (fractions.any() and (width > 3 or (square and width > 2))):
        return True
    if width > 3 and square and (ids.min() < 0 or width > _WIDEST_EDGE_LIST // 2):
        return True
    if cells[:, 2:].all():
        return False
    if square and (np.mean(cells == 0) > 0.4 or not cells.diagonal().any()):
        return True
    return bool(height > 1 and np.mean(ids == 0) > 0.5 and np.mean(cells[:, 2:] == 0) > 0.3)
