"""What the parts of one search for fitted chains share: the chip, the threads and the time."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable

import numpy as np

from dwave_lcge.search.crew import Budget, Crew
from dwave_lcge.search.fitting.fitter import Fitter, Phase
from dwave_lcge.search.terrain import Terrain
from dwave_lcge.support.clock import Clock

_FIELD = 2  # annealers with fixed work, whatever the cores, so that the result repeats
_FEWEST_LEVELS, _MOST_LEVELS = 4, 40
_STEPS_PER_LEVEL = 4000  # at least: each level costs some Python
_STEPS_PER_SECOND = 5e5


class Job:
    """With ``spends_all`` the clock's time is the budget, and otherwise only a bound."""

    def __init__(
        self,
        terrain: Terrain,
        seed: int,
        clock: Clock,
        spends_all: bool,
        report: Callable[[float], None],
    ) -> None:
        self.terrain, self.clock, self.spends_all, self.report = terrain, clock, spends_all, report
        self.crew = Crew(seed)
        self.field = self.crew.cores if spends_all else _FIELD
        self.shortfall = ""  # how near a failed search got

    def budget(self, steps: float) -> Budget:
        """This much work for each annealer, or all the time that is left."""
        return Budget(math.inf if self.spends_all else steps, self.clock)

    def each(self, make: Callable[[int, np.random.Generator], Fitter]) -> list[Fitter]:
        """One fitter for each place in the field."""
        randoms = map(np.random.default_rng, self.crew.seeds(self.field))
        return self.crew.map(lambda entrant: make(*entrant), enumerate(randoms))

    def cool(
        self,
        fitters: list[Fitter],
        phases: Phase | list[Phase],
        budget: Budget,
        until: Callable[[Fitter], object] = Fitter.is_ideal,
        progress: tuple[float, float] | None = None,
    ) -> None:
        """Take each fitter through its phase, in parallel, and stop each once it is content.

        A list of phases is dealt out in turn. ``progress`` is the share of the whole search that
        is done before and after.
        """
        steps = min(budget.steps, budget.clock.remaining * _STEPS_PER_SECOND)
        levels = int(np.clip(steps / _STEPS_PER_LEVEL, _FEWEST_LEVELS, _MOST_LEVELS))
        seconds = budget.clock.remaining / math.ceil(len(fitters) / self.crew.cores)

        def run(entrant: tuple[Fitter, Phase]) -> None:
            fitter, phase = entrant
            own = Budget(budget.steps, budget.clock.lasting(seconds))
            for level, part in enumerate(own.split(*[1] * levels)):
                fitter.anneal(phase, level / (levels - 1), part)
                if progress and fitter is fitters[0]:
                    self.report(float(np.interp(level + 1, (0, levels), progress)))
                if own.clock.over or until(fitter):
                    return

        each = itertools.cycle(phases if isinstance(phases, list) else [phases])
        self.crew.map(run, zip(fitters, each, strict=False))


def leader(fitters: list[Fitter]) -> Fitter:
    return min(fitters, key=lambda fitter: fitter.score)
