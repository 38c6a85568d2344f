"""Choose a model's setting by short simulated anneals, whose samples go no further.

Importing this module loads numba.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import dimod
import numpy as np
from dwave.samplers import SimulatedAnnealingSampler

from dwave_lcge.compiled.errors import blaming_numba
from dwave_lcge.compiled.lanes import LANES
from dwave_lcge.sampling.balance import Setting, applied, greatest_strain, strains
from dwave_lcge.sampling.physics import physics_of
from dwave_lcge.sampling.ranges import Ranges
from dwave_lcge.sampling.simulator import simulate
from dwave_lcge.sampling.trials import FEW_BREAKS, MANY_BREAKS, Trial, best_trial
from dwave_lcge.sampling.vote import settled
from dwave_lcge.sampling.wiring import EmbeddedModel, Ising
from dwave_lcge.support.budget import usable_cores
from dwave_lcge.support.threads import map_on_threads

_WEAKEST, _STRONGEST, _BISECTIONS = 0.15, 12, 6  # in units of the greatest strain
_HOLD = 0.8  # of their strength: what the chains are trusted with, in case the simulator is wrong
_LADDER = np.array([0.87, 1, 1.15, 1.35])
_UNEVEN, _WORTH_UNEVEN = 0.55, 0.75  # tried if the mean strain is below this share of the greatest
# Qubits times sweeps, for all reads of one trial together: a sure choice, against a short wait.
_WORK_TO_COUNT_BREAKS, _WORK_TO_COMPARE = 6e4, (2.4e5, 1000, 1.1e6)  # least, by qubit, most
_FIRST_TO_HOLD, _STEP_TO_HOLD, _HELD, _LEVELLED = 0.8, 1.25, 0.02, 0.8
_FEWEST_SWEEPS, _USUAL_SWEEPS, _MOST_BATCHES = 120, 250, 8


def best_setting(
    model: EmbeddedModel, ranges: Ranges, may_balance: bool, seed: int
) -> tuple[Setting, float]:
    """The best way to share out fields and strengths, and the share of chains that it breaks."""
    mean_spin = _mean_spin(model.ising, seed) if may_balance else None
    ways = [Setting(0, 0, mean_spin), Setting(0, 0, None)][: 1 + may_balance]
    if strains(model).mean() < _WORTH_UNEVEN * greatest_strain(model):
        ways.append(Setting(0, _UNEVEN, mean_spin))
    tuner, cores = _Tuner(model, ranges, seed), usable_cores()
    with blaming_numba():
        ladders = map_on_threads(tuner.ladder, ways, cores)
        trials = map_on_threads(tuner.compare, [rung for way in ladders for rung in way], cores)
    rungs = len(_LADDER)
    best = [_best_rung(trials[first : first + rungs]) for first in range(0, len(trials), rungs)]
    way, trial = min(zip(ways, best, strict=True), key=lambda pair: pair[1].energy)
    return way._replace(strength=trial.strength), trial.broken


def holding_setting(
    model: EmbeddedModel, ranges: Ranges, least: float, seed: int
) -> tuple[Setting, float]:
    """Return the weakest strength from ``least`` on at which the chains hold, and their breaks.

    At a fixed scale any more would scale the model down, and so change its temperature.
    """
    tuner, strength, before = _Tuner(model, ranges, seed), max(least, _FIRST_TO_HOLD), 1.0
    with blaming_numba():
        while (broken := tuner.broken(Setting(strength))) > _HELD and strength < _STRONGEST:
            if _LEVELLED * before < broken < MANY_BREAKS:  # heat breaks some at any strength
                break
            strength, before = strength * _STEP_TO_HOLD, broken
    return Setting(strength), broken


def _best_rung(trials: list[Trial]) -> Trial:
    """Neighbouring rungs share a trend, which is less noisy than each of them."""
    energies, places = np.array([trial.energy for trial in trials]), np.log(_LADDER)
    energies = (energies + np.polynomial.Polynomial.fit(places, energies, 2)(places)) / 2
    return best_trial(t._replace(energy=e) for t, e in zip(trials, energies.tolist(), strict=True))


def _mean_spin(ising: Ising, seed: int) -> float:
    """One number for all variables, so that none is pushed toward a classical answer."""
    bqm = dimod.BQM.from_numpy_vectors(ising.linear, (*ising.edges.T, ising.quadratic), 0, "SPIN")
    samples = SimulatedAnnealingSampler().sample(
        bqm, num_reads=16, num_sweeps=20, seed=seed % 2**31, beta_range=_beta_range(ising)
    )
    return float(samples.record.sample.mean())


def _beta_range(ising: Ising) -> tuple[float, float]:
    """From hot for the most strongly coupled variable to cold for a usual coupling."""
    sizes = np.abs(ising.quadratic)
    usual = max(1e-12, float(np.median(sizes[sizes > 0])))
    strongest = np.bincount(ising.edges.ravel(), np.repeat(sizes, 2)).max()
    return min(0.5 / max(strongest, usual), 1 / usual), 5 / usual


class _Tuner(NamedTuple):
    model: EmbeddedModel
    ranges: Ranges
    seed: int

    def ladder(self, way: Setting) -> list[Setting]:
        """Strengths around the weakest at which few chains break."""
        model, unit = self.model, greatest_strain(self.model)
        # Where a great field sets the QPU's scale, chains must keep up with it to withstand heat.
        by_fields = np.abs(model.fields).max() * abs(
            self.ranges.quadratic[0] / self.ranges.linear[0]
        )
        low, high = _WEAKEST, max(_STRONGEST, float(by_fields) / unit)

        def broken(strength: float) -> float:
            return self.broken(way._replace(strength=strength))

        tolerated = FEW_BREAKS + broken(high)  # heat breaks some at any strength
        for _ in range(_BISECTIONS):
            middle = math.sqrt(low * high)
            low, high = (low, middle) if broken(middle) <= tolerated else (middle, high)
        return [way._replace(strength=math.sqrt(low * high) * float(rung)) for rung in _LADDER]

    def broken(self, setting: Setting) -> float:
        return self._trial(setting, _WORK_TO_COUNT_BREAKS).broken

    def compare(self, setting: Setting) -> Trial:
        least, by_qubit, most = _WORK_TO_COMPARE
        return self._trial(setting, min(most, max(least, by_qubit * len(self.model.fields))))

    def _trial(self, setting: Setting, work: float) -> Trial:
        model, strengths = applied(self.model, setting, self.ranges)
        fitted = physics_of(model.wiring.graph.topology.family)
        sweeps = work / len(model.fields)
        batches = int(np.clip(sweeps // _USUAL_SWEEPS, 1, _MOST_BATCHES))
        sweeps = int(np.clip(sweeps / batches, _FEWEST_SWEEPS, fitted.sweeps))
        pairs, couplings = model.with_chains(_HOLD * strengths)
        scale = self.ranges.scale(model.load(self.ranges, strengths))
        fields = self.ranges.gain * scale * model.fields
        # The same errors of control and the same noise for every trial, so that they compare well.
        random, physics = np.random.default_rng(self.seed), fitted._replace(sweeps=sweeps)
        states = simulate(
            fields, pairs, scale * couplings, batches * LANES, random, physics=physics
        )
        votes = model.wiring.votes(states)
        energies, broken = settled(votes, model.ising)[1], model.wiring.broken_share(votes)
        error = energies.std() / math.sqrt(len(energies))
        return Trial(setting.strength, broken, energies.mean(), error)
