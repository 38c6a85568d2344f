"""Size the penalties by short classical anneals, whose samples go no further.

Each round samples the penalised model, and moves the weights so that its best reads become more
likely. That is the cross-entropy method, with a natural gradient for its step. Weights that would
need stronger chains than the QPU has are cut back. The best stretch of rounds gives the answer.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse.linalg import lsqr

from dwave_lcge.constraints.program import Program
from dwave_lcge.constraints.thermal import Thermal, strains
from dwave_lcge.constraints.weights import exact_ratio
from dwave_lcge.sampling.physics import Physics

# The least and the most, and between those a budget that is divided by the model's size.
_ROUNDS, _READS = (30, 80, 6e5), (48, 192, 3e4)
_STRETCH = 10  # rounds
_BETAS = 0.6, 1.0  # in turn, because the QPU may be hotter than estimated
_FIRST_GAIN = 1.2  # the objective's spread for each bit, over the temperature
_ELITE = 0.05  # the share of reads that count as the best
_NEAR_MISS, _NEAR_SHARE = 0.7, 0.4  # at most: in usual coefficients, and of all reads
_STEP, _RIDGE, _LEAST_VARIANCE, _PUSH = 0.65, 0.4, 0.02, 0.8
_SHRINK, _GROW = -0.3, 0.5  # the limits of a relative change in one round
_NUDGES, _NUDGE = 8, 0.3  # each moves g by this share of its spread
_SUBMITTED = 100  # the reads whose best is to be good


class _Weights(NamedTuple):
    """The sampled energy is ``gain * objective + quadratic @ g**2 + linear @ g``."""

    quadratic: Any
    linear: Any
    gain: float

    def slopes(self, centres: Any) -> Any:
        return self.linear + 2 * self.quadratic * centres

    def changed(self, centres: Any, growth: float, tilts: Any, bends: Any) -> _Weights:
        """The slopes at the centres grow with the gain, and a bend leaves them as they are."""
        linear = self.linear + growth * self.slopes(centres) + tilts - 2 * bends * centres
        return _Weights(self.quadratic + bends, linear, self.gain * (1 + growth))


class _Round(NamedTuple):
    weights: _Weights
    costs: Any  # by read: the objective plus the soft constraints' prices
    misses: Any  # by read: the hard constraints' violations, in units of their usual coefficients


def tuned(program: Program, given: Any, physics: Physics, seed: int) -> Any:
    """Fill in the NaNs of ``given``, which has the weights of g**2 and of g as [2, constraint]."""
    if not np.isnan(given).any():
        return given
    tuner = _Tuner(program, given, physics, seed)
    best = [one.weights for one in _best_stretch(tuner.rounds())]
    mean = _Weights(*(np.mean(part, 0) for part in zip(*best, strict=True)))
    quadratic, linear, gain = tuner.nudged(mean)
    return np.where(np.isnan(given), [quadratic / gain, linear / gain], given)


def feasible_share(program: Program, weights: Any, physics: Physics, seed: int) -> float:
    """Estimate the share of a QPU's reads that are feasible under these weights."""
    tuner, shares = _Tuner(program, weights, physics, seed), []
    thermal, model = tuner.thermal, tuner.program.objective
    for beta in _BETAS * _STRETCH:
        load = max(thermal.field_load(model), thermal.chain_loads(model).max()) or 1.0
        _, excess = tuner.violations(thermal.sample(model, beta / load))
        shares.append(np.mean(excess @ (tuner.prices == 0) == 0))
    return float(np.mean(shares[_STRETCH:]))


class _Tuner:
    def __init__(self, program: Program, given: Any, physics: Physics, seed: int) -> None:
        self.objective, matrix = program.objective, program.matrix
        # Given weights keep their ratio to the objective, so here they are a part of it.
        self.program = program._replace(objective=program.penalised(*np.nan_to_num(given)))
        self.ratios = np.array([exact_ratio(one) for one in program.constraints])
        self.is_exact = self.ratios > 0  # an equality may tilt, as that moves no feasible state
        self.may_bend, self.may_tilt = np.isnan(given[0]), np.isnan(given[1]) & ~self.is_exact
        self.is_equality, self.tolerances, self.prices, self.powers = (
            np.array([getattr(one, name) for one in program.constraints])
            for name in ("is_equality", "tolerance", "price", "power")
        )
        lengths, squares = np.diff(matrix.indptr), matrix.power(2).sum(1)
        self.units = np.sqrt(squares / lengths)  # the usual coefficients
        # By entry of the matrix: its constraint, and the strain of that one's g**2 on its bit.
        self.owners = np.repeat(np.arange(len(lengths)), lengths)
        others = (squares[self.owners] - matrix.data**2).clip(min=0)
        self.strains = np.abs(matrix.data) * np.sqrt(others) / 2
        self.objective_strains = strains(self.program.objective)

        partners = np.bincount(np.concatenate(program.edges()), minlength=matrix.shape[1])
        entries = partners.sum() + matrix.nnz
        self.round_count = _afforded(*_ROUNDS, entries + 10 * len(lengths))
        reads = _afforded(*_READS, len(partners) + len(lengths) / 2 + entries / 100)
        self.thermal = Thermal(partners, reads, physics, np.random.default_rng(seed))
        spread = self.program.objective.values(self.thermal.states).std()
        self.spread = spread / np.sqrt(len(partners)) or 1.0

    def rounds(self) -> list[_Round]:
        program, thermal, weights, rounds = self.program, self.thermal, self._first(), []
        for number in range(self.round_count):
            model = program.penalised(*weights)
            chain_loads, field_load = thermal.chain_loads(model), max(1, thermal.field_load(model))
            states = thermal.sample(model, _BETAS[number % 2] / max(field_load, chain_loads.max()))
            rounds.append(self._judged(weights, states)[0])
            last, g, excess = self._judged(weights, states := thermal.scattered())
            centres = np.where(self.is_exact, -self.ratios / 2, g.mean(0))
            weights = self._stepped(last, states, g - centres, centres, excess > 0)
            weights = self._eased(weights, centres, chain_loads)
            weights = _Weights(*(part / field_load for part in weights))
        return rounds

    def nudged(self, weights: _Weights) -> _Weights:
        """Make the lowest state found feasible, for colder samplers, if small changes do that."""
        spreads = np.maximum(self.violations(self.thermal.states)[0].std(0), self.units / 2)
        centres, trial = -np.nan_to_num(self.ratios) / 2, weights
        for _ in range(_NUDGES):
            g, excess = self.violations(self.thermal.lowest(self.program.penalised(*trial)))
            fails = (excess > 0) & (self.prices == 0)
            if not fails.any():
                return trial
            tilts = _NUDGE * (fails & self.may_tilt) * np.sign(g) / spreads
            bends = _NUDGE * (fails & (self.ratios >= 0)) * weights.quadratic
            trial = trial.changed(centres, 0, tilts, bends)
        return weights

    def violations(self, states: Any) -> tuple[Any, Any]:
        """Return g, and how far it lies outside each constraint."""
        g = states @ self.program.matrix.T + self.program.constants
        excess = np.where(self.is_equality, np.abs(g), g)
        return g, excess * (excess > self.tolerances)

    def _judged(self, weights: _Weights, states: Any) -> tuple[_Round, Any, Any]:
        """Return the round of these states, their g, and their violations of hard constraints."""
        g, excess = self.violations(states)
        costs = self.objective.values(states) + excess**self.powers @ self.prices
        excess *= self.prices == 0
        return _Round(weights, costs, excess @ (1 / self.units)), g, excess

    def _first(self) -> _Weights:
        """Each penalty is as strong as its chains and any price allow."""
        ratios = np.where(self.may_tilt & ~self.is_equality, self.units, np.nan_to_num(self.ratios))
        quadratic = self.may_bend / self.units**2
        loads = self.thermal.chain_loads(self.program.penalised(quadratic, 0, gain=0))
        quadratic /= self._greatest(loads[self.program.matrix.indices]).clip(min=0.1)
        gain = _FIRST_GAIN / self.spread
        worth = gain * self.prices * self.units ** (self.powers - 2.0) / 2
        quadratic = np.where(self.prices, quadratic.clip(max=worth), quadratic)
        return _Weights(quadratic, quadratic * ratios, gain)

    def _stepped(self, last: _Round, states: Any, g: Any, centres: Any, fails: Any) -> _Weights:
        """Regress the reads' merit on what each weight multiplies. Here g is less its centre."""
        weights, reads = last.weights, len(states)
        lagrangian = weights.gain * self.program.objective.values(states)
        lagrangian += g @ weights.slopes(centres)
        terms = np.column_stack([lagrangian, g * self.may_tilt, g**2 * self.may_bend])
        least = _LEAST_VARIANCE * np.concatenate([[1], self.units**2, self.units**4])
        scales = np.sqrt(terms.var(0) + least)
        terms = (terms - terms.mean(0)) / scales
        step = -lsqr(terms, _merits(last), np.sqrt(_RIDGE * reads), atol=1e-3, btol=1e-3)[0]
        # Ranks say little about each of many constraints. So while few reads are feasible, each
        # penalty also grows toward the shape of its own failures.
        fails = np.tile(fails / np.sqrt(fails.var(0) + _LEAST_VARIANCE), 2)
        push = _PUSH * np.exp(-np.mean(last.misses == 0) / _ELITE)
        step[1:] += push * (terms[:, 1:] * fails).mean(0)
        step *= _STEP / scales
        above_noise = self.thermal.noise / (weights.gain * self.spread) - 1
        growth = np.clip(max(step[0], above_noise), _SHRINK, _GROW)
        tilts, bends = np.split(step[1:], 2)
        return weights.changed(centres, growth, tilts, bends.clip(_SHRINK * weights.quadratic))

    def _eased(self, weights: _Weights, centres: Any, loads: Any) -> _Weights:
        """Cut back what overloads a chain, and most of all what strains it most."""
        bits = self.program.matrix.indices
        penalties = weights.quadratic[self.owners] * self.strains
        objective = weights.gain * self.objective_strains
        most = objective + np.finfo(float).tiny
        np.maximum.at(most, bits, penalties)
        loads = loads.clip(min=1)
        kept = 1 / self._greatest(loads[bits] ** (penalties / most[bits]))
        growth = 1 / (loads ** (objective / most) ** 2).max() - 1
        return weights.changed(centres, growth, 0, (kept - 1) * weights.quadratic)

    def _greatest(self, entries: Any) -> Any:
        """Reduce a value for each entry of the matrix to one for each constraint."""
        return np.maximum.reduceat(entries, self.program.matrix.indptr[:-1])


def _afforded(least: int, most: int, budget: float, size: float) -> int:
    return int(np.clip(budget / size, least, most))


def _merits(last: _Round) -> Any:
    """Score the reads by rank: the feasible ones by cost, and then the others by their miss.

    A near miss counts as feasible, or a narrow constraint would leave too few costs to learn from.
    A common one is a trap, and doesn't. Any answer that is already common earns little, since only
    a better one would improve the best.
    """
    forgiven = min(_NEAR_MISS, np.quantile(last.misses, _NEAR_SHARE))
    elite = _ELITE * len(last.costs)
    keys = last.misses + 1j * last.costs  # these sort by the real part first
    _, answers, counts = np.unique(keys, return_inverse=True, return_counts=True)
    keys.real = np.where(counts[answers] > elite, last.misses + forgiven, keys.real.clip(forgiven))
    _, answers, counts = np.unique(keys, return_inverse=True, return_counts=True)
    merits = np.exp((1 - counts.cumsum()) / elite)
    return (merits[answers] - merits[answers].mean()) / _ELITE


def _best_stretch(rounds: list[_Round]) -> list[_Round]:
    """Choose by the expected best cost of a submission at each temperature, then by the misses."""
    _, costs, misses = zip(*rounds, strict=True)
    is_feasible = np.equal(misses, 0)
    found = np.extract(is_feasible, costs)
    failure = found.max() + np.ptp(found) if len(found) else 0
    outcomes = np.where(is_feasible, costs, failure) - failure

    def expected(first: int) -> tuple[Any, Any]:
        stretch = slice(first, first + _STRETCH)
        ranked = np.sort([outcomes[stretch][turn::2].ravel() for turn in (0, 1)])
        chances = -np.diff(np.linspace(1, 0, ranked.shape[1] + 1) ** _SUBMITTED)
        # Rounding lets the misses decide between stretches that are all sure of the best cost.
        return np.float32((ranked @ chances).sum()), np.mean(misses[stretch])

    first = min(range(len(rounds) - _STRETCH, -1, -1), key=expected)  # the last of equals
    return rounds[first : first + _STRETCH]
