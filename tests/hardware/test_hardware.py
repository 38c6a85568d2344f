import warnings

import dimod
import dwave.graphs
import networkx as nx
import pytest
from dwave.preprocessing import ScaleComposite, SpinReversalTransformComposite
from dwave.system.testing import MockDWaveSampler

from dwave_lcge import CliqueTemplateComposite, LCGECliqueEmbedder
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.hardware.runs import Runs
from dwave_lcge.hardware.targets import working_graph
from dwave_lcge.hardware.topology import Topology
from dwave_lcge.testing import mock_sampler
from tests.helpers import assert_every_size, broken_graph, properties_of, write_json

SHAPES = [
    ("chimera", (1,)),
    ("chimera", (2, 5, 3)),
    ("chimera", (4, 1, 1)),
    ("pegasus", (2,)),
    ("pegasus", (4,)),
    ("zephyr", (1,)),
    ("zephyr", (3, 2)),
]


def as_sets(pairs):
    return set(map(frozenset, pairs))


@pytest.mark.parametrize(("family", "shape"), SHAPES)
def test_the_geometry_gives_oceans_graph(family, shape):
    ours = WorkingGraph.ideal(Topology.from_shape(family, shape))
    theirs = broken_graph(family, shape)
    assert ours.qubits.tolist() == sorted(theirs)
    assert as_sets(ours.couplers.tolist()) == as_sets(theirs.edges)


@pytest.mark.parametrize(("family", "shape"), SHAPES)
def test_runs_are_paths_that_cover_the_qubits(family, shape):
    graph = broken_graph(family, shape, 0.15, 0.15)
    runs = Runs.from_graph(working_graph(graph)).qubits
    assert sorted(qubit for run in runs for qubit in run) == sorted(graph)
    assert all(nx.is_path(graph, run) for run in runs)


@pytest.mark.parametrize(
    ("family", "shape", "labels"),
    [
        ("chimera", (2, 3, 2), {}),
        ("chimera", (2, 3, 2), {"coordinates": True}),
        ("pegasus", (2,), {"coordinates": True}),
        ("pegasus", (2,), {"fabric_only": False}),
        ("pegasus", (3,), {"nice_coordinates": True}),
        ("zephyr", (1, 3), {"coordinates": True}),
    ],
)
def test_answers_use_the_targets_labels(family, shape, labels):
    graph = broken_graph(family, shape, 0.1, 0.05, **labels)
    # The qubits outside the fabric of Pegasus never count as broken.
    fabric = {"fabric_only": True} if shape == (2,) else {}
    ideal = broken_graph(family, shape, **labels | fabric)
    embedder = LCGECliqueEmbedder(graph)
    assert set(embedder.broken_qubits) == set(ideal) - set(graph)
    missing = as_sets(ideal.subgraph(graph).edges) - as_sets(graph.edges)
    assert missing <= as_sets(embedder.broken_couplers)
    assert not any(graph.has_edge(*coupler) for coupler in embedder.broken_couplers)
    assert_every_size(embedder, graph)


def test_graphs_of_dwave_networkx_are_accepted():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import dwave_networkx
    for family, shape in SHAPES:
        old = getattr(dwave_networkx, f"{family}_graph")(*shape)
        new = broken_graph(family, shape)
        assert working_graph(old).fingerprint == working_graph(new).fingerprint


def test_the_graph_is_found_through_nested_composites(child):
    nested = dimod.TruncateComposite(ScaleComposite(SpinReversalTransformComposite(child)), 3)
    assert working_graph(nested).fingerprint == working_graph(child).fingerprint


def test_a_structure_composite_narrows_the_graph(child):
    kept = child.nodelist[20:]
    couplers = [(u, v) for u, v in child.edgelist if u in kept and v in kept]
    narrowed = dimod.StructureComposite(child, kept, couplers)
    assert working_graph(narrowed).qubits.tolist() == kept


def test_oceans_own_mock_is_accepted():
    mock = MockDWaveSampler(topology_type="pegasus", topology_shape=[2], broken_nodes=[4])
    assert LCGECliqueEmbedder(mock).broken_qubits == [4]


@pytest.mark.parametrize("build", [LCGECliqueEmbedder, CliqueTemplateComposite])
def test_a_sampler_without_structure_or_topology_is_refused(build):
    with pytest.raises(TypeError, match=r"no structure.*pass DWaveSampler"):
        build(dimod.ExactSolver())
    complete = nx.complete_graph(6)
    with pytest.raises(ValueError, match=r"no known topology.*pass DWaveSampler"):
        build(dimod.StructureComposite(dimod.ExactSolver(), complete.nodes, complete.edges))


def test_bad_graphs_are_refused():
    with pytest.raises(ValueError, match=r"no known topology.*dwave\.graphs"):
        LCGECliqueEmbedder(nx.complete_graph(6))
    with pytest.raises(TypeError, match="read_graph"):
        LCGECliqueEmbedder("chip.json")
    graph = dwave.graphs.chimera_graph(2)
    graph.add_edge(0, 1)
    with pytest.raises(ValueError, match=r"coupler \(0, 1\) is not in chimera:2,2,4"):
        LCGECliqueEmbedder(graph)
    graph.remove_nodes_from(list(graph))
    with pytest.raises(ValueError, match="no working qubits"):
        LCGECliqueEmbedder(graph)


def test_a_mock_is_broken_as_asked_and_repeats():
    mock = mock_sampler("chimera:4", 0.25, seed=3)
    assert len(mock.nodelist) == 96
    assert mock.nodelist == mock_sampler("CHIMERA:4,4,4", 0.25, seed=3).nodelist
    assert mock.nodelist != mock_sampler("chimera:4", 0.25, seed=4).nodelist


def test_a_mock_from_a_file_has_its_graph_and_name(child):
    mock = mock_sampler(write_json("chip.json", properties_of(child, "Lab_1")))
    assert (mock.nodelist, mock.edgelist) == (child.nodelist, child.edgelist)
    assert mock.properties["chip_id"] == "Lab_1"


@pytest.mark.parametrize(
    ("chip", "broken", "message"),
    [
        ("kagome:3", 0, "unknown topology"),
        ("zephyr:x", 0, "not a topology"),
        ("pegasus:1", 0, "not a pegasus shape"),
        ("zephyr:9999", 0, "too large"),
        ("zephyr:2", 4, "0.04 for 4 %"),
    ],
)
def test_a_bad_description_is_refused(chip, broken, message):
    with pytest.raises(ValueError, match=message):
        mock_sampler(chip, broken)
