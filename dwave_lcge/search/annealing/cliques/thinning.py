"""Anneal chains for each size, since a cut of a larger clique keeps needless detours."""

from __future__ import annotations

import math

import numpy as np

from dwave_lcge.embeddings.cliques import Chains, Frontier
from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.search.annealing import phases
from dwave_lcge.search.annealing.problem_annealer import Phase, ProblemAnnealer
from dwave_lcge.search.chip import Chip
from dwave_lcge.search.workers import Workers
from dwave_lcge.support.budget import Budget

# A clique also serves the sizes within this share below it, since each one that is stored takes
# time to load and check.
_SIZE_SPACING = 0.04

# Levels of temperature. More of them cool more smoothly, but each one costs some time in Python.
_MIN_LEVELS = 2
_MAX_LEVELS = 8
_STEPS_PER_LEVEL = 1500  # between those two limits

_POLISHING_PROGRESS = 0.5  # one last level has the settings of this point in ``phases.POLISHING``
_VARIABLES_PER_EDGE_PRICE = 20  # an unmet edge starts at one qubit for so many variables


def thin_cliques(
    chip: Chip, workers: Workers, frontier: Frontier, length: int, budget: Budget
) -> list[Chains]:
    """Anneal the cuts whose longest chain has this length, so that they take fewer qubits."""
    size_below = frontier.size_within(length - 1)
    largest = frontier.size_within(length)
    if size_below == largest:
        return []
    affordable_sizes = max(1, budget.steps / (_MIN_LEVELS * _STEPS_PER_LEVEL))
    spacing = max(
        int(_SIZE_SPACING * largest), math.ceil((largest - size_below) / affordable_sizes)
    )
    sizes = range(largest, size_below, -spacing)
    share = budget.of_steps(budget.steps / len(sizes))
    levels = int(np.clip(share.steps / _STEPS_PER_LEVEL, _MIN_LEVELS, _MAX_LEVELS))
    seconds = workers.seconds_per_task(len(sizes), budget)

    def thin(size: int, seed: int) -> ProblemAnnealer | None:
        if budget.over:
            return None
        rng = np.random.default_rng(seed)
        annealer = ProblemAnnealer(chip, Problem.complete(size), frontier.chains(size), length, rng)
        phase = _thinning_phase(size)
        parts = share.lasting(seconds).split(*[1] * (levels + 1))
        for level in range(levels):
            annealer.anneal(phase, level / (levels - 1), next(parts))
        annealer.anneal(phases.POLISHING, _POLISHING_PROGRESS, next(parts))
        return annealer

    tasks = zip(sizes, workers.draw_seeds(len(sizes)), strict=True)
    annealers = list(filter(None, workers.map(lambda task: thin(*task), tasks)))
    workers.steps_taken += sum(annealer.steps for annealer in annealers)
    return [annealer.best for annealer in annealers]


def _thinning_phase(size: int) -> Phase:
    """Return the phase for a clique of this size.

    Cheap edges let a small clique take another form. A large one might never meet again.
    """
    usual = phases.THINNING.edge_price
    first = min(usual.first, max(1, size / _VARIABLES_PER_EDGE_PRICE))
    return phases.THINNING._replace(edge_price=usual._replace(first=first))
