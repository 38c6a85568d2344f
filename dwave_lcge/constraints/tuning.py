"""Size the penalties by short classical anneals, whose samples go no further.

Each round samples the penalised model, and moves the weights so that its best reads become more
likely. That is the cross-entropy method, with a natural gradient for its step. Weights that would
need stronger chains than the QPU has are cut back. The best stretch of rounds gives the answer.

A parabola's *centre* is the value of g about which it is changed. A *linear step* changes its slope
there. A *quadratic step* changes its curvature, and keeps that slope. A multiplier takes only
linear steps, and an exact penalty only quadratic ones. The numbers are in ``settings.py``.
"""

from __future__ import annotations

import dataclasses
import math
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import lsqr

from dwave_lcge.constraints import settings
from dwave_lcge.constraints.judging import Judge, Verdict
from dwave_lcge.constraints.penalty_table import PenaltyTable
from dwave_lcge.constraints.program import Qubo
from dwave_lcge.constraints.scoring import Outcomes, find_best_stretch, score_reads
from dwave_lcge.constraints.thermal_sampler import ThermalSampler, bit_strains
from dwave_lcge.constraints.translation import Translation
from dwave_lcge.constraints.weights import PartialWeights, Weights
from dwave_lcge.support.arrays import FloatArray
from dwave_lcge.support.budget import Budget


class _ScaledWeights(NamedTuple):
    """The arguments of ``BitProgram.add_penalties`` for the energy over the temperature."""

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


class Tuner:
    """One run of the tuning, with the states that its rounds hand on to each other."""

    def __init__(
        self, translation: Translation, given: PartialWeights, sampler: ThermalSampler, judge: Judge
    ) -> None:
        self._given, self._sampler, self._judge = given, sampler, judge
        # Known weights keep their ratio to the objective, so here they are a part of it.
        objective = translation.program.add_penalties(*given.known)
        self._program = dataclasses.replace(translation.program, objective=objective)
        self._objective_strains = bit_strains(objective)
        self._table = PenaltyTable(translation.program, translation.scale)
        self._steps_quadratic = given.tunes_quadratic
        self._steps_linear = given.tunes_linear & ~self._table.has_fixed_ratio
        self._round_count = _count_rounds(translation)
        spread = objective.energies(sampler.states).std()  # among random states
        self._spread_per_bit = spread / np.sqrt(self._program.size) or 1.0

    def list_plain_weights(self) -> list[Weights]:
        """Return untuned weights at a few gains. Every penalty strains its chains alike."""
        table = self._table
        strains = table.max_by_penalty(table.entry_strains) / table.square_units
        costs = 1 / strains.clip(min=settings.MIN_PLAIN_STRAIN)
        return [self._unscale(self._fill_chains(costs, gain)) for gain in settings.PLAIN_GAINS]

    def list_tuned_weights(self, budget: Budget) -> list[Weights]:
        """Return the tuned weights, and before them any that make the lowest state feasible."""
        rounds = self._run_rounds(budget)
        best = rounds[find_best_stretch([one.outcomes for one in rounds])]
        average = _average_weights([one.weights for one in best])
        repaired = average if budget.over else self._repair_lowest_state(average)
        return list(map(self._unscale, [average] if repaired is average else [repaired, average]))

    def _run_rounds(self, budget: Budget) -> list[_Round]:
        """Sample and change the weights in turn, and return all rounds."""
        sampler, table = self._sampler, self._table
        weights = self._fill_chains(1.0, settings.FIRST_GAIN)
        rounds = []
        for number in range(self._round_count):
            turn = number % len(settings.BETA_SHARES)
            if number and not turn and budget.over:
                break
            model = self._build_model(weights)
            chain_loads = sampler.chain_loads(model)
            field_load = max(1, sampler.field_load(model))
            sampler.sample(model, settings.BETA_SHARES[turn] / max(field_load, chain_loads.max()))
            verdict = self._judge.judge(sampler.states)
            rounds.append(_Round(weights, verdict.outcomes))
            # Restarted states inform the step, but are no credit to this round's weights.
            if sampler.restart_some_states():
                verdict = self._judge.judge(sampler.states)
            g = self._program.terms.evaluate(sampler.states)
            centres = np.where(table.has_fixed_ratio, -table.exact_ratios / 2, g.mean(0))
            forgiven = np.interp(number, [0, self._round_count], settings.MAX_FORGIVEN_MISSES)
            merits = score_reads(verdict.outcomes, float(forgiven))
            weights = self._step_toward_best_reads(weights, merits, verdict, g, centres)
            weights = self._limit_chain_load(weights, centres, chain_loads)
            weights = weights.divide(field_load)
        return rounds

    def _repair_lowest_state(self, weights: _ScaledWeights) -> _ScaledWeights:
        """Return weights whose lowest state found is feasible, which colder samplers need.

        If a few small steps don't reach that, the weights stay as they are.
        """
        table, terms = self._table, self._program.terms
        spreads = np.maximum(terms.evaluate(self._sampler.states).std(0), table.units / 2)
        centres = -table.exact_ratios / 2
        repaired = weights
        for _ in range(settings.MAX_REPAIRS):
            lowest = self._sampler.find_lowest_state(self._build_model(repaired))[np.newaxis]
            (fails,), (g,) = self._judge.judge(lowest).fails, terms.evaluate(lowest)
            if not fails.any():
                return repaired
            linear_steps = settings.REPAIR_STEP * np.sign(g) / spreads
            quadratic_steps = settings.REPAIR_STEP * weights.quadratic
            repaired = repaired.take_step(
                centres,
                linear_steps=np.where(fails & self._steps_linear, linear_steps, 0.0),
                quadratic_steps=np.where(fails & table.spares_feasible_states, quadratic_steps, 0),
            )
        return weights

    def _build_model(self, weights: _ScaledWeights) -> Qubo:
        return self._program.add_penalties(weights.quadratic, weights.linear, weights.gain)

    def _unscale(self, weights: _ScaledWeights) -> Weights:
        quadratic, linear, _ = weights.divide(weights.gain)
        return self._given.fill_in(Weights(quadratic, linear))

    def _fill_chains(self, costs: FloatArray | float, gain_per_spread: float) -> _ScaledWeights:
        """Make each penalty as strong as its chains allow, and a soft one at most its price.

        Args:
            costs: Of a usual violation. They set the ratios between penalties that share a bit.
        """
        table = self._table
        quadratic = np.where(self._steps_quadratic, costs / table.square_units, 0.0)
        bit_loads = self._sampler.chain_loads(self._program.add_penalties(quadratic, 0, gain=0))
        loads = table.max_by_penalty(bit_loads[table.entry_bits])
        quadratic /= loads.clip(min=settings.MIN_FIRST_LOAD)

        gain = gain_per_spread / self._spread_per_bit
        price_limits = gain * table.unit_prices / table.square_units / 2
        quadratic = np.where(table.is_hard, quadratic, quadratic.clip(max=price_limits))
        # A parabola starts with its lowest point half a unit inside, or in the middle of a range.
        free_ratios = np.where(np.isinf(table.widths), table.units, table.widths)
        ratios = np.where(self._steps_linear, free_ratios, table.exact_ratios)
        return _ScaledWeights(quadratic, quadratic * ratios, gain)

    def _step_toward_best_reads(
        self,
        weights: _ScaledWeights,
        merits: FloatArray,
        verdict: Verdict,
        g: FloatArray,
        centres: FloatArray,
    ) -> _ScaledWeights:
        """Regress the reads' merits on the terms of the energy, and step against the result."""
        terms, scales = self._standardise_terms(weights, g - centres, centres)
        damping = np.sqrt(settings.RIDGE * len(terms))
        tolerance = settings.REGRESSION_TOLERANCE
        solution, *_ = lsqr(terms, merits, damping, atol=tolerance, btol=tolerance)
        steps = -solution / scales
        steps[1:] += self._push_against_failures(terms[:, 1:] / scales[1:], g, verdict)
        steps *= settings.STEP_SIZE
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

    def _push_against_failures(
        self, penalty_terms: FloatArray, g: FloatArray, verdict: Verdict
    ) -> FloatArray:
        """Return further linear and quadratic steps, which fade once some reads are feasible.

        Ranks say little about each of many constraints. So each penalty also grows where its own
        constraint fails, by the correlation of its terms with those failures.
        """
        table, floor = self._table, settings.VARIANCE_FLOOR
        fails = verdict.fails.astype(float)
        standard_fails = np.tile(fails / np.sqrt(fails.var(0) + floor), 2)
        linear, quadratic = np.split((penalty_terms * standard_fails).mean(0), 2)

        # A long sum of products that must be zero nearly always fails, which correlates with
        # nothing. Its step follows the one that each product would get as a constraint.
        shares = (g.mean(0) / table.units / table.product_counts.clip(min=1)).clip(0, 1 / 2)
        variances = shares * (1 - shares)
        by_product = variances / (variances + floor) ** 1.5 / table.units
        by_product *= settings.LONG_SUM_PUSH
        quadratic = np.where(table.is_long_sum & self._steps_quadratic, by_product, quadratic)

        feasible_share = np.mean(verdict.outcomes.misses == 0)
        push = settings.FAILURE_PUSH * math.exp(-feasible_share / settings.ELITE_SHARE)
        steps: FloatArray = push * np.concatenate([linear, quadratic])
        return steps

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
        squares = np.where(self._table.is_exact, centred_g, centred_g**2)
        quadratic_terms = np.where(self._steps_quadratic, squares, 0.0)
        terms = np.column_stack([lagrangian, linear_terms, quadratic_terms])
        units = np.concatenate([[1], self._table.units, self._table.square_units])
        floors = settings.VARIANCE_FLOOR * units**2
        scales = np.sqrt(terms.var(0) + floors)
        return (terms - terms.mean(0)) / scales, scales

    def _limit_chain_load(
        self, weights: _ScaledWeights, centres: FloatArray, chain_loads: FloatArray
    ) -> _ScaledWeights:
        """Cut back the penalties and the gain where they overload a bit's chain.

        What strains that chain most is divided by the whole overload, and the rest by less.
        """
        table = self._table
        bits = table.entry_bits
        by_penalty = weights.quadratic[table.entry_penalties] * table.entry_strains
        by_objective = weights.gain * self._objective_strains
        if table.is_multiplier.any():  # their products grow and shrink with the gain
            no_squares = np.zeros_like(weights.quadratic)
            by_objective = bit_strains(self._build_model(weights._replace(quadratic=no_squares)))
        greatest = by_objective + np.finfo(float).tiny  # never zero, as it is a divisor
        np.maximum.at(greatest, bits, by_penalty)
        overloads = chain_loads.clip(min=1)
        kept = 1 / table.max_by_penalty(overloads[bits] ** (by_penalty / greatest[bits]))
        kept_gain = 1 / (overloads ** ((by_objective / greatest) ** 2)).max()
        return weights.take_step(
            centres, growth=kept_gain - 1, quadratic_steps=(kept - 1) * weights.quadratic
        )


def _average_weights(weights: list[_ScaledWeights]) -> _ScaledWeights:
    return _ScaledWeights(
        quadratic=np.mean([one.quadratic for one in weights], axis=0),
        linear=np.mean([one.linear for one in weights], axis=0),
        gain=float(np.mean([one.gain for one in weights])),
    )


def _count_rounds(translation: Translation) -> int:
    """Return the number of rounds that the budget gives to a model of this size."""
    program = translation.program
    entries = 2 * len(translation.edges) + program.terms.linear.nnz + program.terms.products.nnz
    size = entries + settings.ENTRIES_PER_CONSTRAINT * len(program.penalties)
    return int(np.clip(settings.ROUND_BUDGET / size, settings.MIN_ROUNDS, settings.MAX_ROUNDS))
