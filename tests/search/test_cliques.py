import networkx as nx
import pytest
from dwave.embedding import is_valid_embedding
from hypothesis import given, settings
from hypothesis import strategies as st

from dwave_lcge import LCGECliqueEmbedder
from dwave_lcge.catalog.cache import Cache
from dwave_lcge.hardware.targets import working_graph
from dwave_lcge.reports.busclique import busclique_cliques
from dwave_lcge.search.annealing import annealers
from tests.helpers import assert_clique, assert_every_size, broken_graph, longest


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
    (entry,) = Cache().entries()
    assert not entry.record.complete
    assert longest(entry.record.template.largest_clique()) == longest(early[20])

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
    assert Cache().entries() == []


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
