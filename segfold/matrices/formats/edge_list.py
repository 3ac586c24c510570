"""Build the matrix of a list of edges, in which a node's id is its index."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from segfold.errors import MatrixError
from segfold.matrices import limits
from segfold.matrices.canonical import from_entries
from segfold.matrices.formats.edge_columns import EdgeColumns
from segfold.matrices.formats.graph_header import GraphHeader
from segfold.matrices.formats.reading import AUTO, FROM_ONE, Reading, two_readings
from segfold.matrices.formats.table import Table
from segfold.matrices.formats.text import line_error


def build(edges: EdgeColumns, header: GraphHeader, format: str, last_line: int) -> Reading:
    table, base, format = edges.table, format.endswith(FROM_ONE), format.removesuffix(FROM_ONE)
    limits.check_limit(len(table), limits.MAX_NONZEROS, "edges")
    if header.edges is not None and len(table) < header.edges:
        raise line_error(last_line, f"truncated: {header.edges} edges declared, {len(table)} found")
    sources, targets, *weights = table.columns
    values = weights[0] if weights else np.ones(len(table))
    matrix = from_entries(_shape(table, header, base, format == "triplets"), sources, targets, values)
    undirected = format == "undirected-edges" or edges.undirected or header.direction == "undirected"
    if undirected and matrix.shape[0] != matrix.shape[1]:
        raise MatrixError("an undirected graph is square, not {} x {}".format(*matrix.shape))
    if undirected:
        matrix = (
            _joined(matrix, matrix.row != matrix.col) if header.multigraph else _undirected(matrix, table)
        )
    elif header.direction == "unclear" and format in (AUTO, "counted-edges") and not _is_symmetric(matrix):
        raise two_readings(
            f"line {header.direction_line}: the comments leave open whether the graph is undirected",
            {"edges": "for the edges as listed", "undirected-edges": "to add their reverses"},
        )
    notes = [edges.how, "reverse edges added" if undirected else "no reverse edges added"]
    if base:
        shape = tuple(side - 1 for side in matrix.shape)
        matrix = sparse.coo_array((matrix.data, (matrix.row - 1, matrix.col - 1)), shape)
        notes.append("ids from 1")
    if header.edges is not None and len(table) > header.edges:
        notes.append(f"{len(table):,} edges though {header.edges:,} are declared")
    return Reading(matrix, f"{'a KONECT' if header.konect else 'an'} edge list ({'; '.join(notes)})")


def _is_symmetric(matrix: sparse.coo_array) -> bool:
    return matrix.shape[0] == matrix.shape[1] and not (matrix.tocsr() != matrix.T).nnz


def _shape(table: Table, header: GraphHeader, base: int, rectangular: bool) -> tuple[int, int]:
    """With the empty row and column below the `base`."""
    for ids in table.columns[:2]:
        for at in np.flatnonzero((ids < base) | (ids >= limits.MAX_DIMENSION))[:1]:
            raise line_error(
                table.line_of(at),
                f"node id {ids[at]} is outside the limit of {base:d} to {limits.MAX_DIMENSION - 1:,}; "
                "ids are used as indexes, so renumber the nodes",
            )
    rows, cols = (int(ids.max(initial=base - 1)) + 1 for ids in table.columns[:2])
    if header.shape:
        for ids, size in zip(table.columns, header.shape, strict=False):
            for at in np.flatnonzero(ids >= size)[:1]:
                cause = f"node id {ids[at]} is beyond {size - 1}, the last that the header declares"
                raise line_error(table.line_of(at), cause)
        return header.shape
    if header.bipartite or rectangular:
        return rows, cols
    nodes, size = header.nodes, max(rows, cols, (header.nodes or 0) + base)
    if nodes is not None and nodes < size:
        used = np.zeros(size, bool)
        used[table.columns[0]] = used[table.columns[1]] = True
        if used.sum() > nodes:
            raise MatrixError(f"the header declares {nodes} nodes, but the edges name {used.sum()}")
    return size, size


def _undirected(matrix: sparse.coo_array, table: Table) -> sparse.coo_array:
    """Add the reverse of each edge, unless the file has it already."""
    entries = matrix.tocsr().tocoo()  # Sorted, for the search below.
    rows, cols, values = entries.row, entries.col, entries.data
    forward, backward = (i.astype(np.int64) * matrix.shape[0] + j for i, j in ((rows, cols), (cols, rows)))
    reverse = np.minimum(np.searchsorted(forward, backward), len(forward) - 1)
    listed = forward[reverse] == backward
    for at in np.flatnonzero(listed & (values != values[reverse]) & ~np.isnan(values))[:1]:
        entry = int(np.argmax((table.columns[0] == rows[at]) & (table.columns[1] == cols[at])))
        raise line_error(
            table.line_of(entry),
            f"the graph is undirected, but the edge {rows[at]} {cols[at]} weighs {values[at]:g} "
            f"and its reverse {values[reverse[at]]:g}",
        )
    return _joined(entries, ~listed)


def _joined(matrix: sparse.coo_array, mirrored: NDArray[np.bool_]) -> sparse.coo_array:
    """The entries, and the reverses of those that are `mirrored`."""
    rows, cols, values = matrix.row, matrix.col, matrix.data
    limits.check_limit(len(rows) + int(np.count_nonzero(mirrored)), limits.MAX_NONZEROS, "entries")
    return from_entries(
        matrix.shape,
        np.concatenate((rows, cols[mirrored])),
        np.concatenate((cols, rows[mirrored])),
        np.concatenate((values, values[mirrored])),
    )
