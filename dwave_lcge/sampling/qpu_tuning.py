"""Find the chain strength on the user's own QPU, by a few short submissions."""

from __future__ import annotations

import math

import numpy as np

from dwave_lcge.sampling.balance import greatest_strain
from dwave_lcge.sampling.job import Job
from dwave_lcge.sampling.strength import UNTUNED
from dwave_lcge.sampling.trials import Trial, best_trial, bracket
from dwave_lcge.sampling.tuned_strength import TunedStrength
from dwave_lcge.support.notices import warn


def tune(auto: Job) -> TunedStrength:
    """Vary the strength of a job that was prepared with ``"auto"``, and nothing else."""
    laid, greatest = auto.laid, float(auto.laid.by_chain.max(initial=0)) or 1.0
    if laid.setting is None:
        return TunedStrength((UNTUNED, 0.0, None), greatest)
    (first, unevenness, mean_spin), least = laid.setting, 0.0
    if laid.free_strength:  # weaker chains would gain nothing
        least = laid.free_strength / greatest_strain(laid.model)
    unit, times, trials = greatest / max(first, least), [], []

    def attempt(strength: float) -> Trial:
        setting = strength if strength > least else min(first, least), unevenness, mean_spin
        job = auto.at_strength(TunedStrength(setting, strength * unit))
        sampleset = job.unembed(response := job.submit())
        times.append(sampleset.info.get("timing", {}).get("qpu_access_time"))
        energies, broken = (
            np.repeat(sampleset.record[name], sampleset.record.num_occurrences)
            for name in ("energy", "chain_break_fraction")
        )
        if not len(energies):  # all were discarded
            return Trial(strength, 1.0, math.inf, 0.0)
        # A discarded read had a broken chain, and is of no more use than if all had been.
        kept = min(1.0, len(energies) / response.record.num_occurrences.sum())
        error = energies.std() / math.sqrt(len(energies))
        return Trial(strength, float(1 - kept * (1 - broken.mean())), float(energies.mean()), error)

    try:
        for trial in bracket(max(first, least), least, attempt):
            trials.append(trial)
    except (KeyboardInterrupt, Exception) as error:
        if not trials:
            raise
        cause = f"{type(error).__name__}: {error}".removesuffix(": ")
        warn(f"tune stopped after {len(trials)} submissions by {cause}. It returns their best")
    best = best_trial(trials).strength
    # The free strength is no share of the couplings, and mustn't grow with them.
    setting = best if best > least else min(first, least), unevenness, mean_spin
    table = tuple((trial.strength * unit, trial.broken, trial.energy) for trial in trials)
    return TunedStrength(setting, best * unit, table, None if None in times else float(sum(times)))
