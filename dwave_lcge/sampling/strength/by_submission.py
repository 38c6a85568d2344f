"""Find the chain strength on the user's own QPU, by a few short submissions."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import dimod
import numpy as np

from dwave_lcge.sampling.strength.choice import StrengthChoice
from dwave_lcge.sampling.strength.setting import UNTUNED_STRENGTH, StrengthSetting, greatest_strain
from dwave_lcge.sampling.strength.trials import (
    FEW_BREAKS,
    MANY_BREAKS,
    StrengthTrial,
    choose_strongest_near_best,
)
from dwave_lcge.sampling.tuned_strength import TunedStrength
from dwave_lcge.support.notices import describe_error, warn

_MAX_SUBMISSIONS = 6  # more closes in further, and costs more QPU time. The manual promises six
_STEP = 1.45  # the factor between strengths: more reaches further, but finds the best less exactly
_LEAP = 2.0  # the same away from a strength at which many chains break
_WIDER_GAP = 1.001  # a ratio: two gaps that differ by less count as equal, despite rounding


class TrialAnswer(NamedTuple):
    """The answer to one submission."""

    sampleset: dimod.SampleSet  # in the model's variables, without the reads that were discarded
    num_reads: int  # with those


def tune_by_submission(
    start: StrengthChoice, submit: Callable[[TunedStrength], TrialAnswer]
) -> TunedStrength:
    """Vary the strength that ``"auto"`` chose, and nothing else, and return the best.

    After an error or Ctrl-C in any but the first submission, this warns and returns the best so
    far. If no chain can break, nothing is submitted.
    """
    greatest = float(start.by_chain.max(initial=0)) or 1.0
    if start.setting is None:
        return TunedStrength(StrengthSetting(UNTUNED_STRENGTH), greatest)
    auto = start.setting
    least = 0.0
    if start.free_strength:  # weaker chains would gain nothing
        least = start.free_strength / greatest_strain(start.biases)
    first = max(auto.strength, least)
    unit = greatest / first  # turns a setting's strength into the model's units

    def to_setting(strength: float) -> StrengthSetting:
        # The free strength is no share of the couplings, and mustn't grow with them.
        return auto._replace(strength=strength if strength > least else min(auto.strength, least))

    trials: list[StrengthTrial] = []
    times = []
    following: float | None = first
    try:
        while following is not None:
            answer = submit(TunedStrength(to_setting(following), following * unit))
            times.append(answer.sampleset.info.get("timing", {}).get("qpu_access_time"))
            trials.append(_summarise_answer(following, answer))
            following = _choose_next_strength(trials, least)
    except (KeyboardInterrupt, Exception) as error:
        if not trials:
            raise
        cause = describe_error(error)
        warn(f"tune stopped after {len(trials)} submissions by {cause}. It returns their best")
    best = choose_strongest_near_best(trials).strength
    return TunedStrength(
        to_setting(best),
        best * unit,
        trials=tuple((one.strength * unit, one.broken_share, one.energy) for one in trials),
        qpu_access_time=None if None in times else float(sum(times)),
    )


def _summarise_answer(strength: float, answer: TrialAnswer) -> StrengthTrial:
    """Return the share of broken chains, and the mean energy with its standard error."""
    record = answer.sampleset.record
    energies = np.repeat(record.energy, record.num_occurrences)
    broken_shares = np.repeat(record.chain_break_fraction, record.num_occurrences)
    if not len(energies):  # all were discarded
        return StrengthTrial(strength, broken_share=1.0, energy=math.inf, error=0.0)
    # A discarded read had a broken chain, and is of no more use than if all had been.
    kept_share = min(1.0, len(energies) / answer.num_reads)
    terms = energies / len(energies)  # divided first, so that neither a sum nor a square overflows
    return StrengthTrial(
        strength,
        broken_share=float(1 - kept_share * (1 - broken_shares.mean())),
        energy=float(terms.sum()),
        error=math.hypot(*(terms - terms.mean())),
    )


def _choose_next_strength(trials: list[StrengthTrial], least: float) -> float | None:
    """Return the strength to try next, which is at least ``least``, or None to stop.

    It steps outward until the best lies between two others. Then it halves the wider of the two
    gaps beside the best, on a logarithmic scale.
    """
    if len(trials) >= _MAX_SUBMISSIONS:
        return None
    best = choose_strongest_near_best(trials)
    strengths = sorted(trial.strength for trial in trials)
    place = strengths.index(best.strength)
    is_strongest = place == len(strengths) - 1
    # After the first trial alone, its breaks decide the direction.
    if is_strongest and (len(trials) > 1 or best.broken_share > FEW_BREAKS):
        following = best.strength * (_LEAP if best.broken_share > MANY_BREAKS else _STEP)
    elif place == 0:
        following = max(least, best.strength / _STEP)
    else:
        weaker, stronger = strengths[place - 1], strengths[place + 1]
        is_lower_gap_wider = best.strength**2 > _WIDER_GAP * weaker * stronger
        following = math.sqrt(best.strength * (weaker if is_lower_gap_wider else stronger))
    return None if following in strengths else following
