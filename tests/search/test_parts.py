"""The best part of a problem that doesn't fit."""

import pickle
import shutil

import dimod
import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dwave_lcge import CliqueTemplateComposite, LCGECliqueEmbedder, read_graph
from dwave_lcge.search.parts import by_router
from tests.helpers import DATA, assert_embeds, broken_graph, graph_of, kept_of, longest

pytestmark = pytest.mark.usefixtures("hurried")

KINDS = {
    "sparse": lambda n, seed: nx.gnm_random_graph(2 * n, 3 * n, seed),
    "hubs": lambda n, seed: nx.barabasi_albert_graph(n, 3, seed),
    "star": lambda n, _: nx.star_graph(n),
    "dense": lambda n, seed: nx.gnp_random_graph(n // 2, 0.4, seed),
    "uncoupled": lambda n, _: nx.empty_graph(2 * n),
    "lattice": lambda n, _: nx.grid_2d_graph(n // 6, 12),
}


@pytest.mark.usefixtures("careless")
@settings(max_examples=30)
@given(
    chip=st.sampled_from([("chimera", [3]), ("pegasus", [2]), ("zephyr", [2]), ("zephyr", [2, 2])]),
    broken=st.tuples(st.floats(0, 0.3), st.floats(0, 0.1)),
    kind=st.sampled_from(sorted(KINDS)),
    size=st.integers(50, 130),
    limit=st.sampled_from([None, 1, 2, 4]),
    drop=st.booleans(),
    seed=st.integers(0, 999),
)
def test_every_part_is_valid(chip, broken, kind, size, limit, drop, seed):
    graph, problem = broken_graph(*chip, *broken, seed), KINDS[kind](size, seed)
    part = LCGECliqueEmbedder(graph, cache=False, seed=seed).embed_part(problem, limit, drop)
    assert_embeds(part.embedding, kept_of(problem, part), graph)
    assert part.embedding
    assert longest(part.embedding) <= (limit or np.inf)
    assert drop or not part.missing_couplings


@pytest.mark.parametrize("problem", [nx.wheel_graph(20), nx.complete_graph(28), nx.Graph()])
def test_a_problem_that_fits_comes_back_whole(child, problem):
    embedder = LCGECliqueEmbedder(child)
    part = embedder.embed_part(problem)
    assert (part.embedding, part.missing_variables, part.missing_couplings) == (
        embedder.embed(problem),
        [],
        [],
    )


def test_a_clique_keeps_its_heaviest_variables_on_the_template(child, template):
    sampler, size = (
        CliqueTemplateComposite(child, template=template),
        len(template.largest_clique(3)),
    )
    biases = {(u, v): 9 if u >= 60 - size else 1 for u, v in nx.complete_graph(60).edges}
    assert set(sampler.embed_part(biases, 3).embedding) == set(range(60 - size, 60))


@pytest.mark.parametrize(
    "graph", [nx.gnp_random_graph(45, 0.5, 1), nx.random_regular_graph(6, 80, 1)]
)
def test_a_near_miss_keeps_its_variables_and_drops_weak_couplings(child, graph):
    random = np.random.default_rng(1)
    bqm = dimod.BQM({}, {edge: random.choice([-10, 0.1]) for edge in graph.edges}, 0, "SPIN")
    part = LCGECliqueEmbedder(child).embed_part(bqm, drop_couplings=True)
    assert_embeds(part.embedding, kept_of(graph, part), graph_of(child))
    dropped = [bqm.quadratic[pair] for pair in part.missing_couplings]
    assert not part.missing_variables
    assert dropped.count(0.1) > 3 * dropped.count(-10)


def test_seeds_cores_and_the_cache_work_as_for_embed(child, monkeypatch, forbid_search):
    problem, found = nx.random_regular_graph(4, 300, seed=1), []
    for cores, cache in [(1, False), (5, True)]:
        monkeypatch.setattr("dwave_lcge.support.budget.usable_cores", lambda cores=cores: cores)
        found.append(LCGECliqueEmbedder(child, cache=cache).embed_part(problem))
    assert found[0] == found[1] != LCGECliqueEmbedder(child, seed=1).embed_part(problem)
    hasty = LCGECliqueEmbedder(child, cache=False).embed_part(problem, time_limit=1e-3)
    assert_embeds(hasty.embedding, kept_of(problem, hasty), graph_of(child))
    forbid_search()
    assert (
        LCGECliqueEmbedder(child).embed_part(problem)
        == found[0]
        == pickle.loads(pickle.dumps(found[0]))
    )


def test_the_search_sees_only_as_much_as_the_chip_could_hold(child, monkeypatch):
    sizes, route = [], by_router.run_part_router
    monkeypatch.setattr(
        by_router,
        "run_part_router",
        lambda c, r, *a: sizes.append(r.problem.size) or route(c, r, *a),
    )
    part = LCGECliqueEmbedder(child).embed_part(nx.random_regular_graph(3, 20_000, seed=1))
    assert max(sizes) <= 2 * len(child.nodelist) < 2.5 * len(part.embedding)


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_the_model_of_a_part_lacks_what_is_missing_or_holds_it_fixed(child, vartype):
    graph = nx.random_regular_graph(5, 200, seed=1)
    bqm = dimod.generators.uniform(graph, vartype, low=-1, seed=1)
    part = LCGECliqueEmbedder(child).embed_part(bqm, 2, drop_couplings=True)
    assert part.missing_variables and part.missing_couplings
    expected = bqm.copy()
    expected.remove_interactions_from(part.missing_couplings)
    expected.remove_variables_from(part.missing_variables)
    assert part.model(bqm) == expected
    state = dict(dimod.RandomSampler().sample(bqm, seed=1).first.sample)
    held = part.model(bqm, state)
    for variable in list(part.embedding)[:30]:
        flipped = state | {variable: sum(bqm.vartype.value) - state[variable]}
        assert held.energy(flipped) == pytest.approx(bqm.energy(flipped))
    with pytest.raises(ValueError, match="no value for variable"):
        part.model(bqm, {0: 1})
    with pytest.raises(ValueError, match="other variables"):
        part.model(expected)


def test_a_hopeless_problem_is_given_up_after_its_draft_and_the_ways_on_are_named(
    child, monkeypatch
):
    monkeypatch.setattr("dwave_lcge.search.fitting.by_router.route_in_full", None)
    bqm = dimod.generators.ran_r(1, nx.random_regular_graph(8, 120, seed=1))
    sampler = CliqueTemplateComposite(child, fit=True)
    for ask in (sampler.embed, sampler.sample, CliqueTemplateComposite(child).sample):
        with pytest.raises(ValueError, match=r"embed_part.*DecomposingComposite"):
            ask(bqm)


def test_the_first_stored_parts_still_open(cache_folder, forbid_search):
    shutil.copytree(DATA / "v1" / "parts", cache_folder / "fits")
    forbid_search()
    graph, problem = read_graph(DATA / "v1" / "chip.json"), nx.circulant_graph(70, [1, 5, 9])
    part = LCGECliqueEmbedder(graph).embed_part(problem, drop_couplings=True)
    assert_embeds(part.embedding, kept_of(problem, part), graph)
    assert part == pickle.loads((DATA / "v1" / "part.pickle").read_bytes())
