"""Take the annealers of a problem through a phase, side by side."""

from __future__ import annotations

import itertools
from collections.abc import Callable

import numpy as np

from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.search.annealing.annealers import affordable_steps
from dwave_lcge.search.annealing.problem_annealer import Phase, ProblemAnnealer
from dwave_lcge.search.state import STEPS_PER_SECOND, Search, Span
from dwave_lcge.support.arrays import FloatArray
from dwave_lcge.support.budget import Budget

# A phase goes through levels of temperature. More of them cool more smoothly, but each one costs
# some time in Python.
_MIN_LEVELS = 4
_MAX_LEVELS = 40
_STEPS_PER_LEVEL = 4000  # between those two limits


def make_annealers(
    search: Search,
    problem: Problem,
    start: Chains,
    max_length: int,
    worths: FloatArray | None = None,
) -> list[ProblemAnnealer]:
    """Make an annealer for each of the runs that go side by side, all from the same chains."""
    return search.each(
        lambda _, rng: ProblemAnnealer(search.chip, problem, start, max_length, rng, worths=worths)
    )


def run_phase(
    search: Search,
    annealers: list[ProblemAnnealer],
    phases: Phase | list[Phase],
    budget: Budget,
    until: Callable[[ProblemAnnealer], object] = ProblemAnnealer.is_ideal,
    progress: Span | None = None,
) -> None:
    """Take each annealer through its phase, in parallel.

    Args:
        phases: One phase for all annealers, or a list that is dealt out to them in turn.
        until: An annealer stops early when this is true of it after a level of temperature.
        progress: What to report at the start and at the end, if anything.
    """
    steps = affordable_steps(budget, STEPS_PER_SECOND)
    levels = int(np.clip(steps / _STEPS_PER_LEVEL, _MIN_LEVELS, _MAX_LEVELS))
    seconds = search.workers.seconds_per_task(len(annealers), budget)

    def run_levels(annealer: ProblemAnnealer, phase: Phase) -> None:
        own_budget = budget.lasting(seconds)
        for level, part in enumerate(own_budget.split(*[1] * levels)):
            annealer.anneal(phase, level / (levels - 1), part)
            if progress and annealer is annealers[0]:
                search.report(float(np.interp(level + 1, (0, levels), progress)))
            if own_budget.over or until(annealer):
                return

    phases_in_turn = itertools.cycle(phases if isinstance(phases, list) else [phases])
    tasks = zip(annealers, phases_in_turn, strict=False)
    search.workers.map(lambda task: run_levels(*task), tasks)


def best_annealer(annealers: list[ProblemAnnealer]) -> ProblemAnnealer:
    """Return the one with the cheapest valid chains, or else with the fewest unmet edges."""
    return min(annealers, key=lambda annealer: annealer.score)
