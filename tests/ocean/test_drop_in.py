"""``find_embedding`` in the place of minorminer's."""

import json
import random
import re
import warnings

import dimod
import dwave.graphs
import minorminer
import networkx as nx
import numpy as np
import pytest
from dwave.system import EmbeddingComposite, LazyFixedEmbeddingComposite
from hypothesis import given, settings
from hypothesis import strategies as st
from minorminer.utils.parallel_embeddings import find_multiple_embeddings

from dwave_lcge import CliqueTemplateComposite, LCGECliqueEmbedder, NoEmbeddingError, find_embedding
from dwave_lcge.catalog.cliques import search as clique_search
from dwave_lcge.embeddings.requests import Candidate
from dwave_lcge.plans.problem import ProblemPlan
from dwave_lcge.search import workers
from dwave_lcge.testing import mock_sampler
from tests.helpers import assert_disjoint_copies, assert_embeds, broken_graph, longest, qubits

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


def test_chains_that_minorminer_finds_contradictory_raise_no_embedding_error():
    sampler = CliqueTemplateComposite(mock_sampler("chimera:2"), fit=True)
    chains = {"suspend_chains": {0: [[0]]}, "restrict_chains": {1: [31], 0: [0]}, "tries": 1}
    with pytest.raises(NoEmbeddingError):
        sampler.sample(dimod.generators.ran_r(1, 6), embedding_parameters=chains)


def test_other_targets_and_suspend_chains_go_to_minorminer_and_are_logged(caplog):
    grid, cycle = nx.grid_2d_graph(4, 4), nx.cycle_graph(5)
    ours = find_embedding(cycle, grid, random_seed=1)
    assert ours == minorminer.find_embedding(cycle, grid, random_seed=1)
    assert "no lattice" in caplog.text
    assert 20 in find_embedding(cycle, broken_graph("chimera", [3]), suspend_chains={0: [[20]]})[0]
    assert "suspend_chains" in caplog.text


CHIP = broken_graph("zephyr", [3], 0.03)
VALUES = {
    "random_seed": 2.0,
    "timeout": 500,
    "max_beta": 9.5,
    "return_overlap": True,
    "skip_initialization": True,
    "interactive": True,
    "initial_chains": {"x0": [min(CHIP)]},
    "fixed_chains": {"x0": [min(CHIP)]},
    "restrict_chains": {"x0": sorted(CHIP)[:100]},
    "suspend_chains": {},
}
DOCUMENTED = re.findall(r"^ {8}(\w+) \(.*optional.*\):", minorminer.find_embedding.__doc__, re.M)


def test_every_parameter_of_minorminers_runs_our_search(monkeypatch):
    assert set(DOCUMENTED) == set(minorminer.find_embedding.__code__.co_varnames) - {"S", "T"}
    monkeypatch.setattr(minorminer, "find_embedding", None)
    for name in DOCUMENTED:
        found = find_embedding(PROBLEM, CHIP, **{name: VALUES.get(name, 3)})
        assert_embeds(found[0] if name == "return_overlap" else found, PROBLEM, CHIP)


@pytest.mark.parametrize(
    ("parameters", "error", "cause"),
    [
        ({"timout": 1}, TypeError, "did you mean 'timeout'"),
        ({"tries": "many"}, TypeError, "tries must be a number"),
        ({"timeout": -1}, ValueError, "must not be negative"),
        ({"fixed_chains": {"x0": 5}}, TypeError, "lists of qubits"),
        ({"fixed_chains": {"x0": [10**6]}}, ValueError, "no working qubit"),
        ({"fixed_chains": {"x0": [min(CHIP), max(CHIP)]}}, ValueError, "not connected"),
        ({"fixed_chains": {"x0": [min(CHIP)], "x1": [min(CHIP)]}}, ValueError, "share a qubit"),
        ({"restrict_chains": {"x0": [10**6]}}, ValueError, "no free working qubit"),
    ],
)
def test_bad_parameters_are_named(parameters, error, cause):
    with pytest.raises(error, match=cause):
        find_embedding(PROBLEM, CHIP, **parameters)


@pytest.mark.parametrize("problem", [PROBLEM, nx.complete_graph("abcdefgh"), nx.path_graph(4)])
def test_only_an_unseeded_call_with_a_parameter_gives_fresh_chains(problem):
    def distinct(**parameters):
        return len({str(find_embedding(problem, CHIP, **parameters)) for _ in range(3)})

    assert distinct(verbose=0) > 1
    assert distinct() == distinct(timeout=900) == distinct(verbose=0, random_seed=1.5) == 1


def test_a_plain_call_tries_anew_after_a_failure(monkeypatch):
    seeds, run = [], ProblemPlan.run

    def unlucky(plan, *others):
        seeds.append(plan.seed)
        if len(seeds) > 2:
            run(plan, *others)

    monkeypatch.setattr(ProblemPlan, "run", unlucky)
    problem = nx.wheel_graph("abcdefghijk")
    found = [find_embedding(problem, CHIP) for _ in range(4)]
    assert found[0] == found[1] == {} != found[2] == found[3]
    assert len(set(seeds)) == len(seeds) == 3


def test_verbose_reports_and_threads_caps_the_cores(capsys, monkeypatch):
    cores, run = set(), workers.map_on_threads
    monkeypatch.setattr(
        workers, "map_on_threads", lambda f, items, n: cores.add(n) or run(f, items, n)
    )
    problem = nx.wheel_graph(30)
    find_embedding(problem, CHIP, verbose=0, threads=1)
    assert (capsys.readouterr().out, cores) == ("", {1})
    find_embedding(problem, CHIP, verbose=1)
    assert re.search(r"first answer.*found \d+ qubits", capsys.readouterr().out, re.S)


def test_return_overlap_gives_the_nearest_attempt():
    graph, problem = broken_graph("chimera", [3], 0.1), nx.random_regular_graph(5, 36, seed=1)
    chains, valid = find_embedding(problem, graph, return_overlap=True)
    assert valid is False
    assert set(chains) == set(problem)
    assert all(nx.is_connected(graph.subgraph(chain)) for chain in chains.values())


@settings(max_examples=30)
@given(
    chip=st.sampled_from([("chimera", [8]), ("pegasus", [4]), ("zephyr", [3])]),
    seed=st.integers(0, 999),
    coordinates=st.booleans(),
)
def test_chains_that_are_fixed_restricted_or_given_are_honoured(chip, seed, coordinates):
    graph = broken_graph(*chip, 0.03, 0.01, seed, coordinates=coordinates)
    problem, rng = nx.gnm_random_graph(16, 26, seed), random.Random(seed)
    known = find_embedding(problem, graph, random_seed=seed)
    fixed = {v: known[v] for v in range(3)}
    restricted = {v: known[v] + rng.sample(sorted(graph), len(graph) // 2) for v in range(3, 7)}
    initial = {v: rng.sample(sorted(graph), 2) for v in range(6, 9)} if seed % 2 else {}
    found = find_embedding(
        problem,
        graph,
        fixed_chains=fixed,
        restrict_chains=restricted,
        initial_chains=initial,
        random_seed=seed + 1,
    )
    assert_embeds(found, problem, graph)
    assert all(set(found[v]) == set(chain) for v, chain in fixed.items())
    assert all(set(found[v]) <= set(chain) for v, chain in restricted.items())


def test_good_initial_chains_are_never_made_worse():
    problem = nx.gnp_random_graph(25, 0.5, seed=1)
    start = LCGECliqueEmbedder(CHIP, cache=False).embed(problem, time_limit=1)
    found = find_embedding(problem, CHIP, initial_chains=start, chainlength_patience=0)
    assert (longest(found), qubits(found)) <= (longest(start), qubits(start))


def test_the_composite_takes_the_same_parameters():
    child, bqm = mock_sampler(CHIP), dimod.generators.ran_r(1, PROBLEM, seed=1)
    given = {"fixed_chains": {"x0": [min(CHIP)]}}
    sampler = CliqueTemplateComposite(child, fit=True, embedding_parameters=given)
    info = sampler.sample(bqm, embedding_parameters={"tries": 2}, return_embedding=True).info
    assert info["embedding_context"]["embedding"]["x0"] == (min(CHIP),)
    assert info["embedding_context"]["embedding_parameters"] == given | {"tries": 2}
    suspended = {"suspend_chains": {"x1": [[max(CHIP)]]}}
    info = sampler.sample(bqm, embedding_parameters=suspended, return_embedding=True).info
    assert max(CHIP) in info["embedding_context"]["embedding"]["x1"]
    with pytest.raises(TypeError, match="did you mean 'tries'"):
        sampler.sample(bqm, embedding_parameters={"trie": 2})
    with pytest.raises(ValueError, match="without fit=True"):
        CliqueTemplateComposite(child, embedding_parameters={"tries": 2})


def test_every_form_of_a_problem_with_pairs_as_labels():
    grid = nx.grid_2d_graph(3, 3)
    grid.add_node((9, 9))
    bqm = dimod.generators.uniform(grid, "SPIN", low=0.1, seed=1)
    h, J, _ = ising = bqm.to_ising()
    neighbours = [bqm.adj, grid.adj, nx.to_dict_of_lists(grid), nx.to_dict_of_dicts(grid)]
    for form in [*neighbours, (h, J), [h, J], ising, bqm.to_qubo()]:
        assert_embeds(find_embedding(form, CHIP), grid, CHIP)
    assert set(find_embedding(grid.edges, CHIP)) == set(grid) - {(9, 9)}
    assert set(find_embedding(([1, 0, 1], {(0, 1): 1}), CHIP)) == {0, 1, 2}
    for form in (bqm.linear, bqm.variables, grid.nodes, {"a": 1}, (J, J, J)):
        with pytest.raises(TypeError):
            find_embedding(form, CHIP)


def test_chains_hold_the_targets_labels():
    edges = [tuple(edge) for edge in np.array(list(CHIP.edges)[:9])]
    assert {type(q) for chain in find_embedding(edges, CHIP).values() for q in chain} == {int}


def full_ring(size):
    return {(i, j): int((j - i) % size == 1) for i in range(size) for j in range(size)}


def test_a_model_that_fits_only_without_its_zeros_is_sampled_without_them():
    sampler = CliqueTemplateComposite(mock_sampler(CHIP), fit=True)
    sampleset = sampler.sample_qubo(full_ring(70), return_embedding=True)
    assert qubits(sampleset.info["embedding_context"]["embedding"]) == 70
    dimod.testing.assert_sampleset_energies(sampleset, dimod.BQM.from_qubo(full_ring(70)))
    with pytest.raises(ValueError, match="2345 of its couplings are zero"):
        sampler.embed(full_ring(70))


def test_costly_zeros_are_kept_with_one_warning_whose_cure_works():
    sampler = CliqueTemplateComposite(mock_sampler(CHIP), fit=True)
    bqm = dimod.BQM.from_qubo(full_ring(24))
    with pytest.warns(UserWarning, match="252 of the problem's 276 couplings are zero") as caught:
        assert_embeds(sampler.embed(bqm), nx.complete_graph(24), CHIP)
        sampler.sample(bqm)
    (warning,) = caught
    exec(str(warning.message).rpartition(": ")[2], {"bqm": bqm})
    assert qubits(sampler.embed(bqm)) == 24


def test_a_chip_in_pieces_holds_what_its_pieces_hold():
    couplers = [(8 * cell + k, 8 * cell + 4 + k) for cell in range(4) for k in range(4)]
    assert find_embedding(nx.path_graph(9), couplers) == {}
    pairs = nx.Graph((f"a{n}", f"b{n}") for n in range(12))
    assert_embeds(find_embedding(pairs, couplers), pairs, nx.Graph(couplers))


def test_pins_on_a_problem_with_no_edges_give_no_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        found = find_embedding(nx.empty_graph("abc"), CHIP, fixed_chains={"a": [min(CHIP)]})
    assert (found["a"], qubits(found)) == ([min(CHIP)], 3)


def test_a_small_clique_needs_no_template_and_is_the_same_beside_one(monkeypatch):
    graph, problem = broken_graph("zephyr", [3], 0.03, seed=5), nx.complete_graph("abcdefg")
    with monkeypatch.context() as patch:
        patch.setattr(clique_search, "improve", None)
        assert_embeds(first := find_embedding(problem, graph), problem, graph)
    LCGECliqueEmbedder(graph).clique("abcdefg")
    assert find_embedding(problem, graph) == first


@pytest.mark.parametrize("name", ["fixed_chains", "initial_chains", "restrict_chains"])
@pytest.mark.parametrize("problem", [nx.wheel_graph(10), nx.grid_2d_graph(2, 4)])
def test_chains_may_come_back_from_json(name, problem):
    graph = broken_graph("zephyr", [3], 0.03, coordinates=True)
    chains = find_embedding(problem, graph, random_seed=1)
    texts = json.loads(json.dumps({str(variable): chain for variable, chain in chains.items()}))
    found = find_embedding(problem, graph, random_seed=2, **{name: texts})
    assert found == find_embedding(problem, graph, random_seed=2, **{name: chains})
    assert_embeds(found, problem, graph)


def test_other_keys_reserve_their_qubits_or_get_a_warning():
    sampler, bqm = (
        CliqueTemplateComposite(mock_sampler(CHIP), fit=True),
        dimod.generators.ran_r(1, PROBLEM),
    )
    free = set(nx.ego_graph(CHIP, min(CHIP), 2))
    reserved = {f"spare {qubit}": [qubit] for qubit in set(CHIP) - free}
    info = sampler.sample(
        bqm, embedding_parameters={"fixed_chains": reserved}, return_embedding=True
    ).info
    assert_embeds(info["embedding_context"]["embedding"], PROBLEM, CHIP.subgraph(free))
    for name in ("initial_chains", "restrict_chains"):
        with pytest.warns(UserWarning, match=f"{name} has 1 keys .* such as 'y'"):
            assert_embeds(find_embedding(PROBLEM, CHIP, **{name: {"y": [0]}}), PROBLEM, CHIP)


@pytest.mark.parametrize(
    "problem", [nx.cycle_graph(50), nx.complete_graph(10), nx.complete_graph(40)]
)
def test_return_overlap_gives_overlapping_embed_model_what_cannot_fit(problem):
    graph = dwave.graphs.chimera_graph(2)
    chains, valid = find_embedding(problem, graph, return_overlap=True, random_seed=1)
    assert (valid, set(chains)) == (False, set(problem))
    assert all(nx.is_connected(graph.subgraph(chain)) for chain in chains.values())
    assert all(nx.is_connected(graph.subgraph(chains[u] + chains[v])) for u, v in problem.edges)


def test_a_seeded_clique_gets_its_tries(monkeypatch):
    graph, seeds = broken_graph("chimera", [3], 0.2), []

    def failing(plan, _, contest):
        seeds.append(plan.seed)
        contest.enter(Candidate([[0]], "overlaps"))

    monkeypatch.setattr(ProblemPlan, "run", failing)
    assert find_embedding(nx.complete_graph(13), graph, random_seed=1, tries=30) == {}
    assert len(set(seeds)) == 3


@pytest.mark.parametrize("name", ["fixed_chains", "restrict_chains"])
def test_pinned_neighbours_that_cannot_meet_are_named_at_once(name, caplog, forbid_search):
    forbid_search()
    problem, pins = nx.path_graph("abc"), {name: {"a": [min(CHIP)], "b": [150]}}
    assert find_embedding(problem, CHIP, **pins) == {}
    assert "'a' and 'b' must meet" in caplog.text
    sampler = CliqueTemplateComposite(mock_sampler(CHIP), fit=True, embedding_parameters=pins)
    with pytest.raises(ValueError, match="'a' and 'b' must meet"):
        sampler.sample(dimod.generators.ran_r(1, problem))
