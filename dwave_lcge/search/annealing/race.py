"""Annealers of cliques racing each other on all cores.

Without a time limit, the number of annealers, their seeds and their steps are fixed, and they are
compared only between rounds. So the result does not depend on the cores or on their speed.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from dwave_lcge.search.annealing.annealers import Annealer
from dwave_lcge.search.workers import Item, Workers
from dwave_lcge.support.budget import Budget

_FIELD = 2  # annealers after the first round: one long run gains more than several short ones


def race(
    workers: Workers,
    build: Callable[[Item, int], Annealer],
    starts: Sequence[Item],
    budget: Budget,
    rounds: int,
) -> Annealer:
    """Anneal from each start, and after each round copy the leaders over those behind."""
    timed = budget.timed
    width = workers.cores * math.ceil(_FIELD / workers.cores) if timed else _FIELD
    entrants = [starts[index % len(starts)] for index in range(max(width, len(starts)))]
    seeded = zip(entrants, workers.seeds(len(entrants)), strict=True)
    field = workers.map(lambda entrant: build(*entrant), seeded)
    for index, part in enumerate(budget.split(*[1] * rounds)):
        if index == 1 and len(starts) > 1:
            # One round is too short to show what a start is worth, so the best few go on.
            field[1:] = sorted(field[1:], key=lambda annealer: -annealer.promise)[: width - 1]
        elif index:
            field = _follow_leaders(workers, field, width)
        _run_round(workers, field, part)
        field.sort(key=lambda annealer: annealer.merit, reverse=True)
        if field[0].finished or budget.over:
            break
    return field[0]


def resume(workers: Workers, leader: Annealer, budget: Budget, rounds: int) -> Annealer:
    """Race copies of an annealer from where it is."""
    return leader if leader.finished else race(workers, Annealer.fork, [leader], budget, rounds)


def _follow_leaders(workers: Workers, field: list[Annealer], width: int) -> list[Annealer]:
    level = [rival for rival in field[:width] if rival.size == field[0].size]
    level = level if field[0].grows else level[:1]
    seeds = enumerate(workers.seeds(width - len(level)))
    return level + [level[index % len(level)].fork(seed) for index, seed in seeds]


def _run_round(workers: Workers, field: list[Annealer], budget: Budget) -> None:
    each = budget.of_steps(budget.steps / len(field))
    seconds = workers.seconds_each(len(field), budget)
    taken = workers.map(lambda annealer: annealer.advance(each.lasting(seconds)), field)
    workers.steps_taken += sum(taken)
