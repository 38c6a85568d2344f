"""The mutually exclusive sets of the models, apart from any solver.

Every row and every column is such a set. So is, for two parallel runs a and a', the set
{(a, b): b misses a'} + {(a', b'): b' misses a}. On Chimera with broken qubits alone, these
forbid the same pairs of crosses as the paper's rules 2 to 4.
"""

from __future__ import annotations

import collections
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from dwave_lcge.ilp.crossroads import Crossroads
from dwave_lcge.support.arrays import IntArray
from dwave_lcge.support.budget import Budget

ExclusiveSet = tuple[int, ...]


class Side(NamedTuple):
    """The crossroads as seen from the runs of one orientation."""

    at: IntArray  # [line, perpendicular line] -> crossroad, or -1
    line: IntArray  # by crossroad, as are the next two
    run: IntArray
    other_run: IntArray


def sides(crossroads: Crossroads) -> tuple[Side, Side]:
    return (
        Side(crossroads.at, crossroads.row, crossroads.horizontal, crossroads.vertical),
        Side(crossroads.at.T, crossroads.column, crossroads.vertical, crossroads.horizontal),
    )


def line_sets(crossroads: Crossroads) -> list[ExclusiveSet]:
    return [tuple(line[line >= 0].tolist()) for side in sides(crossroads) for line in side.at]


def halves(
    crossroads: Crossroads, side: Side, first: int, second: int
) -> tuple[IntArray, IntArray]:
    """The two halves of a set that has these crossroads, whose crosses miss each other.

    Each half lies on one line. It is widened to the line's other runs where they qualify, which
    gives the paper's larger sets.
    """
    crosses = crossroads.crosses
    one, two = (line[line >= 0] for line in side.at[side.line[[first, second]]])
    two = two[~crosses[side.run[first], side.other_run[two]]]
    one = one[~crosses[side.run[second], side.other_run[one]]]
    seed = two[side.run[two] == side.run[second]]
    one = one[~crosses[side.other_run[seed]].any(axis=0)[side.run[one]]]
    two = two[~crosses[np.unique(side.run[one])].any(axis=0)[side.other_run[two]]]
    two = two[~crosses[side.other_run[one]].any(axis=0)[side.run[two]]]
    return one, two


def sets_against(crossroads: Crossroads, chosen: list[int]) -> Iterator[ExclusiveSet]:
    """The sets that this matching violates."""
    for first, second in np.argwhere(np.triu(crossroads.conflicts(chosen, chosen))):
        for side in sides(crossroads):
            yield _joined(halves(crossroads, side, chosen[first], chosen[second]))


def all_sets(crossroads: Crossroads, budget: Budget) -> list[ExclusiveSet]:
    """The whole model, or as much of it as there was time for."""
    found = line_sets(crossroads)
    for side in sides(crossroads):
        runs, misses = _misses_by_run(crossroads, side)
        on_run = [np.flatnonzero(side.run == run) for run in runs]
        for one, two in np.argwhere(np.triu((misses > 0) & (misses.T > 0))):
            if budget.over:
                return found
            first, second = (
                own[crossroads.crosses[other, side.other_run[own]].argmin()]
                for own, other in ((on_run[one], runs[two]), (on_run[two], runs[one]))
            )
            if side.line[first] != side.line[second]:
                found.append(_joined(halves(crossroads, side, first, second)))
    return undominated(found, budget)


def estimated_entries(crossroads: Crossroads) -> int:
    """About how many entries the sets of the whole model have."""
    total = 2 * len(crossroads)
    for side in sides(crossroads):
        _, misses = _misses_by_run(crossroads, side)
        total += int(misses[misses.T > 0].sum(dtype=np.float64))
    return total


def undominated(sets: Iterable[ExclusiveSet], budget: Budget) -> list[ExclusiveSet]:
    """The sets without repeats, single crossroads, and those that lie within another."""
    kept: list[ExclusiveSet] = []
    holders: dict[int, set[int]] = collections.defaultdict(set)
    for candidate in sorted(dict.fromkeys(sets), key=len, reverse=True):
        if len(candidate) < 2 or budget.over:
            break
        around = holders[candidate[0]] & holders[candidate[-1]]
        if not any(all(other in holders[index] for index in candidate) for other in around):
            for index in candidate:
                holders[index].add(len(kept))
            kept.append(candidate)
    return kept


def _joined(parts: tuple[IntArray, IntArray]) -> ExclusiveSet:
    return tuple(np.sort(np.concatenate(parts)).tolist())


def _misses_by_run(crossroads: Crossroads, side: Side) -> tuple[IntArray, IntArray]:
    """The side's runs, and [a, a'] -> how many crossroads (a, b) there are where b misses a'."""
    runs, run_index = np.unique(side.run, return_inverse=True)
    others, other_index = np.unique(side.other_run, return_inverse=True)
    available = np.zeros((len(runs), len(others)), dtype=np.float32)
    available[run_index, other_index] = 1
    missing = (~crossroads.crosses[np.ix_(others, runs)]).astype(np.float32)
    return runs, (available @ missing).astype(np.int32)
