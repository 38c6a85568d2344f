"""Find the chain strength on the user's own QPU, by a few short submissions."""

from __future__ import annotations

import math

import numpy as np

from dwave_lcge.embeddings.problems import sorted_labels
from dwave_lcge.sampling.balance import greatest_strain
from dwave_lcge.sampling.destination import ranges_of
from dwave_lcge.sampling.layout import Layout
from dwave_lcge.sampling.preparation import choose_strengths, prepare_job, spin_model
from dwave_lcge.sampling.request import SampleRequest
from dwave_lcge.sampling.strength import UNTUNED
from dwave_lcge.sampling.trials import Trial, best_trial, bracket
from dwave_lcge.sampling.tuned_strength import TunedStrength
from dwave_lcge.support.notices import describe_error, warn


def tune(request: SampleRequest) -> TunedStrength:
    """Vary the strength that ``"auto"`` chooses for this request, and nothing else."""
    for refusal in prepare_job(request).refusals():
        warn(str(refusal))
    variables = sorted_labels(request.bqm.variables)
    layout = Layout.of(request.graph, request.embeddings, variables)
    ranges = ranges_of(request.child, request.parameters)
    laid = choose_strengths(request, spin_model(request, variables), layout, ranges)
    greatest = float(laid.by_chain.max(initial=0)) or 1.0
    if laid.setting is None:
        return TunedStrength((UNTUNED, 0.0, None), greatest)
    (first, unevenness, mean_spin), least = laid.setting, 0.0
    if laid.free_strength:  # weaker chains would gain nothing
        least = laid.free_strength / greatest_strain(laid.model)
    unit, times, trials = greatest / max(first, least), [], []

    def setting_for(strength: float) -> tuple[float, float, float | None]:
        # The free strength is no share of the couplings, and mustn't grow with them.
        return strength if strength > least else min(first, least), unevenness, mean_spin

    def attempt(strength: float) -> Trial:
        tried = TunedStrength(setting_for(strength), strength * unit)
        # Only the encoded model's energy tells how well the QPU has sampled it.
        options = request.options._replace(chain_strength=tried, encoding=None)
        job = prepare_job(request._replace(options=options))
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
        shares = energies / len(energies)  # so that neither a sum nor a square overflows
        error = math.hypot(*(shares - shares.mean()))
        return Trial(strength, float(1 - kept * (1 - broken.mean())), float(shares.sum()), error)

    try:
        for trial in bracket(max(first, least), least, attempt):
            trials.append(trial)
    except (KeyboardInterrupt, Exception) as error:
        if not trials:
            raise
        cause = describe_error(error)
        warn(f"tune stopped after {len(trials)} submissions by {cause}. It returns their best")
    best = best_trial(trials).strength
    table = tuple((trial.strength * unit, trial.broken, trial.energy) for trial in trials)
    time = None if None in times else float(sum(times))
    return TunedStrength(setting_for(best), best * unit, table, time)
