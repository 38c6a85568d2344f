"""The threads and the random numbers of one search."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import TypeVar

import numpy as np

from dwave_lcge.support.budget import Budget
from dwave_lcge.support.threads import map_on_threads

Item = TypeVar("Item")
Result = TypeVar("Result")


class Workers:
    """Runs a search's tasks on its cores, and hands out their seeds.

    Attributes:
        steps_taken: The annealing steps so far. Those who take them add them here.
    """

    def __init__(self, seed: int, cores: int) -> None:
        self.cores = cores
        self.steps_taken = 0
        self.seed = seed
        self.reseed()

    def reseed(self, *task: int) -> None:
        """Make the seeds that follow depend on this task alone, not on what came before."""
        self._rng = np.random.default_rng([self.seed, *task])

    def draw_seeds(self, count: int) -> list[int]:
        """Draw this many new seeds."""
        drawn: list[int] = self._rng.integers(1 << 62, size=count).tolist()
        return drawn

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        """Apply the function to the items on the cores, and return the results in order."""
        return map_on_threads(function, items, self.cores)

    def seconds_per_task(self, tasks: int, budget: Budget) -> float:
        """Return the time for one of several tasks that share the cores."""
        return budget.remaining / math.ceil(tasks / self.cores)
