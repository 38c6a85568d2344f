"""The choice among the strengths that were tried, in the simulator or on a QPU."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

FEW_BREAKS = 0.035  # the share of broken chains near which the best strength tends to lie
MANY_BREAKS = 0.12  # beyond this share the vote, and not the QPU, would be finding the answers
# Energies within the best one's standard error over this number count as level with it. Less
# leans further toward strong chains.
_LEVEL_DIVISOR = 3


class StrengthTrial(NamedTuple):
    """The outcome of sampling at one strength. Trials compare by their strength first."""

    strength: float  # in units of the greatest strain
    broken_share: float  # of the chains
    energy: float  # the problem's, in the mean
    error: float  # the standard error of that mean


def choose_strongest_near_best(trials: Iterable[StrengthTrial]) -> StrengthTrial:
    """Return the strongest trial whose energy is level with the best.

    Answers get worse sharply below the best strength, and only slowly above it. The energy decides
    because no one share of breaks suits all: a cut shrugs off a few, where one spoils a constraint.
    A trial with many breaks is left out, unless it is the strongest.
    """
    *weaker, strongest = sorted(trials)
    max_breaks = MANY_BREAKS + strongest.broken_share / 2
    eligible = [trial for trial in weaker if trial.broken_share <= max_breaks] + [strongest]
    best = min(eligible, key=lambda trial: trial.energy)
    max_energy = best.energy + best.error / _LEVEL_DIVISOR
    return max(trial for trial in eligible if trial.energy <= max_energy)
