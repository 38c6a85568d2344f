"""Chains made for each size: a cut of a larger clique keeps detours that it no longer needs."""

from __future__ import annotations

import math

import numpy as np

from dwave_lcge.embeddings.cliques import Chains, Frontier
from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.search.annealing import phases
from dwave_lcge.search.annealing.problem_annealer import ProblemAnnealer
from dwave_lcge.search.chip import Chip
from dwave_lcge.search.workers import Workers
from dwave_lcge.support.budget import Budget

# A clique also serves the sizes this near below it, since each one takes time to load and check.
_SPACING = 0.04
_FEWEST_LEVELS, _MOST_LEVELS = 2, 8  # of temperature, before a spell with chains of any shape
_STEPS_PER_LEVEL = 1500  # at least: each level costs some Python
_SMALL = 20  # variables


def thinned_cliques(
    chip: Chip, workers: Workers, frontier: Frontier, longest: int, budget: Budget
) -> list[Chains]:
    """Anneal the cuts whose longest chain has this length, so that they take fewer qubits."""
    below, largest = frontier.size_within(longest - 1), frontier.size_within(longest)
    if below == largest:
        return []
    affordable = max(1, budget.steps / (_FEWEST_LEVELS * _STEPS_PER_LEVEL))
    spacing = max(int(_SPACING * largest), math.ceil((largest - below) / affordable))
    sizes = range(largest, below, -spacing)
    each = budget.of_steps(budget.steps / len(sizes))
    levels = int(np.clip(each.steps / _STEPS_PER_LEVEL, _FEWEST_LEVELS, _MOST_LEVELS))
    seconds = workers.seconds_each(len(sizes), budget)

    def thin(size: int, seed: int) -> ProblemAnnealer:
        start, random = frontier.chains(size), np.random.default_rng(seed)
        annealer = ProblemAnnealer(chip, Problem.complete(size), start, longest, random)
        # Cheap edges let a small clique take another form. A large one might never meet again.
        first, last = phases.THINNING.edge_price
        phase = phases.THINNING._replace(edge_price=(min(first, max(1, size / _SMALL)), last))
        parts = each.lasting(seconds).split(*[1] * (levels + 1))
        for level in range(levels):
            annealer.anneal(phase, level / (levels - 1), next(parts))
        annealer.anneal(phases.POLISHING, 0.5, next(parts))
        return annealer

    tasks = zip(sizes, workers.seeds(len(sizes)), strict=True)
    found = workers.map(lambda task: None if budget.over else thin(*task), tasks)
    annealers = list(filter(None, found))
    workers.steps_taken += sum(annealer.steps for annealer in annealers)
    return [annealer.best for annealer in annealers]
