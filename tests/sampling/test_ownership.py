"""A job sends what it was asked for when it was prepared, and it and its results can be saved."""

import copy
import json
import pickle

import dimod
import hybrid
import hypothesis
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from dwave.embedding import MinimizeEnergy, majority_vote
from hypothesis import strategies as st

from dwave_lcge import CliqueTemplateComposite, encode_cqm
from dwave_lcge.hybrid import DecomposingComposite, PartDecomposer, PartSampler
from dwave_lcge.testing import mock_sampler
from tests.helpers import DATA
from tests.test_pickles import our_names_in

pytestmark = [
    pytest.mark.usefixtures("hurried"),
    pytest.mark.filterwarnings("ignore:.*(chains broke|times its scale|Ignoring unknown kwarg)"),
]

REVERSE = [[0, 1], [5, 0.5], [10, 1]]
TRACKER = dimod.TrackingComposite(mock_sampler("zephyr:2", strict=True))
SAMPLER = CliqueTemplateComposite(TRACKER, fit=True, cache=False)


def scramble(value):
    """Change every number and every container that can be changed."""
    if isinstance(value, dimod.BQM):
        value.scale(-3)
    elif isinstance(value, dimod.CQM):
        value.set_objective(dimod.Binary("other"))
    elif isinstance(value, dimod.SampleSet):
        value.record.sample[:] = 1 - value.record.sample
    elif isinstance(value, np.ndarray | pd.Series):
        value[:] = 9
    elif isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            scramble(item)
        if not isinstance(value, tuple):
            value.clear()


def plain(value):
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | pd.Series | list | tuple):
        return [plain(item) for item in value]
    return copy.deepcopy(value)


def forms(values, *kinds):
    return st.sampled_from(kinds).map(lambda kind: kind(copy.deepcopy(values)))


def by_qubit(value):
    by_variable = forms({0: value, 3: value}, dict)
    return by_variable | forms([value] * 160, list, np.array, pd.Series)


ARGUMENTS = {
    "chain_strength": forms([2.0] * 6, list, np.array, lambda values: dict(enumerate(values))),
    "chain_break_method": forms([majority_vote, MinimizeEnergy], list),
    "embedding_parameters": forms({"random_seed": 1, "initial_chains": {0: [40]}}, dict),
    "anneal_offsets": by_qubit(0.1),
    "flux_biases": by_qubit(1e-6),
    "h_gain_schedule": forms([[0, 0], [10, 1]], list, tuple, np.array),
    "x_nested": forms({"a": [[1], {"b": [2]}]}, dict),
}
REVERSAL = {
    "anneal_schedule": forms(REVERSE, list, tuple, np.array),
    "initial_state": forms(
        [1, 0, 1, 1, 0, 0],
        list,
        np.array,
        lambda values: dict(enumerate(values)),
        lambda values: dimod.SampleSet.from_samples(values, "BINARY", 0),
    ),
}


@hypothesis.given(st.fixed_dictionaries(REVERSAL, optional=ARGUMENTS), st.booleans())
def test_changing_the_arguments_after_prepare_changes_nothing(arguments, has_constraints):
    bqm = dimod.generators.ran_r(1, 6, seed=1).change_vartype("BINARY")
    model = bqm.copy()
    if has_constraints:
        model = dimod.CQM.from_bqm(model)
        model.add_constraint(sum(dimod.Binaries(range(6))) <= 6, label="loose")
        model.add_constraint(sum(dimod.Binaries(range(2))) <= 1, label="one", weight=1)
        arguments["weights"] = {"one": [1.0, 1.0]}
    job = SAMPLER.prepare(model, return_embedding=True, **arguments)

    def submit():
        result = job.sample()
        context = result.info["embedding_context"]
        if not has_constraints:
            assert np.allclose(result.record.energy, bqm.energies(result))
        names = "chain_strength", "chain_break_method", "embedding_parameters"
        return plain(TRACKER.input), plain([context[name] for name in names])

    before = submit()
    scramble([model, arguments, TRACKER.input])
    assert submit() == before


def test_a_runnable_owns_its_arguments():
    schedule, more = [[0, 0], [9, 1]], {"h_gain_schedule": [[0, 0], [9, 1]]}
    step = PartDecomposer(SAMPLER) | PartSampler(SAMPLER, 2, more, anneal_schedule=schedule)
    scramble([schedule, more])
    step.run(hybrid.State.from_problem(dimod.generators.ran_r(1, 5))).result()
    assert TRACKER.input["anneal_schedule"] == TRACKER.input["h_gain_schedule"] == [[0, 0], [9, 1]]


@pytest.mark.parametrize("name", ["initial_state", "initial_states"])
@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
@pytest.mark.parametrize("odd", [7, 0.9, 3, np.nan, "1", None])
def test_a_state_has_spins_or_bits(odd, vartype, name):
    bqm, state = dimod.generators.ran_r(1, 3).change_vartype(vartype), {0: 1, 1: odd, 2: 1}
    with pytest.raises(ValueError, match=name):
        SAMPLER.prepare(bqm, **{name: state})
    with pytest.raises(ValueError, match="initial_state gives 1 "):
        SAMPLER.prepare(dimod.CQM.from_bqm(bqm), initial_state=state)
    with pytest.raises(ValueError, match="initial_state gives 1 "):
        DecomposingComposite(SAMPLER).sample(bqm, initial_state=state)


@pytest.mark.parametrize(("vartype", "low", "other"), [("SPIN", -1, 0), ("BINARY", 0, -1)])
def test_a_whole_state_in_the_other_vartype_still_works_and_a_mixed_one_does_not(
    vartype, low, other
):
    bqm = dimod.generators.ran_r(1, 3).change_vartype(vartype)
    job = SAMPLER.prepare(bqm, initial_state={0: True, 1: other, 2: 1.0})
    sent = job.parameters["initial_state"]
    assert [sent[job.embedding[v][0]] for v in range(3)] == [1, low, 1]
    with pytest.raises(ValueError, match=f"gives 1 the value {other}, but the model is {vartype}"):
        SAMPLER.prepare(bqm, initial_state={0: low, 1: other, 2: 1})


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("size", [1e-9, 1, 1e9])
def test_rounding_is_no_field_for_a_fast_anneal(size, dtype):
    couplings = {(u, v): size / (3 + u * v) for u, v in nx.complete_graph(9).edges}
    qubo = dimod.BQM({}, couplings, 0, "SPIN", dtype=dtype).change_vartype("BINARY")
    back = qubo.change_vartype("SPIN", inplace=False)
    assert any(back.linear.values())
    fast = {"fast_anneal": True, "annealing_time": 0.01}
    for bqm in (qubo, back):
        for sample in (SAMPLER.sample, DecomposingComposite(SAMPLER).sample):
            assert len(sample(bqm, **fast))
            assert not any(TRACKER.input["bqm"].linear.values())
        bqm.add_linear(0, size * (1e-9 if dtype is np.float64 else 1e-3))
        assert "takes no linear biases" in str(SAMPLER.prepare(bqm, **fast))


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("fixed", [{}, {"auto_scale": False}])
@pytest.mark.parametrize(
    ("field", "coupling"),
    [
        (1, 1e-160),
        (1, 1e-170),
        (1, 5e-324),
        (1e200, 1),
        (1e-170, 1e-170),
        (1e170, 1e170),
        (1e305, 1e305),
    ],
)
def test_auto_and_tune_take_biases_of_any_size(field, coupling, fixed):
    sampler = CliqueTemplateComposite(
        mock_sampler("zephyr:2", simulate=True, strict=True), fit=True
    )
    edges = nx.complete_graph(9).edges
    bqm = dimod.BQM(dict.fromkeys(range(9), field), dict.fromkeys(edges, coupling), 0, "SPIN")
    for strength in ("auto", sampler.tune(bqm, 10, **fixed)):
        job = sampler.prepare(bqm, strength, num_reads=20, **fixed)
        assert "refuse" not in str(job)
        assert job.expected_breaks < 0.1
        if field > coupling:
            assert set(job.sample().first.sample.values()) == {-1}


@pytest.mark.parametrize("label", [int, lambda v: (v, "a")])
@pytest.mark.parametrize("notes", [{"warnings": "save"}, {"return_embedding": True}])
def test_a_result_in_parts_can_be_saved(notes, label):
    bqm = dimod.generators.ran_r(1, nx.relabel_nodes(nx.complete_graph(40), label), seed=1)
    result = DecomposingComposite(SAMPLER).sample(bqm, 2, 2, chain_strength=0.1, **notes)
    back = dimod.SampleSet.from_serializable(json.loads(json.dumps(result.to_serializable())))
    for twin in (back, pickle.loads(pickle.dumps(result))):
        assert twin.first == result.first
        if "warnings" in notes:
            assert len(twin.info["warnings"]) == len(result.info["warnings"]) > 0
        else:
            call = twin.info["calls"][1]
            assert len(call["embedding_context"]["embedding"]) == call["variables"]


def constrained():
    cqm, n = dimod.CQM(), dimod.Integer(("n", 1), lower_bound=-2, upper_bound=3)
    a, b, s = dimod.Binary(1), dimod.Binary(frozenset("b")), dimod.Spin(0)
    cqm.set_objective(n * n - a * s - b + 0.5)
    cqm.add_constraint(n + a >= 1, label=frozenset([1]))
    cqm.add_constraint(s + b == 0, label=0, weight=2.0, penalty="quadratic")
    cqm.add_discrete(["x", "y"], label=("one", "hot"))
    cqm.add_constraint(dimod.Real("sum") - a / 2 - b == 1, label="a real")
    cqm.add_constraint(a * b - dimod.Binary("x") <= 0, label="a helper")
    return cqm


@pytest.mark.parametrize("cqm", [constrained(), dimod.CQM()])
def test_an_encoding_can_be_pickled(cqm):
    encoding = encode_cqm(cqm)
    twin = pickle.loads(pickle.dumps(encoding))
    assert (twin.bqm, twin.weights) == (encoding.bqm, encoding.weights)
    reads = dimod.ExactSolver().sample(encoding.bqm)
    one, other = encoding.decode(reads), twin.decode(reads)
    assert (list(one.variables), one.info) == (list(other.variables), other.info)
    assert np.array_equal(one.record, other.record)
    assert our_names_in(encoding) == {"Encoding"}


@pytest.mark.parametrize(
    "arguments",
    [
        {},
        {"chain_strength": lambda *_: 30, "chain_break_method": [MinimizeEnergy]},
        {"copies": 2, "return_embedding": True, "warnings": "save", "flux_biases": {0: 1e-6}},
    ],
)
@pytest.mark.parametrize("model", [constrained(), dimod.generators.ran_r(1, 7, seed=1)])
def test_a_job_can_be_pickled(model, arguments):
    sampler = CliqueTemplateComposite(mock_sampler("zephyr:2", strict=True), fit=True)
    job = sampler.prepare(model, num_reads=50, **arguments)
    text, twin = str(job), pickle.loads(pickle.dumps(job))
    assert (str(twin), twin.model, twin.parameters) == (text, job.model, job.parameters)
    raw = sampler.child.sample(job.model, **job.parameters)
    assert np.array_equal(twin.unembed(raw).record, job.unembed(raw).record)
    assert len(twin.sample())
    assert our_names_in(job) <= {"Job", "Encoding", "StrictQPU"}


def test_the_sample_of_a_pickled_job_opens_whole(forbid_search):
    forbid_search()
    job = pickle.loads((DATA / "v1" / "job.pickle").read_bytes())
    assert set(job.encoding.weights) == set(constrained().constraints)
    assert job.encoding.classical_best["sum"] >= 1
    assert "Feasible: " in str(job)
    result = job.sample()
    assert result.info["embedding_context"]["embedding"] == job.embedding
    assert np.array_equal(
        result.record.energy, dimod.SampleSet.from_samples_cqm(result, constrained()).record.energy
    )
