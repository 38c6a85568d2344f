"""Random small models with every feature, whose rewritings are held to brute force."""

import itertools
import math
import pickle
import random

import dimod
import numpy as np
import pytest
from scipy.optimize import linprog

from dwave_lcge.constraints.encoding import finish_encoding
from dwave_lcge.constraints.model import measure_violations
from dwave_lcge.constraints.penalties import Form
from dwave_lcge.constraints.translation import translate
from dwave_lcge.support.budget import Budget

pytestmark = pytest.mark.filterwarnings("ignore:none of the", "ignore:variable .* is real")

LABELS = [0, "0", ("a", 1), "n", "n[0]", "helper[0]", frozenset([2]), -1.5]
SENSES = ["<=", ">=", "=="]


class RandomModel:
    """One state that is drawn first satisfies all hard constraints."""

    has_unbounded = False

    def __init__(self, seed):
        self.random, self.cqm = random.Random(seed), dimod.CQM()
        self.values, self.state, self.costs = {}, {}, []
        for label in self.random.sample(LABELS, self.random.randint(2, 4)):
            self.add_discrete_variable(label)
        self.costs += self.draw_terms(4, products=2)
        rows = [self.add_row, self.add_row, self.add_soft_row, self.add_zero_products]
        for add in self.random.choices(rows, k=self.random.randint(0, 3)):
            add()
        reals = [self.add_constant, self.add_range, self.add_sum, self.add_greatest_value]
        for number, add in enumerate(self.random.sample(reals, self.random.randint(0, 2))):
            add(f"r{number}")
        self.cqm.set_objective(self.costs)

    def draw_number(self):
        return self.random.choice([-3, -2, -1, -0.5, 0.1, 1, 1, 2, 3])

    def draw_terms(self, count, products=0):
        labels = list(self.state)
        chosen = self.random.sample(labels, min(count, len(labels)))
        pairs = [self.random.choices(labels, k=2) for _ in range(products)]
        pairs = [(u, v) for u, v in pairs if u != v or self.cqm.vartype(u) is dimod.INTEGER]
        return [(*term, self.draw_number()) for term in [*zip(chosen), *pairs]]

    def evaluate(self, terms):
        return sum(bias * math.prod(self.state[v] for v in term) for *term, bias in terms)

    def add_discrete_variable(self, label):
        kind = self.random.choice(["BINARY", "BINARY", "BINARY", "SPIN", "INTEGER", "unbounded"])
        low = self.random.randint(-2, 1)
        values = {"BINARY": [0, 1], "SPIN": [-1, 1]}.get(kind)
        self.values[label] = values = values or range(low, low + self.random.randint(1, 4))
        self.state[label] = self.random.choice(values)
        if kind == "unbounded":  # but for a row, in tenths that don't add up exactly
            self.has_unbounded = True
            self.cqm.add_variable("INTEGER", label, lower_bound=low)
            self.cqm.add_constraint([(label, 0.1)], "<=", values[-1] / 10)
        else:
            self.cqm.add_variable(kind, label, lower_bound=values[0], upper_bound=values[-1])

    def add_row(self):
        terms = self.draw_terms(self.random.randint(1, 4), self.random.choice([0, 0, 1, 2]))
        sense = self.random.choice(SENSES)
        room = self.random.choice([0, 0.5, 2]) * {"<=": 1, ">=": -1, "==": 0}[sense]
        self.cqm.add_constraint(terms, sense, self.evaluate(terms) + room)

    def add_soft_row(self):
        terms = self.draw_terms(self.random.randint(1, 3), self.random.choice([0, 1]))
        is_binary = all(self.cqm.vartype(v) is dimod.BINARY for *term, _ in terms for v in term)
        penalty = self.random.choice(["linear", "quadratic"]) if is_binary else "linear"
        sense = self.random.choice(SENSES)
        self.cqm.add_constraint(terms, sense, self.draw_number(), weight=1.5, penalty=penalty)

    def add_zero_products(self):
        pairs = itertools.combinations(self.state, 2)
        terms = [(u, v, 2) for u, v in pairs if not self.state[u] * self.state[v]]
        self.cqm.add_constraint(terms, "==", 0)

    def add_constant(self, name):
        self.cqm.add_variable("REAL", name, lower_bound=1.5, upper_bound=1.5)
        terms = self.draw_terms(2)
        self.cqm.add_constraint([*terms, (name, 2)], "<=", self.evaluate(terms) + 3)
        self.costs.append((name, self.draw_number()))

    def add_range(self, name):
        self.cqm.add_variable("REAL", name, upper_bound=self.random.choice([1, 2.5, 1e30]))
        terms = self.draw_terms(3, self.random.choice([0, 0, 1]))
        factor = self.draw_number()
        self.cqm.add_constraint([*terms, (name, factor)], "==", self.evaluate(terms) + factor)

    def add_sum(self, name):
        self.cqm.add_variable("REAL", name, lower_bound=-1e30)
        terms = self.draw_terms(3)
        self.cqm.add_constraint([*terms, (name, -1)], "==", 0)
        self.cqm.add_constraint([(name, 1)], "<=", self.evaluate(terms) + 1)
        self.costs.append((name, self.draw_number()))

    def add_greatest_value(self, name):
        sign = self.random.choice([1, -1])
        self.cqm.add_variable("REAL", name, lower_bound=self.random.choice([-1e30, -40]))
        for _ in range(self.random.randint(1, 3)):
            terms = [*self.draw_terms(2, self.random.choice([0, 1])), (name, -1)]
            self.cqm.add_constraint(terms, "<=" if sign > 0 else ">=", 0)
        self.costs.append((name, sign * 0.5))

    def solve_each_state(self):
        """Return the least energy for each feasible state of the discrete variables."""
        discrete = list(self.values)
        reals = [v for v in self.cqm.variables if v not in self.values]
        least = {}
        for values in itertools.product(*self.values.values()):
            state = dict(zip(discrete, values, strict=True))
            state |= self.solve_for_reals(state, reals) if reals else {}
            (read,) = dimod.SampleSet.from_samples_cqm(state, self.cqm).data()
            if read.is_feasible:
                least[values] = read.energy
        return least

    def solve_for_reals(self, state, reals):
        """A linear program gives their best values, or any if none are feasible."""
        rows, limits, start = [], [], state | dict.fromkeys(reals, 0)
        for comparison in self.cqm.constraints.values():
            row = np.array([comparison.lhs.linear.get(v, 0) for v in reals])
            room = comparison.rhs - comparison.lhs.energy(start)
            for sign in {"<=": [1], ">=": [-1], "==": [1, -1]}[comparison.sense.value]:
                if row.any():
                    rows.append(sign * row)
                    limits.append(sign * room)
        bounds = [(self.cqm.lower_bound(v), self.cqm.upper_bound(v)) for v in reals]
        costs = [self.cqm.objective.linear.get(v, 0) for v in reals]
        solution = linprog(costs, rows, limits, bounds=bounds)
        values = solution.x if solution.success else np.clip(0, *np.transpose(bounds))
        return dict(zip(reals, values, strict=True))


def list_states(size):
    return np.array(list(itertools.product([0.0, 1.0], repeat=size))).reshape(2**size, size)


def decode_every_state(encoding):
    bqm = encoding.bqm
    states = list_states(bqm.num_variables), bqm.variables
    return encoding.decode(dimod.SampleSet.from_samples_bqm(states, bqm))


def encode_quickly(translation):
    return finish_encoding(translation, "zephyr", 0, Budget(timeout=0))


@pytest.mark.parametrize("seed", range(150))
def test_no_optimum_is_lost_and_every_verdict_is_dimods(seed):
    made = RandomModel(seed)
    cqm, least = made.cqm, made.solve_each_state()
    translation = translate(cqm)
    encoding = pickle.loads(pickle.dumps(encode_quickly(translation)))
    decoded = decode_every_state(encoding)
    assert list(decoded.variables) == list(cqm.variables)
    own = dimod.SampleSet.from_samples_cqm(
        (decoded.record.sample, decoded.variables), cqm, sort_labels=False
    )
    for name in ("energy", "is_feasible", "is_satisfied"):
        assert np.array_equal(decoded.record[name], own.record[name])
    for variable, column in zip(cqm.variables, decoded.record.sample.T, strict=True):
        assert (
            cqm.lower_bound(variable) <= column.min() <= column.max() <= cqm.upper_bound(variable)
        )

    feasible = decoded.record[decoded.record.is_feasible]
    found = {}
    for values, energy in zip(feasible.sample.tolist(), feasible.energy, strict=True):
        key = tuple(values[: len(made.values)])
        found[key] = min(energy, found.get(key, math.inf))
    assert min(found.values()) == pytest.approx(min(least.values()), abs=1e-6)
    # Only an integer that was given no bound may lose feasible values, which are of no use.
    kept = {state: least[state] for state in found} if made.has_unbounded else least
    assert found == pytest.approx(kept, abs=1e-6)
    if encoding.classical_best is not None:
        assert dimod.SampleSet.from_samples_cqm(encoding.classical_best, cqm).first.is_feasible


@pytest.mark.parametrize("seed", range(150))
def test_the_rows_in_bits_admit_an_optimum_and_exact_penalties_are_exact(seed):
    made = RandomModel(seed)
    translation = translate(made.cqm)
    model, program, bits = translation.model, translation.program, translation.bits
    states = list_states(program.size)
    values = bits.decode(states)
    costs, holds = model.objective.evaluate(values), np.ones(len(states), bool)
    violations = {}
    for row in model.rows:
        violation = measure_violations(row.g.evaluate(values), row.width, row.tolerance)
        violations[row.label] = violation
        costs += row.price * violation**row.power
        holds &= (violation == 0) | (not row.is_hard)
    optimum = min(made.solve_each_state().values())
    # A real in coarse steps may overstate the energy a little, which decoding puts right.
    coarse = sum(
        abs(model.objective.linear.get(v, 0)) * model.steps[v]
        for v in np.flatnonzero(model.is_real)
    )
    assert optimum - 1e-6 <= costs[holds].min() <= optimum + coarse + 1e-6

    for penalty in program.penalties:
        if penalty.form is Form.EXACT:
            by_helpers = penalty.scale * penalty.term.evaluate(states).reshape(
                -1, 2 ** len(bits.helpers)
            )
            least, violation = (
                by_helpers.min(1),
                violations[penalty.row.label][:: by_helpers.shape[1]],
            )
            if penalty.is_priced:
                assert least == pytest.approx(violation**penalty.row.power, abs=1e-6)
            else:
                assert penalty.is_fitted or least[violation == 0] == pytest.approx(0, abs=1e-9)
                assert (least > -1e-4).all()
                assert (least[violation > 0] > 0.99).all()


def test_the_random_models_have_every_feature():
    translations = [translate(RandomModel(seed).cqm) for seed in range(150)]
    penalties = [penalty for one in translations for penalty in one.program.penalties]
    formulas = [formula for one in translations for formula in one.formulas]
    assert {(one.form, one.is_priced) for one in penalties} >= {
        (Form.PARABOLA, False),
        (Form.EXACT, False),
        (Form.EXACT, True),
        (Form.MULTIPLIER, False),
    }
    assert any(one.is_fitted for one in penalties)
    assert {(len(one.expressions) > 1, one.sign) for one in formulas} >= {(0, 1), (1, 1), (1, -1)}
    assert any(0 < one.row.width < math.inf for one in penalties)
    assert any(one.bits.helpers for one in translations)
