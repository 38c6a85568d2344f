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


def score_reads(outcomes: Outcomes) -> FloatArray:
    """Return each read's merit, which falls with its rank. The merits have a mean of zero.

    The feasible reads rank by cost, and then come the others by their miss. A near miss counts as
    feasible, or a narrow constraint would leave too few costs to learn from. A common one is a
    trap, and doesn't. Any answer that is already common earns little, since only a better one
    would improve the best.
    """
    costs, misses = outcomes.costs, outcomes.misses
    miss_quantile = float(np.quantile(misses, settings.MAX_FORGIVEN_SHARE))
    forgiven = min(settings.MAX_FORGIVEN_MISS, miss_quantile)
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

    They are chosen by the expected best cost at each temperature, then by their mean miss. Of
    equal stretches the last one wins.
    """
    costs = np.array([one.costs for one in rounds])
    misses = [one.misses for one in rounds]
    is_feasible = np.equal(misses, 0)
    feasible_costs = costs[is_feasible]
    # An infeasible read is worse than the worst feasible one by their whole range, and counts as 0.
    failure_cost = feasible_costs.max() + np.ptp(feasible_costs) if len(feasible_costs) else 0
    relative_costs = np.where(is_feasible, costs, failure_cost) - failure_cost

    def rank(stretch: slice) -> tuple[float, float]:
        # Rounding lets the misses decide between stretches that are all sure of the best cost.
        best_cost = float(np.float32(_expected_best_cost(relative_costs[stretch])))
        return best_cost, float(np.mean(misses[stretch]))

    length = settings.STRETCH_ROUNDS
    stretches = [slice(first, first + length) for first in range(len(rounds) - length + 1)]
    stretches.reverse()  # min takes the first of equals
    return min(stretches, key=rank)


def _rank_by_miss_then_cost(misses: FloatArray, costs: FloatArray) -> IntArray:
    """Return each read's rank from 0 up. Equal reads share one, and no rank is skipped."""
    order = np.lexsort((costs, misses))
    misses, costs = misses[order], costs[order]
    differs_from_previous = (misses[1:] != misses[:-1]) | (costs[1:] != costs[:-1])
    ranks = np.zeros(len(order), dtype=np.int64)
    ranks[order[1:]] = np.cumsum(differs_from_previous)
    return ranks


def _expected_best_cost(costs: FloatArray) -> float:
    """Return the expected best cost of a submission drawn from these reads, as [round, read].

    The rounds take turns at the temperatures. The result is the sum over those.
    """
    turns = len(settings.BETA_SHARES)
    by_temperature = np.sort([costs[turn::turns].ravel() for turn in range(turns)])
    share_no_better = np.linspace(1, 0, by_temperature.shape[1] + 1)
    chances_to_be_best = -np.diff(share_no_better**settings.SUBMITTED_READS)
    return float((by_temperature @ chances_to_be_best).sum())
