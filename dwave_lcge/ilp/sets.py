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

ExclusiveSet = tuple[int, ...]  # crossroads, of which a solution has at most one


class Side(NamedTuple):
    """The crossroads as seen from the runs of one orientation."""

    index_at: IntArray  # [line, perpendicular line] -> crossroad, or -1
    line: IntArray  # [crossroad] -> its line of this orientation
    run: IntArray  # [crossroad] -> its run of this orientation
    other_run: IntArray  # [crossroad] -> its perpendicular run


def both_sides(crossroads: Crossroads) -> tuple[Side, Side]:
    """Return the crossroads as seen from the rows, and as seen from the columns."""
    return (
        Side(crossroads.index_at, crossroads.row, crossroads.horizontal, crossroads.vertical),
        Side(crossroads.index_at.T, crossroads.column, crossroads.vertical, crossroads.horizontal),
    )


def line_sets(crossroads: Crossroads) -> list[ExclusiveSet]:
    """Return the set of each row and of each column."""
    lines = (line for side in both_sides(crossroads) for line in side.index_at)
    return [tuple(line[line >= 0].tolist()) for line in lines]


def find_halves(
    crossroads: Crossroads, side: Side, first: int, second: int
) -> tuple[IntArray, IntArray]:
    """Return the two halves of a set that has these crossroads, whose crosses miss each other.

    Each half lies on one line. It is widened to the line's other runs where they qualify, which
    gives the paper's larger sets.
    """
    runs_cross = crossroads.runs_cross
    one, two = (line[line >= 0] for line in side.index_at[side.line[[first, second]]])
    # Of each line, keep the crossroads whose perpendicular run misses the other crossroad's run.
    two = two[~runs_cross[side.run[first], side.other_run[two]]]
    one = one[~runs_cross[side.run[second], side.other_run[one]]]
    # Those on the lines' other runs stay only if they miss all of the opposite half too.
    on_second_run = two[side.run[two] == side.run[second]]
    one = one[~runs_cross[side.other_run[on_second_run]].any(axis=0)[side.run[one]]]
    two = two[~runs_cross[np.unique(side.run[one])].any(axis=0)[side.other_run[two]]]
    two = two[~runs_cross[side.other_run[one]].any(axis=0)[side.run[two]]]
    return one, two


def violated_sets(crossroads: Crossroads, matching: list[int]) -> Iterator[ExclusiveSet]:
    """Yield sets that forbid the conflicts in a matching: two for each pair of crossroads."""
    for first, second in np.argwhere(np.triu(crossroads.conflicts(matching, matching))):
        for side in both_sides(crossroads):
            yield _join(find_halves(crossroads, side, matching[first], matching[second]))


def all_sets(crossroads: Crossroads, budget: Budget) -> list[ExclusiveSet]:
    """Return the sets of the whole model, or as many of them as there was time for."""
    found = line_sets(crossroads)
    for side in both_sides(crossroads):
        runs, misses = _count_misses(crossroads, side)
        on_run = [np.flatnonzero(side.run == run) for run in runs]
        # Two parallel runs have a set if each has a crossroad that misses the other.
        for one, two in np.argwhere(np.triu((misses > 0) & (misses.T > 0))):
            if budget.over:
                return found
            first = _first_to_miss(crossroads, side, on_run[one], runs[two])
            second = _first_to_miss(crossroads, side, on_run[two], runs[one])
            if side.line[first] != side.line[second]:
                found.append(_join(find_halves(crossroads, side, first, second)))
    return _drop_dominated(found, budget)


def estimated_entries(crossroads: Crossroads) -> int:
    """Return about how many entries the sets of the whole model have, without building them."""
    total = 2 * len(crossroads)  # each is in the sets of its row and of its column
    for side in both_sides(crossroads):
        _, misses = _count_misses(crossroads, side)
        total += int(misses[misses.T > 0].sum(dtype=np.float64))
    return total


def _drop_dominated(sets: Iterable[ExclusiveSet], budget: Budget) -> list[ExclusiveSet]:
    """Return the sets without repeats, single crossroads, and those that lie within another."""
    kept: list[ExclusiveSet] = []
    # For each crossroad, the positions in ``kept`` of the sets that have it.
    holders: dict[int, set[int]] = collections.defaultdict(set)
    for candidate in sorted(dict.fromkeys(sets), key=len, reverse=True):
        if len(candidate) < 2 or budget.over:
            break
        possible_supersets = holders[candidate[0]] & holders[candidate[-1]]
        is_dominated = any(
            all(other in holders[index] for index in candidate) for other in possible_supersets
        )
        if not is_dominated:
            for index in candidate:
                holders[index].add(len(kept))
            kept.append(candidate)
    return kept


def _join(halves: tuple[IntArray, IntArray]) -> ExclusiveSet:
    return tuple(np.sort(np.concatenate(halves)).tolist())


def _first_to_miss(crossroads: Crossroads, side: Side, candidates: IntArray, run: int) -> int:
    """Return the first of these crossroads whose perpendicular run misses ``run``. One must."""
    return int(candidates[crossroads.runs_cross[run, side.other_run[candidates]].argmin()])


def _count_misses(crossroads: Crossroads, side: Side) -> tuple[IntArray, IntArray]:
    """Return the side's runs, and [a, a'] -> the number of crossroads (a, b) where b misses a'."""
    runs, run_index = np.unique(side.run, return_inverse=True)
    others, other_index = np.unique(side.other_run, return_inverse=True)
    # In floats, because NumPy multiplies those matrices much faster than integer ones.
    available = np.zeros((len(runs), len(others)), dtype=np.float32)
    available[run_index, other_index] = 1
    missing = (~crossroads.runs_cross[np.ix_(others, runs)]).astype(np.float32)
    return runs, (available @ missing).astype(np.int32)
