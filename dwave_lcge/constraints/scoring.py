"""How the tuning of penalties judges reads, and which of its rounds it keeps."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dwave_lcge.constraints import settings
from dwave_lcge.support.arrays import FloatArray, IntArray


class Outcomes(NamedTuple):
    """How good each read of one round is."""

    costs: FloatArray  # the objective plus the soft constraints' prices
    misses: FloatArray  # the hard constraints' violations, in units of their usual coefficients


def score_reads(outcomes: Outcomes, max_forgiven_miss: float) -> FloatArray:
    """Return each read's merit, which falls with its rank. The merits have a mean of zero.

    The feasible reads rank by cost, and then come the others by their miss. A near miss counts as
    feasible, or a narrow constraint would leave too few costs to learn from. A common one is a
    trap, and doesn't. Any answer that is already common earns little, since only a better one
    would improve the best.
    """
    costs, misses = outcomes.costs, outcomes.misses
    miss_quantile = float(np.quantile(misses, settings.MAX_FORGIVEN_SHARE))
    forgiven = min(max_forgiven_miss, miss_quantile)
    elite_count = settings.ELITE_SHARE * len(costs)
    ranks = _rank_by_miss_then_cost(misses, costs)
    is_common = np.bincount(ranks)[ranks] > elite_count
    # Feasible reads and rare near misses all get the same miss, so that their costs decide.
    levelled_misses = np.where(is_common, misses + forgiven, misses.clip(min=forgiven))
    ranks = _rank_by_miss_then_cost(levelled_misses, costs)
    reads_as_good = np.bincount(ranks).cumsum()
    merits: FloatArray = np.exp((1 - reads_as_good) / elite_count)[ranks]
    return (merits - float(merits.mean())) / settings.ELITE_SHARE


def find_best_stretch(rounds: list[Outcomes]) -> slice:
    """Return the consecutive rounds whose reads promise the best submission.

    Of equal stretches the last one wins.
    """
    length = min(settings.STRETCH_ROUNDS, len(rounds))
    stretches = [slice(first, first + length) for first in range(len(rounds) - length + 1)]
    stretches.reverse()  # the first of equals wins
    return stretches[find_best_candidate([rounds[stretch] for stretch in stretches])]


def find_best_candidate(candidates: list[list[Outcomes]]) -> int:
    """Return the index of the first with the lowest expected best costs, and then mean miss.

    A candidate is some rounds that take turns at the temperatures.
    """
    costs = np.array([[one.costs for one in rounds] for rounds in candidates])
    misses = np.array([[one.misses for one in rounds] for rounds in candidates])
    feasible_costs = costs[misses == 0]
    # An infeasible read is worse than the worst feasible one by their whole range, and counts as 0.
    failure_cost = feasible_costs.max() + np.ptp(feasible_costs) if len(feasible_costs) else 0
    relative_costs = np.where(misses == 0, costs - failure_cost, 0.0)
    # Rounding lets the next figure decide between candidates that are all sure of the best cost.
    ranks = [
        (*_expect_best_costs(own_costs).astype(np.float32).tolist(), float(own_misses.mean()))
        for own_costs, own_misses in zip(relative_costs, misses, strict=True)
    ]
    return ranks.index(min(ranks))


def _rank_by_miss_then_cost(misses: FloatArray, costs: FloatArray) -> IntArray:
    """Return each read's rank from 0 up. Equal reads share one, and no rank is skipped."""
    order = np.lexsort((costs, misses))
    misses, costs = misses[order], costs[order]
    differs_from_previous = (misses[1:] != misses[:-1]) | (costs[1:] != costs[:-1])
    ranks = np.zeros(len(order), dtype=np.int64)
    ranks[order[1:]] = np.cumsum(differs_from_previous)
    return ranks


def _expect_best_costs(costs: FloatArray) -> FloatArray:
    """Return the expected best cost for each size of submission drawn from these [round, read].

    The rounds take turns at the temperatures. The result is the sum over those.
    """
    turns = len(settings.BETA_SHARES)
    by_temperature = np.sort([costs[turn::turns].ravel() for turn in range(turns)])
    share_no_better = np.linspace(1, 0, by_temperature.shape[1] + 1)
    sizes = np.array(settings.SUBMITTED_READS)[:, np.newaxis]
    chances_to_be_best = -np.diff(share_no_better**sizes)
    best_costs: FloatArray = chances_to_be_best @ by_temperature.sum(0)
    return best_costs
