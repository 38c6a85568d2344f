"""Each way in which people write a constraint, with what it is encoded as."""

import json
import pickle
import warnings

import dimod
import numpy as np
import pytest

from dwave_lcge import CliqueTemplateComposite, encode_cqm
from dwave_lcge.constraints import trials
from dwave_lcge.constraints.translation import translate
from dwave_lcge.constraints.weights import Weights
from dwave_lcge.testing import mock_sampler
from tests.constraints.test_encoding import every_state, knapsack, model
from tests.helpers import shared

a, b, c, d = dimod.Binaries("abcd")
s, t, u = dimod.Spins("stu")
p, q, r = dimod.Integer("p", lower_bound=1), dimod.Integer("q", lower_bound=1), dimod.Real("r")
HUGE = 2.0**565  # about 1e170, whose square overflows
n, m = dimod.Integer("n", upper_bound=3), dimod.Integer("m", upper_bound=5)


def find_penalties(cqm, encoding):
    """Return each state's least penalty over the helpers, and whether it is feasible."""
    states = every_state(encoding)
    record, found = encoding.decode(states).record, {}
    for values, extra, is_feasible in zip(
        map(tuple, record.sample),
        states.record.energy - record.energy,
        record.is_feasible,
        strict=True,
    ):
        found[values] = min(found.get(values, (np.inf,)), (round(extra, 9), is_feasible))
    return list(found.values())


@pytest.mark.parametrize(
    ("constraint", "helpers"),
    [
        (a * b == 0, 0),
        ((1 - a) * (1 - b) == 0, 0),
        (a - a * b == 0, 0),
        (a * b - c == 0, 0),
        (a * c - b <= 0, 1),
        (s * t - u == 0, 1),
        (a * b + 3 * b * c + c * d <= 0, 0),
        (a * (1 - b) + (1 - c) * (1 - d) / 3 + b * d == 0, 0),
        (-a * b - c * d == 0, 0),
        (n * m == 0, 0),
        (s * t + t * u + a * b >= 3, 0),
        (2 * a - b - c <= 0, 0),
        (a + b + c - 100 * d <= 0, 0),
        (m - 50 * a <= 0, 0),
    ],
)
def test_an_exact_penalty_is_zero_just_where_its_constraint_holds(constraint, helpers):
    cqm = model(0 * a, c=constraint)
    encoding = encode_cqm(cqm, {"c": (-0.0, 7)})
    assert sum(str(bit).startswith("helper") for bit in encoding.bqm.variables) == helpers
    for penalty, is_feasible in find_penalties(cqm, encoding):
        assert penalty == 0 if is_feasible else penalty >= 7
    tuned = encode_cqm(cqm)
    assert encode_cqm(cqm, json.loads(json.dumps(tuned.weights))).bqm == tuned.bqm


def test_every_quadratic_constraint_on_three_bits_has_an_exact_penalty():
    random = np.random.default_rng(0)
    terms, patterns = [a, b, c, a * b, a * c, b * c], set()
    for _ in range(150):
        lhs = dimod.quicksum(int(random.choice([-2, -1, 1, 2])) * term for term in terms)
        rhs = lhs.energy(dict(zip("abc", random.integers(2, size=3), strict=True)))
        cqm = model(a + b + c, c=lhs <= rhs if random.integers(2) else lhs == rhs)
        if translate(cqm).program.size < 3:  # the bounds fix a bit
            continue
        found = find_penalties(cqm, encode_cqm(cqm, {"c": 1}))
        assert all(penalty == 0 if is_feasible else penalty >= 1 for penalty, is_feasible in found)
        patterns.add(tuple(found))
    assert len(patterns) > 50


def test_another_quadratic_constraint_gets_a_multiplier_and_no_further_couplings():
    bits = list(dimod.Binaries(range(10)))
    risk = sum((i % 4 - 1.5) * bits[i] * bits[i - 1] + bits[i] for i in range(10))
    cqm = model(-sum(bits), cap=risk <= 4)
    encoding = encode_cqm(cqm, {"cap": 0.5})
    assert encoding.weights == {"cap": (0, 0.5)}
    assert encoding.bqm == 0.5 * (risk - 4) - sum(bits)
    assert encode_cqm(cqm).weights["cap"][1] > 0


@pytest.mark.parametrize(
    ("cqm", "optimum"),
    [
        (model(n + m, c=n * m >= 6), 5),
        (model(n + m, c=n * m == 12), 7),
        (model(a + b + c + d, c=a * b + c * d + a * c + b * d >= 1), 2),
        (model(p + q, c=p * q == 15), 8),
        (model(3 * p + 5 * q, c=2 * p + 3 * q >= 17), 26),
        (
            model(5 * a + p + 2 * q, c=p + q >= 9, d=p - 1e6 * a <= 1, e=q <= 10**6),
            15,
        ),
        (model(r, c=r - p - 2 * q >= 0, d=r - 3 * p >= 0, e=p + q >= 5), 8),
        (model(-n, c=dimod.Real("end", upper_bound=1.7e9 + 2) - n == 1.7e9), -2),
    ],
)
def test_simulated_reads_of_a_small_model_have_its_optimum(hurried, cqm, optimum):
    sampler = CliqueTemplateComposite(mock_sampler("pegasus:3", simulate=True), fit=True)
    record = sampler.sample_cqm(cqm).record
    assert optimum in record.energy[record.is_feasible]


def test_a_greatest_value_is_worked_out_after_those_that_it_depends_on():
    end, pause = dimod.Reals(["end", "pause"])
    rows = [pause - 2 * a >= 0, pause - 3 * b >= 0, end - pause - p >= 0, end - pause - q >= 0]
    cqm = model(end + pause, enough=p + q >= 4, **dict(zip("wxyz", rows, strict=True)))
    encoding = encode_cqm(cqm)
    for read in encoding.decode(every_state(encoding)).samples():
        assert read["pause"] == max(2 * read["a"], 3 * read["b"])
        assert read["end"] == read["pause"] + max(read["p"], read["q"])


def test_a_date_on_the_right_hand_side_leaves_a_constraint_its_penalty():
    cqm = model(r, c=r - 3 * a - 5 * b >= 1e8, d=r + 3 * a + 5 * b >= 1e8 + 8)
    assert None not in encode_cqm(cqm).weights.values()


def test_an_error_names_the_integer_that_a_real_waits_for():
    cqm = model(r, c=r - p >= 3, d=p - q + 10 * a <= 7, e=q - p - 10 * a <= -2, f=r - q >= 2)
    with pytest.raises(ValueError, match="'p' is unbounded"):
        encode_cqm(cqm)


def test_a_huge_weight_is_kept():
    assert encode_cqm(knapsack(0), {"room": 1e300}).weights["room"][0] == 1e300


@pytest.mark.parametrize(
    ("constraint", "penalty"),
    [
        (8 * a <= 6, "linear"),
        (2 * a + 3 * b >= 4, "linear"),
        (2 * a + 3 * b >= 4, "quadratic"),
        (a * b - c == 0, "linear"),
        (a * b + b * c + c * d <= 0, "linear"),
    ],
)
def test_a_small_soft_constraint_costs_just_its_price(constraint, penalty):
    cqm = model(a - b)
    cqm.add_constraint(constraint, "wish", weight=150, penalty=penalty)
    encoding = encode_cqm(cqm)
    assert encoding.weights["wish"][1] == 150
    assert {extra for extra, _ in find_penalties(cqm, encoding)} == {0}


@pytest.mark.parametrize("vartype", ["BINARY", "SPIN"])
def test_a_polynomial_comes_in_through_dimod(vartype):
    terms = {(0, 1, 2): -3, (1, 2, 3): 2, (0, 2, 3, 4): -2, (0, 4): 1, (1,): 1}
    polynomial = dimod.BinaryPolynomial(terms, vartype)
    optimum = dimod.ExactPolySolver().sample_poly(polynomial).first.energy
    encoding = encode_cqm(dimod.make_quadratic_cqm(polynomial))
    feasible = encoding.decode(every_state(encoding)).filter(lambda read: read.is_feasible)
    assert polynomial.energies(feasible) == pytest.approx(feasible.record.energy)
    assert feasible.first.energy == optimum


@pytest.mark.parametrize(
    ("name", "optimum"),
    [
        ("implied-bounds", -11),
        ("loose-bounds", -11),
        ("fixed-binary", -7),
        ("constant-variable", -3),
        ("range-row", -9),
        ("makespan", 4),
        ("product", -8),
        ("tenths", -3),
        ("free-row", -8),
    ],
)
def test_models_from_files_keep_their_optimum(name, optimum):
    cqm = dimod.lp.load(str(shared(f"written/{name}.lp")))
    encoding = pickle.loads(pickle.dumps(encode_cqm(cqm)))
    reads = encoding.decode(every_state(encoding))
    assert set(reads.variables) == set(cqm.variables)
    assert reads.filter(lambda read: read.is_feasible).first.energy == optimum
    assert cqm.objective.energy(encoding.classical_best) == optimum


@pytest.mark.parametrize("section", ["General", "Binary"])
@pytest.mark.parametrize("bounds", ["1 <= x <= 0", "0.2 <= x <= 0.8"])
def test_a_variable_with_no_value_is_named(section, bounds):
    cqm = dimod.lp.loads(f"Minimize\n x\nBounds\n {bounds}\n{section}\n x\nEnd\n")
    with pytest.raises(ValueError, match="'x' has no value"):
        encode_cqm(cqm)


def test_a_real_that_was_never_declared_is_named():
    text = "Minimize\n - a - b\nSubject To\n a + bb <= 1\nBinary\n a b\nEnd\n"
    with pytest.warns(UserWarning, match="'bb' is real.*never declared"):
        encode_cqm(dimod.lp.loads(text))


def test_constraints_that_contradict_each_other_leave_no_classical_best():
    with pytest.warns(UserWarning, match="no read can be feasible"):
        encoding = encode_cqm(model(a, both=a + b == 2, apart=a * b == 0))
    assert (encoding.classical_best, encoding.feasible_share) == (None, 0)


def test_the_classical_best_never_enters_the_result():
    encoding = encode_cqm(model(-a - 2 * b, c=a + b <= 1))
    assert encoding.classical_best == {"a": 0, "b": 1}
    reads = encoding.decode(dimod.SampleSet.from_samples({"a": 1, "b": 0}, "BINARY", 0))
    assert reads.record.sample.tolist() == [[1, 0]]


def test_plain_weights_win_where_the_tuned_ones_are_bad(monkeypatch):
    useless = Weights(np.zeros(2), np.zeros(2))
    monkeypatch.setattr(trials.Tuner, "list_tuned_weights", lambda *_: [useless])
    encoding = encode_cqm(knapsack(0))
    assert encoding.weights["room"][0] > 0
    assert encoding.feasible_share > 0.05


@pytest.mark.parametrize(("objective", "row"), [(1, HUGE), (HUGE, 1), (HUGE, HUGE)])
def test_huge_coefficients_give_the_same_model_at_their_scale(objective, row):
    def encode(objective, row):
        cqm = model(objective * (-3 * a - 2 * b - 4 * c - d))
        cqm.add_constraint(row * (3 * a + 2 * b + 4 * c + 3 * d) <= row * 7)
        return encode_cqm(cqm).bqm

    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert encode(objective, row) == objective * encode(1, 1)


def test_too_many_couplings_are_refused_by_counting(monkeypatch):
    monkeypatch.delattr(trials, "Tuner")
    with pytest.raises(ValueError, match=r"more than 4,000,000 couplings.*'room' has 10000"):
        encode_cqm(knapsack(0, size=10_000))
