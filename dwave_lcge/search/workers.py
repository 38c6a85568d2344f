"""Annealers racing each other on all cores.

Without a time limit, the number of annealers, their seeds and their steps are fixed, and they are
compared only between rounds. So the result does not depend on the cores or on their speed.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

import numpy as np

from dwave_lcge.search.annealing.annealers import Annealer
from dwave_lcge.support.budget import Budget
from dwave_lcge.support.threads import map_on_threads

Item = TypeVar("Item")
Result = TypeVar("Result")

_FIELD = 4  # annealers in the rounds after the first
_FIRST_ROUND_WEIGHT = 3


class Workers:
    """The threads and the random numbers of one search."""

    def __init__(self, seed: int, cores: int) -> None:
        self.cores = cores
        self.steps_taken = 0
        self._seed = seed
        self.reseed()

    def reseed(self, *task: int) -> None:
        """Make the seeds that follow depend on this task alone, not on what came before."""
        self._random = np.random.default_rng([self._seed, *task])

    def seeds(self, count: int) -> list[int]:
        seeds: list[int] = self._random.integers(1 << 62, size=count).tolist()
        return seeds

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        return map_on_threads(function, items, self.cores)

    def seconds_each(self, tasks: int, budget: Budget) -> float:
        """The time for one of several tasks that share the cores."""
        return budget.remaining / math.ceil(tasks / self.cores)

    def race(
        self,
        build: Callable[[Item, int], Annealer],
        starts: Sequence[Item],
        budget: Budget,
        rounds: int,
    ) -> Annealer:
        """Anneal from each start, and after each round copy the leaders over those behind."""
        timed = budget.timed
        width = self.cores * math.ceil(_FIELD / self.cores) if timed else _FIELD
        entrants = [starts[index % len(starts)] for index in range(max(width, len(starts)))]
        seeded = zip(entrants, self.seeds(len(entrants)), strict=True)
        field = self.map(lambda entrant: build(*entrant), seeded)
        # Different starts need a long first round to show what they are worth.
        weights = [_FIRST_ROUND_WEIGHT if len(starts) > 1 else 1] + [1] * (rounds - 1)
        for index, part in enumerate(budget.split(*weights)):
            if index:
                field = self._follow_leaders(field, width)
            self._run_round(field, part)
            field.sort(key=lambda annealer: annealer.merit, reverse=True)
            if field[0].finished or budget.over:
                break
        return field[0]

    def resume(self, leader: Annealer, budget: Budget, rounds: int) -> Annealer:
        """Race copies of an annealer from where it is."""
        return leader if leader.finished else self.race(Annealer.fork, [leader], budget, rounds)

    def _follow_leaders(self, field: list[Annealer], width: int) -> list[Annealer]:
        level = [rival for rival in field[:width] if rival.size == field[0].size]
        level = level if field[0].grows else level[:1]
        seeds = enumerate(self.seeds(width - len(level)))
        return level + [level[index % len(level)].fork(seed) for index, seed in seeds]

    def _run_round(self, field: list[Annealer], budget: Budget) -> None:
        each = budget.of_steps(budget.steps / len(field))
        seconds = self.seconds_each(len(field), budget)
        taken = self.map(lambda annealer: annealer.advance(each.lasting(seconds)), field)
        self.steps_taken += sum(taken)
