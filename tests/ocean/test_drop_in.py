"""``find_embedding`` in the place of minorminer's."""

import dimod
import minorminer
import networkx as nx
import pytest
from dwave.system import EmbeddingComposite, LazyFixedEmbeddingComposite
from minorminer.utils.parallel_embeddings import find_multiple_embeddings

from dwave_lcge import LCGECliqueEmbedder, find_embedding
from tests.helpers import assert_disjoint_copies, assert_embeds, broken_graph

pytestmark = pytest.mark.usefixtures("hurried")

PROBLEM = nx.relabel_nodes(nx.gnp_random_graph(12, 0.4, seed=1), "x{}".format)


@pytest.fixture
def without_minorminer(monkeypatch):
    monkeypatch.setattr(minorminer, "find_embedding", None)


@pytest.mark.parametrize("coordinates", [False, True])
@pytest.mark.parametrize(
    "chip", [("chimera", [4]), ("chimera", [5, 7, 2]), ("pegasus", [3]), ("zephyr", [2])]
)
def test_a_lattice_is_recognised_from_its_edges(without_minorminer, chip, coordinates):
    graph = broken_graph(*chip, 0.05, 0.02, coordinates=coordinates)
    embedding = find_embedding(list(PROBLEM.edges), list(graph.edges))
    assert_embeds(embedding, PROBLEM, graph)
    assert all(type(chain) is list for chain in embedding.values())


@pytest.mark.parametrize("composite", [EmbeddingComposite, LazyFixedEmbeddingComposite])
def test_oceans_composites_take_it(child, without_minorminer, composite):
    bqm = dimod.generators.ran_r(1, PROBLEM, seed=1)
    bqm.add_variable("alone", 1)
    sampleset = composite(child, find_embedding=find_embedding).sample(bqm, num_reads=3)
    dimod.testing.assert_sampleset_energies(sampleset, bqm)


def test_find_multiple_embeddings_takes_it():
    graph, problem = broken_graph("pegasus", [3], 0.03), nx.wheel_graph("abcdef")
    found = find_multiple_embeddings(
        problem, graph, max_num_emb=4, embedder=find_embedding, one_to_iterable=True, timeout=600
    )
    assert len(found) == 4
    assert_disjoint_copies(found, problem, graph)


def test_the_seed_is_the_embedders():
    graph = broken_graph("zephyr", [2], 0.05)
    expected = LCGECliqueEmbedder(graph, seed=7, cache=False).embed(PROBLEM)
    found = find_embedding(PROBLEM, graph, random_seed=7, timeout=1000)
    assert {variable: tuple(chain) for variable, chain in found.items()} == expected


def test_a_failure_is_empty():
    graph = broken_graph("chimera", [2])
    assert find_embedding(nx.complete_graph(10), graph) == {}
    assert find_embedding(nx.gnp_random_graph(30, 0.5, seed=1), graph) == {}
    large = nx.gnp_random_graph(150, 0.4, seed=1)
    assert find_embedding(large, broken_graph("zephyr", [8]), timeout=0) == {}


def test_other_targets_and_parameters_go_to_minorminer():
    grid, cycle = nx.grid_2d_graph(4, 4), nx.cycle_graph(5)
    ours = find_embedding(cycle, grid, random_seed=1)
    assert ours == minorminer.find_embedding(cycle, grid, random_seed=1)
    graph = broken_graph("chimera", [3])
    assert find_embedding(cycle, graph, fixed_chains={0: [20]})[0] == [20]
