"""Choose a model's setting by short simulated anneals, whose samples go no further.

Strengths are in units of the greatest strain. Importing this module loads numba.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import dimod
import numpy as np
from dwave.samplers import SimulatedAnnealingSampler

from dwave_lcge.compiled.errors import explain_numba_errors
from dwave_lcge.compiled.lanes import LANES
from dwave_lcge.sampling.embedded_model import SplitBiases
from dwave_lcge.sampling.ising import Ising
from dwave_lcge.sampling.physics import fitted_physics
from dwave_lcge.sampling.ranges import Ranges
from dwave_lcge.sampling.simulator import simulate
from dwave_lcge.sampling.strength.setting import (
    StrengthSetting,
    apply_setting,
    chain_strains,
    greatest_strain,
)
from dwave_lcge.sampling.strength.trials import (
    FEW_BREAKS,
    MANY_BREAKS,
    StrengthTrial,
    choose_strongest_near_best,
)
from dwave_lcge.sampling.vote import settle_ties
from dwave_lcge.support.budget import usable_cores
from dwave_lcge.support.threads import map_on_threads

# The search for the strength at which few chains break.
_WEAKEST = 0.15  # its lower end: a wider span suits more models, but is resolved less finely
_STRONGEST = 12  # its upper end, likewise
_BISECTIONS = 6  # more finds it more exactly, at one simulation each
_LADDER = np.array([0.87, 1, 1.15, 1.35])  # the multiples of it that are compared by energy
# The share of their strength that chains are trusted with, in case the simulator is wrong. Less
# gives stronger chains.
_TRUSTED_SHARE = 0.8
_UNEVENNESS = 0.55  # of the setting with uneven chains: more weakens the lightly strained ones more
_UNEVEN_BELOW = 0.75  # that is tried if the mean strain is below this share of the greatest

# The work of one trial, in qubits times sweeps over all its batches of reads. More gives a surer
# choice, and a longer wait.
_STEPS_TO_COUNT_BREAKS = 6e4
_STEPS_TO_COMPARE_PER_QUBIT = 1000
_MIN_STEPS_TO_COMPARE = 2.4e5
_MAX_STEPS_TO_COMPARE = 1.1e6
_SWEEPS_PER_BATCH = 250  # each this many buy a batch: more is truer to the QPU, with fewer reads
_MIN_SWEEPS = 120  # however large the model: fewer is quicker, and further from equilibrium
_MAX_BATCHES = 8  # further work goes into longer anneals, and not into more reads

# At a fixed scale, the search for the weakest strength that holds.
_FIRST_HOLDING_STRENGTH = 0.8  # its start: less may find a weaker one, in more simulations
_HOLDING_STEP = 1.25  # the factor between its strengths: less overshoots less, in more simulations
_HOLDING_BREAKS = (
    0.02  # the share of broken chains that counts as holding: less needs stronger ones
)
_LEVELLED_OFF = 0.8  # it also ends if a step leaves over this share of the breaks

# The classical anneal that estimates the mean spin. More reads or sweeps are surer, and slower.
_MEAN_SPIN_READS = 16
_MEAN_SPIN_SWEEPS = 20
_HOT_BETA = 0.5  # its start, over the greatest sum of one variable's couplings
_COLD_BETA = 5  # its end, over the median coupling
_MIN_MEDIAN_COUPLING = 1e-12  # in a model whose greatest bias is near 1: keeps that end finite


def find_best_setting(
    biases: SplitBiases, ranges: Ranges, may_balance: bool, seed: int
) -> tuple[StrengthSetting, float]:
    """Return the setting with the lowest energies, and the share of chains that it breaks.

    Args:
        may_balance: Whether linear bias may be moved within a chain.
    """
    candidates = _list_candidates(biases, may_balance, seed)
    simulation = _Simulation(biases, ranges, seed)
    cores = usable_cores()
    with explain_numba_errors():
        ladders = map_on_threads(simulation.find_ladder, candidates, cores)
        rungs = [setting for ladder in ladders for setting in ladder]
        trials = map_on_threads(simulation.measure_energy, rungs, cores)
    best_rungs = [
        _choose_best_rung(trials[first : first + len(_LADDER)])
        for first in range(0, len(trials), len(_LADDER))
    ]
    winner = min(range(len(candidates)), key=lambda index: best_rungs[index].energy)
    best = best_rungs[winner]
    return candidates[winner]._replace(strength=best.strength), best.broken_share


def find_holding_setting(
    biases: SplitBiases, ranges: Ranges, least: float, seed: int
) -> tuple[StrengthSetting, float]:
    """Return the weakest setting from ``least`` on whose chains hold, and the share that breaks.

    At a fixed scale any more would scale the model down, and so change its temperature.
    """
    simulation = _Simulation(biases, ranges, seed)
    strength = max(least, _FIRST_HOLDING_STRENGTH)
    broken_before = 1.0
    with explain_numba_errors():
        while True:
            broken = simulation.measure_breaks(StrengthSetting(strength))
            # Heat breaks some chains at any strength.
            has_levelled_off = _LEVELLED_OFF * broken_before < broken < MANY_BREAKS
            if broken <= _HOLDING_BREAKS or has_levelled_off or strength >= _STRONGEST:
                return StrengthSetting(strength), broken
            strength *= _HOLDING_STEP
            broken_before = broken


def _list_candidates(biases: SplitBiases, may_balance: bool, seed: int) -> list[StrengthSetting]:
    """Return the settings that are worth a trial, each still without its strength."""
    mean_spin = _estimate_overall_mean_spin(biases.ising, seed) if may_balance else None
    candidates = [StrengthSetting(0, unevenness=0, mean_spin=mean_spin)]
    if may_balance:
        candidates.append(StrengthSetting(0, unevenness=0, mean_spin=None))
    if chain_strains(biases).mean() < _UNEVEN_BELOW * greatest_strain(biases):
        candidates.append(StrengthSetting(0, unevenness=_UNEVENNESS, mean_spin=mean_spin))
    return candidates


def _choose_best_rung(trials: list[StrengthTrial]) -> StrengthTrial:
    """Return the best trial of one ladder, with each energy moved halfway to their parabola.

    Neighbouring rungs share a trend, which is less noisy than each of them.
    """
    energies = np.array([trial.energy for trial in trials])
    places = np.log(_LADDER)
    smoothed = (energies + np.polynomial.Polynomial.fit(places, energies, 2)(places)) / 2
    return choose_strongest_near_best(
        trial._replace(energy=energy)
        for trial, energy in zip(trials, smoothed.tolist(), strict=True)
    )


def _estimate_overall_mean_spin(ising: Ising, seed: int) -> float:
    """Return the mean spin in a short classical anneal.

    It is one number for all variables, so that none is pushed toward a classical answer.
    """
    quadratic = (*ising.edges.T, ising.quadratic)
    samples = SimulatedAnnealingSampler().sample(
        dimod.BQM.from_numpy_vectors(ising.linear, quadratic, 0, dimod.SPIN),
        num_reads=_MEAN_SPIN_READS,
        num_sweeps=_MEAN_SPIN_SWEEPS,
        seed=seed % 2**31,
        beta_range=_beta_range(ising),
    )
    return float(samples.record.sample.mean())


def _beta_range(ising: Ising) -> tuple[float, float]:
    """Return a range from hot for the most strongly coupled variable to cold for a usual edge."""
    sizes = np.abs(ising.quadratic)
    median = max(_MIN_MEDIAN_COUPLING, float(np.median(sizes[sizes > 0])))
    strongest = np.bincount(ising.edges.ravel(), np.repeat(sizes, 2)).max()
    return min(_HOT_BETA / max(strongest, median), 1 / median), _COLD_BETA / median


class _Simulation(NamedTuple):
    """Trials of settings on one model."""

    biases: SplitBiases
    ranges: Ranges
    seed: int

    def find_ladder(self, candidate: StrengthSetting) -> list[StrengthSetting]:
        """Return the candidate at a few strengths around the weakest at which few chains break."""

        def measure_breaks(strength: float) -> float:
            return self.measure_breaks(candidate._replace(strength=strength))

        # Where a great field sets the QPU's scale, chains must keep up with it to withstand heat.
        lowest_field, _ = self.ranges.linear
        strength_per_field = self.ranges.max_chain_strength / abs(lowest_field)
        by_fields = float(np.abs(self.biases.fields).max() * strength_per_field)
        low = _WEAKEST
        high = max(_STRONGEST, by_fields / greatest_strain(self.biases))
        tolerated = FEW_BREAKS + measure_breaks(high)  # heat breaks some at any strength
        for _ in range(_BISECTIONS):
            middle = math.sqrt(low * high)
            if measure_breaks(middle) <= tolerated:
                high = middle
            else:
                low = middle
        found = math.sqrt(low * high)
        return [candidate._replace(strength=found * float(rung)) for rung in _LADDER]

    def measure_breaks(self, setting: StrengthSetting) -> float:
        """Return the share of broken chains in a short trial."""
        return self._run_trial(setting, _STEPS_TO_COUNT_BREAKS).broken_share

    def measure_energy(self, setting: StrengthSetting) -> StrengthTrial:
        """Run a trial that is long enough to compare settings by their mean energy."""
        steps = _STEPS_TO_COMPARE_PER_QUBIT * len(self.biases.fields)
        steps_allowed = min(_MAX_STEPS_TO_COMPARE, max(_MIN_STEPS_TO_COMPARE, steps))
        return self._run_trial(setting, steps_allowed)

    def _run_trial(self, setting: StrengthSetting, steps: float) -> StrengthTrial:
        """Simulate the model as the QPU would scale it, with its chains a little weaker."""
        biases, strengths = apply_setting(self.biases, setting, self.ranges)
        physics = fitted_physics(biases.table.graph.topology.family)
        total_sweeps = steps / len(biases.fields)
        batches = int(np.clip(total_sweeps // _SWEEPS_PER_BATCH, 1, _MAX_BATCHES))
        sweeps = int(np.clip(total_sweeps / batches, _MIN_SWEEPS, physics.sweeps))
        scale = self.ranges.scale_for(biases.add_chains(strengths).measure_load(self.ranges))
        weakened = biases.add_chains(_TRUSTED_SHARE * strengths)
        states = simulate(
            self.ranges.gain * scale * weakened.fields,
            weakened.pairs,
            scale * weakened.couplings,
            batches * LANES,
            # Every trial gets the same control errors and noise, so that they compare well.
            np.random.default_rng(self.seed),
            physics=physics._replace(sweeps=sweeps),
        )
        votes = biases.table.count_votes(states)
        energies = settle_ties(votes, biases.ising).energies
        return StrengthTrial(
            setting.strength,
            broken_share=biases.table.broken_share(votes),
            energy=energies.mean(),
            error=energies.std() / math.sqrt(len(energies)),
        )
