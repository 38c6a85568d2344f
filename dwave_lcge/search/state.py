"""What the parts of one search for fitted chains share: the chip, the threads and the budget."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.fits import longest_of, qubits_of, rank
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.search.annealing.problem_annealer import Phase, ProblemAnnealer
from dwave_lcge.search.chip import Terrain
from dwave_lcge.search.routing.chip import Chip
from dwave_lcge.search.workers import Workers
from dwave_lcge.support.budget import Budget

Entrant = TypeVar("Entrant")
Span = tuple[float, float]  # the share of the whole search that is done before and after

_FIELD = 2  # entrants with fixed work, whatever the cores, so that the result repeats
_FEWEST_LEVELS, _MOST_LEVELS = 4, 40
_STEPS_PER_LEVEL = 4000  # at least: each level costs some Python
STEPS_PER_SECOND = 5e5  # about, on one core


class Search:
    """``report`` takes the share of the work that is done."""

    def __init__(
        self, graph: WorkingGraph, seed: int, budget: Budget, report: Callable[[float], None]
    ) -> None:
        self.chip, self.budget, self.report = _chip(graph), budget, report
        self.terrain = self.chip.terrain
        self.workers = Workers(seed, budget.cores)
        self.field = self.workers.cores if budget.timed else _FIELD
        self.best: Chains = []
        self.shortfall = ""  # how near a failed search got
        self.nearest: Chains = []  # and its chains, which overlap

    def keep(self, chains: Chains) -> None:
        """Take valid chains, if they rank above the best."""
        self.best = min(self.best, chains, key=rank)

    def random(self) -> np.random.Generator:
        return np.random.default_rng(self.workers.seeds(1))

    def each(self, make: Callable[[int, np.random.Generator], Entrant]) -> list[Entrant]:
        """One entrant for each place in the field."""
        randoms = map(np.random.default_rng, self.workers.seeds(self.field))
        return self.workers.map(lambda entrant: make(*entrant), enumerate(randoms))

    def tell(self, step: str, chains: Chains) -> None:
        if self.budget.tell:
            figures = f"{qubits_of(chains)} qubits, in chains of up to {longest_of(chains)}"
            self.budget.tell(f"{step}: {figures if chains else 'no valid chains yet'}")

    def cool(
        self,
        annealers: list[ProblemAnnealer],
        phases: Phase | list[Phase],
        budget: Budget,
        until: Callable[[ProblemAnnealer], object] = ProblemAnnealer.is_ideal,
        progress: Span | None = None,
    ) -> None:
        """Take each annealer through its phase, in parallel, and stop each once it is content.

        A list of phases is dealt out in turn.
        """
        steps = budget.remaining * STEPS_PER_SECOND if budget.timed else budget.steps
        levels = int(np.clip(steps / _STEPS_PER_LEVEL, _FEWEST_LEVELS, _MOST_LEVELS))
        seconds = self.workers.seconds_each(len(annealers), budget)

        def run(entrant: tuple[ProblemAnnealer, Phase]) -> None:
            annealer, phase = entrant
            own = budget.lasting(seconds)
            for level, part in enumerate(own.split(*[1] * levels)):
                annealer.anneal(phase, level / (levels - 1), part)
                if progress and annealer is annealers[0]:
                    self.report(float(np.interp(level + 1, (0, levels), progress)))
                if own.over or until(annealer):
                    return

        each = itertools.cycle(phases if isinstance(phases, list) else [phases])
        self.workers.map(run, zip(annealers, each, strict=False))


def leader(annealers: list[ProblemAnnealer]) -> ProblemAnnealer:
    return min(annealers, key=lambda annealer: annealer.score)


@functools.lru_cache(maxsize=2)
def _chip(graph: WorkingGraph) -> Chip:
    """Programs embed many small problems in a row, each in less time than this takes."""
    return Chip(Terrain(graph))
