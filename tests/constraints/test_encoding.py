"""Encoded models and decoded samples, judged by dimod's own evaluation."""

import doctest
import json
import pickle
import warnings

import dimod
import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from dwave_lcge import CliqueTemplateComposite, encode_cqm
from dwave_lcge.constraints import encoding as module
from dwave_lcge.constraints import trials
from dwave_lcge.constraints.translation import translate
from dwave_lcge.embeddings.problems import LabelledProblem
from dwave_lcge.samplesets import SampleSet
from dwave_lcge.testing import mock_sampler
from tests.helpers import run_python, shared

LABELS = [0, "0", ("a", 1), "n", "n[0]", frozenset([2]), -1.5]
NUMBERS = st.integers(-12, 12).map(lambda quarters: quarters / 4)
x, y, z = dimod.Binaries("xyz")
r, s = dimod.Reals("rs")


def model(objective, **constraints):
    cqm = dimod.CQM()
    cqm.set_objective(objective)
    for label, constraint in constraints.items():
        cqm.add_constraint(constraint, label=label)
    return cqm


def knapsack(seed, size=16, label="room"):
    random, cqm = np.random.default_rng(seed), dimod.CQM()
    cqm.add_variables("BINARY", size)
    cqm.set_objective(enumerate(-random.uniform(10, 50, size)))
    cqm.add_constraint(enumerate(random.uniform(5, 20, size)), "<=", 5 * size, label=label)
    cqm.add_constraint([(0, 1), (1, 1)], "<=", 1, label=label and "either")
    return cqm


@st.composite
def models(draw, senses=("<=", ">=", "=="), soft=True):
    """One state that is drawn first satisfies all hard constraints."""
    cqm, state = dimod.CQM(), {}
    for v in draw(st.lists(st.sampled_from(LABELS), min_size=1, max_size=4, unique=True)):
        kind, low = draw(st.sampled_from(["BINARY", "SPIN", "INTEGER"])), draw(st.integers(-3, 2))
        values = {"BINARY": [0, 1], "SPIN": [-1, 1]}.get(kind)
        values = values or range(low, low + draw(st.integers(1, 6)))
        cqm.add_variable(kind, v, lower_bound=values[0], upper_bound=values[-1])
        state[v] = draw(st.sampled_from(values))
    variables = st.sampled_from(list(state))
    pairs = draw(st.lists(st.tuples(variables, variables, NUMBERS), max_size=3))
    pairs = [p for p in pairs if p[0] != p[1] or cqm.vartype(p[0]) is dimod.INTEGER]
    cqm.set_objective([*((v, draw(NUMBERS)) for v in state), *pairs, (draw(NUMBERS),)])
    for _ in range(draw(st.integers(0, 3))):
        terms, sense = draw(st.dictionaries(variables, NUMBERS)), draw(st.sampled_from(senses))
        room = abs(draw(NUMBERS)) * {"<=": 1, ">=": -1, "==": 0}[sense]
        rhs, options = sum(bias * state[v] for v, bias in terms.items()) + room, {}
        if soft and draw(st.booleans()):
            is_binary = all(cqm.vartype(v) is dimod.BINARY for v in terms)
            penalty = draw(st.sampled_from(["linear", "quadratic"][: 1 + is_binary]))
            rhs, options = draw(NUMBERS), {"weight": 1.5, "penalty": penalty}
        cqm.add_constraint([*terms.items(), (2.0,)], sense, rhs + 2, **options)
    return cqm


def every_state(encoding):
    bqm = encoding.bqm
    if bqm.num_variables:
        return dimod.ExactSolver().sample(bqm)
    return dimod.SampleSet.from_samples((np.empty((1, 0)), []), "BINARY", bqm.offset)


def rows(sampleset, variables):
    data = sampleset.data(["sample", "energy", "is_feasible"])
    return {tuple(s[v] for v in variables): (round(e, 6), feasible) for s, e, feasible in data}


@settings(max_examples=40)
@given(models())
def test_the_decoded_states_are_the_models_own(cqm):
    encoding = encode_cqm(cqm)
    decoded = encoding.decode(every_state(encoding))
    exact = dimod.ExactCQMSolver().sample_cqm(cqm)
    found, expected = rows(decoded, cqm.variables), rows(exact, cqm.variables)
    assert found.items() <= expected.items()
    assert {state for state, (_, is_feasible) in expected.items() if is_feasible} <= found.keys()
    assert decoded.info["constraint_labels"] == list(cqm.constraints) == list(encoding.weights)
    assert len(set(map(str, encoding.bqm.variables))) == encoding.bqm.num_variables
    for sample, satisfied in decoded.data(["sample", "is_satisfied"]):
        assert list(satisfied) == [v <= 1e-8 for v in cqm.violations(sample).values()]


@settings(max_examples=20)
@given(models(senses=["=="], soft=False))
def test_equalities_leave_the_objective_of_feasible_states(cqm):
    encoding = encode_cqm(cqm)
    states = every_state(encoding)
    record = encoding.decode(states).record
    feasible = record.is_feasible
    assert states.record.energy[feasible] == pytest.approx(record.energy[feasible], abs=1e-6)


@settings(max_examples=25)
@given(models(soft=False))
def test_g_lies_outside_just_where_its_constraint_fails(monkeypatch, cqm):
    monkeypatch.setattr(trials, "_FEW_FEASIBLE", 0)  # so that even useless pairs are kept
    zeros = dict.fromkeys(cqm.constraints, (0, 0))
    encoding = encode_cqm(cqm, zeros)
    states = every_state(encoding)
    record = encoding.decode(states).record
    assert states.record.energy == pytest.approx(record.energy)
    for (label, comparison), holds in zip(
        cqm.constraints.items(), record.is_satisfied.T, strict=True
    ):
        assert (encoding.weights[label] is None) == holds.all()
        bqm = encode_cqm(cqm, zeros | {label: (0, 1)}).bqm
        g = bqm.energies(states) - record.energy
        assert list((abs(g) if comparison.sense.value == "==" else g) < 1e-8) == list(holds)


@settings(max_examples=10)
@given(models())
def test_the_seed_or_the_weights_repeat_the_model(cqm):
    first = encode_cqm(cqm, seed=3)
    assert encode_cqm(cqm, seed=3).bqm == first.bqm
    stored = dict(
        zip(first.weights, json.loads(json.dumps([*first.weights.values()])), strict=True)
    )
    assert encode_cqm(cqm, stored).bqm == first.bqm
    assert pickle.loads(pickle.dumps(first.weights)) == first.weights


@pytest.mark.parametrize("constraint", [x + y + z <= 1, x - y <= 0, 2 * x + 2 * y >= 1, x + y == 1])
def test_a_number_gives_an_exact_penalty_where_there_is_one(constraint):
    encoding = encode_cqm(model(x - 2 * y + z, c=constraint), {"c": 7})
    states = every_state(encoding)
    record = encoding.decode(states).record
    penalties = states.record.energy - record.energy
    assert (penalties[record.is_feasible] == 0).all()
    assert (penalties[~record.is_feasible] >= 7).all()


def test_a_number_is_kept_and_the_rest_is_tuned():
    weights = encode_cqm(knapsack(0), {"room": 0.125}).weights
    assert weights["room"][0] == 0.125
    assert min(weights["room"][1], *weights["either"]) > 0


@pytest.mark.parametrize("label", ["room", None])
def test_a_family_shares_its_graph_and_weights(label):
    first = encode_cqm(knapsack(0, label=label))
    passed = encode_cqm(knapsack(1, label=label), first.weights)
    assert list(passed.weights.values()) == list(first.weights.values())
    for other in (passed, encode_cqm(knapsack(2, label=label), seed=5)):
        assert list(other.bqm.variables) == list(first.bqm.variables)
        assert list(other.bqm.quadratic) == list(first.bqm.quadratic)


def test_pairs_that_leave_no_feasible_read_are_tuned_afresh_and_numbers_are_not():
    with pytest.warns(UserWarning, match="tuned afresh") as caught:
        encoding = encode_cqm(knapsack(0), {"room": (0, 0), "either": 40})
    assert caught[0].filename == __file__
    assert encoding.weights == encode_cqm(knapsack(0), {"either": 40}).weights
    assert encode_cqm(knapsack(0), {"either": 0}).weights["either"] == (0, 0)


@settings(max_examples=15)
@example(dimod.CQM())
@example(model(-2 * x * y + z, cancels=x + y == 1, holds=y + z <= 2))
@given(models())
def test_the_graph_alone_is_that_of_the_encoded_model_and_needs_no_tuning(cqm):
    expected = LabelledProblem.from_problem_like(encode_cqm(cqm).bqm)
    with pytest.MonkeyPatch.context() as patch:
        patch.delattr(module, "choose_weights")
        found = LabelledProblem.from_problem_like(translate(cqm).to_graph())
    assert (found.variables, found.labels) == (expected.variables, expected.labels)
    assert np.array_equal(found.graph.edges, expected.graph.edges)


def test_an_encoding_shows_only_what_the_manual_has():
    encoding = encode_cqm(model(x))
    public = {name for name in dir(encoding) if name[0] != "_"}
    assert public == {"bqm", "weights", "decode", "classical_best", "feasible_share"}


def test_couplings_that_cancel_stay_in_the_graph():
    bqm = encode_cqm(model(-2 * x * y, c=x + y == 1), {"c": 1}).bqm
    assert bqm.quadratic["x", "y"] == 0


def test_a_discrete_constraint_and_a_soft_equality():
    cqm = model(x + 2 * y + 3 * z)
    cqm.add_discrete("xyz", label="one")
    cqm.add_constraint(x - z == -1, "wish", weight=4, penalty="quadratic")
    encoding = encode_cqm(cqm)
    assert encoding.weights["wish"] == (4, 0)
    assert every_state(encoding).first.sample == {"x": 0, "y": 0, "z": 1}


@pytest.mark.parametrize(("price", "lowest"), [(0.01, 1), (100, 0)])
def test_a_soft_constraint_gives_way_if_that_is_cheap(price, lowest):
    cqm = model(-3 * x - 2 * y)
    cqm.add_constraint(x + y <= 1, weight=price)
    assert every_state(encode_cqm(cqm)).first.sample == {"x": 1, "y": lowest}


def test_decoding_keeps_the_rows_their_data_and_the_class():
    cqm = model(x + 2 * y, c=x + y >= 1)
    encoding = encode_cqm(cqm)
    cqm.set_objective(z)
    cqm.remove_constraint("c")
    spins = ([[1, 1, 1], [-1, -1, 1], [-1, 1, 1], [1, 1, 1]], ["y", "x", "other"])
    vectors = {"num_occurrences": [4, 3, 2, 1], "copy": [0, 1, 0, 1]}
    reads = SampleSet.from_samples(spins, "SPIN", 0, info={"timing": 1}, **vectors)
    decoded = encoding.decode(reads)
    assert type(decoded) is SampleSet
    assert list(decoded.variables) == ["x", "y"]
    assert decoded.record.energy.tolist() == [3, 0, 1, 3]
    assert decoded.record.is_feasible.tolist() == [True, False, True, True]
    assert {name: decoded.record[name].tolist() for name in vectors} == vectors
    assert decoded.info == {"timing": 1, "constraint_labels": ["c"]}
    assert reads.info == {"timing": 1}
    with pytest.raises(ValueError, match="lack 'y'"):
        encoding.decode(dimod.SampleSet.from_samples({"x": 0}, "BINARY", 0))


def test_no_feasible_read_names_the_constraints_that_fail_most():
    encoding = encode_cqm(model(x + y + z, rare=x + z <= 1, often=x + y == 1, never=y + z <= 1))
    states = [[1, 0, 1], [0, 0, 0]], "xyz"
    reads = dimod.SampleSet.from_samples(states, "BINARY", 0, num_occurrences=[1, 3])
    with pytest.warns(UserWarning, match="4 reads.*'often' in 75%, 'rare' in 25%. Take") as caught:
        encoding.decode(reads)
    assert caught[0].filename == __file__


@pytest.mark.parametrize("cqm", [dimod.CQM(), model(x, c=x + y == 1), model(0 * x, c=x >= 1)])
def test_empty_models_and_no_reads(cqm):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        encoding = encode_cqm(cqm)
        assert len(encoding.decode(dimod.SampleSet.from_samples([], "BINARY", []))) == 0
        assert encoding.decode(every_state(encoding).truncate(1)).first.is_feasible


@pytest.mark.parametrize(
    ("cqm", "weights", "message"),
    [
        (
            model(-r - s, c=r + 2 * s - 3 * x <= 0, d=2 * r + s - 2 * y <= 0),
            None,
            "'r' is real.*bounded integer",
        ),
        (model(-dimod.Integer("n")), None, "'n' is unbounded"),
        (model(x, c=x * y <= 0), {"c": (1, 1)}, "'c' is quadratic"),
        (model(x, c=x * y >= 2), None, "'c' can never hold"),
        (model(x, c=x + y >= 3), None, "'c' can never hold"),
        (model(x, c=x + y == -1), None, "'c' can never hold"),
        (model(x, c=2 * x + 4 * y == 3), None, "'c' can never hold"),
        (model(x, c=x + np.inf * y <= 1), None, "'c' .* not a finite"),
        (model(x + np.nan * y), None, "not a finite"),
        (model(x, c=x + y <= 1), {"d": 1}, "'d', which is no constraint"),
        (model(x, c=x + y <= 1), {"c": -1}, "'c' must be finite and not negative"),
        (model(x, c=x + y <= 1), {"c": "big"}, "'c' must be a number"),
        (model(x, c=x + y <= 1), 3, "weights must map"),
        (x, None, "must be a ConstrainedQuadraticModel"),
    ],
)
def test_errors_name_their_cause_before_any_work(monkeypatch, cqm, weights, message):
    monkeypatch.delattr(trials, "Tuner")
    with pytest.raises((TypeError, ValueError), match=message):
        encode_cqm(cqm, weights)


def test_the_target_picks_the_generation():
    targets = None, mock_sampler("pegasus:2"), mock_sampler("zephyr:1").to_networkx_graph()
    default, pegasus, zephyr = (encode_cqm(knapsack(0), target=t).weights for t in targets)
    assert default == pegasus != zephyr


@pytest.mark.parametrize("name", ["knapsack", "petersen5"])
def test_simulated_reads_come_near_the_optimum(hurried, name):
    if name == "knapsack":
        cqm = knapsack(0, size=14)
        exact = dimod.ExactCQMSolver().sample_cqm(cqm).record
        optimum = exact.energy[exact.is_feasible].min()
    else:
        cqm, optimum = dimod.lp.load(str(shared("constrained/petersen5.lp"))), -12400
    qpu = mock_sampler("zephyr:3", simulate=True)
    encoding = encode_cqm(cqm, target=qpu)
    reads = CliqueTemplateComposite(qpu, fit=True).sample(encoding.bqm, num_reads=256)
    record = encoding.decode(reads).record
    assert record.energy[record.is_feasible].min() <= 0.98 * optimum


def test_the_docstring_runs_without_numba():
    assert doctest.testmod(module)[0] == 0
    code = "import sys; from dwave_lcge import encode_cqm; print('numba' in sys.modules)"
    assert run_python("-c", code) == "False\n"
