"""Graphs with a line of neighbours for each node: METIS files, and NetworkX's adjacency lists."""

import re
from array import array
from collections.abc import Iterator
from typing import Any

import numpy as np

from segfold.errors import MatrixError
from segfold.matrices import limits
from segfold.matrices.canonical import from_entries
from segfold.matrices.formats.entries import check_header
from segfold.matrices.formats.numbers import whole_numbers
from segfold.matrices.formats.reading import Reading
from segfold.matrices.formats.text import Line, Text, line_error, without_comments

_NETWORKX_TIME = re.compile(rb"^# GMT \w{3} \w{3} +\d+ [\d:]{8} \d{4}", re.MULTILINE)
_METIS_HEADER = re.compile(rb"\s*[1-9]\d*[ \t]+[1-9]\d*(?:[ \t]+[01]{1,3}(?:[ \t]+\d+)?)?[ \t]*\n")


def is_adjacency_list(comments: bytes) -> bool:
    return bool(_NETWORKX_TIME.search(comments))


def read_adjacency_list(text: Text) -> Reading:
    """Each line has a node's id, and then those of its neighbours."""
    rows, cols, size = array("i"), array("i"), 0
    for line in text.take_lines():
        if b"{" in line.text:
            raise line_error(line.number, "a multiline adjacency list is not supported; use write_edgelist")
        node, *neighbours = ids = whole_numbers(line)
        size = max(size, max(ids) + 1)
        check_header(line.number, size, min(ids), len(rows) + len(neighbours))
        rows.extend([node] * len(neighbours))
        cols.extend(neighbours)
    matrix = from_entries((size, size), np.asarray(rows), np.asarray(cols), np.ones(len(rows)))
    return Reading(matrix, "an adjacency list (ids from 0; no reverse edges added)")


def is_metis(text: Text) -> bool:
    """Whether all of the file keeps the rules of METIS. An edge list breaks one within a few lines."""
    if not _METIS_HEADER.match(without_comments(text.peek())):
        return False
    start = text.line
    try:
        read_metis(text)
    except MatrixError:
        return False
    finally:
        text.rewind(start)
    return True


def read_metis(text: Text) -> Reading:
    """After `nodes edges [flags [weights per node]]`, line i lists the neighbours of node i, from 1."""
    header = text.take_line() or Line(text.line, b"")
    sizes = whole_numbers(header)
    nodes, edges, flags, node_weights = (*sizes, *(0, 0, 0, 1)[len(sizes) :])[:4]
    if not 2 <= len(sizes) <= 4 or f"{flags:03}".strip("01") or flags > 111 or node_weights < 0:
        raise line_error(header.number, "a METIS header is `nodes edges`, then at most flags and a count")
    check_header(header.number, nodes, nodes, 2 * edges)
    has_size, has_weights, weighted = (digit == "1" for digit in f"{flags:03}")
    skipped = has_size + has_weights * node_weights
    rows, cols, weights = array("i"), array("i"), array("d")
    node = 0
    for node, line in enumerate(_node_lines(text), 1):
        fields = whole_numbers(line)
        if fields and node > nodes:
            raise line_error(line.number, f"data after the {nodes} declared nodes")
        neighbours = fields[skipped :: 1 + weighted]
        if weighted and len(fields[skipped:]) % 2:
            raise line_error(line.number, "the last neighbour has no weight")
        if not all(1 <= other <= nodes and other != node for other in neighbours):
            raise line_error(line.number, f"a neighbour is another node from 1 to {nodes}")
        rows.extend([node - 1] * len(neighbours))
        cols.extend(other - 1 for other in neighbours)
        weights.extend(fields[skipped + 1 :: 2] if weighted else [1] * len(neighbours))
        if len(rows) > 2 * edges:
            raise line_error(line.number, f"more than the {edges} declared edges")
        limits.check_limit(node, 2 * limits.MAX_DIMENSION, "lines")
    if len(rows) < 2 * edges:
        raise line_error(text.line - 1, f"truncated: {edges} edges declared, {len(rows) // 2} found")
    matrix: Any = from_entries((nodes, nodes), np.asarray(rows), np.asarray(cols), np.asarray(weights))
    if (matrix.tocsr() != matrix.T).nnz:
        raise MatrixError("a METIS graph lists each edge at both its ends, with one weight; this does not")
    return Reading(matrix, "a METIS graph")


def _node_lines(text: Text) -> Iterator[Line]:
    """A blank line is a node without neighbours, and a comment is none."""
    for block in text.take_blocks():
        for number, line in enumerate(block.text.split(b"\n")[:-1], block.first_line):
            if not line.lstrip().startswith((b"%", b"#")):
                yield Line(number, without_comments(line))
