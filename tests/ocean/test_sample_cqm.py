"""Models with constraints through the composite."""

import pickle

import dimod
import numpy as np
import pytest
from dwave.embedding import discard, majority_vote

from dwave_lcge import CliqueTemplateComposite, NoEmbeddingError, encode_cqm
from dwave_lcge.constraints import trials
from dwave_lcge.constraints.thermal_sampler import ThermalSampler
from dwave_lcge.hybrid import DecomposingComposite
from dwave_lcge.testing import mock_sampler

pytestmark = pytest.mark.usefixtures("hurried")


def model():
    bits, spin = list(dimod.Binaries([("x", i) for i in range(8)])), dimod.Spin("s")
    count, cqm = dimod.Integer("n", lower_bound=-2, upper_bound=9), dimod.CQM()
    cqm.set_objective(
        bits[0] * bits[1] - count + spin - sum((i + 1) * x for i, x in enumerate(bits))
    )
    cqm.add_constraint(
        sum((8 - i) * x for i, x in enumerate(bits[3:])) + 2 * count <= 20, label="room"
    )
    cqm.add_discrete([("x", i) for i in range(3)], label="one")
    cqm.add_constraint(spin + bits[7] >= 1, label="soft", weight=3)
    return cqm


def tracked(chip="zephyr:3", fit=True):
    qpu = dimod.TrackingComposite(mock_sampler(chip, 0.02, simulate=True, parameter_warnings=False))
    return qpu, CliqueTemplateComposite(qpu, fit=fit)


def assert_as_dimod_judges(sampleset, cqm):
    assert set(sampleset.variables) == set(cqm.variables)
    own = dimod.SampleSet.from_samples_cqm(sampleset.samples(sorted_by=None), cqm)
    for name in ("energy", "is_feasible", "is_satisfied"):
        assert np.array_equal(sampleset.record[name], own.record[name])
    assert sampleset.info["constraint_labels"] == list(cqm.constraints)


@pytest.mark.parametrize("chip", ["zephyr:3", "pegasus:4", "chimera:8"])
@pytest.mark.parametrize(
    ("fit", "arguments", "rows"),
    [
        (True, {"return_embedding": True, "warnings": "save"}, 50),
        (False, {}, 50),
        (True, {"copies": 2}, 100),
        (True, {"chain_break_method": [majority_vote, majority_vote]}, 100),
    ],
)
def test_one_submission_gives_every_read_in_the_models_own_terms(chip, fit, arguments, rows):
    (qpu, sampler), cqm = tracked(chip, fit), model()
    sampleset = sampler.sample_cqm(cqm, num_reads=50, **arguments)
    assert (len(qpu.inputs), sampleset.record.num_occurrences.sum()) == (1, rows)
    assert_as_dimod_judges(sampleset, cqm)
    assert sampleset.record.is_feasible.any()
    assert len(pickle.loads(pickle.dumps(sampleset))) == len(sampleset)
    assert dimod.SampleSet.from_serializable(sampleset.to_serializable(pack_samples=False))


def test_prepare_and_tune_take_such_a_model_and_weights_pass_on():
    (qpu, sampler), cqm = tracked(), model()
    job = sampler.prepare(cqm, sampler.tune(cqm), discard, weights={"room": 7})
    assert job.encoding.weights["room"][0] == 7
    assert_as_dimod_judges(job.unembed(qpu.sample(job.model, num_reads=30)), cqm)
    assert sampler.prepare(cqm, weights=job.encoding.weights).encoding.bqm == job.encoding.bqm


def test_arguments_by_variable_reach_an_integers_bits():
    (_, sampler), cqm = tracked(), model()
    for count in range(-2, 10):
        state = {v: int(v == ("x", 1)) for v in cqm.variables} | {"s": -1, "n": count}
        job = sampler.prepare(
            cqm, dict.fromkeys(state, 90), initial_state=state, anneal_offsets={"n": 0.1}
        )
        start = dimod.SampleSet.from_samples_bqm(job.parameters["initial_state"], job.model)
        assert job.unembed(start).first.sample == state
    moved = {q for bit, chain in job.embedding.items() if bit not in state for q in chain}
    assert set(np.flatnonzero(job.parameters["anneal_offsets"])) == moved
    with pytest.raises(ValueError, match="'n' a value that it can't have"):
        sampler.prepare(cqm, initial_state=state | {"n": 10})


def test_the_wrong_kind_of_model_is_refused():
    (qpu, sampler), bqm = tracked(), dimod.generators.ran_r(1, 3)
    for ask, cause in [
        (lambda: sampler.sample(model()), "use CliqueTemplateComposite.sample_cqm"),
        (lambda: sampler.sample_cqm(bqm), "expected a Constrained"),
        (lambda: sampler.sample(bqm, weights={}), "for a model with constraints"),
        (lambda: sampler.embed_part(model()), "pass encode_cqm"),
        (lambda: encode_cqm(model()).decode({}), "takes a SampleSet"),
    ]:
        with pytest.raises(TypeError, match=cause):
            ask()
    assert not qpu.inputs


@pytest.mark.filterwarnings("ignore:none of the")
def test_an_encoding_can_be_sampled_in_parts():
    encoding = encode_cqm(cqm := model())
    result = DecomposingComposite(mock_sampler("chimera:1", simulate=True)).sample(
        encoding.bqm, 6, 10
    )
    assert_as_dimod_judges(encoding.decode(result), cqm)


def test_embed_model_an_integer_and_weights_for_other_labels_are_refused():
    with pytest.raises(ValueError, match=r"name its bits, as 'n\[0\]'"):
        tracked()[1].prepare(model(), embedding_parameters={"fixed_chains": {"n": [40]}})
    with pytest.raises(ValueError, match="'p', which is no constraint"):
        encode_cqm(model(), dict.fromkeys("pqr", (1, 2)))


@pytest.mark.parametrize("seed", range(3))
def test_a_tiny_model_is_not_stuck_behind_its_penalty(seed):
    s, k = dimod.Spin("s"), dimod.Integer("k", lower_bound=-1, upper_bound=4)
    m = dimod.Integer("m", upper_bound=4)
    sampler = CliqueTemplateComposite(mock_sampler("pegasus:3", simulate=True), fit=True, seed=seed)
    for objective, constraint in [
        (s * k - 5 * s, 3 * k - 5 * s == 2),
        (s * m + 3 * s, 2.5 * s - 2 * m <= 2),
    ]:
        cqm = dimod.CQM()
        cqm.set_objective(objective)
        cqm.add_constraint(constraint)
        optimum = (
            dimod.ExactCQMSolver()
            .sample_cqm(cqm)
            .filter(lambda read: read.is_feasible)
            .first.energy
        )
        reads = sampler.sample_cqm(cqm, num_reads=200).filter(lambda read: read.is_feasible)
        assert reads.first.energy == optimum


def written_model():
    """It has a helper bit, a fixed bit, an unbounded integer, and a real for a greatest value."""
    a, b, c, fixed = dimod.Binaries(["a", "b", "c", "fixed"])
    count, longest, cqm = dimod.Integer("n"), dimod.Real("t"), dimod.CQM()
    cqm.set_objective(longest - 2 * a + b - 2 * c - count)
    for constraint in [
        a * c - b <= 0,
        fixed >= 1,
        count + 2 * a + fixed <= 6,
        1.5 * a + 2 * b - longest <= 0,
        count / 2 + c - longest <= 0,
    ]:
        cqm.add_constraint(constraint)
    return cqm


@pytest.mark.parametrize("chip", ["zephyr:2", "pegasus:3", "chimera:5"])
@pytest.mark.parametrize(("fit", "copies"), [(True, None), (False, None), (True, 2)])
def test_a_program_for_leaps_sampler_runs(chip, fit, copies):
    (qpu, sampler), cqm = tracked(chip, fit), written_model()
    seconds = max(5, sampler.min_time_limit(cqm))
    sampleset = sampler.sample_cqm(cqm, time_limit=seconds, label="plan", copies=copies)
    assert {name: qpu.input.get(name) for name in ("label", "num_reads", "time_limit")} == {
        "label": "plan",
        "num_reads": 100,
        "time_limit": None,
    }
    assert_as_dimod_judges(sampleset, cqm)
    assert sampleset.filter(lambda read: read.is_feasible).first.energy == -3.5


@pytest.mark.parametrize("fit", [True, False])
def test_a_time_limit_cuts_the_tuning_short(monkeypatch, fit):
    _, sampler = tracked(fit=fit)
    sampler.prepare(model())  # so that the chains are known
    rounds, sample = [], ThermalSampler.sample
    monkeypatch.setattr(ThermalSampler, "sample", lambda *given: rounds.append(sample(*given)))
    assert len(sampler.sample_cqm(model(), time_limit=0, num_reads=7).variables) == 10
    assert len(rounds) == 2
    for bad in (-1, float("nan"), "5"):
        with pytest.raises((TypeError, ValueError), match="time_limit"):
            sampler.sample_cqm(model(), time_limit=bad)


def test_arguments_by_variable_suit_a_rewritten_model():
    (_, sampler), cqm = tracked(), written_model()
    state = {"a": 1, "b": 1, "c": 1, "fixed": 1, "n": 3, "t": 3.5}
    by_variable = dict.fromkeys(state, 0.1) | {"n[40]": 0.1}
    job = sampler.prepare(cqm, [90] * 6, initial_state=state, anneal_offsets=by_variable)
    start = dimod.SampleSet.from_samples_bqm(job.parameters["initial_state"], job.model)
    assert job.unembed(start).first.sample == state
    assert start.first.energy == min(
        job.model.energy(start.first.sample | dict.fromkeys(job.embedding["helper[0]"], value))
        for value in (0, 1)
    )
    copied = pickle.loads(pickle.dumps(job))
    assert copied.unembed(start).first.sample == state
    assert copied.encoding.classical_best == job.encoding.classical_best


@pytest.mark.parametrize(("size", "fit"), [(60, True), (60, False), (1000, True), (10_000, True)])
def test_a_model_that_cannot_fit_is_refused_before_any_tuning(monkeypatch, size, fit):
    monkeypatch.delattr(trials, "Tuner")
    cqm = dimod.CQM()
    cqm.add_discrete(range(size))
    with pytest.raises(NoEmbeddingError, match=f"{size} variables"):
        tracked("zephyr:3", fit)[1].sample_cqm(cqm)


def test_a_printed_job_forecasts_the_feasible_reads():
    _, sampler = tracked()
    job = sampler.prepare(model())
    assert f"Feasible: {job.encoding.feasible_share:.1%} of the reads" in str(job)
    assert "no read" not in str(job)
    a, b, c = dimod.Binaries("abc")
    cqm = dimod.CQM()
    for pair in (a + b, b + c, c + a):
        cqm.add_constraint(pair == 1)
    job = sampler.prepare(cqm)
    assert "Trouble:  Probably no read will be feasible" in str(job)
    with pytest.warns(UserWarning, match="none of the 100 reads.*loose bounds"):
        job.sample().resolve()


def test_a_model_that_its_constraints_solve_is_forecast_as_feasible(child):
    cqm = dimod.CQM()
    cqm.add_constraint(dimod.Binary("a") >= 1)
    job = CliqueTemplateComposite(child, fit=True).prepare(cqm)
    assert "Trouble" not in str(job)
    assert job.sample().first.is_feasible
