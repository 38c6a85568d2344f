"""``chain_strength="auto"``: balanced biases, and the weakest chains that hold.

Short classical anneals of the embedded model, scaled as the QPU would scale it, show how many
chains break and what that costs. They decide one number, and their samples go no further.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Hashable
from typing import Any, NamedTuple

import dimod
import numpy as np
from dwave.samplers import SimulatedAnnealingSampler

from dwave_lcge.ocean.ranges import Ranges
from dwave_lcge.ocean.wiring import Ising, LaidModel, Wiring

_BETA_RANGE, _SWEEPS = (0.1, 8), 200
_FEWEST_READS, _MOST_READS = 4, 96
_QUBITS_TO_COUNT_BREAKS, _QUBITS_TO_COMPARE_ENERGIES = 3000, 11_000  # summed over the reads
_WEAKEST, _STRONGEST, _BISECTIONS = 0.1, 12, 6  # in units of the greatest strain
_MANY_BREAKS, _NO_BREAKS = 0.1, 0.002  # shares of the chains
_RUNGS, _RUNG = 7, 1.12
_LEAST_SHARE = 0.35  # of the strongest chain: heat alone would break a weaker one


class _Trial(NamedTuple):
    strength: float
    broken: float  # the share of chains
    energy: float  # the problem's, in the mean
    error: float  # of that mean


def tuned(
    spins: Any, wiring: Wiring, ranges: Ranges, seed: int
) -> tuple[float | dict[Hashable, float], Any]:
    """The chains' strengths, as one number if they are equal, and the embedded Ising model."""
    ising = Ising.of(spins, wiring.variables)
    model, strengths = _tune(ising, wiring, ranges, int(seed) % 2**31)
    target = model.with_chains(strengths, labelled=True)
    target.offset += spins.offset
    if len(np.unique(strengths)) > 1:
        return dict(zip(wiring.variables, strengths.tolist(), strict=True)), target
    return float(strengths.max(initial=0)) or 1.0, target


@functools.lru_cache(maxsize=32)
def _tune(ising: Ising, wiring: Wiring, ranges: Ranges, seed: int) -> tuple[LaidModel, Any]:
    model = LaidModel.of(wiring, ising)
    if not (len(model.links) and model.couplings.any()):  # nothing pulls a chain apart
        return model, np.full(len(ising.linear), np.abs(ising.linear).max(initial=0) or 1.0)
    model = _balanced(model, _mean_spin(ising, seed))
    # Couplings with random signs strain a chain by the root of the sum of their squares.
    strain = np.sqrt(np.bincount(wiring.owner, model.per_qubit(model.couplings**2)))
    greatest = strain[wiring.owner[model.links[:, 0]]].max() or strain.max()
    shares = np.clip(strain / greatest, _LEAST_SHARE, 1)
    # Up to here, the other biases decide the scale, and stronger chains cost nothing.
    free = model.load(ranges, 0 * shares) * abs(ranges.quadratic[0])
    return model, shares * _Tuner(model, shares, ranges, seed).best_strength(max(greatest, free))


def _mean_spin(ising: Ising, seed: int) -> float:
    """One number for all variables, so that none is pushed toward a classical answer."""
    scale = max(np.abs(ising.linear).max(), np.abs(ising.quadratic).max())
    bqm = dimod.BQM.from_numpy_vectors(
        ising.linear / scale, (*ising.edges.T, ising.quadratic / scale), 0, "SPIN"
    )
    samples = SimulatedAnnealingSampler().sample(bqm, num_reads=20, num_sweeps=20, seed=seed)
    return float(samples.record.sample.mean())


def _balanced(model: LaidModel, mean_spin: float) -> LaidModel:
    """Move bias within each chain, which changes no unbroken state's energy (Choi, 2008).

    Each qubit's bias cancels the pull of its couplings toward neighbours with the mean spin. What
    is left goes mostly to the qubits with much coupling, where it is needed to resist them.
    """
    pull = mean_spin * model.per_qubit(model.couplings)
    weight = np.sqrt(model.per_qubit(np.abs(model.couplings)))
    weight += 1e-9 * weight.max()
    share = weight / model.per_chain(weight)
    own = share * model.ising.linear[model.wiring.owner]
    return model._replace(fields=own + (share * model.per_chain(pull) - pull))


class _Tuner(NamedTuple):
    model: LaidModel
    shares: Any  # of the strength, by variable
    ranges: Ranges
    seed: int

    def best_strength(self, unit: float) -> float:
        """Of the strengths at which most chains hold, the weakest whose answers are as good.

        No one share of breaks suits all: a cut shrugs off a few, where one spoils a constraint.
        """
        weakest, trials = self._weakest_that_holds(unit), []
        for rung in range(_RUNGS):
            trials.append(self._trial(weakest * _RUNG**rung, _QUBITS_TO_COMPARE_ENERGIES))
            if trials[-1].broken < _NO_BREAKS:
                break
        best = min(trials, key=lambda trial: trial.energy)
        return min(t.strength for t in trials if t.energy <= best.energy + best.error / 2)

    def _weakest_that_holds(self, unit: float) -> float:
        low, high = _WEAKEST * unit, _STRONGEST * unit
        # In so short an anneal, very long chains break at any strength.
        tolerated = _MANY_BREAKS + self._trial(high, _QUBITS_TO_COUNT_BREAKS).broken
        for _ in range(_BISECTIONS):
            middle = math.sqrt(low) * math.sqrt(high)
            holds = self._trial(middle, _QUBITS_TO_COUNT_BREAKS).broken <= tolerated
            low, high = (low, middle) if holds else (middle, high)
        return high

    def _trial(self, strength: float, qubits: int) -> _Trial:
        model, strengths = self.model, strength * self.shares
        reads = int(np.clip(qubits // len(model.fields), _FEWEST_READS, _MOST_READS))
        samples = SimulatedAnnealingSampler().sample(
            model.with_chains(strengths, 1 / model.load(self.ranges, strengths)),
            num_reads=reads,
            num_sweeps=_SWEEPS,
            beta_range=_BETA_RANGE,
            seed=self.seed,
        )
        lengths = np.bincount(model.wiring.owner)
        votes = np.add.reduceat(samples.record.sample, lengths.cumsum() - lengths, 1, dtype=int)
        energies = model.ising.energies(np.where(votes >= 0, 1, -1))
        broken = float((np.abs(votes) < lengths).mean())
        return _Trial(strength, broken, energies.mean(), energies.std() / math.sqrt(reads))
