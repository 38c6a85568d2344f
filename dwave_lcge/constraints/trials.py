"""Choose the weights: the tuned ones and plain ones compete in anneals from fresh states."""

from __future__ import annotations

import itertools
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from dwave_lcge.constraints import settings
from dwave_lcge.constraints.judging import Judge
from dwave_lcge.constraints.scoring import Outcomes, find_best_candidate
from dwave_lcge.constraints.thermal_sampler import ThermalSampler
from dwave_lcge.constraints.translation import Translation
from dwave_lcge.constraints.tuning import Tuner
from dwave_lcge.constraints.weights import GivenWeight, PartialWeights, Weights
from dwave_lcge.sampling.physics import Physics
from dwave_lcge.support.arrays import FloatArray
from dwave_lcge.support.budget import Budget
from dwave_lcge.support.notices import warn

# The share of feasible reads below which a submission may well have none. More replaces the
# caller's pairs of weights more readily.
_FEW_FEASIBLE = 0.005


class Choice(NamedTuple):
    weights: Weights
    feasible_share: float  # of the reads in their trial
    best_values: FloatArray | None  # of the variables, in the best feasible read of all anneals


class _Trial(NamedTuple):
    weights: Weights
    rounds: list[Outcomes]  # one for each temperature

    @property
    def feasible_share(self) -> float:
        return float(np.mean([outcomes.misses == 0 for outcomes in self.rounds]))


def choose_weights(translation: Translation, physics: Physics, seed: int, budget: Budget) -> Choice:
    """Choose the weights that aren't given, and replace given pairs that don't suit this model.

    Pairs may have been tuned for another instance.
    """
    contest, given = _Contest(translation, physics, seed, budget), translation.given
    best = contest.find_winner(given)
    without_pairs = {label: weight for label, weight in given.items() if weight.linear is None}
    if len(without_pairs) < len(given) and best.feasible_share < _FEW_FEASIBLE:
        fresh = contest.find_winner(without_pairs)
        if fresh.feasible_share > best.feasible_share:
            warn(
                "the pairs in weights don't suit this model, and were tuned afresh: with them "
                f"{best.feasible_share:.1%} of the reads in classical anneals were feasible"
            )
            best = fresh
    return Choice(best.weights, best.feasible_share, contest.judge.best_values)


def try_given_weights(translation: Translation, physics: Physics, seed: int) -> Choice | None:
    """Measure how the given weights suit this model, or return None if any is lacking."""
    given, penalties = translation.given, translation.program.penalties
    partial = PartialWeights.from_given(given, penalties, translation.scale)
    if not partial.is_complete:
        return None
    contest = _Contest(translation, physics, seed, Budget())
    trial = contest.run_trial(partial.known)
    return Choice(trial.weights, trial.feasible_share, contest.judge.best_values)


class _Contest:
    def __init__(
        self, translation: Translation, physics: Physics, seed: int, budget: Budget
    ) -> None:
        self._translation, self._physics = translation, physics
        self._seed, self._budget = seed, budget
        self._trial_seeds = itertools.count(seed + 1)
        self.judge = Judge(translation)

    def find_winner(self, given: dict[Hashable, GivenWeight]) -> _Trial:
        """Return the best trial among weights that keep the given ones."""
        translation = self._translation
        partial = PartialWeights.from_given(given, translation.program.penalties, translation.scale)
        if partial.is_complete:
            return self.run_trial(partial.known)
        tuner = Tuner(translation, partial, self._create_sampler(self._seed), self.judge)
        plain = tuner.list_plain_weights()
        candidates = tuner.list_tuned_weights(self._budget) + plain
        trials = [self.run_trial(candidates[0])]
        trials += [self.run_trial(weights) for weights in candidates[1:] if not self._budget.over]
        favourite, leader = trials[0], _find_best(trials)
        if leader is favourite or self._budget.over:
            return leader
        # One lucky read can win a trial, so the leader has to win every rematch too.
        for _ in range(settings.REMATCHES):
            rematch = [self.run_trial(favourite.weights), self.run_trial(leader.weights)]
            if _find_best(rematch) is rematch[0]:
                return favourite
            leader = rematch[1]
        return leader

    def run_trial(self, weights: Weights) -> _Trial:
        model = self._translation.program.add_penalties(*weights)
        sampler = self._create_sampler(next(self._trial_seeds))
        by_temperature = sampler.anneal_afresh(model, settings.TRIAL_BETA_SHARES)
        return _Trial(weights, [self.judge.judge(states).outcomes for states in by_temperature])

    def _create_sampler(self, seed: int) -> ThermalSampler:
        """Return one with as many random states as the budget gives to a model of this size."""
        program = self._translation.program
        degrees = np.bincount(self._translation.edges.ravel(), minlength=program.size)
        size = (
            program.size
            + len(program.penalties) / settings.CONSTRAINTS_PER_BIT
            + (degrees.sum() + program.terms.linear.nnz) / settings.ENTRIES_PER_BIT
        )
        reads = np.clip(settings.READ_BUDGET / max(1, size), settings.MIN_READS, settings.MAX_READS)
        return ThermalSampler(degrees, int(reads), self._physics, np.random.default_rng(seed))


def _find_best(trials: list[_Trial]) -> _Trial:
    """Return the trial that promises the best submission, or the first of equals."""
    return trials[find_best_candidate([trial.rounds for trial in trials])]
