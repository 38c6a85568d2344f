import networkx as nx
import numpy as np
import pytest
from dwave.embedding import is_valid_embedding
from hypothesis import given, settings
from hypothesis import strategies as st

from dwave_lcge import LCGECliqueEmbedder, read_graph
from dwave_lcge.catalog.cache import Cache
from dwave_lcge.catalog.cliques import files as clique_files
from dwave_lcge.embeddings.cliques import Frontier
from dwave_lcge.embeddings.template import get_cliques
from dwave_lcge.hardware.targets import working_graph
from dwave_lcge.reports.busclique import busclique_cliques
from dwave_lcge.search.annealing import annealers
from dwave_lcge.search.annealing.cliques.salvage import salvage
from dwave_lcge.search.annealing.cliques.starts import lay_staircase, lay_triangle, lay_wedge
from dwave_lcge.search.annealing.cliques.trimming import trim
from dwave_lcge.search.annealing.race import race
from dwave_lcge.search.chip import Chip
from dwave_lcge.search.workers import Workers
from dwave_lcge.support.budget import Budget
from tests.helpers import assert_clique, assert_every_size, broken_graph, longest, shared


@pytest.mark.usefixtures("careless")
@settings(max_examples=40)
@given(
    st.sampled_from(
        [
            ("chimera", (1, 1, 1)),
            ("chimera", (1, 5, 2)),
            ("chimera", (4, 2, 3)),
            ("chimera", (5, 5, 1)),
            ("pegasus", (2,)),
            ("zephyr", (1,)),
            ("zephyr", (2, 1)),
        ]
    ),
    st.sampled_from([0, 0.1, 0.4, 0.9]),
    st.sampled_from([0, 0.1, 0.5, 1]),
    st.integers(0, 1000),
    st.sampled_from(["auto", "largest"]),
)
def test_every_size_is_valid_on_any_graph(chip, qubits, couplers, seed, method):
    graph = broken_graph(*chip, qubits, couplers, seed)
    embedder = LCGECliqueEmbedder(graph, method, seed=seed, cache=False)
    assert embedder.largest_clique_size >= min(2, 1 + len(graph.edges))
    assert_every_size(embedder, graph)


@pytest.mark.parametrize(("qubits", "couplers"), [(0, 0), (0.02, 0), (0.1, 0.02)])
@pytest.mark.parametrize("chip", [("chimera", (5, 4, 4)), ("pegasus", (4,)), ("zephyr", (2,))])
def test_chains_are_never_longer_than_buscliques(chip, qubits, couplers):
    graph = broken_graph(*chip, qubits, couplers)
    template = LCGECliqueEmbedder(graph).template
    for chains in busclique_cliques(working_graph(graph)):
        assert longest(template.clique(len(chains))) <= max(map(len, chains))


def laid(lay, graph, length, seed=0):
    chip = Chip(working_graph(graph))
    return dict(enumerate(map(chip.graph.labels, lay(chip, length, seed))))


@pytest.mark.parametrize("lay", [lay_staircase, lay_wedge])
@pytest.mark.parametrize("length", [3, 8, 13])
def test_a_staircase_on_a_perfect_zephyr_has_four_chains_more_than_a_triangle(lay, length):
    graph = broken_graph("zephyr", (12,))
    embedding = laid(lay, graph, length)
    assert_clique(embedding, graph)
    assert (len(embedding), longest(embedding)) == (16 * length - 20, length)
    assert len(laid(lay_triangle, graph, length)) == 16 * length - 24


@settings(max_examples=60)
@given(
    st.sampled_from(
        [("chimera", (6, 4, 3)), ("chimera", (1, 3, 1)), ("pegasus", (3,)), ("zephyr", (3,))]
    ),
    st.sampled_from([0, 0.03, 0.3]),
    st.sampled_from([0, 0.05]),
    st.integers(1, 8),
    st.integers(0, 1000),
)
def test_l_shapes_are_valid_and_a_staircase_is_no_smaller(chip, qubits, couplers, length, seed):
    graph = broken_graph(*chip, qubits, couplers, seed)
    found = [laid(lay, graph, length, seed) for lay in (lay_staircase, lay_triangle, lay_wedge)]
    for embedding in filter(None, found):
        assert_clique(embedding, graph)
        assert longest(embedding) <= length
    assert len(found[0]) >= len(found[1])


def test_each_size_takes_fewer_qubits_than_a_cut_of_the_largest_of_its_length():
    graph = broken_graph("zephyr", (3,), 0.04, 0.01)
    template = LCGECliqueEmbedder(graph).template
    chip, frontier = Chip(get_cliques(template).graph), get_cliques(template).frontier
    served = cut = 0
    for size in range(5, frontier.size_within(4) + 1):
        length = frontier.longest_chain(size)
        largest = frontier.chains(frontier.size_within(length))
        cut += sum(map(len, trim(chip, largest, frontier.size_within(length - 1)).cut(size)))
        served += sum(map(len, template.clique(size).values()))
    assert served < 0.98 * cut


@pytest.mark.parametrize("method", ["auto", "largest", "exact"])
def test_no_chain_has_a_qubit_to_spare(method):
    graph = broken_graph("chimera", (3,), 0.08, 0.02)
    template = LCGECliqueEmbedder(graph, method).template
    for size in range(1, template.largest_clique_size + 1):
        embedding = template.clique(size)
        for variable, chain in embedding.items():
            for qubit in chain:
                without = embedding | {variable: set(chain) - {qubit}}
                assert not is_valid_embedding(without, nx.complete_graph(size), graph)


def test_the_template_depends_on_the_seed_and_not_on_the_cores(monkeypatch):
    graph = broken_graph("pegasus", (3,), 0.05, 0.02)

    def search(cores, seed):
        monkeypatch.setattr("dwave_lcge.support.budget.usable_cores", lambda: cores)
        return LCGECliqueEmbedder(graph, seed=seed, cache=False).template

    assert search(1, 0) == search(2, 0) == search(7, 0) != search(2, 1)


def test_a_small_request_does_part_of_the_work_and_gets_the_same_chains():
    graph = broken_graph("zephyr", (4,), 0.04, 0.01)
    early = {size: LCGECliqueEmbedder(graph).clique(size) for size in (3, 20)}
    (entry,) = clique_files.list_entries(Cache())
    assert not entry.record.is_complete
    assert longest(entry.record.cliques.embed_largest(None)) == longest(early[20])

    whole = LCGECliqueEmbedder(graph, cache=False).template
    assert early == {size: whole.clique(size) for size in early}
    assert LCGECliqueEmbedder(graph).template == whole


def test_a_longer_run_never_makes_the_template_worse():
    graph = broken_graph("chimera", (6,), 0.1)
    before = LCGECliqueEmbedder(graph).template
    after = LCGECliqueEmbedder(graph, time_limit=0.05).template
    for size in range(1, before.largest_clique_size + 1):
        assert longest(after.clique(size)) <= longest(before.clique(size))


@pytest.mark.parametrize("method", ["auto", "largest"])
def test_the_shortest_time_limit_still_gives_a_clique(method):
    graph = broken_graph("zephyr", (4,), 0.04, 0.01)
    embedding = LCGECliqueEmbedder(graph, method, time_limit=1e-6).largest_clique()
    assert len(embedding) > 30
    assert_clique(embedding, graph)


def test_there_is_no_ceiling_on_the_number_of_chains():
    graph = broken_graph("chimera", (3, 3, 100), 0.002)
    embedding = LCGECliqueEmbedder(graph, "largest", time_limit=0.5).largest_clique()
    assert len(embedding) > 256
    assert_clique(embedding, graph)


def test_an_invalid_result_is_neither_used_nor_stored(monkeypatch):
    graph = broken_graph("chimera", (3,))
    monkeypatch.setattr(annealers.Annealer, "chains", [[0], [1], [2], [3], [8], [9]])
    with pytest.raises(ValueError, match="do not meet"):
        LCGECliqueEmbedder(graph).clique(6)
    assert clique_files.list_entries(Cache()) == []


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"method": "best"}, ValueError, "unknown method 'best'"),
        ({"max_rectangle_ratio": 1.5}, ValueError, "from 0 to 1"),
        ({"time_limit": 0}, ValueError, "positive number of seconds"),
        ({"time_limit": float("nan")}, ValueError, "positive number of seconds"),
        ({"time_limit": "5"}, TypeError, "time_limit must be a number"),
        ({"seed": -1}, ValueError, "seed must be at least 0"),
        ({"cache": 3}, TypeError, "True, False or a folder"),
    ],
)
def test_bad_options_are_refused_at_once(child, options, error, message):
    with pytest.raises(error, match=message):
        LCGECliqueEmbedder(child, **options)


def test_a_locked_start_leaves_the_race_and_still_counts():
    chip = Chip(working_graph(broken_graph("zephyr", [6])))
    staircase, triangle = lay_staircase(chip, 6, 0), lay_triangle(chip, 6, 0)
    made = []

    def make_annealer(start, seed):
        made.append(annealers.make_cross_annealer(chip, start, 6, seed))
        return made[-1]

    starts = [staircase, triangle[:20], triangle[:30]]
    best = race(Workers(0, 1), make_annealer, starts, Budget().of_steps(3000), rounds=2)
    assert best is made[0]
    assert [annealer.is_locked for annealer in made] == [True, False, False]
    assert made[0].board.status["moves"] < min(one.board.status["moves"] for one in made[1:])


def test_crosses_beyond_the_full_length_enlarge_the_clique_of_a_small_zephyr():
    graph = read_graph(shared("chips") / "Advantage2_prototype2.3.json")
    clique = LCGECliqueEmbedder(graph, "largest", cache=False).largest_clique()
    assert_clique(clique, graph)
    assert len(clique) >= 101  # chains of whole runs hold 98


def test_a_lost_qubit_costs_at_most_one_variable_at_lengths_that_cuts_serve():
    embedder = LCGECliqueEmbedder(broken_graph("chimera", (6,), 0.08), "largest", cache=False)
    old = get_cliques(embedder.template)
    sizes = old.frontier.sizes_by_length()
    for chain in old.frontier.chains(old.frontier.size):
        kept = Frontier()
        salvage(Chip(old.graph.without(np.array(chain[:1]))), Workers(0, 1), old.frontier, kept)
        assert all(kept.size_within(length) >= size - 1 for length, size in sizes.items())
