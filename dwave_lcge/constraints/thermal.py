"""A quick stand-in for a QPU: thermal samples of a model, as cold as its chains would allow.

A QPU scales a model until its strongest chain or its greatest field fills the range. Energies here
are in units of the temperature at which the chains then freeze, so a *load* of 1 just fits.
"""

from __future__ import annotations

from typing import Any

import dimod
import numpy as np
from dwave.samplers import SimulatedAnnealingSampler

from dwave_lcge.constraints.program import Quadratic
from dwave_lcge.sampling.physics import Physics

_PARTNERS_PER_QUBIT = 10
# The most that a chain bears, in programmed units, as measured with the simulator.
_TEAR, _FIELD_PER_QUBIT = 1.5, 6.0
_USUAL_TEAR, _RARELY = 0.78, 0.98  # a tear over the strain, and the quantile that counts
_SWEEPS, _SCATTERED_BITS = 3, 4
_COOLED, _COOLING = 16, np.geomspace(0.5, 30, 50)


def strains(model: Quadratic) -> Any:
    """Couplings with random signs strain a chain by the root of the sum of their squares."""
    return np.sqrt(model.couplings.power(2).sum(1)) / 4


class Thermal:
    """Each call goes on from the last one's states, so a few sweeps follow a small change."""

    def __init__(self, partners: Any, reads: int, physics: Physics, random: Any) -> None:
        self._lengths = 1 + partners / _PARTNERS_PER_QUBIT
        self._betas = physics.freezes_at(self._lengths)
        self._tears = np.full(len(partners), _USUAL_TEAR)
        self._random, self._sampler = random, SimulatedAnnealingSampler()
        self.noise = 2 * physics.control_error * self._betas.mean()  # on a bit's linear bias
        self.states = random.integers(2, size=(reads, len(partners))).astype(float)

    def chain_loads(self, model: Quadratic) -> Any:
        return self._tears * strains(model) / (_TEAR * self._betas)

    def field_load(self, model: Quadratic) -> float:
        fields = np.abs(model.linear / 2 + model.couplings.sum(1) / 4)
        return float((fields / (_FIELD_PER_QUBIT * self._lengths * self._betas)).max())

    def sample(self, model: Quadratic, beta: float) -> Any:
        """Return [read, bit]."""
        self.states = self._annealed(model, self.states, [beta] * _SWEEPS).sample.astype(float)
        self._tears += (self._present_tears(model) - self._tears) / 5
        return self.states

    def scattered(self) -> Any:
        """Draw some states anew, the more the fewer bits there are.

        A few bits can be stuck behind one barrier, and chance visits all their states. Among many
        bits it would find nothing, so there none is drawn.
        """
        reads, bits = self.states.shape
        if count := int(reads * np.exp(-bits / _SCATTERED_BITS)):
            self.states[self._random.permutation(reads)[:count]] = self._random.integers(
                2, size=(count, bits)
            )
        return self.states

    def lowest(self, model: Quadratic) -> Any:
        """Cool a few of the states, and return the one with the least energy."""
        reads = self._annealed(model, self.states[:_COOLED], _COOLING)
        return reads.sample[reads.energy.argmin()]

    def _annealed(self, model: Quadratic, states: Any, betas: Any) -> Any:
        pairs = model.couplings.tocoo()
        upper = pairs.row < pairs.col
        couplings = pairs.row[upper], pairs.col[upper], pairs.data[upper]
        return self._sampler.sample(
            dimod.BQM.from_numpy_vectors(model.linear, couplings, 0, "BINARY"),
            initial_states=dimod.SampleSet.from_samples(states.astype(np.int8), "BINARY", 0),
            beta_schedule_type="custom",
            beta_schedule=betas,
            proposal_acceptance_criteria="Gibbs",
            seed=int(self._random.integers(2**31)),
        ).record

    def _present_tears(self, model: Quadratic) -> Any:
        """Two halves of a chain, with partners drawn at random, pull apart against its field."""
        halves = model.couplings.copy()
        halves.data *= self._random.choice([-1, 1], halves.nnz)
        apart = np.abs((self.states - self.states.mean()) @ halves)
        together = np.abs(model.linear + self.states @ model.couplings)
        tears = np.quantile(apart - together, _RARELY, axis=0) / 4
        strain = strains(model)
        return np.clip(tears / np.where(strain, strain, 1), _USUAL_TEAR / 2, 2 * _USUAL_TEAR)
