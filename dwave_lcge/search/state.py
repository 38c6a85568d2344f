"""What one method is given: the chip, the request, a seed of its own, and a budget."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from dwave_lcge.embeddings.requests import Request
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.search.chip import Chip
from dwave_lcge.search.workers import Workers
from dwave_lcge.support.budget import Budget

Run = TypeVar("Run")
Span = tuple[float, float]  # the share of the whole search that is done before and after

_RUNS = 2  # side by side with fixed work, whatever the cores, so that the result repeats
_EDGES_WORTH_A_THREAD = 24  # with fewer, threads mostly wait for each other's Python
STEPS_PER_SECOND = 5e5  # about, on one core: it turns a time limit into a schedule


class Search:
    """One method searches with this. ``report`` takes the share of the work that is done."""

    def __init__(
        self,
        graph: WorkingGraph,
        request: Request,
        seed: int,
        budget: Budget,
        report: Callable[[float], None],
    ) -> None:
        self.chip, self.request = _cached_chip(graph), request
        self.budget, self.report = budget, report
        edges = len(request.problem.edges)
        self.is_tiny = 0 < edges < _EDGES_WORTH_A_THREAD and not budget.spends_all_time
        self.workers = Workers(seed, 1 if self.is_tiny else budget.cores)
        self.runs = _RUNS if budget.must_repeat else self.workers.cores

    def random(self) -> np.random.Generator:
        return np.random.default_rng(self.workers.draw_seeds(1))

    def each(self, make: Callable[[int, np.random.Generator], Run], runs: int = 0) -> list[Run]:
        """Call ``make`` with the number and the generator of each run that goes side by side."""
        randoms = map(np.random.default_rng, self.workers.draw_seeds(runs or self.runs))
        return self.workers.map(lambda pair: make(*pair), enumerate(randoms))


@functools.lru_cache(maxsize=2)
def _cached_chip(graph: WorkingGraph) -> Chip:
    """Programs embed many small problems in a row, each in less time than this takes."""
    return Chip(graph)
