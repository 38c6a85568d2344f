"""The choice among strengths that were tried, and the few trials on a QPU that ``tune`` makes."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

MOST_SUBMISSIONS = 6
FEW_BREAKS = 0.035  # the share of broken chains near which the best strength tends to lie
MANY_BREAKS = 0.12  # beyond it the vote, and not the QPU, would be finding the answers
_STEP, _LEAP = 1.45, 2.0  # between strengths: as a rule, and away from chains that tear


class Trial(NamedTuple):
    strength: float
    broken: float  # the share of chains
    energy: float  # the problem's, in the mean
    error: float  # of that mean


def best_trial(trials: Iterable[Trial]) -> Trial:
    """The strongest that is level with the best: too weak is a cliff, and too strong a slope.

    No one share of breaks suits all: a cut shrugs off a few, where one spoils a constraint.
    """
    *weaker, strongest = sorted(trials)
    sound = [trial for trial in weaker if trial.broken <= MANY_BREAKS + strongest.broken / 2]
    best = min([*sound, strongest], key=lambda trial: trial.energy)
    return max(one for one in [*sound, strongest] if one.energy <= best.energy + best.error / 3)


def bracket(first: float, least: float, attempt: Callable[[float], Trial]) -> Iterator[Trial]:
    """Step from the first strength until the best lies between two others, and then close in."""
    trials = [attempt(first)]
    yield trials[0]
    while len(trials) < MOST_SUBMISSIONS:
        best, strengths = best_trial(trials), sorted(trial.strength for trial in trials)
        place, last = strengths.index(best.strength), len(trials) - 1
        if place == last and (last or best.broken > FEW_BREAKS):
            following = best.strength * (_LEAP if best.broken > MANY_BREAKS else _STEP)
        elif place == 0:
            following = max(least, best.strength / _STEP)
        else:
            weaker, stronger = strengths[place - 1], strengths[place + 1]
            wider = weaker if best.strength**2 > 1.001 * weaker * stronger else stronger
            following = math.sqrt(best.strength * wider)
        if following in strengths:
            return
        trials.append(attempt(following))
        yield trials[-1]
