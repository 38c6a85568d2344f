"""Take the annealers of a problem through a phase, side by side."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.search.annealing.problem_annealer import Phase, ProblemAnnealer
from dwave_lcge.search.state import STEPS_PER_SECOND, Search, Span
from dwave_lcge.support.budget import Budget

_FEWEST_LEVELS, _MOST_LEVELS = 4, 40
_STEPS_PER_LEVEL = 4000  # at least: each level costs some Python


def annealers_from(
    search: Search, problem: Problem, start: Chains, longest: int, worths: Any = None
) -> list[ProblemAnnealer]:
    """One for each of the runs that go side by side, all from the same chains."""
    return search.each(
        lambda _, random: ProblemAnnealer(
            search.chip, problem, start, longest, random, worths=worths
        )
    )


def cool(
    search: Search,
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
    seconds = search.workers.seconds_each(len(annealers), budget)

    def run(entrant: tuple[ProblemAnnealer, Phase]) -> None:
        annealer, phase = entrant
        own = budget.lasting(seconds)
        for level, part in enumerate(own.split(*[1] * levels)):
            annealer.anneal(phase, level / (levels - 1), part)
            if progress and annealer is annealers[0]:
                search.report(float(np.interp(level + 1, (0, levels), progress)))
            if own.over or until(annealer):
                return

    each = itertools.cycle(phases if isinstance(phases, list) else [phases])
    search.workers.map(run, zip(annealers, each, strict=False))


def leader(annealers: list[ProblemAnnealer]) -> ProblemAnnealer:
    return min(annealers, key=lambda annealer: annealer.score)
