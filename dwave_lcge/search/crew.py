"""Annealers racing each other on all cores.

Without a time limit, the number of annealers, their seeds and their steps are fixed, and they are
compared only between rounds. So the result does not depend on the cores or on their speed.
"""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from dwave_lcge.search.annealers import Annealer
from dwave_lcge.support.clock import Clock
from dwave_lcge.support.threads import map_on_threads

Item = TypeVar("Item")
Result = TypeVar("Result")

_FIELD = 4  # annealers in the rounds after the first
_FIRST_ROUND_WEIGHT = 3


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@dataclass(frozen=True)
class Budget:
    """What a task may spend: its steps, or the time on its clock if that has a deadline."""

    steps: float
    clock: Clock

    def split(self, *weights: float) -> Iterator[Budget]:
        """Parts to spend in turn. Each starts when it is drawn, and shares any time left over."""
        for index, weight in enumerate(weights):
            clock = self.clock.part(weight / sum(weights[index:]))
            yield Budget(self.steps * weight / sum(weights), clock)


class Crew:
    """The threads and the random numbers of one search."""

    def __init__(self, seed: int) -> None:
        self.cores = usable_cores()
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

    def race(
        self,
        build: Callable[[Item, int], Annealer],
        starts: Sequence[Item],
        budget: Budget,
        rounds: int,
    ) -> Annealer:
        """Anneal from each start, and after each round copy the leaders over those behind."""
        timed = budget.clock.timed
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
            if field[0].finished or budget.clock.over:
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
        clock = budget.clock
        steps = math.inf if clock.timed else budget.steps / len(field)
        seconds = clock.remaining / math.ceil(len(field) / self.cores)
        taken = self.map(lambda annealer: annealer.advance(steps, clock.lasting(seconds)), field)
        self.steps_taken += sum(taken)
