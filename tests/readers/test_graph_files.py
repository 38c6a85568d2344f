"""Chips and problems as networkx, dimod and people write them."""

import json
import pickle
from pathlib import Path

import dimod
import dwave.graphs
import networkx as nx
import pytest
from dimod.serialization import coo

from dwave_lcge import read_graph
from dwave_lcge.readers.problem_files import read_problem
from tests.helpers import broken_graph, shared


def text_writer(convert):
    """Return a writer that saves the text which ``convert`` makes of a graph."""
    return lambda graph, path: Path(path).write_text(convert(graph))


def build_bqm(graph):
    return dimod.generators.uniform(graph, "SPIN", low=0.1, seed=1)


WRITERS = {
    "graphml": nx.write_graphml,
    "gexf": nx.write_gexf,
    "gml": nx.write_gml,
    "pajek": nx.write_pajek,
    "adjlist": nx.write_adjlist,
    "multiline": nx.write_multiline_adjlist,
    "edgelist": nx.write_edgelist,
    "edgelist.gz": nx.write_edgelist,
    "node-link": text_writer(lambda g: json.dumps(nx.node_link_data(g, edges="links"))),
    "node-edge": text_writer(lambda g: json.dumps(nx.node_link_data(g, edges="edges"))),
    "adjacency": text_writer(lambda g: json.dumps(nx.adjacency_data(g))),
    "cytoscape": text_writer(lambda g: json.dumps(nx.cytoscape_data(g))),
    "dict-of-lists": text_writer(lambda g: json.dumps(nx.to_dict_of_lists(g))),
    "pairs": text_writer(lambda g: json.dumps(list(g.edges))),
    "printed": text_writer(lambda g: str(list(g.edges))),
    "serializable": text_writer(lambda g: json.dumps(build_bqm(g).to_serializable())),
    "fenced": text_writer(lambda g: f"```json\n{json.dumps(nx.to_dict_of_lists(g))}\n```\n"),
    "commented": text_writer(lambda g: f"// saved by hand\n{json.dumps({'edges': list(g.edges)})}"),
    "bqm": lambda g, path: Path(path).write_bytes(build_bqm(g).to_file().read()),
}
IN_NUMBERS = {
    "coo": text_writer(lambda g: coo.dumps(build_bqm(g), vartype_header=True)),
    "floats": text_writer(
        lambda g: json.dumps({"edges": [[float(u), float(v)] for u, v in g.edges]})
    ),
}


def read_problem_graph(path):
    graph = nx.Graph(read_problem(path))
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    return graph


def assert_same(graph, expected):
    assert set(graph) == set(expected)
    assert nx.utils.edges_equal(graph.edges, expected.edges)


@pytest.mark.parametrize("name", WRITERS | IN_NUMBERS)
def test_a_chip_in_each_format(name):
    chip = nx.Graph(broken_graph("zephyr", [2], 0.05, 0.02).edges)
    (WRITERS | IN_NUMBERS)[name](chip, name)
    found = read_graph(name)
    assert_same(found, chip)
    assert (found.graph["family"], found.graph["rows"]) == ("zephyr", 2)


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("label", [int, "x{}".format], ids=["numbers", "names"])
def test_a_problem_in_each_format(name, label):
    problem = nx.relabel_nodes(nx.Graph(nx.petersen_graph().edges), label)
    WRITERS[name](problem, name)
    assert_same(read_problem_graph(name), problem)


@pytest.mark.parametrize(
    ("content", "variables", "edges"),
    [
        ("c a graph\np edge 4 2\ne 1 2\ne 2 3\n", [1, 2, 3, 4], [(1, 2), (2, 3)]),
        ("4 2\n1 2 1\n2 3 -1\n", [1, 2, 3, 4], [(1, 2), (2, 3)]),
        ("4 2 \r\n1 2 1\r\n2 3 -1\r\n\r\n", [1, 2, 3, 4], [(1, 2), (2, 3)]),
        ("3 3\n1 1 -5\n1 2 7\n3 3 2\n", [1, 2, 3], [(1, 2)]),
        ("# vartype=BINARY\n0 0 1.5\n0 1 -2\n7 7 1e-3\n", [0, 1, 7], [(0, 1)]),
        ("p qubo 0 3 2 1\n0 0 1\n2 2 1\n0 2 -1\n", [0, 2], [(0, 2)]),
        ("0 1\n1 2\n", [0, 1, 2], [(0, 1), (1, 2)]),
        (
            'source,target,weight\n"Ulm, Donau",Köln,2\n',
            ["Ulm, Donau", "Köln"],
            [("Ulm, Donau", "Köln")],
        ),
        ("{('a', 'a'): 1, ('a', 'b'): -2.0}", ["a", "b"], [("a", "b")]),
    ],
)
def test_problems_as_people_save_them(content, variables, edges):
    Path("problem").write_bytes(content.encode())
    expected = nx.empty_graph(variables)
    expected.add_edges_from(edges)
    assert_same(read_problem_graph("problem"), expected)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("4 3\n1 2 1\n2 3 1\n", "promises 3 entries, and the file has 2"),
        ("p edge 2 1\ne 1 5\n", "line 2: .* not within the header's 2 variables"),
        ("p cnf 2 1\n1 -2 0\n", "clauses"),
        ("a b\nb c d e\n", "line 2: expected two variables"),
        ("source,weight\nUlm,2.5\nBonn,1\n", "line 1: the header has only one column"),
        ("```\na b\nb c d e\n```", "line 3: expected two variables"),
        ("p edge 999999999999 0\n", "too large"),
        ("<graphml><graph", "not valid as GraphML"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><graphml/>', "DOCTYPE"),
    ],
)
def test_bad_problems_name_the_file_and_the_cause(content, cause):
    Path("bad.txt").write_text(content)
    with pytest.raises(ValueError, match=rf"bad\.txt: .*{cause}"):
        read_problem("bad.txt")


@pytest.mark.parametrize("read", [read_graph, read_problem])
def test_nothing_in_a_file_is_run(read):
    class Marker:
        def __reduce__(self):
            return open, ("marker", "w")

    Path("printed.txt").write_text("{'qubits': open('marker', 'w'), 'couplers': []}")
    Path("graph.pickle").write_bytes(pickle.dumps(Marker()))
    for name in ("printed.txt", "graph.pickle"):
        with pytest.raises(ValueError, match=name):
            read(name)
    assert not Path("marker").exists()


@pytest.mark.parametrize("name", ["graphml", "gexf", "gml", "node-link", "bqm", "edgelist"])
def test_the_size_limits_hold_in_every_format(monkeypatch, name):
    WRITERS[name](nx.path_graph(12), name)
    monkeypatch.setattr("dwave_lcge.readers.limits.MAX_QUBITS", 10)
    with pytest.raises(ValueError, match="too large"):
        read_problem(name)


@pytest.mark.parametrize(
    "name",
    [
        "biases-on-the-diagonal.csv",
        "model.coo",
        "nodes-and-edges.json",
        "node-link.json",
        "graph.graphml",
        "printed-properties.txt",
        "nested-properties.json",
        "broken-with-notes.csv",
    ],
)
def test_the_shared_files(name):
    given = {"broken_qubits" if "broken" in name else "path": shared(f"files/{name}")}
    expected = dwave.graphs.chimera_graph(2, 2, 2)
    expected.remove_node(3)
    assert_same(read_graph(**given, topology="chimera:2,2,2"), expected)
