"""A chip's file is read however it was saved, or refused with its name and the cause."""

import doctest
import gzip
import json
import pickle
from pathlib import Path
from unittest.mock import Mock

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dwave_lcge import read_graph
from dwave_lcge.readers import chips
from dwave_lcge.support import textfiles
from dwave_lcge.testing import mock_sampler
from tests.helpers import graph_of, properties_of, write_json

MOCK = mock_sampler("pegasus:2", 0.1, broken_couplers=0.05)
PROPERTIES = properties_of(MOCK, "Lab_1")
EDGES = list(MOCK.edgelist)

savings = st.tuples(
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"]),
    st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    st.booleans(),
)


def save(text, saving=("utf-8", "\n", False)):
    """Write the file "chip" with an encoding, a line end and perhaps gzip, and return its name."""
    encoding, newline, zipped = saving
    data = text.replace("\n", newline).encode(encoding)
    Path("chip").write_bytes(gzip.compress(data) if zipped else data)
    return "chip"


def assert_is_the_mock(graph):
    assert nx.utils.nodes_equal(graph.nodes, MOCK.nodelist)
    assert nx.utils.edges_equal(graph.edges, graph_of(MOCK).edges)


@given(
    st.sampled_from(
        [
            PROPERTIES,
            PROPERTIES | {"topology": {"type": "PEGASUS", "shape": [2]}},
            PROPERTIES | {"couplers": EDGES + [edge[::-1] for edge in EDGES]},
            {"child_properties": PROPERTIES},
            {"id": "Lab_1", "properties": PROPERTIES},
            [{"id": "hybrid", "properties": {}}, {"id": "Lab_1", "properties": PROPERTIES}],
        ]
    ),
    st.sampled_from([None, 2]),
    savings,
)
def test_json_however_it_was_saved(document, indent, saving):
    graph = read_graph(save(json.dumps(document, indent=indent), saving))
    assert_is_the_mock(graph)
    assert graph.graph["chip_id"] == "Lab_1"


@given(
    st.sampled_from([" ", "\t", ",", ", ", ";"]),
    st.sampled_from(["", "Couplers of Lab 1\n", "# 40 qubits\n", "2026 calibration\n"]),
    st.sampled_from([[], ["-0.5"], ["1"]]),
    st.randoms(use_true_random=True),
    savings,
)
def test_edge_lists_however_they_were_saved(separator, title, weight, random, saving):
    edges = [random.sample(edge, 2) for edge in EDGES + EDGES[:5]]
    random.shuffle(edges)
    header = ["u", "v", "weight"] if weight else ["u", "v"]
    rows = [header] + [[*map(str, edge), *weight] for edge in edges]
    text = title + "\n".join(map(separator.join, rows))
    assert_is_the_mock(read_graph(save(text, saving), topology="Pegasus:2"))


@pytest.mark.parametrize(
    "text",
    [
        "\n".join(f"{u} {v}" for u, v in EDGES),
        "\n".join(f"{u} {v} {{}}" for u, v in EDGES),
        "\n".join(f"{u} {v}  # checked" for u, v in EDGES),
        "\n".join(f'"{u}","{v}"' for u, v in EDGES),
        "\n".join(f"{u:.18e} {v:.18e}" for u, v in EDGES),
        ",u,v\n" + "\n".join(f"{row},{u},{v}" for row, (u, v) in enumerate(EDGES)),
        "weight,v,u\n" + "\n".join(f"1,{v},{u}" for u, v in EDGES),
        "note,source,target,weight\n" + "\n".join(f"ok,{u},{v},0.5" for u, v in EDGES),
        "Lab 1\nqubit 1,qubit 2\n" + "\n".join(f"{u},{v}" for u, v in EDGES),
        repr(EDGES),
        f"edges = {EDGES!r}",
        repr([tuple(edge) for edge in np.array(EDGES)]),
        str(np.array(EDGES)),
        json.dumps(EDGES, indent=2),
    ],
    ids=lambda text: text[:16],
)
def test_edge_lists_as_programs_write_them(text):
    assert_is_the_mock(read_graph(save(text), topology="pegasus:2"))


@given(
    st.sampled_from(["4 7 30", "4,7,30", "qubit\n4\n7\n30\n7\n", "[4, 7, 30]", "{30, 4, 7} # out"]),
    savings,
)
def test_lists_of_broken_qubits(text, saving):
    graph = read_graph(topology="chimera:2", broken_qubits=save(text, saving))
    assert set(range(32)) - set(graph) == {4, 7, 30}


@pytest.mark.parametrize("text", ["qubit,day\n4,1\n7,2", "qubit\n\uff14\n7", "day;qubit\n1;4\n2;7"])
def test_tables_of_broken_qubits(text):
    graph = read_graph(topology="chimera:1", broken_qubits=save(text))
    assert set(range(8)) - set(graph) == {4, 7}


@pytest.mark.parametrize("cell", ["NaN", "n/a", "#DIV/0!", "about 3", '"1,500"', "1,024"])
def test_a_spoilt_first_row_is_not_taken_for_a_header(cell):
    with pytest.raises(ValueError, match="line 2: "):
        read_graph(topology="chimera:16", broken_qubits=save(f"qubit\n{cell}\n7\n"))


def test_no_broken_qubits_is_not_an_empty_file():
    assert len(read_graph(topology="chimera:1", broken_qubits=save("[]"))) == 8
    with pytest.raises(ValueError, match="the file is empty"):
        read_graph(topology="chimera:1", broken_qubits=save(""))


def test_the_examples_in_the_docstrings():
    failed, attempted = doctest.testmod(chips)
    assert attempted
    assert not failed


@pytest.mark.parametrize(
    ("content", "name", "h_range"),
    [
        (PROPERTIES | {"h_range": [-3, 3]}, "Lab_1", [-3, 3]),
        ({"topology": "pegasus:2", "edges": EDGES}, "chip", None),
        (EDGES, "chip", None),
    ],
    ids=["properties", "graph", "list"],
)
def test_the_graph_and_the_limits_come_from_one_parse(monkeypatch, content, name, h_range):
    path = write_json("chip", content)
    limits_alone = chips.read_limits(path)
    spies = {step: Mock(wraps=getattr(chips, step)) for step in ("read_bytes", "parse_data")}
    for step, spy in spies.items():
        monkeypatch.setattr(chips, step, spy)
    graph, limits = chips.read_working_graph_and_limits(path)
    assert_is_the_mock(graph.to_networkx())
    assert graph.name == name
    assert limits == limits_alone
    assert limits.get("h_range") == h_range
    assert spies["read_bytes"].call_count == 1
    assert spies["parse_data"].call_count <= 1


def test_a_wrong_range_is_refused_only_if_the_limits_are_read():
    path = write_json("chip", PROPERTIES | {"h_range": [1]})
    assert_is_the_mock(read_graph(path))
    for read in (chips.read_limits, chips.read_working_graph_and_limits):
        with pytest.raises(ValueError, match=r"^chip: h_range must be two numbers"):
            read(path)


def test_a_solver_is_picked_from_a_list():
    other = properties_of(mock_sampler("chimera:1"), "Lab_2")
    solvers = [{"identity": {"name": p["chip_id"]}, "properties": p} for p in (other, PROPERTIES)]
    path = write_json("solvers.json", solvers)
    assert_is_the_mock(read_graph(path, solver="Lab_1"))
    with pytest.raises(ValueError, match="several solvers; pick one of 'Lab_2', 'Lab_1'"):
        read_graph(path)
    with pytest.raises(ValueError, match="no solver 'Lab_3'"):
        read_graph(path, solver="Lab_3")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("u v\n0 4\n\n0 1\n", r"line 4: coupler \(0, 1\) is not in chimera:1,1,4"),
        ("0 4\n0 99\n", r"line 2: coupler \(0, 99\)"),
        ("[(0, 4),\n (0, -5)]", r"line 2: coupler \(0, -5\)"),
        ("0 4\n0 x\n", "line 2: 'x' is not a qubit"),
        ("0 4\n0 4.5\n", "line 2: '4.5' is not a qubit"),
        ("0 4\n1\n", "line 2: expected two qubits"),
        ("[(0, 4), (0, 5)", "not closed"),
        ('{"qubits": [0,\n4,\n99], "couplers": []}', "line 3.*qubit 99 is not in"),
        ('{"qubits": [0, 4], "couplers": [\n[0, 4],\n[0]]}', "line 3.*must be a pair"),
        ('{"qubits": [0, 4], "coup', "not valid JSON at line 1"),
        ('/* Lab 1 */\n{"couplers": []}', "not valid JSON at line 1"),
        ('{"id": "hybrid"}', "no QPU is described"),
        (json.dumps(PROPERTIES), "topology is pegasus:2, not chimera:1,1,4"),
        ("[" * 100_000, "nested too deeply"),
        ('{"a":' * 100_000, "nested too deeply"),
    ],
    ids=lambda value: value[:24],
)
def test_mistakes_name_the_file_and_the_cause(text, message):
    with pytest.raises(ValueError, match=f"^chip: .*{message}"):
        read_graph(save(text), topology="chimera:1")


def test_an_edge_list_needs_its_topology():
    with pytest.raises(ValueError, match="--topology pegasus:16"):
        read_graph(save("0 4"))


def test_a_broken_qubit_outside_the_topology_is_named():
    with pytest.raises(ValueError, match="line 2: qubit 8 is not in chimera:1,1,4"):
        read_graph(topology="chimera:1", broken_qubits=save("3\n8\n"))


@pytest.mark.parametrize("protocol", range(6))
@pytest.mark.parametrize("content", [PROPERTIES, EDGES, graph_of(MOCK)], ids=type)
def test_pickles_are_refused_with_advice(content, protocol):
    Path("chip").write_bytes(pickle.dumps(content, protocol))
    with pytest.raises(ValueError, match=r"pickle.*json\.dump"):
        read_graph("chip", topology="pegasus:2")


@pytest.mark.parametrize("zipped", [False, True])
def test_a_file_above_the_limit_is_refused(monkeypatch, zipped):
    monkeypatch.setattr(textfiles, "MAX_BYTES", 1 << 20)
    with pytest.raises(ValueError, match="limit of 1 MB"):
        read_graph(save("0 4\n" * 300_000, ("utf-8", "\n", zipped)), topology="chimera:1")


def test_a_topology_above_the_limit_is_refused():
    huge = PROPERTIES | {"topology": {"type": "zephyr", "shape": [10**12]}}
    with pytest.raises(ValueError, match="200,000 qubits"):
        read_graph(write_json("chip", huge))


json_values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3),
    lambda inner: st.lists(inner) | st.dictionaries(st.sampled_from(["type", "shape"]), inner),
    max_leaves=6,
)
any_content = (
    st.binary()
    | st.text('0145 ,;\n[](){}#"-.eu').map(str.encode)
    | st.dictionaries(st.sampled_from([*PROPERTIES, "properties"]), json_values, max_size=2).map(
        lambda edits: json.dumps(PROPERTIES | edits).encode()
    )
)


@given(any_content)
def test_any_content_gives_a_graph_or_one_line(content):
    Path("chip").write_bytes(content)
    try:
        assert len(read_graph("chip", topology="pegasus:2"))
    except ValueError as error:
        assert str(error).startswith("chip: ")
        assert str(error).isprintable()
