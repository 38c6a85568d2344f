"""A problem file is read rightly or refused, and never misread in silence."""

import bz2
import csv
import json
import lzma
import tracemalloc
import zipfile
from pathlib import Path

import dimod
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse
from dimod.serialization import coo
from hypothesis import given, settings
from hypothesis import strategies as st

from dwave_lcge.readers.problem_files import read_problem, read_problem_file
from dwave_lcge.support import textfiles
from tests.cli.helpers import run, run_json
from tests.helpers import shared


def content_of(edges):
    """Return the sets of variables and of edges as text, which is all that some formats keep."""
    edges = [(str(u), str(v)) for u, v, *_ in edges]
    return {v for edge in edges for v in edge}, {frozenset(e) for e in edges if e[0] != e[1]}


def content_of_graph(graph):
    return content_of([*graph.edges, *((node, node) for node in graph)])


def save(content, name="problem"):
    """Write text or bytes to a file, and return its name."""
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return name


def text_writer(convert):
    """Return a writer that saves the text which ``convert`` makes of a graph."""
    return lambda graph, path: Path(path).write_text(convert(graph), encoding="utf-8")


def binary_writer(write):
    """Return a writer that gives ``write`` an open binary file and the graph."""

    def write_to_path(graph, path):
        with open(path, "wb") as file:
            write(file, graph)

    return write_to_path


def build_bqm(graph):
    biases = {(u, v): weight for u, v, weight in graph.edges(data="weight")}
    return dimod.BQM(dict.fromkeys(graph, -1), biases, 0, "BINARY")


def upper_triangle(graph):
    """Return the graph's QUBO as an upper triangular matrix, with -1 on its diagonal."""
    return np.triu(nx.to_numpy_array(graph)) - np.eye(len(graph))


frame = nx.to_pandas_adjacency
table = nx.to_pandas_edgelist
# Writers by what their files keep: every variable, only those with an edge, or only their numbers.
WITH_LABELS = {
    "graphml": nx.write_graphml,
    "gexf": nx.write_gexf,
    "gml": lambda g, path: nx.write_gml(g, path, stringizer=str),
    "pajek": nx.write_pajek,
    "adjacency list": nx.write_adjlist,
    "multiline": nx.write_multiline_adjlist,
    "node-link": text_writer(lambda g: json.dumps(nx.node_link_data(g, edges="links"))),
    "dict of lists": text_writer(lambda g: str(nx.to_dict_of_lists(g))),
    "dict of dicts": text_writer(lambda g: str(nx.to_dict_of_dicts(g))),
    "bqm": binary_writer(lambda file, g: file.write(build_bqm(g).to_file().read())),
    "serializable": text_writer(lambda g: json.dumps(build_bqm(g).to_serializable())),
    "printed model": text_writer(lambda g: str(build_bqm(g))),
    "printed qubo": text_writer(lambda g: str(build_bqm(g).to_qubo())),
    "printed ising": text_writer(lambda g: str(build_bqm(g).to_ising())),
    "lp": text_writer(lambda g: dimod.lp.dumps(dimod.CQM.from_bqm(build_bqm(g)))),
    "frame": lambda g, path: frame(g).to_csv(path),
    "frame, no index": lambda g, path: frame(g).to_csv(path, index=False),
    "frame, german": lambda g, path: frame(g).to_csv(path, sep=";", decimal=","),
    "frame, tabs": lambda g, path: frame(g).astype(int).to_csv(path, sep="\t"),
    "frame, json": lambda g, path: frame(g).to_json(path),
    "frame, split": lambda g, path: frame(g).to_json(path, orient="split"),
    "frame, records": lambda g, path: frame(g).to_json(path, orient="records"),
}
EDGES_ALONE = {
    "edge list": nx.write_edgelist,
    "bare edges": lambda g, path: nx.write_edgelist(g, path, data=False),
    "commas": lambda g, path: nx.write_edgelist(g, path, delimiter=",", data=False),
    "weighted": nx.write_weighted_edgelist,
    "printed edges": text_writer(lambda g: str(list(g.edges))),
    "json edges": text_writer(lambda g: json.dumps(list(g.edges))),
    "table": lambda g, path: table(g).to_csv(path),
    "table, no index": lambda g, path: table(g).to_csv(path, index=False),
    "table, json": lambda g, path: table(g).to_json(path),
    "table, records": lambda g, path: table(g).to_json(path, orient="records"),
}
NUMBERED = {
    "savetxt": lambda g, path: np.savetxt(path, upper_triangle(g)),
    "savetxt, csv": lambda g, path: np.savetxt(path, nx.to_numpy_array(g), "%d", ","),
    "npy": binary_writer(lambda file, g: np.save(file, upper_triangle(g))),
    "npz": binary_writer(lambda file, g: np.savez_compressed(file, Q=upper_triangle(g), offset=1)),
    "json matrix": text_writer(lambda g: json.dumps(upper_triangle(g).tolist())),
    "printed array": text_writer(lambda g: str(upper_triangle(g))),
    "repr of array": text_writer(lambda g: repr(upper_triangle(g))),
    "sparse": binary_writer(
        lambda file, g: scipy.sparse.save_npz(file, nx.to_scipy_sparse_array(g))
    ),
    "mtx": binary_writer(lambda file, g: scipy.io.mmwrite(file, nx.to_scipy_sparse_array(g))),
    "dense mtx": binary_writer(lambda file, g: scipy.io.mmwrite(file, upper_triangle(g))),
    "sparse6": nx.write_sparse6,
    "graph6": nx.write_graph6,
    "coo": text_writer(lambda g: coo.dumps(build_bqm(g))),
}
WRITERS = WITH_LABELS | EDGES_ALONE | NUMBERED
AWKWARD = [
    *["u", "v", "source", "target", "q0", "q1", "x", "p", "e", "weight", "edges", "h", "J"],
    *["New York", "a,b", "a;b", "#1", "a#b", "%", 'say "hi"', "it's", "Köln", "007", "1.5"],
    *["x[0]", "x_1", "nan", 0, 1, 2, 3, 17, -4, (0, 1), (1, 0), ("a", 2)],
]


GUROBI = """\\ Model small
Minimize
  - x[0,1] + 3 Constant + [ 2 x[0,1] * x[1] + 2 x[1] ^2 ] / 2
Subject To
Bounds
 Constant = 1
Binaries
 x[0,1] x[1]
End
"""
QPLIB = "small\nQBN\nmaximize\n3 # variables\n1\n2 1 -4.5\n0.0\n1\n3 1.0\n0.0\n1e30\n"
MTX = "%%MatrixMarket matrix {}\n"


def weighted(graph):
    """Give the graph's edges three different weights in turn, and return it."""
    for index, (_, _, data) in enumerate(graph.edges(data=True)):
        data["weight"] = [2, -1, 1.5][index % 3]
    return graph


def written(graph, name):
    """Write the file "problem" with the named writer, and return the content that it keeps."""
    graph = nx.convert_node_labels_to_integers(graph) if name in NUMBERED else graph
    WRITERS[name](graph, "problem")
    return content_of(graph.edges) if name in EDGES_ALONE else content_of_graph(graph)


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("label", [int, "x{}".format], ids=["numbers", "names"])
def test_each_writers_file_is_read(name, label):
    if (name, label) == ("lp", int):
        label = "n{}".format  # the format has no numbers as names
    graph = weighted(nx.relabel_nodes(nx.petersen_graph(), label))
    held = written(graph, name)
    assert content_of(read_problem("problem")) == held


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", WRITERS)
@settings(max_examples=40)
@given(
    labels=st.lists(st.sampled_from(AWKWARD), min_size=4, max_size=9, unique=True),
    seed=st.integers(0, 999),
)
def test_awkward_labels_come_back_or_are_refused(name, labels, seed):
    graph = nx.gnm_random_graph(len(labels), len(labels), seed)
    graph = weighted(nx.relabel_nodes(graph, dict(enumerate(labels))))
    try:
        held = written(graph, name)
    except (ValueError, TypeError, KeyError, nx.NetworkXError):
        return  # the writer itself refuses such labels
    try:
        found = read_problem("problem")
    except ValueError as error:
        assert str(error).startswith("problem: ")
    else:
        assert content_of(found) == held or is_spoilt_by_its_writer(name, labels)


def is_spoilt_by_its_writer(name, labels):
    """Tell whether a label went in unquoted where it reads as a comment, or as two cells."""
    if name not in ("weighted", "bare edges", "frame, no index", "table, no index"):
        return False
    if any(line.startswith(("#", "%")) for line in Path("problem").read_text("utf-8").splitlines()):
        return True
    has_spaces = name in ("weighted", "bare edges") and any(" " in str(label) for label in labels)
    return has_spaces and bool(read_problem_file("problem").title_lines)  # which the report names


def test_edges_with_numbers_as_labels_are_no_titles_of_a_matrix():
    edges = [(0, "v"), (0, "u"), (0, -4), ("u", -4)]
    found = read_problem(save("0 v 2\n0 u -1\n0 -4 1.5\nu -4 2\n"))
    assert content_of(found) == content_of(edges)


def test_a_table_whose_index_is_no_list_is_refused():
    with pytest.raises(ValueError, match="the index of a table"):
        read_problem(save('{"columns": ["a"], "data": [[1]], "index": 5}'))


def test_an_empty_tuple_is_a_label_and_no_term():
    assert content_of(read_problem(save("[[[], 1.5]]"))) == content_of([((), 1.5)])


@pytest.mark.parametrize("folder", ["problem-files", "awkward-files"])
def test_the_shared_files(folder):
    for row in csv.DictReader(shared(f"{folder}/index.csv").read_text().splitlines()):
        try:
            variables, edges = content_of(read_problem(shared(f"{folder}/{row['file']}")))
        except ValueError as error:
            assert row["or_refuse"], error
            assert row["or_refuse"].split(" ", 1)[1].removeprefix("its ") in str(error)
        else:
            assert [str(len(variables)), str(len(edges))] == [row["variables"], row["edges"]], row


@pytest.mark.parametrize(
    ("content", "edges", "titles", "headers"),
    [
        ("row,col,value\n0,0,-5\n0,1,7\n", [(0, 1)], (), (1,)),
        ("My graph\n\nfrom_city;to_city\nUlm;Bonn\n", [("Ulm", "Bonn")], (1,), (3,)),
        ("Made on Monday\n0 1\n1 2\n", [(0, 1), (1, 2)], (1,), ()),
        (
            "K\u00f6ln Ulm\nKo\u0308ln Bonn\n",
            [("Ko\u0308ln", "Ulm"), ("Ko\u0308ln", "Bonn")],
            (),
            (),
        ),
        (",source,target,w\n0,0,2,2\n1,2,4,1\n2,4,6,1\n", [(0, 2), (2, 4), (4, 6)], (), (1,)),
        ("a #1 {}\n007 #1 {}\n", [("a", "#1"), ("007", "#1")], (), ()),
        ("0 1#one\n1 2 //two\n", [(0, 1), (1, 2)], (), ()),
        ("q0 q1\nq2 q3\n", [("q0", "q1"), ("q2", "q3")], (), ()),
        ("(0, 0) (0, 1) {}\n", [((0, 0), (0, 1))], (), ()),
        ("x_0,0 x_0,1\nx_0,1 x_1,1\n", [("x_0,0", "x_0,1"), ("x_0,1", "x_1,1")], (), ()),
        ("% a ring\n4 4\n2 4\n1 3\n2 4\n1 3\n", [(1, 2), (2, 3), (3, 4), (1, 4)], (), (2,)),
        ("3 1 011\n7 3 9\n7\n7 1 9\n", [(1, 3), (2, 2)], (), (1,)),
        ("p edge 3 2\ne 1 2\ne 2 1\ne 2 3\ne 3 2\n", [(1, 2), (2, 3)], (), (1,)),
        ("p edge 3 4\ne 1 2\ne 2 3\n", [(1, 2), (2, 3)], (), (1,)),
        (",a,b,c,note\na,0,1,0,big one\nb,1,0,0,\nc,0,0,0,x\n", [("a", "b"), ("c", "c")], (), (1,)),
        ("a,b,c,name\n0,1,0,a\n1,0,0,b\n0,0,0,c\n", [("a", "b"), ("c", "c")], (), (1,)),
        ("a,0,1,0\nb,1,0,0\nc,0,0,0\n,a,b,c\n", [("a", "b"), ("c", "c")], (), (4,)),
        ("Minimize\n obj: [x*y+y*z]/2\nBinary\n x y z\nEnd\n", ["xy", "yz"], (), ()),
        (GUROBI, [("x[0,1]", "x[1]")], (), ()),
        (QPLIB, [(1, 2), (3, 3)], (), ()),
        ("((0, 1), (1, 2))", [(0, 1), (1, 2)], (), ()),
        ("{(0, 1): {'weight': 1}}", [(0, 1)], (), ()),
        ("(0, 1)\n(1, 2)\n", [(0, 1), (1, 2)], (), ()),
        ("(0, 1), (1, 2), (2, 0)", [(0, 1), (1, 2), (2, 0)], (), ()),
        ("0 1 # first\n#1 3\n1 2\n", [(0, 1), (1, 2)], (), ()),
        ("A title\nedges = [(0, 1),\n (1, 2)]", [(0, 1), (1, 2)], (1,), ()),
        ("Q\n,b,a\na,3,\nb,,\n", [("a", "b")], (1,), (2,)),
        ("2\n1 0\n5 1\n", [(0, 1)], (), (1,)),
        ("1\n2 1\n1 2 -3\n", [(1, 2)], (), (1, 2)),
        ("h = {'a': 1}\nJ = {('a', 'b'): 2}", [("a", "b")], (), ()),
        ("defaultdict(<class 'int'>, {(0, 1): 2})", [(0, 1)], (), ()),
        ('{"(0, 1)": 2, "1,2": 1}', [(0, 1), (1, 2)], (), ()),
    ],
)
def test_every_line_is_accounted_for(content, edges, titles, headers):
    reading = read_problem_file(save(content))
    assert content_of(reading.edges) == content_of(edges)
    assert (reading.title_lines, reading.header_lines) == (titles, headers)


@pytest.mark.parametrize(
    ("content", "sizes"),
    [
        ("0,1,1\n1,0,1\n1,1,1\n", {"edges": (2, 1), "matrix": (3, 3)}),
        ("1,2,3\n4,5,6\n7,8,9\n", {"edges": (6, 3), "matrix": (3, 3)}),
        ("3 2\n1 2\n1 3\n", {"edges": (3, 3), "biqmac": (3, 2)}),
        ("s 0\n0 1\n1 2\n", {"edges": (4, 3), "table": (3, 2)}),
        ("home,away\nUlm,Bonn\nBonn,Kiel\n", {"edges": (5, 3), "table": (3, 2)}),
    ],
)
def test_two_plausible_readings_are_refused_and_format_decides(content, sizes):
    with pytest.raises(ValueError, match="ambiguous") as refusal:
        read_problem(save(content))
    for name, size in sizes.items():
        assert f"--format {name}" in str(refusal.value)
        assert tuple(map(len, content_of(read_problem("problem", name)))) == size


def test_a_suffix_or_a_banner_is_evidence():
    rows = "0 1 1\n1 0 1\n1 1 1\n"
    for name in (save(rows, "model.coo"), save(f"# vartype=SPIN\n{rows}")):
        assert read_problem_file(name).format == "edges"
    with pytest.raises(ValueError, match="Matrix Market"):
        read_problem(save("3 3 1\n1 2 1\n", "model.mtx"))


LP = "Minimize\n obj: a + [ 2 a * b ] / 2\nSubject To\n{}Binary\n a {}\nEnd\n"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("{(0, 1, 2): 1}", "not quadratic"),
        ("0 1 1\n0 1 2 -1\n", "not quadratic"),
        ("i,j,k,value\n0,1,2,5\n", "not quadratic"),
        (LP.format(" c: a + b <= 1\n", "b"), "has constraints"),
        (LP.format("", ""), "'b' is not binary|not valid as an LP"),
        ("2\n2 1\n1 2 1\n2 1\n1 2 5\n", "several problems"),
        ('{"Q": [[0, 1], [0, 0]], "other": [[1, 1], [0, 0]]}', "several problems"),
        ('[{"Q": [[0, 1], [0, 0]]}, {"Q": [[1]]}]', "several problems"),
        ("p edge 2 1\ne 1 2\np edge 2 1\ne 1 2\n", "several problems"),
        ("1,2,3,4,5\n6,7,8,9,0\n", "not square, but 2 by 5"),
        ("[[1, 2, 3, 4], [5, 6, 7, 8]]", "not square"),
        ("0 1 -1\n0 -1\n1 2 1\n", "mixed widths"),
        ("0 1\n1 2.5\n2 3\n", "line 2: '2.5' is not a variable"),
        ("row,col,value\nn/a,0,-5\n0,1,7\n1,2,7\n2,3,9\n", "line 2: 'n/a' is not a variable"),
        ("row,col,value\n-,-,kg\n0,1,7\n1,2,7\n", "line 2: '-' is not a variable"),
        ("0 1\n1 2\nabout 3\n", "line 3: 'about' is the only variable that is no number"),
        ("n/a,2,0,0\n0,1,2,0\n0,0,1,2\n0,0,0,1\n", "line 1: expected a row of numbers"),
        (MTX.format("array real symmetric") + "3 3\n1\n1\n1\n", "incomplete"),
        (MTX.format("array real general") + "0 0\n1\n", "empty"),
        (MTX.format("coordinate real general") + "3 3 1\n1 2 1\n2 3 1\n", "too long"),
        (MTX.format("coordinate real general") + "3 3 1\n1 2 0,5\n", "line 3.*comma"),
        (MTX.format("coordinate integer general") + "3 3 1\n1 2 0.5\n", "a whole number"),
        (MTX.format("coordinate real general") + "3 3 1\n1 2\n", "two indices and a number"),
        ("p edge 4 1\ne 1 2\ne 2 3\n", "promises 1 entries"),
        ("p edge 3 2\ne 1 2\n", "promises 2 entries"),
        ("6 6\n2 6\n1 3\n2 4\n3 5\n", "METIS"),
        (QPLIB.replace("QBN", "QBL"), "has constraints"),
        (QPLIB.replace("QBN", "QCN"), "not binary"),
        (QPLIB.replace("\n1\n2", "\n2\n2"), "line 7: by the counts"),
        (GUROBI.replace("* x[1]", "* x[1] * y"), r"x\[0,1\] \* x\[1\] \* y is a cubic"),
        ("0,1,0,0,a\n1,0,0,0,b\n0,0,0,1,c\n0,0,1,0,d\n", "last column of the matrix"),
        ("[[" + "[" * 400 + "]" * 400 + ", 1]]", "nested too deeply"),
        ("0,1,1\n1,0,1\n1,1,1\n", "Only the second has the edge 0 - 2"),
        ("a b\n#c d\nb c\n", "line 2 is ambiguous"),
        ("%%MatrixMarket matrix coordinate real general\n9 9 99999999999\n", "too short"),
    ],
)
def test_what_is_no_problem_is_refused_by_its_name(content, cause):
    with pytest.raises(ValueError, match=cause) as refusal:
        read_problem(save(content))
    assert "qubit" not in str(refusal.value)


@pytest.mark.parametrize("pack", [lzma.compress, bz2.compress])
@pytest.mark.parametrize("name", ["npy", "sparse", "frame", "lp"])
def test_any_format_may_be_packed_within_the_limit(monkeypatch, pack, name):
    held = written(weighted(nx.relabel_nodes(nx.wheel_graph(40), "x{}".format)), name)
    size = Path("problem").stat().st_size
    assert content_of(read_problem(save(pack(Path("problem").read_bytes())))) == held
    monkeypatch.setattr(textfiles, "MAX_BYTES", size - 1)
    with pytest.raises(ValueError, match="larger than the limit"):
        read_problem("problem")


@pytest.mark.parametrize("name", WRITERS)
def test_the_limit_on_variables_holds_in_every_format(monkeypatch, name):
    written(weighted(nx.relabel_nodes(nx.path_graph(12), "x{}".format)), name)
    monkeypatch.setattr("dwave_lcge.readers.limits.MAX_QUBITS", 10)
    with pytest.raises(ValueError, match="too large"):
        read_problem("problem")


def test_arrays_are_never_unpickled_or_inflated(monkeypatch):
    np.save("objects.npy", np.array([{}], dtype=object))
    with pytest.raises(ValueError, match="pickled"):
        read_problem("objects.npy")
    with zipfile.ZipFile("book.xlsx", "w") as archive:
        archive.writestr("sheet.xml", "")
    with pytest.raises(ValueError, match="save the sheet as CSV"):
        read_problem("book.xlsx")
    np.savez_compressed("zeros.npz", np.zeros((300, 300)))
    monkeypatch.setattr(textfiles, "MAX_BYTES", 100_000)
    with pytest.raises(ValueError, match="larger than the limit"):
        read_problem("zeros.npz")


def test_the_command_says_how_it_read_the_file():
    pd.DataFrame({"source": [0, 1], "target": [1, 2]}).to_csv("edges.csv", index=False)
    save("Two edges\n" + Path("edges.csv").read_text(), "edges.csv")
    embed = "embed edges.csv --mock chimera:2 -o chains.json"
    assert "an edge list with a header; title on line 1; header on line 2" in run(embed).stdout
    verify = "verify chains.json --mock chimera:2 --problem"
    read_as = run_json(f"{verify} edges.csv")["read_as"]
    assert (read_as["format"], read_as["title_lines"], read_as["edges"]) == ("table", [1], 2)
    save("0,1,0\n1,0,1\n0,1,0\n", "small.csv")
    assert run_json(f"{verify} small.csv --format matrix")["valid"]
    assert run_json("embed small.csv --mock chimera:2 --format edges")["variables"] == 2
    save("Ulm Bonn\nULM Kiel\nKiel Bonn\n")
    assert "'ULM' and 'Ulm' are taken for two" in run("embed problem --mock chimera:2").stdout


@pytest.mark.parametrize("names", [("i", "j", "Jij"), ("rows", "cols", "data"), ("a", "b", "c")])
def test_three_vectors_are_edges(names):
    np.savez("edges.npz", **dict(zip(names, ([0, 0, 4], [0, 1, 1], [1.5, 2, 0]), strict=True)))
    assert content_of(read_problem("edges.npz")) == content_of([(0, 1), (1, 4)])


@pytest.mark.parametrize("packing", [zipfile.ZIP_BZIP2, zipfile.ZIP_DEFLATED])
def test_a_member_that_lies_about_its_size_is_not_unpacked(packing):
    with zipfile.ZipFile("liar.npz", "w", packing) as archive:
        archive.writestr("Q.npy", bytes(10**7))
        archive.filelist[0].file_size = 100
    tracemalloc.start()
    with pytest.raises(ValueError, match=r"without limit|CRC"):
        read_problem("liar.npz")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3e6


@pytest.mark.parametrize(
    ("name", "reader"),
    [
        ("bare edges", "choice.choose_reading"),
        ("weighted", "choice.choose_reading"),
        ("table", "choice.choose_reading"),
        ("savetxt", "choice.choose_reading"),
        ("json edges", "documents.read_array"),
        ("lp", "lp.reading_as"),
        ("graph6", "choice.edges_from_graph"),
    ],
)
def test_the_limits_hold_before_a_reader_spends_memory(monkeypatch, name, reader):
    label = "x{}".format if name == "lp" else int
    written(weighted(nx.relabel_nodes(nx.complete_graph(60), label)), name)
    monkeypatch.setattr("dwave_lcge.readers.limits.MAX_QUBITS", 1000)
    monkeypatch.setattr("dwave_lcge.readers.limits.MAX_COUPLERS", 1000)
    monkeypatch.setattr(textfiles, "MAX_ITEMS", 3000 if name == "savetxt" else 10**6)
    monkeypatch.setattr("dwave_lcge.readers.problem_files.edge_lists._MIN_COUNTED_LENGTH", 5000)
    monkeypatch.setattr(f"dwave_lcge.readers.problem_files.{reader}", None)
    with pytest.raises(ValueError, match="too large"):
        read_problem("problem")


@pytest.mark.parametrize(
    "name",
    [
        "bqm",
        "serializable",
        "printed qubo",
        "lp",
        "graphml",
        "weighted",
        "table",
        "npy",
        "savetxt",
        "coo",
    ],
)
def test_the_couplings_keep_their_sizes(name):
    graph = weighted(nx.relabel_nodes(nx.wheel_graph(7), "x{}".format))
    written(graph, name)
    found = [bias for (u, v), bias in read_problem_file("problem").biases().items() if u != v]
    assert sorted(found) == sorted(weight for *_, weight in graph.edges(data="weight"))
