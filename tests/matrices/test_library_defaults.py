"""A small graph, written with the defaults of the usual libraries, reads back equal."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
from scipy import sparse

from segfold.errors import MatrixError
from segfold.matrices import read_matrix

# The nodes are first met out of order.
EDGES = [(3, 1, 2.5), (0, 4, 1.0), (1, 2, -7.0), (4, 0, 0.125), (2, 3, 3.0), (0, 1, 4.0)]
WEIGHTED, PLAIN = nx.DiGraph(), nx.DiGraph([edge[:2] for edge in EDGES])
WEIGHTED.add_weighted_edges_from(EDGES)


def dense(graph):
    return nx.to_numpy_array(graph, range(len(graph)))


def edges(graph):
    return np.array(list(graph.edges(data="weight") if nx.is_weighted(graph) else graph.edges))


def frame(graph):
    return nx.to_pandas_edgelist(graph)


def coo(graph):
    return sparse.coo_array(dense(graph))


WRITERS = {
    "pandas.csv": lambda graph, path: frame(graph).to_csv(path),
    "pandas.csv.gz": lambda graph, path: frame(graph).to_csv(path),
    "pandas_no_index.csv": lambda graph, path: frame(graph).to_csv(path, index=False),
    "pandas_reversed.tsv": lambda graph, path: frame(graph).iloc[::-1, ::-1].to_csv(path, sep="\t"),
    "pandas_reset.csv": lambda graph, path: frame(graph).reset_index().to_csv(path),
    "pandas_string.txt": lambda graph, path: frame(graph).to_string(path, index=False),
    "pandas_unnamed.csv": lambda graph, path: pd.DataFrame(edges(graph)).to_csv(path),
    "pandas_dense.csv": lambda graph, path: pd.DataFrame(dense(graph)).to_csv(path),
    "pandas_dense_no_index.csv": lambda graph, path: pd.DataFrame(dense(graph)).to_csv(path, index=False),
    "pandas_adjacency.csv": lambda graph, path: nx.to_pandas_adjacency(graph).to_csv(path),
    "pandas_named.csv": lambda graph, path: pd.DataFrame(dense(graph), [*"uvwxy"], [*"uvwxy"]).to_csv(path),
    "numpy_edges.txt": lambda graph, path: np.savetxt(path, edges(graph)),
    "numpy_dense.txt": lambda graph, path: np.savetxt(path, dense(graph)),
    "numpy_dense.csv": lambda graph, path: np.savetxt(path, dense(graph), delimiter=","),
    "numpy.npy": lambda graph, path: np.save(path, dense(graph)),
    "numpy.npz": lambda graph, path: np.savez(path, dense(graph)),
    "networkx.edgelist": nx.write_edgelist,
    "networkx_weighted.edgelist": nx.write_weighted_edgelist,
    "networkx_from_numpy.edgelist": lambda graph, path: nx.write_edgelist(
        nx.DiGraph([(u, v, {"weight": np.float64(w)}) for u, v, w in graph.edges(data="weight", default=1)]),
        path,
    ),
    "scipy.mtx": lambda graph, path: scipy.io.mmwrite(path, coo(graph)),
    "scipy.npz": lambda graph, path: sparse.save_npz(path, coo(graph)),
    "scipy.mat": lambda graph, path: scipy.io.savemat(path, {"graph": coo(graph)}),
    "scipy.hb": lambda graph, path: scipy.io.hb_write(path, coo(graph).tocsc()),
}


@pytest.mark.parametrize("graph", [WEIGHTED, PLAIN], ids=["weighted", "plain"])
@pytest.mark.parametrize("name", WRITERS)
def test_reads_back_equal(tmp_path, name, graph):
    WRITERS[name](graph, tmp_path / name)
    np.testing.assert_array_equal(read_matrix(tmp_path / name).toarray(), dense(graph))


def test_an_adjacency_list_whose_lines_look_like_weighted_edges(tmp_path):
    graph = nx.complete_graph(3, nx.DiGraph)
    nx.write_adjlist(graph, tmp_path / "graph")
    np.testing.assert_array_equal(read_matrix(tmp_path / "graph").toarray(), dense(graph))


def test_an_undirected_graph_needs_its_format_as_networkx_lists_each_edge_once(tmp_path):
    graph = nx.karate_club_graph()
    nx.write_edgelist(graph, tmp_path / "graph")
    matrix = read_matrix(tmp_path / "graph", format="undirected-edges")
    np.testing.assert_array_equal(matrix.toarray(), dense(graph))


@pytest.mark.parametrize("array", [edges(PLAIN), edges(PLAIN).T, edges(WEIGHTED)])
def test_an_array_of_edges_has_two_readings(tmp_path, array):
    np.save(path := tmp_path / "graph.npy", array)
    with pytest.raises(MatrixError, match=r"--format edges.*--format dense"):
        read_matrix(path)
    graph = WEIGHTED if array.shape[1] == 3 else PLAIN
    np.testing.assert_array_equal(read_matrix(path, format="edges").toarray(), dense(graph))
    np.testing.assert_array_equal(read_matrix(path, format="dense").toarray(), array)


@pytest.mark.parametrize(
    ("write", "cause"),
    [
        (nx.write_gml, "GML"),
        (nx.write_gexf, "GEXF"),
        (nx.write_pajek, "Pajek"),
        (nx.write_multiline_adjlist, "multiline"),
        (lambda graph, path: frame(graph).to_json(path), "JSON"),
        (lambda graph, path: frame(graph).to_pickle(path), "pickle"),
        (lambda graph, path: nx.write_edgelist(nx.relabel_nodes(graph, "n{}".format), path), "number the"),
        (lambda graph, path: frame(nx.relabel_nodes(graph, "n{}".format)).to_csv(path), "number the"),
    ],
)
def test_other_output_is_refused_by_name(tmp_path, write, cause):
    write(WEIGHTED, tmp_path / "file")
    with pytest.raises(MatrixError, match=f"file: .*{cause}"):
        read_matrix(tmp_path / "file")
