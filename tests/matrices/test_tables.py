"""Edge lists and tables: take what the file states, and name both readings where two remain."""

import re

import numpy as np
import pytest

from segfold.errors import MatrixError
from tests.matrices import writers

GRAPH = [[0, 5, 0], [0, 0, 7], [0, 0, 0]]
PATTERN = [[0, 1, 0], [0, 0, 1], [0, 0, 0]]
MIRRORED = [[0, 1, 0], [1, 0, 1], [0, 1, 0]]


@pytest.mark.parametrize(
    "content",
    [
        "Target;Weight;Source\n1;5;0\n2;7;1\n",
        "dst|src|w\n1|0|5\n2|1|7\n",
        "col row value\n1 0 5\n2 1 7\n",
        "v,j,i\n5,1,0\n7,2,1\n",
        "w,v,u\n5,1,0\n7,2,1\n",
        "node_2,node_1,count\n1,0,5\n2,1,7\n",
        "ToNodeId\tFromNodeId\tEdge Weight (kg)\n1\t0\t5\n2\t1\t7\n",
        "to_user,from_user,rating\n1,0,5\n2,1,7\n",
        "weight,a,b\n5,0,1\n7,1,2\n",
        "user,item,rating,timestamp\n0,1,5,99\n1,2,7,98\n",
        "id,source,target,valid,weight\n8,0,1,1,5\n9,1,2,0,7\n",
        "Unnamed: 0,source,target,weight\n8,0,1,5\n9,1,2,7\n",
        "source_name,source_id,target_id,weight\nx y,0,1,5\n,1,2,7\n",
        'source,note,target,weight\n0,"a, ""b""\nc",1,5\n1,Route #5 at 3" pipe,2,7\n',
        "label,source,target,weight\nNew York,0,1,5\nZürich,1,2,7\n",
        '"i" "j" "x"\n"1" 0 1 5\n"2" 1 2 7\n',
        '"","V1","V2","V3"\n"1",0,1,5\n"2",1,2,7\n',
        "# weight source target\n5 0 1\n7 1 2\n",
        "# edges from to\n0 1 5\n1 2 7\n",
        "sep=;\nsource;target;weight\n0;1;5\n1;2;7\n",
        "Road links, 2024\n,,\nweight,source,target\n5,0,1\n,,\n7,1,2\n",
        ",source,target,weight,\n,0,1,5,\n,1,2,7,\n",
        "0,1,5,1300000000\n1,2,7,1300000001\n",
        "# Directed graph\n0 1 5 3\n1 2 7 4\n",
        "0 1 5 road\n1 2 7 rail # a note\n",
        "0\t1 5\n1 2\t7\n",
        "\t0 1 5\n\t1 2 7\n",
        "0 1 {'color': 'red, #f00', 'weight': 5}\n1 2 {'weight': 7.0}\n",
        "# name: s\n# type: scalar\n4\n\n# name: A\n# type: sparse matrix\n"
        "# nnz: 2\n# rows: 3\n# columns: 3\n1 2 5\n2 3 7\n\n"
        "# name: b\n# type: matrix\n# rows: 1\n# columns: 3\n 1 1 9\n",
        "# name: M\n# type: matrix\n# rows: 3\n# columns: 3\n 0 5 0\n 0 0 7\n 0 0 0\n",
        "0 5 0\n0 0 7\n0 0 0\n",
        "0,1,2\n0,5,0\n0,0,7\n0,0,0\n",
        '"","V1","V2","V3"\n"1",0,5,0\n"2",0,0,7\n"3",0,0,0\n',
        "id,a,b,c\n7,0,5,0\n8,0,0,7\n9,0,0,0\n",
        "node,a,b,c\na,0,5,0\nb,0,0,7\nc,0,0,0\n",
        ",2,0,1\n1,7,0,0\n0,0,0,5\n2,0,0,0\n",
    ],
)
def test_spellings_of_one_matrix(read, parser, content):
    assert read(content).toarray().tolist() == GRAPH


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("source,target,timestamp\n0,1,5\n1,2,7\n", PATTERN),
        ("0,1,road\n1,2,rail\n", PATTERN),
        ("Source,Target,Type\n0,1,Undirected\n1,2,Undirected\n", MIRRORED),
        ("% bip unweighted\n% 1 1 3\n1 2\n", [[0, 0, 0, 0], [0, 0, 1, 0]]),
        ("% asym unweighted\n% 1 2 2\n1 1\n", [[0, 0, 0], [0, 1, 0], [0, 0, 0]]),
        ("% sym positive\n1 2 2\n2 1 3\n", [[0, 0, 0], [0, 0, 5], [0, 5, 0]]),
        ("# nodes=3, edges=1\n0 1\n", [[0, 1, 0], [0, 0, 0], [0, 0, 0]]),
        ("# Nodes: 3 Edges: 2\n2 1\n1 0\n", [[0, 0, 0], [1, 0, 0], [0, 1, 0]]),
        ("0,1,2\n", [[0, 2], [0, 0]]),
        ("0.5 1.5\n2.5 3.5\n0 1\n", [[0.5, 1.5], [2.5, 3.5], [0, 1]]),
    ],
)
def test_readings(read, parser, content, expected):
    assert read(content).toarray().tolist() == expected


@pytest.mark.parametrize(
    ("comment", "expected"),
    [
        *((text, MIRRORED) for text in ("undirected", "directed: false", '{"undirected": true}')),
        *((text, MIRRORED) for text in ("This is a simple undirected graph.", "Type: Undirected")),
        ("Roads (undirected)", MIRRORED),
        ("an unsymmetric matrix", PATTERN),
        *((text, PATTERN) for text in ("is_undirected = 0", "not undirected", "directed=True")),
        ("Directed graph (made from an undirected one)", PATTERN),
    ],
)
def test_only_a_stated_direction_adds_edges(read, comment, expected):
    assert read(f"# {comment}\n0 1\n1 2\n").toarray().tolist() == expected


@pytest.mark.parametrize(
    ("content", "readings"),
    [
        ("# made from an undirected graph\n0 1\n1 2\n", {"edges": PATTERN, "undirected-edges": MIRRORED}),
        ("# directed\n# undirected\n0 1\n1 2\n", {"edges": PATTERN, "undirected-edges": MIRRORED}),
        (
            "3 2\n0 1\n1 2\n",
            {"counted-edges": PATTERN, "edges": np.eye(4, k=1) * [0, 1, 1, 0] + np.diag([0, 0, 1], -1)},
        ),
        ("# symmetric\n0 1\n1 2\n", {"edges": PATTERN, "undirected-edges": MIRRORED}),
        (",0,1\n0,0,1\n1,1,2\n", {"edges": PATTERN, "dense": [[0, 1], [1, 2]]}),
        ("3 2\n0 1 5\n1 2 7\n", {"counted-edges": GRAPH}),
        ("3\n2\n0 1\n1 2\n", {"counted-edges": PATTERN}),
        ("3 3 2\n0 1 5\n1 2 7\n", {"counted-edges": GRAPH}),
        ("3 3 2\n1 2 5\n2 3 7\n", {"mtx": GRAPH}),
        ("3 3 2\n1 2\n2 3\n", {"mtx": PATTERN}),
        ("2 1\n4\n5\n", {"mtx": [[4], [5]]}),
        ("3 2\n2\n1 3\n2\n", {"metis": MIRRORED}),
        ("% c\n3 1 011\n9 3 5\n% c\n9\n9 1 5\n", {"metis": [[0, 0, 5], [0, 0, 0], [5, 0, 0]]}),
        ("3 1\n3\n\n1\n", {"metis": [[0, 0, 1], [0, 0, 0], [1, 0, 0]]}),
        ("2 4 3\n0 2 3\n0 3 1\n", {"smtx": [[1, 0, 0, 1], [0, 1, 0, 0]]}),
        ("0 1 5 3\n1 2 7 4\n", {"weighted-edges": GRAPH, "dense": [[0, 1, 5, 3], [1, 2, 7, 4]]}),
        ("source,target,Gewicht\n0,1,5\n1,2,7\n", {"edges": GRAPH}),
        ("a,b,c,d\n0,1,5,3\n1,2,7,4\n", {"weighted-edges": GRAPH, "dense": [[0, 1, 5, 3], [1, 2, 7, 4]]}),
        ("gene,s1,s2\n7,0,5\n9,1,0\n", {"labelled-rows": [[0, 5], [1, 0]], "dense": [[7, 0, 5], [9, 1, 0]]}),
        ("gene,s1,s2,s3\n7,0,5,0\n8,0,0,7\n9,0,0,0\n", {"labelled-rows": GRAPH}),
        ("7 0 5 0\n8 0 0 7\n9 0 0 0\n", {"labelled-rows": GRAPH}),
        ("s1 s2 s3\n7 0 5 0\n8 0 0 7\n9 0 0 0\n", {"labelled-rows": GRAPH}),
    ],
)
def test_two_readings_are_named_and_each_way_out_works(read, content, readings):
    with pytest.raises(MatrixError) as refusal:
        read(content)
    for format, expected in readings.items():
        assert f'--format {format} (format="{format}")' in str(refusal.value)
        np.testing.assert_array_equal(read(content, format).toarray(), expected)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("0\t\t2\n1\t\t3\n", "line 1: the second cell is empty"),
        ("0\t1\t2\n\t1\t3\n", "line 2: the first cell is empty"),
        (",1,2\n0,1,3\n", "line 1: the first cell is empty"),
        ("source,target,weight\n0,1,2\n1,2,\n", "line 3: the third cell is empty"),
        ("source,target,weight\n0, ,2 3\n", "line 2: the second cell is empty"),
        ("source,target,weight\n0,1,2,5\n", "line 2: the header has 3 columns, but this line has 4"),
        ("source target\n0 1 5\n1 2 7\n", "line 2: the header has 2 columns, but this line has 3"),
        ("source,target,weight\n0,1,NA\n", "line 2: 'NA' is not a number"),
        ('source,target,weight\n0,1,"2,5"\n', "decimal comma"),
        ("source,target,weight\n0,1,1 000\n", "line 2: '1 000' is not a number"),
        ('source,target,note\n0,1,"open\n1,2,x\n', "line 2: a quote opens and never closes"),
        ("source,source,target\n0,1,2\n", "both 'source' and 'source' could be the source"),
        ("source,target,type\n0,1,directed\n1,2,undirected\n", "line 3: the third cell is 'undirected'"),
        ("0 1 x\n" * 300 + "0 1 2\n", "line 301: the third cell is a number, but text above"),
        ("0 1 NA\n", "'NA' is not a number"),
        ("1O 2\n0 1\n", "line 1: '1O' is not a number"),
        ("0 1 {}\n1 2 {'weight': 2\n", "line 2: expected `source target {attributes}`"),
        ("0 1 {'weight': None}\n", "line 1: 'None' is not a number"),
        ("% asym unweighted\n% 1 2 2\n1 3\n", "line 3: node id 3 is beyond 2"),
        ("# name: A\n# type: sparse matrix\n# nnz: 2\n# rows: 3\n# columns: 3\n1 2 5\n", "truncated"),
        ("# name: A\n# type: diagonal matrix\n# rows: 2\n# columns: 2\n1\n1\n", "save -v7"),
        ("0 0 0 1\n0 0 1 0\n0 0 0\n1 0 0 0\n", "line 3: the first row has 4 columns"),
        ("n/a\t1\n1\t2\n", "line 1: 'n/a' is not a number"),
        ("NA,0,1\n1,2,3\n", "line 1: 'NA' is not a number"),
        ("0,1,\n1,2,3\n", "line 1: the third cell is empty"),
        ("0,0,0,1\n0,0,1,NA\n0,0,0,0\n1,0,0,0\n", "line 2: 'NA' is not a number"),
        (",0,1,2,3\n0,1,2,3,x\n", "line 2: 'x' is not a number"),
        ("1,2,3,4,setosa\n2,3,4,5,setosa\n", "some hold text and none has a name"),
        ("source,target\n", "the table has no rows"),
        ("a,0,1\nb,1,2\n", "line 1: the node 'a' has a name"),
        ("0 1\n1.5 2\n2 3\n", "line 2: a node id must be whole but is 1.5"),
        ("nodes edges\n3 2\n0 1\n1 2\n", "line 1: these name the counts"),
        ("1 3:0.5 7:1\n", "LIBSVM"),
        (",,\n,,\n", "all empty"),
    ],
)
def test_refusals_name_the_cause(read, parser, content, message):
    with pytest.raises(MatrixError, match=re.escape(message)):
        read(content)


WIDE = np.eye(3, 18, 1) * [[5], [7], [0]]
SAMPLES = [f"s{column}" for column in range(18)]


def labelled(header, labels, delimiter=","):
    rows = [[label, *(f"{cell:g}" for cell in row)] for label, row in zip(labels, WIDE, strict=True)]
    return "".join(delimiter.join(map(str, row)) + "\n" for row in [header, *rows] if row)


@pytest.mark.parametrize(
    "content",
    [
        *(labelled([name, *SAMPLES], [413, 7, 90]) for name in ("GeneID", "node", "cell_index", "Sample id")),
        labelled(["GeneID", *SAMPLES], [413.0, 7.0, 90.0]),
        labelled(["", "GeneID", *SAMPLES], ["0,413", "1,7", "2,90"]),
        labelled(["# id", *SAMPLES], [413, 7, 90], " "),
        labelled(["# From a BIOM file\n#OTU ID", *SAMPLES], ["OTU 1", "OTU 2", "OTU 3"], "\t"),
        labelled(["date", *SAMPLES], ["2024-01-01", "2024-01-02", "2024-01-03"]),
        labelled(["gene", *range(1, 19)], ["a", "b", "c"]),
        labelled(SAMPLES, ["a", "b", "c"], " "),
    ],
)
def test_row_labels_that_the_file_states_are_no_data(read, parser, content):
    for format in (None, "dense", "labelled-rows"):
        np.testing.assert_array_equal(read(content, format).toarray(), WIDE)


@pytest.mark.parametrize(
    ("header", "labels", "format"),
    [
        (["gene", *SAMPLES], [413, 7, 90], "labelled-rows"),
        (["gene", *SAMPLES], [413, "TP53", 90], "labelled-rows"),
        (["GeneID", *SAMPLES], [413, 413, 90], "labelled-rows"),
        (["# gene", *SAMPLES], [413, 7, 90], "labelled-rows"),
        ([], ["a", "b", "c"], "labelled-rows"),
        (["gene", *range(2001, 2019)], ["a", "b", "c"], "labelled-table"),
    ],
)
def test_other_row_labels_are_asked_about(read, header, labels, format):
    with pytest.raises(MatrixError, match=f"--format {format} "):
        read(labelled(header, labels))
    np.testing.assert_array_equal(read(labelled(header, labels), format).toarray(), WIDE)


@pytest.mark.parametrize(
    ("name", "first", "format"), [("s99", [3, 1, 2], None), ("x", [0, 0, 2], None), ("x", [3, 1, 2], "dense")]
)
def test_a_first_column_of_data_stays(read, name, first, format):
    matrix = read(labelled([name, *SAMPLES], first), format)
    np.testing.assert_array_equal(matrix.toarray(), np.column_stack([first, WIDE]))


@pytest.mark.parametrize(
    ("content", "format", "expected"),
    [
        ("row,col,value\n0,1,5\n1,2,7\n", "triplets", GRAPH[:2]),
        ("0,1,5\n1,2,7\n2,2,0\n", "triplets", GRAPH),
        ("i,j,x\n1,2,5\n2,3,7\n", "triplets-from-1", GRAPH[:2]),
        ("1 2 5\n2 3 7\n", "edges-from-1", GRAPH),
        ("# Nodes: 3 Edges: 1\n1 2\n", "edges-from-1", [[0, 1, 0], [0, 0, 0], [0, 0, 0]]),
        ("% bip unweighted\n% 1 1 3\n1 2\n", "edges-from-1", [[0, 1, 0]]),
        ("1 2\n2 3\n", "undirected-edges-from-1", MIRRORED),
        ("1 2 5 9\n2 3 7 9\n", "weighted-edges-from-1", GRAPH),
        ("0 1 0.5 9\n", "edges", [[0, 0.5], [0, 0]]),
    ],
)
def test_a_format_gives_the_shape_and_the_first_index(read, parser, content, format, expected):
    assert read(content, format).toarray().tolist() == expected


def test_ids_in_a_later_column_are_not_taken_for_data(read):
    content = "s1,s2,GeneID\n0.5,0,413\n0,1.5,7\n"
    with pytest.raises(MatrixError, match="put 'GeneID' first if it labels the rows"):
        read(content)
    assert read(content, "dense").toarray().tolist() == [[0.5, 0, 413], [0, 1.5, 7]]


def test_an_index_below_the_first_is_refused(read):
    with pytest.raises(MatrixError, match="line 2: node id 0 is outside the limit of 1 to"):
        read("1 2 5\n0 3 7\n", "triplets-from-1")


@pytest.mark.parametrize("format", ["edges", "edges-from-1", "triplets"])
@pytest.mark.parametrize("content", ["1 1 2 0.5\n2 3 1 1.5\n", "1 1 2 4\n2 3 1 6\n", "p,q,m,z\n1,1,2,4\n"])
def test_a_tensors_third_index_is_no_weight(read, content, format):
    with pytest.raises(MatrixError, match=r"third index of a tensor.*Matrix Market.*--format weighted-edges"):
        read(content, format)


def test_a_format_cannot_overrule_the_file(read):
    for content in (writers.coordinate(np.eye(2)), writers.mat({"A": np.eye(2)})):
        with pytest.raises(MatrixError, match="the format edges does not apply"):
            read(content, "edges")
    with pytest.raises(MatrixError, match="format is 'csv', but must be auto or one of edges"):
        read("0,1\n", "csv")


@pytest.mark.parametrize("delimiter", [" ", ","])
def test_random_tables_are_read_right_or_refused(read, delimiter):
    rng = np.random.default_rng(0)
    refused = 0
    for _ in range(150):
        size = rng.integers(4, 25)
        dense = rng.integers(1, 9, (size, size)) * (rng.random((size, size)) < rng.uniform(0.1, 0.6))
        dense[-1, 0] = 1
        edges = rng.permutation(np.column_stack([*dense.nonzero(), dense[dense.nonzero()]]))
        for table, expected in ((dense, dense), (edges, dense), (edges[:, :2], dense != 0)):
            try:
                matrix = read("".join(delimiter.join(map(str, row)) + "\n" for row in table))
            except MatrixError as error:
                assert "--format" in str(error)
                refused += 1
            else:
                np.testing.assert_array_equal(matrix.toarray(), expected)
    assert refused < 20
