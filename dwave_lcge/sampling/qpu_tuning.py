"""Find the chain strength on the user's own QPU, by a few short submissions."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from dwave_lcge.sampling.submission import EmbeddedProblem
from dwave_lcge.sampling.trials import Trial, best_trial, bracket
from dwave_lcge.sampling.tuned_strength import TunedStrength


def tune(
    auto: EmbeddedProblem, parameters: Mapping[str, Any], submit: Callable[[EmbeddedProblem], Any]
) -> TunedStrength:
    """Vary the strength of a problem that was laid with ``"auto"``, and nothing else."""
    if auto.setting is None:
        return TunedStrength((math.sqrt(2), 0.0, None), auto.greatest_strength)
    first, *sharing = auto.setting
    unit, times = auto.greatest_strength / first, []

    def strength_of(strength: float, *record: Any) -> TunedStrength:
        return TunedStrength((strength, *sharing), strength * unit, *record)  # type: ignore[arg-type]

    def attempt(strength: float) -> Trial:
        problem = auto.at_strength(strength_of(strength), parameters)
        sampleset = problem.unembed(submit(problem))
        times.append(sampleset.info.get("timing", {}).get("qpu_access_time", 0.0))
        energies, broken = (
            np.repeat(sampleset.record[name], sampleset.record.num_occurrences)
            for name in ("energy", "chain_break_fraction")
        )
        if not len(energies):  # all were discarded
            return Trial(strength, 1.0, math.inf, 0.0)
        error = energies.std() / math.sqrt(len(energies))
        return Trial(strength, float(broken.mean()), float(energies.mean()), error)

    trials = bracket(first, attempt)
    table = tuple((trial.strength * unit, trial.broken, trial.energy) for trial in trials)
    return strength_of(best_trial(trials).strength, table, float(sum(times)))
