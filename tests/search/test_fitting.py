"""Chains fitted to a problem."""

import math

import dimod
import minorminer
import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dwave_lcge import CliqueTemplateComposite, LCGECliqueEmbedder, read_graph
from dwave_lcge.catalog.cache import Cache
from dwave_lcge.catalog.cliques import files as clique_files
from dwave_lcge.search.annealing.arrangement import Arrangement
from dwave_lcge.search.annealing.problem_annealer import ProblemAnnealer
from dwave_lcge.search.fitting import by_annealers, by_router
from tests.helpers import assert_embeds, broken_graph, graph_of, longest, qubits, shared

CHIPS = [("chimera", [6]), ("chimera", [4, 7, 3]), ("pegasus", [3]), ("zephyr", [2])]


def embedder_for(graph, **options):
    return LCGECliqueEmbedder(graph, cache=False, **options)


@given(
    chip=st.sampled_from(CHIPS),
    broken=st.tuples(st.floats(0, 0.1), st.floats(0, 0.05)),
    size=st.integers(0, 14),
    density=st.floats(0, 0.7),
    seed=st.integers(0, 10**6),
    coordinates=st.booleans(),
)
def test_random_problems_on_random_chips(hurried, chip, broken, size, density, seed, coordinates):
    graph = broken_graph(*chip, *broken, seed, coordinates=coordinates)
    problem = nx.gnp_random_graph(size, density, seed)
    problem = nx.relabel_nodes(problem, lambda v: [f"x{v}", (v, "y"), -v, frozenset([v])][v % 4])
    assert_embeds(embedder_for(graph, seed=seed).embed(problem), problem, graph)


@pytest.mark.parametrize("chip", [("chimera", [10]), ("pegasus", [5]), ("zephyr", [3])])
def test_fewer_qubits_and_no_longer_chains_than_minorminer_and_the_clique(chip):
    graph, problem = broken_graph(*chip, 0.04, 0.01), nx.gnp_random_graph(28, 0.3, seed=1)
    embedder = embedder_for(graph)
    ours = embedder.embed(problem)
    assert_embeds(ours, problem, graph)
    for rival in [minorminer.find_embedding(problem, graph, random_seed=1), embedder.clique(28)]:
        assert qubits(ours) < qubits(rival)
        assert longest(ours) <= longest(rival)


def test_every_form_and_order_of_a_problem_gives_the_same_chains(child, hurried):
    problem = nx.relabel_nodes(nx.gnp_random_graph(15, 0.4, seed=2), "v{}".format)
    backwards = [(v, u) for u, v in reversed(list(problem.edges))]
    forms = [problem, backwards, iter(backwards), dimod.generators.ran_r(1, problem)]
    first, *others = (embedder_for(child).embed(form) for form in forms)
    assert all(other == first for other in others)
    assert embedder_for(child, seed=1).embed(problem) != first


def test_the_cores_make_no_difference(child, hurried, monkeypatch):
    problem, found = nx.gnp_random_graph(20, 0.4, seed=2), []
    for cores in (1, 5):
        monkeypatch.setattr("dwave_lcge.support.budget.usable_cores", lambda cores=cores: cores)
        found.append(embedder_for(child).embed(problem))
    assert found[0] == found[1]


def test_a_complete_graph_gets_the_templates_clique(child):
    embedder = embedder_for(child)
    assert embedder.embed(nx.complete_graph("edcbafghij")) == embedder.clique("edcbafghij")


def test_a_problem_on_the_chips_couplers_keeps_its_qubits(child, forbid_search):
    forbid_search()
    problem = graph_of(child).subgraph(child.nodelist[5:])
    assert embedder_for(child).embed(problem) == {qubit: (qubit,) for qubit in problem}


def test_a_sparse_problem_does_not_wait_for_the_template(child):
    LCGECliqueEmbedder(child).embed(nx.cycle_graph("abcdefghijklm"))
    assert not clique_files.list_entries(Cache())


def test_a_given_template_is_a_start(child, template, hurried):
    problem = nx.complete_graph(template.largest_clique_size)
    problem.remove_edges_from(list(problem.edges)[::9])
    ours = CliqueTemplateComposite(child, template=template).embed(problem)
    assert_embeds(ours, problem, graph_of(child))
    assert qubits(ours) <= qubits(template.largest_clique())


def test_the_longest_chain_is_respected(child, hurried):
    problem = nx.gnp_random_graph(22, 0.5, seed=3)
    assert longest(CliqueTemplateComposite(child, max_chain_length=3).embed(problem)) <= 3
    with pytest.raises(ValueError, match=r"max_chain_length=1"):
        CliqueTemplateComposite(child, max_chain_length=1).embed(problem)


def test_a_time_limit_gives_valid_chains(child):
    problem = nx.gnp_random_graph(20, 0.3, seed=3)
    assert_embeds(embedder_for(child).embed(problem, time_limit=0.5), problem, graph_of(child))


@pytest.mark.parametrize(
    ("problem", "cause"),
    [
        (nx.path_graph(range(1000, 1300)), r"at least 300 qubits, and the chip has 128"),
        (nx.gnp_random_graph(40, 0.5, seed=1), "at least .* (qubits|couplers)"),
        (nx.lollipop_graph(19, 1), "no clique on this chip has more than 17"),
    ],
)
def test_what_counting_rules_out_is_refused_at_once(problem, cause, forbid_search):
    forbid_search()
    with pytest.raises(ValueError, match=cause):
        embedder_for(broken_graph("chimera", [4])).embed(problem)


def test_a_failure_says_how_near_it_got_and_what_to_try(hurried):
    graph = broken_graph("chimera", [3], 0.1)
    with pytest.raises(ValueError, match=r"left \d+ of the (edges|qubits) .*\. Try time_limit="):
        embedder_for(graph).embed(nx.random_regular_graph(5, 36, seed=1))


@pytest.mark.parametrize(
    ("problem", "error", "cause"),
    [
        ("graph.txt", TypeError, "a problem is a"),
        (5, TypeError, "a problem is a"),
        ([(0, 1, 2)], ValueError, "pair of variables"),
        ([([], 1)], ValueError, "pair of variables"),
    ],
)
def test_bad_problems_are_refused(child, problem, error, cause):
    with pytest.raises(error, match=cause):
        embedder_for(child).embed(problem)


def test_a_dense_problem_goes_to_the_annealers_though_a_time_limit_spoils_their_trial(monkeypatch):
    search = "dwave_lcge.search"
    monkeypatch.setattr(f"{search}.annealing.arrangement.STEPS_PER_SECOND", 1)
    monkeypatch.setattr(
        f"{search}.annealing.arrangement.Arrangement.estimated_qubits", float("inf")
    )
    monkeypatch.setattr(
        f"{search}.fitting.by_router.route_in_full", lambda *_: pytest.fail("routed")
    )
    graph, problem = broken_graph("chimera", [8], 0.02), nx.gnp_random_graph(20, 0.6, 1)
    assert_embeds(embedder_for(graph).embed(problem, time_limit=2), problem, graph)


@pytest.mark.parametrize(("estimate", "dropped"), [(0, "route_in_full"), (math.inf, "arrange")])
def test_the_method_that_trails_after_the_trials_gets_no_more_work(
    hurried, monkeypatch, estimate, dropped
):
    monkeypatch.setattr(Arrangement, "estimated_qubits", estimate)
    module = by_annealers if dropped == "arrange" else by_router
    monkeypatch.setattr(module, dropped, lambda *_, **__: pytest.fail(dropped))
    graph, problem = broken_graph("zephyr", [4], 0.02), nx.gnp_random_graph(35, 0.6, 1)
    assert_embeds(embedder_for(graph).embed(problem), problem, graph)


def test_the_router_takes_over_where_the_annealers_leave_edges_unmet(hurried, monkeypatch):
    monkeypatch.setattr(Arrangement, "estimated_qubits", 0)
    monkeypatch.setattr(ProblemAnnealer, "is_valid", lambda _: False)
    taken = []

    def take_over(*arguments):
        taken.append(by_router.take_over(*arguments))
        return taken[-1]

    monkeypatch.setattr(by_annealers, "take_over", take_over)
    monkeypatch.setattr(by_annealers, "refine", lambda _, __, chains, *___: chains)
    graph, problem = broken_graph("zephyr", [4], 0.02), nx.gnp_random_graph(35, 0.6, 1)
    embedder_for(graph).embed(problem)
    (routed,) = taken
    assert_embeds(dict(enumerate(routed.chains)), problem, graph)


def test_no_chain_of_the_8_cube_is_stretched_across_the_others():
    graph = read_graph(shared("chips") / "Advantage2_system1.5.json")
    problem = nx.hypercube_graph(8)
    assert longest(embedder_for(graph).embed(problem)) <= 6
