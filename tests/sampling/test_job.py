"""``prepare``, and sampling at a scale that the user fixes."""

import doctest
import importlib
import os
import sys
import warnings

import dimod
import networkx as nx
import numpy as np
import pytest
from dwave.embedding import embed_bqm
from dwave.preprocessing import ScaleComposite, SpinReversalTransformComposite
from dwave.system import EmbeddingComposite

from dwave_lcge import CliqueTemplateComposite
from dwave_lcge.testing import mock_sampler
from tests.helpers import graph_of, shared

pytestmark = pytest.mark.usefixtures("hurried")

GRAPH = nx.complete_bipartite_graph(14, 10)
FIXED = [{"auto_scale": False}, {"flux_biases": {0: 1e-6}}]


def model(weight=1.0, vartype="SPIN", seed=1):
    return dimod.generators.uniform(GRAPH, vartype, low=-weight, high=weight, seed=seed)


def tracked(chip="zephyr:3", **options):
    qpu = dimod.TrackingComposite(mock_sampler(chip, 0.02, simulate=True, parameter_warnings=False))
    return qpu, CliqueTemplateComposite(qpu, fit=True, **options)


@pytest.mark.parametrize("copies", [None, 2])
@pytest.mark.parametrize("strength", [None, 3])
def test_a_job_is_what_sample_submits(strength, copies):
    (qpu, sampler), bqm = tracked(), model(vartype="BINARY")
    arguments = {
        "copies": copies,
        "num_reads": 7,
        "anneal_offsets": {0: 0.1},
        "return_embedding": True,
    }
    job = sampler.prepare(bqm, strength, **arguments)
    text = str(job)
    assert not qpu.inputs
    sampleset = sampler.sample(bqm, strength, **arguments)
    assert qpu.input == {"bqm": job.model, **job.parameters}
    assert np.array_equal(job.unembed(qpu.output).record, sampleset.record)
    notes = sampleset.info["embedding_context"]
    assert (notes["embedding"], notes["chain_strength"]) == (job.embedding, job.chain_strength)
    assert job.qpu_access_time == pytest.approx(sampleset.info["timing"]["qpu_access_time"])
    assert f"Qubits:   {job.model.num_variables}, in chains of up to" in text
    assert "Trouble" not in text
    with pytest.raises(ValueError, match="not of this job's model"):
        job.unembed(sampleset)


def test_a_job_shows_only_what_the_manual_has():
    job = tracked()[1].prepare(model(), 3)
    assert {name for name in dir(job) if not name.startswith("_")} == {
        *("model", "parameters", "embedding", "chain_strength", "scale", "expected_breaks"),
        *("qpu_access_time", "encoding", "recipe", "sample", "unembed"),
    }


@pytest.mark.parametrize("module", ["job", "tuned_strength"])
def test_the_examples_in_the_docstrings_run(module):
    failed, attempted = doctest.testmod(importlib.import_module(f"dwave_lcge.sampling.{module}"))
    assert attempted
    assert not failed


def test_a_number_gives_oceans_model_and_the_scale_fills_the_ranges():
    (qpu, sampler), bqm = tracked("pegasus:4"), model()
    job = sampler.prepare(bqm, 8)
    assert job.model.is_almost_equal(embed_bqm(bqm, job.embedding, graph_of(qpu.child).adj, 8))
    assert job.scale == pytest.approx(2 / 8)


def test_the_expected_breaks_are_those_of_the_simulator():
    _, sampler = tracked()
    job = sampler.prepare(model(), 0.3, num_reads=300, answer_mode="raw")
    assert job.expected_breaks == pytest.approx(
        job.sample().record.chain_break_fraction.mean(), abs=0.05
    )
    assert "Many chains will break" in str(job)


@pytest.mark.filterwarnings("ignore:.*times its scale")
@pytest.mark.parametrize("fixed", FIXED)
@pytest.mark.parametrize("chip", ["pegasus:4", "zephyr:3", "chimera:8"])
def test_at_a_fixed_scale_the_chains_hold_and_nothing_is_scaled_up(chip, fixed):
    _, sampler = tracked(chip)
    for weight in (0.01, 0.03, 0.2, 0.5):
        job = sampler.prepare(model(weight), num_reads=200, answer_mode="raw", **fixed)
        assert job.sample().record.chain_break_fraction.mean() < 0.03
        assert job.scale == 1 or (weight == 0.5 and job.scale < 1)


@pytest.mark.filterwarnings("ignore:.*times its scale")
@pytest.mark.parametrize("fixed", FIXED)
def test_at_a_fixed_scale_the_chains_also_hold_in_another_simulator(fixed, monkeypatch):
    monkeypatch.syspath_prepend(shared("sketches"))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr("numba.config.CACHE_DIR", os.getcwd())
    annealer, (_, sampler) = importlib.import_module("annealer"), tracked("pegasus:4")
    for weight in (0.01, 0.03, 0.2, 0.5):
        job = sampler.prepare(model(weight), **fixed)
        most = min(job.model.quadratic.values())  # as the end of its range: it scales nothing
        votes, lengths = annealer.votes(job.model, job.embedding, 64, j_range=(most, 1))
        assert (np.abs(votes) < lengths).mean() < 0.03


def test_small_weights_at_a_fixed_scale_need_no_simulation(monkeypatch):
    monkeypatch.setattr("dwave_lcge.sampling.strength.choice._find_or_recall_setting", None)
    assert float(tracked()[1].prepare(model(0.1), auto_scale=False).chain_strength) == 2


@pytest.mark.parametrize("fixed", [{}, FIXED[0]])
def test_a_tuned_strength_follows_the_fixed_scale(fixed):
    _, sampler = tracked()
    strength = sampler.tune(model(0.01), **fixed)
    for weight in (0.01, 0.2):
        job = sampler.prepare(model(weight, seed=2), strength, auto_scale=False)
        assert (job.scale, float(job.chain_strength)) == (1, 2)


def test_scaling_down_is_told_once_at_the_callers_line_and_noted():
    (qpu, sampler), h, J = tracked(), *model(3).to_ising()[:2]
    with pytest.warns(UserWarning, match="times its scale") as caught:
        for _ in range(2):
            notes = sampler.sample_ising(
                h, J, chain_strength=8, auto_scale=False, return_embedding=True
            ).info["embedding_context"]
    assert [warning.filename for warning in caught] == [__file__]
    assert notes["chain_strength"] == pytest.approx(8 * notes["scale"])
    assert -notes["chain_strength"] == min(qpu.input["bqm"].quadratic.values())


def test_an_objective_under_a_great_penalty_is_told_to_be_lost():
    objective = dimod.BQM(dict(enumerate(np.linspace(0, 1, 12))), {}, 0, "BINARY")
    knapsack = dimod.cqm_to_bqm(dimod.generators.random_knapsack(16, seed=1))[0]
    for bqm in (objective + 1e6 * dimod.generators.combinations(12, 4), knapsack):
        job = tracked()[1].prepare(bqm, warnings="save")
        assert "lost in the QPU's noise" in str(job)
        for _ in range(2):
            assert sum("noise" in one["message"] for one in job.sample().info["warnings"]) == 1


def test_tune_keeps_the_trials_before_an_error_and_admits_an_unknown_time(monkeypatch):
    qpu, sampler = tracked()
    sample = qpu.child.sample

    def failing(bqm, **parameters):
        if len(qpu.outputs) == 3:
            raise RuntimeError("the fridge is warm")
        response = sample(bqm, **parameters)
        response.info.clear()
        return response

    monkeypatch.setattr(qpu.child, "sample", failing)
    with pytest.warns(UserWarning, match="after 3 submissions by RuntimeError: the fridge"):
        strength = sampler.tune(model())
    assert (len(strength.trials), strength.qpu_access_time) == (3, None)
    assert "unknown QPU time" in str(strength)
    with pytest.raises(RuntimeError):
        sampler.tune(model())
    with pytest.raises(TypeError, match=r"float\(strength\) can be far too weak"):
        EmbeddingComposite(qpu.child).sample(model(), chain_strength=strength)


def test_a_reverse_anneal_under_spin_reversal_gets_a_warning(child):
    sampler = CliqueTemplateComposite(SpinReversalTransformComposite(child), fit=True)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        sampler.prepare(model())
    with pytest.warns(UserWarning, match="half of the chains' couplers"):
        sampler.prepare(model(), initial_state=dict.fromkeys(GRAPH, 1))


@pytest.mark.parametrize(
    ("wrap", "parameters", "cause"),
    [
        (SpinReversalTransformComposite, FIXED[1], "push the wrong way"),
        (ScaleComposite, FIXED[0], "the scale is not fixed"),
    ],
)
def test_a_composite_that_undoes_an_argument_gets_a_warning(child, wrap, parameters, cause):
    with pytest.warns(UserWarning, match=cause):
        job = CliqueTemplateComposite(wrap(child), fit=True).prepare(model(0.05), **parameters)
    assert cause in str(job)


def test_a_structured_composite_that_passes_its_childs_graph_on_relabels_nothing(child):
    class Passing(dimod.TrackingComposite, dimod.Structured):
        nodelist = property(lambda self: self.child.nodelist)
        edgelist = property(lambda self: self.child.edgelist)

    job = CliqueTemplateComposite(Passing(child), fit=True).prepare(
        model(), anneal_offsets={0: 0.1}
    )
    assert set(np.flatnonzero(job.parameters["anneal_offsets"])) == set(job.embedding[0])
