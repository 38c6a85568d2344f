"""Sparse problems and lattices, which are placed and routed."""

import random
import subprocess
from unittest import mock

import dwave.graphs
import minorminer
import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dwave_lcge import LCGECliqueEmbedder
from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.hardware.targets import working_graph
from dwave_lcge.search import work
from dwave_lcge.search.chip import Chip
from dwave_lcge.search.fitting import by_router, choice
from dwave_lcge.search.routing import subgraph
from dwave_lcge.search.routing.distances import routing_graph
from dwave_lcge.search.routing.router import Router
from dwave_lcge.search.routing.settings import ROUTING
from dwave_lcge.support.budget import Budget
from tests.helpers import assert_embeds, broken_graph, cut_out, longest, qubits, run_python

pytestmark = pytest.mark.usefixtures("hurried")

CHIPS = [
    ("chimera", [12]),
    ("chimera", [8, 20, 3]),
    ("pegasus", [6]),
    ("zephyr", [5]),
    ("zephyr", [7, 2]),
]
KINDS = {
    "random": lambda n, seed: nx.gnm_random_graph(n, 4 * n // 3, seed),
    "tree": lambda n, seed: nx.random_labeled_tree(n, seed=seed),
    "hubs": lambda n, seed: nx.barabasi_albert_graph(n, 1 + (n < 40), seed),
    "grid": lambda n, _: nx.grid_2d_graph(2 + n // 10, 8),
    "wheel": lambda n, _: nx.wheel_graph(n),
    "parts": lambda n, _: nx.disjoint_union_all([nx.cycle_graph(3 + k % 5) for k in range(n // 5)]),
}


def embed(problem, graph, seed=0, **options):
    embedding = LCGECliqueEmbedder(graph, cache=False, seed=seed).embed(problem, **options)
    assert_embeds(embedding, problem, graph)
    return embedding


def renamed(graph):
    names = random.Random(0).sample(range(len(graph)), len(graph))
    return nx.relabel_nodes(
        graph, {node: f"v{name}" for node, name in zip(graph, names, strict=True)}
    )


@given(
    chip=st.sampled_from(CHIPS),
    broken=st.tuples(st.floats(0, 0.08), st.floats(0, 0.03)),
    kind=st.sampled_from(sorted(KINDS)),
    size=st.integers(5, 90),
    isolated=st.integers(0, 5),
    seed=st.integers(0, 10**6),
)
def test_random_sparse_problems_on_random_broken_chips(chip, broken, kind, size, isolated, seed):
    problem = KINDS[kind](size, seed)
    problem.add_nodes_from(f"alone {index}" for index in range(isolated))
    embed(problem, broken_graph(*chip, *broken, seed), seed)


@pytest.mark.parametrize(
    "problem",
    [
        nx.grid_graph([7, 7, 6]),
        nx.random_regular_graph(3, 300, seed=1),
        nx.star_graph(300),
        nx.complete_bipartite_graph(3, 120),
        nx.disjoint_union(nx.grid_2d_graph(14, 14, periodic=True), nx.wheel_graph(150)),
    ],
    ids=["lattice", "regular", "star", "three hubs", "two parts"],
)
def test_large_problems_need_no_minorminer_annealer_or_process(problem, monkeypatch):
    graph = broken_graph("zephyr", [6], 0.04, 0.01)
    embed(nx.wheel_graph(30), graph)  # compiling takes processes
    for owner, name in [
        (minorminer, "find_embedding"),
        (subprocess, "Popen"),
        (choice, "Arrangement"),
    ]:
        monkeypatch.setattr(owner, name, None)
    embed(problem, graph)


def test_fewer_qubits_and_shorter_chains_than_minorminer():
    graph, problem = broken_graph("pegasus", [6], 0.03), nx.random_regular_graph(3, 150, seed=1)
    ours, theirs = embed(problem, graph), minorminer.find_embedding(problem, graph, random_seed=1)
    assert qubits(ours) < qubits(theirs)
    assert longest(ours) <= longest(theirs)


def test_the_same_seed_gives_the_same_chains_on_any_cores(monkeypatch):
    graph, problem, found = broken_graph("zephyr", [5], 0.04), nx.grid_graph([5, 5, 6]), []
    for cores in (1, 5):
        monkeypatch.setattr("dwave_lcge.support.budget.usable_cores", lambda cores=cores: cores)
        found.append(embed(problem, graph))
    assert found[0] == found[1] != embed(problem, graph, seed=1)


@pytest.mark.parametrize(
    ("problem", "graph"),
    [
        (dwave.graphs.chimera_graph(4), dwave.graphs.chimera_graph(5)),
        (dwave.graphs.zephyr_graph(2), dwave.graphs.zephyr_graph(4)),
        (dwave.graphs.pegasus_graph(3), dwave.graphs.pegasus_graph(5)),
        (dwave.graphs.chimera_graph(4), dwave.graphs.pegasus_graph(6)),
        (dwave.graphs.chimera_graph(3), dwave.graphs.zephyr_graph(3)),
        (nx.grid_2d_graph(9, 9), broken_graph("zephyr", [4], 0.03)),
    ],
)
def test_a_subgraph_gets_one_qubit_for_each_variable(problem, graph):
    assert longest(embed(problem, graph)) == longest(embed(renamed(problem), graph)) == 1


@pytest.mark.parametrize("chip", [("zephyr", [6]), ("pegasus", [8])])
@pytest.mark.parametrize(("size", "degree"), [(200, 12), (400, 10), (800, 14)])
def test_a_shuffled_part_of_the_chip_gets_no_chains(chip, size, degree):
    graph = broken_graph(*chip, 0.03)
    assert longest(embed(cut_out(graph, size, degree, size), graph)) == 1


def test_a_problem_unlike_the_chip_gets_only_the_first_rounds_of_matching(hurried, monkeypatch):
    seek_match = mock.Mock(wraps=subgraph.seek_match)
    monkeypatch.setattr(subgraph, "seek_match", seek_match)
    embed(nx.random_regular_graph(12, 60, 0), broken_graph("zephyr", [6], 0.03))
    assert seek_match.call_count == 5  # one without the filter, and two rounds of two runs


def test_the_longest_chain_and_a_time_limit_are_respected():
    graph, problem = broken_graph("zephyr", [6], 0.04), nx.grid_graph([6, 6, 6])
    assert longest(embed(problem, graph, max_chain_length=3)) <= 3
    embed(problem, graph, time_limit=1)
    with pytest.raises(ValueError, match=r"max_chain_length=1 left \d+ of the"):
        embed(problem, graph, max_chain_length=1)


def test_a_hopeless_search_says_how_many_overlaps_were_left():
    with pytest.raises(ValueError, match=r"left \d+ of the qubits in more than one chain"):
        embed(nx.random_regular_graph(4, 400, seed=1), broken_graph("zephyr", [4], 0.04))


@pytest.mark.parametrize("names", [("Lab_1", "Lab_1"), ("Lab_system1.6", "Lab_system1.10")])
def test_a_lattice_is_repaired_after_a_recalibration(monkeypatch, names):
    graph, problem = broken_graph("zephyr", [6], 0.03), nx.grid_graph([6, 6, 6])
    graph.graph["chip_id"] = names[0]
    old = LCGECliqueEmbedder(graph).embed(problem)
    graph.graph["chip_id"] = names[1]
    graph.remove_nodes_from(chain[0] for chain in list(old.values())[::20])
    monkeypatch.setattr(by_router, "place", None)
    new = LCGECliqueEmbedder(graph).embed(problem)
    assert_embeds(new, problem, graph)
    assert qubits(new) < 1.1 * qubits(old)


@pytest.mark.parametrize("chip", [("chimera", [3, 5]), ("pegasus", [4]), ("zephyr", [3])])
def test_distances_from_coordinates_are_near_the_true_ones_and_never_above(chip):
    graph = broken_graph(*chip)
    arrays, indices = routing_graph(Chip(working_graph(graph))), sorted(graph)
    for goal in indices[::17]:
        true = nx.single_source_shortest_path_length(graph, goal)
        between = np.array([true[qubit] - 1 for qubit in indices])
        estimate = arrays.hops[arrays.origin[indices] - arrays.goal[goal]].sum(axis=1)
        assert (estimate <= np.maximum(0, between)).all()
        assert (between - estimate).mean() < 0.7


def test_a_sparse_request_loads_no_annealer():
    program = """
import networkx as nx
from dwave_lcge import LCGECliqueEmbedder
from dwave_lcge.compiled import loading
from dwave_lcge.testing import mock_sampler
LCGECliqueEmbedder(mock_sampler("zephyr:3")).embed(nx.random_regular_graph(4, 50, seed=1))
print(*sorted(kernel.run.__name__ for kernel in loading._loaded))
"""
    assert run_python("-c", program).split() == ["matcher", "placer", "router"]


def test_the_routers_move_counter_may_wrap():
    graph, problem, found = broken_graph("zephyr", [3]), nx.random_regular_graph(4, 60, seed=1), []
    for moves in (0, 2**32 - 500):
        start = [[5 * variable] for variable in problem]
        router = Router(
            Chip(working_graph(graph)),
            Problem.from_pairs(60, list(problem.edges)),
            sorted(start),
            1,
        )
        router._state.status["mark"] = moves << 32
        router.anneal(ROUTING, 0.9, 1e7, Budget())
        found.append(router.best)
    assert_embeds(dict(enumerate(found[1])), problem, graph)
    assert found[0] == found[1]


def test_the_search_ends_on_one_qubit_each(monkeypatch):
    monkeypatch.setattr(work, "LIMITS", work.StepLimits())
    monkeypatch.setattr(by_router, "route_in_full", None)
    assert longest(embed(nx.cycle_graph(601), dwave.graphs.zephyr_graph(6))) == 1
