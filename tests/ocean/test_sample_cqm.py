"""Models with constraints through the composite."""

import pickle

import dimod
import numpy as np
import pytest
from dwave.embedding import discard, majority_vote

from dwave_lcge import CliqueTemplateComposite, encode_cqm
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
