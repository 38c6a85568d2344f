"""``chain_strength="auto"``."""

import pickle

import dimod
import networkx as nx
import numpy as np
import pytest
from dwave.samplers import SimulatedAnnealingSampler
from hypothesis import given
from hypothesis import strategies as st

from dwave_lcge import CliqueTemplateComposite
from dwave_lcge.sampling.strength import choice
from dwave_lcge.testing import mock_sampler
from tests.helpers import DATA


def submit(child, bqm, chain_strength="auto", **options):
    """The model that the child gets, and the notes on the result."""
    tracker = dimod.TrackingComposite(child)
    sampler = CliqueTemplateComposite(tracker, **options)
    sampleset = sampler.sample(bqm, chain_strength, return_embedding=True)
    return tracker.input["bqm"], sampleset.info["embedding_context"]


def assert_unbroken_states_keep_their_energy(bqm, target, embedding):
    states = np.random.default_rng(0).choice(sorted(bqm.vartype.value), (20, len(bqm.variables)))
    scale = max(map(abs, [*target.linear.values(), *target.quadratic.values(), bqm.offset]))
    for values in states.tolist():
        state = dict(zip(bqm.variables, values, strict=True))
        spread = {qubit: state[v] for v, chain in embedding.items() for qubit in chain}
        assert target.energy(spread) == pytest.approx(bqm.energy(state), rel=0, abs=1e-11 * scale)


@given(
    size=st.integers(1, 16),
    density=st.floats(0, 1),
    vartype=st.sampled_from(["SPIN", "BINARY"]),
    exponents=st.tuples(st.integers(-9, 9), st.integers(-9, 9)),
    seed=st.integers(0, 1000),
)
def test_an_unbroken_state_has_the_problems_energy(
    child, template, size, density, vartype, exponents, seed
):
    graph, random = nx.gnp_random_graph(size, density, seed), np.random.default_rng(seed)
    linear = {v: random.normal(1) * 10.0 ** exponents[0] for v in graph}
    quadratic = {edge: random.normal(1) * 10.0 ** exponents[1] for edge in graph.edges}
    bqm = dimod.BQM(linear, quadratic, 10.0 ** exponents[0], vartype)
    target, notes = submit(child, bqm, template=template)
    assert_unbroken_states_keep_their_energy(bqm, target, notes["embedding"])


@pytest.mark.parametrize(
    "bqm",
    [
        dimod.BQM({"a": 0}, {}, 1, "SPIN"),
        dimod.BQM({"a": 1, "b": -2}, {}, 0, "BINARY"),
        dimod.BQM({}, {("a", "b"): 1, ("b", "c"): -1}, 0, "SPIN"),
        dimod.BQM({}, dict.fromkeys(nx.wheel_graph(30).edges, 0), 1, "SPIN"),
        dimod.BQM({}, dict.fromkeys(nx.wheel_graph(30).edges, 1) | {(0, 1): 1e9}, 0, "BINARY"),
    ],
    ids=["one variable", "no couplings", "one-qubit chains", "zeros", "one huge"],
)
def test_degenerate_models(child, hurried, bqm):
    target, notes = submit(child, bqm, None, fit=True)
    assert_unbroken_states_keep_their_energy(bqm, target, notes["embedding"])


def test_an_empty_model_and_one_that_is_not_finite(child):
    sampler = CliqueTemplateComposite(child, fit=True)
    assert len(sampler.sample(dimod.BQM("SPIN")).variables) == 0
    with pytest.raises(ValueError, match="not a finite number"):
        sampler.sample_ising({"a": np.nan}, {("a", "b"): 1})


def test_the_strength_reported_is_the_one_submitted(child, template):
    bqm = dimod.generators.uniform(20, "SPIN", seed=1)
    target, notes = submit(child, bqm, template=template)
    links = [(v, e) for v in bqm.variables for e in notes["embedding"].chain_edges(v)]
    assert links
    assert all(target.quadratic[edge] == -notes["chain_strength"][v] for v, edge in links)


def test_it_is_the_default_with_fit_alone(child, template):
    bqm = dimod.generators.uniform(20, "SPIN", seed=1)
    auto, plain = (submit(child, bqm, given, template=template)[0] for given in ("auto", None))
    assert submit(child, bqm, None, template=template, fit=True)[0] == auto != plain
    by_hand = [submit(child, bqm, 2, template=template, fit=fit)[0] for fit in (False, True)]
    assert by_hand[0] == by_hand[1]


def test_it_repeats_and_a_repeated_model_is_tuned_once(child, template, monkeypatch):
    bqm = dimod.generators.uniform(20, "BINARY", seed=2)
    first = submit(child, bqm, template=template)[0]
    choice._find_or_recall_setting.cache_clear()
    assert submit(child, bqm, template=template)[0] == first
    sampler = CliqueTemplateComposite(child, template=template)
    sampler.sample(bqm, "auto")
    monkeypatch.setattr("dwave_lcge.sampling.strength.by_simulation.find_best_setting", None)
    assert len(sampler.sample(bqm.copy(), "auto"))


def test_the_samples_are_the_childs_alone(child, template):
    class AllUp(dimod.Sampler):
        parameters = properties = {}  # noqa: RUF012

        def sample(self, bqm):
            return dimod.SampleSet.from_samples_bqm(dict.fromkeys(bqm.variables, 1), bqm)

    stubborn = dimod.StructureComposite(AllUp(), child.nodelist, child.edgelist)
    sampler = CliqueTemplateComposite(stubborn, template=template)
    assert sampler.sample(dimod.generators.ran_r(1, 20), "auto").record.sample.tolist() == [
        [1] * 20
    ]


def test_a_dense_cut_does_not_tear_as_it_does_by_default():
    bqm = dimod.BQM({}, dict.fromkeys(nx.gnp_random_graph(50, 0.9, seed=1).edges, 1), 0, "SPIN")
    child = mock_sampler("zephyr:4", substitute_sampler=SimulatedAnnealingSampler())
    child.substitute_kwargs = {"seed": 1}
    sampler = CliqueTemplateComposite(child, time_limit=1e-3)
    default, auto = (sampler.sample(bqm, given, num_reads=20).record for given in (None, "auto"))
    assert auto.chain_break_fraction.mean() < 0.1 < default.chain_break_fraction.mean()
    assert auto.energy.mean() < default.energy.mean()


def test_a_pickled_result_of_this_kind_still_opens():
    result = pickle.loads((DATA / "v1" / "fitted-result.pickle").read_bytes())
    notes = result.info["embedding_context"]
    assert set(notes["chain_strength"]) == set(notes["embedding"]) == set(result.variables)
    assert any(list(notes["embedding"].chain_edges(v)) for v in result.variables)


def test_a_pickled_result_of_copies_still_opens():
    result = pickle.loads((DATA / "v1" / "copies-result.pickle").read_bytes())
    notes = result.info["embedding_context"]
    assert set(result.record["copy"]) == {0, 1}
    assert [set(chains) for chains in notes["embeddings"]] == [set("abcde")] * 2
    assert set(notes["chain_strength"]) == set(notes["embedding"])
