"""Size the penalties by short classical anneals, whose samples go no further.

Each round samples the penalised model, and moves the weights so that its best reads become more
likely. That is the cross-entropy method, with a natural gradient for its step. Weights that would
need stronger chains than the QPU has are cut back. The best stretch of rounds gives the answer.

A penalty is a parabola in g, and its *centre* is the value of g about which it is changed. A
*linear step* changes its slope there. A *quadratic step* changes its curvature, and keeps that
slope. The numbers are in ``settings.py``.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import lsqr

from dwave_lcge.constraints import settings
from dwave_lcge.constraints.program import BitProgram, Qubo
from dwave_lcge.constraints.scoring import Outcomes, find_best_stretch, score_reads
from dwave_lcge.constraints.thermal_sampler import ThermalSampler, bit_strains
from dwave_lcge.constraints.weights import PartialWeights, Weights, find_exact_ratio
from dwave_lcge.sampling.physics import Physics
from dwave_lcge.support.arrays import BoolArray, FloatArray, IntArray


def tune_weights(
    program: BitProgram, given: PartialWeights, physics: Physics, seed: int
) -> Weights:
    """Return the given weights, with tuned ones for those that are open."""
    if given.is_complete:
        return given.known
    tuner = _Tuner(program, given, physics, seed)
    rounds = tuner.run_rounds()
    best = rounds[find_best_stretch([one.outcomes for one in rounds])]
    tuned = tuner.repair_lowest_state(_average_weights([one.weights for one in best]))
    return given.fill_in(Weights(tuned.quadratic / tuned.gain, tuned.linear / tuned.gain))


def estimate_feasible_share(
    program: BitProgram, weights: Weights, physics: Physics, seed: int
) -> float:
    """Estimate the share of a QPU's reads that are feasible under these weights."""
    model = program.add_penalties(weights.quadratic, weights.linear)
    constraints = _Constraints(program)
    sampler = _create_sampler(program, physics, seed)
    shares = []
    for beta in settings.BETA_SHARES * settings.STRETCH_ROUNDS:
        load = max(sampler.field_load(model), sampler.chain_loads(model).max()) or 1.0
        states = sampler.sample(model, beta / load)
        fails = constraints.violations(constraints.g(states)) > 0
        shares.append(np.mean(~(fails & constraints.is_hard).any(axis=1)))
    # The first rounds only let the random states settle.
    return float(np.mean(shares[settings.STRETCH_ROUNDS :]))


class _ScaledWeights(NamedTuple):
    """The energy ``gain * objective + quadratic @ g**2 + linear @ g``, over the temperature."""

    quadratic: FloatArray
    linear: FloatArray
    gain: float

    def slopes(self, centres: FloatArray) -> FloatArray:
        """Return each penalty's derivative by g at its centre."""
        return self.linear + 2 * self.quadratic * centres

    def take_step(
        self,
        centres: FloatArray,
        *,
        quadratic_steps: FloatArray,
        linear_steps: FloatArray | float = 0,
        growth: float = 0,
    ) -> _ScaledWeights:
        """Return the weights after these steps.

        The gain grows by the share ``growth``, and the slopes at the centres grow with it.
        """
        linear = (
            self.linear
            + growth * self.slopes(centres)
            + linear_steps
            - 2 * quadratic_steps * centres
        )
        return _ScaledWeights(self.quadratic + quadratic_steps, linear, self.gain * (1 + growth))

    def divide(self, divisor: float) -> _ScaledWeights:
        return _ScaledWeights(self.quadratic / divisor, self.linear / divisor, self.gain / divisor)


class _Round(NamedTuple):
    weights: _ScaledWeights  # with which its reads were sampled
    outcomes: Outcomes


class _Evaluation(NamedTuple):
    """What a step needs to know of the present states."""

    outcomes: Outcomes
    g: FloatArray  # [read, constraint]
    fails: BoolArray  # [read, constraint], for the hard ones alone


class _Constraints:
    """A program's constraints as arrays, with one value for each."""

    def __init__(self, program: BitProgram) -> None:
        self._matrix = program.matrix
        self._constants = program.constants
        self._tolerances = np.array([one.tolerance for one in program.constraints])
        self.is_equality = np.array([one.is_equality for one in program.constraints])
        self.prices = np.array([one.price for one in program.constraints])
        self.powers = np.array([one.power for one in program.constraints])
        self.is_hard = self.prices == 0

        ratios = [find_exact_ratio(one) for one in program.constraints]
        self.has_exact_penalty = np.array([ratio is not None for ratio in ratios])
        self.exact_ratios = np.array([0.0 if ratio is None else ratio for ratio in ratios])
        # The linear weight of these follows from the quadratic one. That of an equality is free,
        # as it changes the energy of no feasible state.
        self.has_fixed_ratio = self.exact_ratios > 0

        sizes = np.diff(self._matrix.indptr)
        squares = self._matrix.power(2).sum(1)
        self.usual_coefficients: FloatArray = np.sqrt(squares / sizes)
        # For each entry of the matrix: its bit, its constraint, and the strain that this
        # constraint's g**2 puts on that bit.
        self.entry_bits: IntArray = self._matrix.indices
        self.entry_constraints = np.repeat(np.arange(len(sizes)), sizes)
        other_squares = (squares[self.entry_constraints] - self._matrix.data**2).clip(min=0)
        self.entry_strains: FloatArray = np.abs(self._matrix.data) * np.sqrt(other_squares) / 2

    def g(self, states: FloatArray | IntArray) -> FloatArray:
        """Return each constraint's g, for one state or for each of many."""
        g: FloatArray = states @ self._matrix.T + self._constants
        return g

    def violations(self, g: FloatArray) -> FloatArray:
        """Return how far g lies outside each constraint, or 0 where that holds."""
        excess = np.where(self.is_equality, np.abs(g), g)
        return np.where(excess > self._tolerances, excess, 0.0)

    def max_by_constraint(self, by_entry: FloatArray) -> FloatArray:
        """Return for each constraint the greatest value among its entries of the matrix."""
        return np.maximum.reduceat(by_entry, self._matrix.indptr[:-1])


class _Tuner:
    """One run of the tuning, with the states that its rounds hand on to each other."""

    def __init__(
        self, program: BitProgram, given: PartialWeights, physics: Physics, seed: int
    ) -> None:
        self._true_objective = program.objective
        # Known weights keep their ratio to the objective, so here they are a part of it.
        objective = program.add_penalties(given.known.quadratic, given.known.linear)
        self._program = program._replace(objective=objective)
        self._objective_strains = bit_strains(objective)
        self._constraints = _Constraints(program)
        self._steps_quadratic = given.tunes_quadratic
        self._steps_linear = given.tunes_linear & ~self._constraints.has_fixed_ratio
        self._round_count = _count_rounds(program)
        self._sampler = _create_sampler(program, physics, seed)
        spread = objective.energies(self._sampler.states).std()  # among random states
        self._spread_per_bit = spread / np.sqrt(len(objective.linear)) or 1.0

    def run_rounds(self) -> list[_Round]:
        """Sample and change the weights in turn, and return all rounds."""
        sampler, constraints = self._sampler, self._constraints
        weights = self._choose_first_weights()
        rounds = []
        for number in range(self._round_count):
            model = self._build_model(weights)
            chain_loads = sampler.chain_loads(model)
            field_load = max(1, sampler.field_load(model))
            beta = settings.BETA_SHARES[number % len(settings.BETA_SHARES)]
            sampler.sample(model, beta / max(field_load, chain_loads.max()))
            evaluation = self._evaluate_states()
            rounds.append(_Round(weights, evaluation.outcomes))
            # Restarted states inform the step, but are no credit to this round's weights.
            if sampler.restart_some_states():
                evaluation = self._evaluate_states()
            centres = np.where(
                constraints.has_fixed_ratio, -constraints.exact_ratios / 2, evaluation.g.mean(0)
            )
            weights = self._step_toward_best_reads(weights, evaluation, centres)
            weights = self._limit_chain_load(weights, centres, chain_loads)
            weights = weights.divide(field_load)
        return rounds

    def repair_lowest_state(self, weights: _ScaledWeights) -> _ScaledWeights:
        """Return weights whose lowest state found is feasible, which colder samplers need.

        If a few small steps don't reach that, the weights stay as they are.
        """
        constraints = self._constraints
        spreads = constraints.g(self._sampler.states).std(0)
        spreads = np.maximum(spreads, constraints.usual_coefficients / 2)
        centres = -constraints.exact_ratios / 2
        repaired = weights
        for _ in range(settings.MAX_REPAIRS):
            g = constraints.g(self._sampler.find_lowest_state(self._build_model(repaired)))
            fails = (constraints.violations(g) > 0) & constraints.is_hard
            if not fails.any():
                return repaired
            linear_steps = settings.REPAIR_STEP * np.sign(g) / spreads
            quadratic_steps = settings.REPAIR_STEP * weights.quadratic
            repaired = repaired.take_step(
                centres,
                linear_steps=np.where(fails & self._steps_linear, linear_steps, 0.0),
                quadratic_steps=np.where(fails & constraints.has_exact_penalty, quadratic_steps, 0),
            )
        return weights

    def _build_model(self, weights: _ScaledWeights) -> Qubo:
        return self._program.add_penalties(weights.quadratic, weights.linear, weights.gain)

    def _evaluate_states(self) -> _Evaluation:
        """Judge the sampler's present states by the caller's own objective and constraints."""
        constraints, states = self._constraints, self._sampler.states
        g = constraints.g(states)
        violations = constraints.violations(g)
        soft_costs = violations**constraints.powers @ constraints.prices
        costs = self._true_objective.energies(states) + soft_costs
        hard_violations = np.where(constraints.is_hard, violations, 0.0)
        misses = hard_violations @ (1 / constraints.usual_coefficients)
        return _Evaluation(Outcomes(costs, misses), g, fails=hard_violations > 0)

    def _choose_first_weights(self) -> _ScaledWeights:
        """Make each penalty as strong as its chains allow, and a soft one at most its price."""
        constraints = self._constraints
        units = constraints.usual_coefficients
        quadratic = np.where(self._steps_quadratic, 1 / units**2, 0.0)
        bit_loads = self._sampler.chain_loads(self._program.add_penalties(quadratic, 0, gain=0))
        loads = constraints.max_by_constraint(bit_loads[constraints.entry_bits])
        quadratic /= loads.clip(min=settings.MIN_FIRST_LOAD)

        gain = settings.FIRST_GAIN / self._spread_per_bit
        price_limits = gain * constraints.prices * units ** (constraints.powers - 2.0) / 2
        quadratic = np.where(constraints.is_hard, quadratic, quadratic.clip(max=price_limits))
        is_free_inequality = self._steps_linear & ~constraints.is_equality
        ratios = np.where(is_free_inequality, units, constraints.exact_ratios)
        return _ScaledWeights(quadratic, quadratic * ratios, gain)

    def _step_toward_best_reads(
        self, weights: _ScaledWeights, evaluation: _Evaluation, centres: FloatArray
    ) -> _ScaledWeights:
        """Regress the reads' merits on the terms of the energy, and step against the result."""
        terms, scales = self._standardise_terms(weights, evaluation.g - centres, centres)
        damping = np.sqrt(settings.RIDGE * len(terms))
        tolerance = settings.REGRESSION_TOLERANCE
        merits = score_reads(evaluation.outcomes)
        solution, *_ = lsqr(terms, merits, damping, atol=tolerance, btol=tolerance)
        steps = -solution
        steps[1:] += _push_against_failures(terms[:, 1:], evaluation)
        steps *= settings.STEP_SIZE / scales
        wanted_growth = steps[0]
        linear_steps, quadratic_steps = np.split(steps[1:], 2)

        # The objective has to stay above the QPU's control errors.
        least_growth = self._sampler.control_error / (weights.gain * self._spread_per_bit) - 1
        growth = max(wanted_growth, least_growth)
        return weights.take_step(
            centres,
            growth=np.clip(growth, -settings.MAX_SHRINK, settings.MAX_GROWTH),
            linear_steps=linear_steps,
            quadratic_steps=quadratic_steps.clip(min=-settings.MAX_SHRINK * weights.quadratic),
        )

    def _standardise_terms(
        self, weights: _ScaledWeights, centred_g: FloatArray, centres: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """Return what each step multiplies in each read's energy, and the scale of each column.

        The first column is for the growth of the gain. Then come those of the linear steps, and
        those of the quadratic steps. Each is less its mean, and divided by its scale.
        """
        lagrangian = weights.gain * self._program.objective.energies(self._sampler.states)
        lagrangian += centred_g @ weights.slopes(centres)
        linear_terms = np.where(self._steps_linear, centred_g, 0.0)
        quadratic_terms = np.where(self._steps_quadratic, centred_g**2, 0.0)
        terms = np.column_stack([lagrangian, linear_terms, quadratic_terms])
        units = self._constraints.usual_coefficients
        floors = settings.VARIANCE_FLOOR * np.concatenate([[1], units**2, units**4])
        scales = np.sqrt(terms.var(0) + floors)
        return (terms - terms.mean(0)) / scales, scales

    def _limit_chain_load(
        self, weights: _ScaledWeights, centres: FloatArray, chain_loads: FloatArray
    ) -> _ScaledWeights:
        """Cut back the penalties and the gain where they overload a bit's chain.

        What strains that chain most is divided by the whole overload, and the rest by less.
        """
        constraints = self._constraints
        bits = constraints.entry_bits
        by_penalty = weights.quadratic[constraints.entry_constraints] * constraints.entry_strains
        by_objective = weights.gain * self._objective_strains
        greatest = by_objective + np.finfo(float).tiny  # never zero, as it is a divisor
        np.maximum.at(greatest, bits, by_penalty)
        overloads = chain_loads.clip(min=1)
        kept = 1 / constraints.max_by_constraint(overloads[bits] ** (by_penalty / greatest[bits]))
        kept_gain = 1 / (overloads ** ((by_objective / greatest) ** 2)).max()
        return weights.take_step(
            centres, growth=kept_gain - 1, quadratic_steps=(kept - 1) * weights.quadratic
        )


def _push_against_failures(penalty_terms: FloatArray, evaluation: _Evaluation) -> FloatArray:
    """Return further linear and quadratic steps, which fade once some reads are feasible.

    Ranks say little about each of many constraints. So each penalty also grows where its own
    constraint fails, by the correlation of its terms with those failures.
    """
    fails = evaluation.fails.astype(float)
    standard_fails = np.tile(fails / np.sqrt(fails.var(0) + settings.VARIANCE_FLOOR), 2)
    feasible_share = np.mean(evaluation.outcomes.misses == 0)
    push = settings.FAILURE_PUSH * np.exp(-feasible_share / settings.ELITE_SHARE)
    steps: FloatArray = push * (penalty_terms * standard_fails).mean(0)
    return steps


def _average_weights(weights: list[_ScaledWeights]) -> _ScaledWeights:
    return _ScaledWeights(
        quadratic=np.mean([one.quadratic for one in weights], axis=0),
        linear=np.mean([one.linear for one in weights], axis=0),
        gain=float(np.mean([one.gain for one in weights])),
    )


def _count_rounds(program: BitProgram) -> int:
    """Return the number of rounds that the budget gives to a model of this size."""
    rows, _ = program.edges()
    entries = 2 * len(rows) + program.matrix.nnz
    size = entries + settings.ENTRIES_PER_CONSTRAINT * len(program.constraints)
    return int(np.clip(settings.ROUND_BUDGET / size, settings.MIN_ROUNDS, settings.MAX_ROUNDS))


def _create_sampler(program: BitProgram, physics: Physics, seed: int) -> ThermalSampler:
    """Return a sampler with as many random states as the budget gives to a model of this size."""
    degrees = np.bincount(np.concatenate(program.edges()), minlength=len(program.objective.linear))
    entries = degrees.sum() + program.matrix.nnz
    size = (
        len(degrees)
        + len(program.constraints) / settings.CONSTRAINTS_PER_BIT
        + entries / settings.ENTRIES_PER_BIT
    )
    reads = int(np.clip(settings.READ_BUDGET / size, settings.MIN_READS, settings.MAX_READS))
    return ThermalSampler(degrees, reads, physics, np.random.default_rng(seed))
