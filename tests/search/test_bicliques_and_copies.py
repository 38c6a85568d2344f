import dimod
import networkx as nx
import pytest
from dwave.system import ParallelEmbeddingComposite
from hypothesis import given, settings
from hypothesis import strategies as st
from minorminer import busclique

from dwave_lcge import CliqueTemplateComposite, LCGECliqueEmbedder
from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.embeddings.requests import Request
from dwave_lcge.hardware.targets import working_graph
from dwave_lcge.search.annealing.packing import pack_copies
from dwave_lcge.search.state import Search
from dwave_lcge.support.budget import Budget
from tests.helpers import (
    assert_disjoint_copies,
    assert_embeds,
    broken_graph,
    graph_of,
    longest,
)


@pytest.mark.parametrize("broken", [0, 0.06])
@pytest.mark.parametrize("chip", [("chimera", [5]), ("pegasus", [3])])
def test_the_balanced_biclique_is_at_least_buscliques(chip, broken):
    graph = broken_graph(*chip, broken, broken / 4)
    theirs = busclique.busgraph_cache(graph).largest_balanced_biclique()
    ours = LCGECliqueEmbedder(graph).largest_balanced_biclique(longest(theirs))
    side = len(ours) // 2
    assert_embeds(ours, nx.complete_bipartite_graph(side, side), graph)
    assert len(ours) >= len(theirs)
    assert longest(ours) <= longest(theirs)


@pytest.mark.parametrize(
    ("left", "right", "sides"),
    [
        (3, 20, (range(3), range(3, 23))),
        ("abcde", ["x", 1, (2,)], ("abcde", ["x", 1, (2,)])),
        (2, ["x", "y"], (range(2), "xy")),
        (["x", "y"], 2, ("xy", range(2))),
        (1, 1, ([0], [1])),
        (0, 2, ([], [0, 1])),
    ],
)
def test_bicliques_take_counts_or_labels(child, hurried, left, right, sides):
    embedding = CliqueTemplateComposite(child).biclique(left, right)
    assert_embeds(embedding, nx.complete_bipartite_graph(*sides), graph_of(child))


def test_every_size_up_to_the_largest_biclique_is_found(child, hurried):
    embedder = LCGECliqueEmbedder(child)
    side = len(embedder.largest_balanced_biclique()) // 2
    problem = nx.complete_bipartite_graph(side, side)
    assert_embeds(embedder.biclique(side, side), problem, graph_of(child))
    problem.remove_edges_from(list(problem.edges)[::11])
    assert_embeds(embedder.embed(problem), problem, graph_of(child))


def test_bad_bicliques_are_refused(child):
    embedder = LCGECliqueEmbedder(child)
    with pytest.raises(ValueError, match="'b'"):
        embedder.biclique("ab", "bc")
    with pytest.raises(ValueError, match="the chip has"):
        embedder.biclique(10**6, 10**6)


@settings(max_examples=15)
@given(
    chip=st.sampled_from([("chimera", [3]), ("pegasus", [2]), ("zephyr", [1])]),
    size=st.integers(1, 7),
    density=st.floats(0, 1),
    seed=st.integers(0, 1000),
)
def test_copies_of_random_problems(hurried, chip, size, density, seed):
    graph, problem = broken_graph(*chip, 0.05, 0.02, seed), nx.gnp_random_graph(size, density, seed)
    problem = nx.relabel_nodes(problem, "x{}".format)
    embedder = LCGECliqueEmbedder(graph, cache=False, seed=seed)
    copies = embedder.copies(problem)
    assert len(copies) > 1
    assert_disjoint_copies(copies, problem, graph)
    assert max(map(longest, copies)) <= longest(embedder.embed(problem)) + 1


def test_an_ideal_chimera_has_a_copy_in_each_cell():
    graph = broken_graph("chimera", [3])
    problem = nx.relabel_nodes(nx.complete_bipartite_graph(4, 4), str)
    assert len(LCGECliqueEmbedder(graph).copies(problem, max_chain_length=1)) == 9


def test_a_count_is_met_or_the_number_found_is_named(child):
    embedder = LCGECliqueEmbedder(child)
    most = len(embedder.copies(8, max_chain_length=2))
    for count in (0, 1, 3, most):
        copies = embedder.copies(8, count, 2)
        assert len(copies) == count
        assert_disjoint_copies(copies, nx.complete_graph(8), graph_of(child))
        assert all(longest(embedding) <= 2 for embedding in copies)
    with pytest.raises(ValueError, match=f"cannot embed {most + 1} copies: found {most}"):
        embedder.copies(8, most + 1, 2)
    with pytest.raises(ValueError, match="cannot embed 2 copies: found 0"):
        embedder.copies(8, 2, 1)


def test_sparse_copies_fill_most_of_the_chip_and_every_count_is_met():
    graph, problem = broken_graph("pegasus", [4], 0.04, 0.01, 3), nx.grid_2d_graph(3, 4)
    embedder = LCGECliqueEmbedder(graph, cache=False)
    copies = embedder.copies(problem)
    assert_disjoint_copies(copies, problem, graph)
    assert len(copies) * len(problem) > 0.75 * len(graph)
    for count in (2, len(copies) - 1):
        some = embedder.copies(problem, count)
        assert len(some) == count
        assert_disjoint_copies(some, problem, graph)


def test_a_sweep_ends_though_more_qubits_share_a_place_than_a_failure_gives_up(hurried):
    graph = working_graph(broken_graph("chimera", [2]))
    search = Search(graph, Request(Problem.complete(3), 1), 0, Budget(timeout=60), lambda _: None)
    assert pack_copies(search, [[0], [4], [1, 5]], wanted=4) == []
    assert not search.budget.cut_short


def test_copies_within_a_time_limit(child):
    copies = LCGECliqueEmbedder(child, time_limit=1).copies(6)
    assert copies
    assert_disjoint_copies(copies, nx.complete_graph(6), graph_of(child))


def test_copies_go_into_oceans_parallel_composite(child, hurried):
    bqm = dimod.generators.ran_r(1, nx.wheel_graph("abcdefg"), seed=1)
    copies = LCGECliqueEmbedder(child).copies(bqm, 4)
    sampleset = ParallelEmbeddingComposite(child, embeddings=copies).sample(bqm, num_reads=3)
    assert sampleset.record.num_occurrences.sum() == 12
    dimod.testing.assert_sampleset_energies(sampleset, bqm)


@pytest.mark.parametrize(
    "ask", [lambda e: e.copies(7), lambda e: e.largest_balanced_biclique(3)], ids=["copies", "bi"]
)
def test_they_repeat_and_are_cached(child, hurried, forbid_search, ask):
    first = ask(LCGECliqueEmbedder(child))
    assert ask(LCGECliqueEmbedder(child, cache=False)) == first
    forbid_search()
    assert ask(LCGECliqueEmbedder(child)) == first
