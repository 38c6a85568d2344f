"""A quick stand-in for a QPU: thermal samples of a model, as cold as its chains would allow.

A QPU scales a model until its strongest chain or its greatest field fills the range. Energies here
are in units of the temperature at which the chains then freeze, so a *load* of 1 just fits.

A variable's *strain* follows from the sizes of its couplings. Its *tension* is how hard they pull
its chain apart in the present states.
"""

from __future__ import annotations

from collections.abc import Sequence

import dimod
import numpy as np
from dwave.samplers import SimulatedAnnealingSampler

from dwave_lcge.constraints.program import Qubo
from dwave_lcge.sampling.physics import Physics
from dwave_lcge.support.arrays import FloatArray, IntArray, RecordArray

# For guessing a chain's length before there is one. Fewer means longer chains, which are hotter.
_NEIGHBOURS_PER_QUBIT = 10
# The most that a chain bears, in programmed units, as measured with the simulator.
_MAX_TENSION = 1.5
_MAX_FIELD_PER_QUBIT = 6.0

_USUAL_TENSION = 0.78  # over the strain: the first guess. Estimates stay within a factor of 2 of it
_TENSION_QUANTILE = 0.98  # of the reads: higher guards against rarer breaks, but samples hotter
_TENSION_MEMORY = 5  # calls that the estimate averages over: more is steadier, but lags
_SWEEPS_PER_CALL = 3  # more follows a change of the model better, but takes longer
_FIRST_BETA_SHARE = 0.1  # of the QPU's cold, at which a fresh anneal begins: less wastes sweeps
_FRESH_SWEEPS = 15  # to each temperature of a fresh anneal: more is nearer a QPU, but takes longer
_RESTART_BITS = 4  # for each this many bits, the share of restarted states falls by a factor of e
_COOLED_STATES = 16  # in the search for the lowest state: more finds it more often, but is slower
_COOLING_BETAS = np.geomspace(0.5, 30, 50)  # one for each sweep of that search


def bit_strains(model: Qubo) -> FloatArray:
    """Return the strain on each bit's chain, in Ising units.

    Couplings with random signs strain a chain by the root of the sum of their squares.
    """
    strains: FloatArray = np.sqrt(model.couplings.power(2).sum(1)) / 4
    return strains


class ThermalSampler:
    """Samples a changing model. Each call goes on from the last states, so a few sweeps do.

    Attributes:
        states: The present states, as [read, bit].
    """

    def __init__(
        self, degrees: IntArray, reads: int, physics: Physics, rng: np.random.Generator
    ) -> None:
        self._chain_lengths = 1 + degrees / _NEIGHBOURS_PER_QUBIT
        self._freezing_betas = physics.cluster_freezing_beta(self._chain_lengths)
        self._tension_ratios = np.full(len(degrees), _USUAL_TENSION)
        self._rng = rng
        self._annealer = SimulatedAnnealingSampler()
        self._physics = physics
        self.states: FloatArray = rng.integers(2, size=(reads, len(degrees))).astype(float)

    @property
    def control_error(self) -> float:
        """The QPU's error on a bit's linear bias, in these units of energy."""
        return 2 * self._physics.control_error * float(self._freezing_betas.mean())

    def chain_loads(self, model: Qubo) -> FloatArray:
        """Return for each bit the tension on its chain, over the most that the chain bears."""
        tensions: FloatArray = self._tension_ratios * bit_strains(model)
        return tensions / (_MAX_TENSION * self._freezing_betas)

    def field_load(self, model: Qubo) -> float:
        """Return the greatest ratio of a bit's Ising field to the most that its chain bears."""
        fields = np.abs(model.linear / 2 + model.couplings.sum(1) / 4)
        limits = _MAX_FIELD_PER_QUBIT * self._chain_lengths * self._freezing_betas
        return float((fields / limits).max())

    def sample(self, model: Qubo, beta: float) -> FloatArray:
        """Move the states at this inverse temperature, and return them as [read, bit]."""
        reads = self._anneal(model, self.states, [beta] * _SWEEPS_PER_CALL)
        self.states = reads["sample"].astype(float)
        present = self._measure_tension_ratios(model)
        self._tension_ratios += (present - self._tension_ratios) / _TENSION_MEMORY
        return self.states

    def anneal_afresh(self, model: Qubo, beta_shares: Sequence[float]) -> list[FloatArray]:
        """Cool the states from hot, and return them at these rising shares of the QPU's cold."""
        if not self.states.size:
            return [self.states for _ in beta_shares]
        reached = _FIRST_BETA_SHARE
        states: list[FloatArray] = []
        for share in beta_shares:
            if states:
                measured = [self._measure_tension_ratios(model) for _ in range(_TENSION_MEMORY)]
                self._tension_ratios = np.mean(measured, axis=0)
            load = max(self.field_load(model), self.chain_loads(model).max()) or 1.0
            betas = np.linspace(reached, share, _FRESH_SWEEPS) / load
            self.states = self._anneal(model, self.states, betas)["sample"].astype(float)
            states.append(self.states)
            reached = share
        return states

    def restart_some_states(self) -> int:
        """Draw some states anew, the more the fewer bits there are, and return how many.

        A few bits can be stuck behind one barrier, and chance visits all their states. Among many
        bits it would find nothing, so there none is drawn.
        """
        reads, bits = self.states.shape
        count = int(reads * np.exp(-bits / _RESTART_BITS))
        if count:
            fresh = self._rng.integers(2, size=(count, bits))
            self.states[self._rng.permutation(reads)[:count]] = fresh
        return count

    def find_lowest_state(self, model: Qubo) -> FloatArray:
        """Cool copies of a few of the states, and return the one with the least energy."""
        reads = self._anneal(model, self.states[:_COOLED_STATES], _COOLING_BETAS)
        lowest: FloatArray = reads["sample"][reads["energy"].argmin()].astype(float)
        return lowest

    def _anneal(
        self, model: Qubo, states: FloatArray, betas: list[float] | FloatArray
    ) -> RecordArray:
        """Give these states one sweep at each inverse temperature, and return dimod's record."""
        pairs = model.couplings.tocoo()
        upper = pairs.row < pairs.col
        couplings = pairs.row[upper], pairs.col[upper], pairs.data[upper]
        record: RecordArray = self._annealer.sample(
            dimod.BQM.from_numpy_vectors(model.linear, couplings, 0, dimod.BINARY),
            initial_states=dimod.SampleSet.from_samples(states.astype(np.int8), "BINARY", 0),
            beta_schedule_type="custom",
            beta_schedule=betas,
            proposal_acceptance_criteria="Gibbs",
            seed=int(self._rng.integers(2**31)),
        ).record
        return record

    def _measure_tension_ratios(self, model: Qubo) -> FloatArray:
        """Return for each bit its tension in the present states, over its strain.

        Each neighbour is put at random on one half of the chain. The difference of the halves'
        pulls tears at the chain, and the field on the whole of it holds it together.
        """
        signed_by_half = model.couplings.copy()
        signed_by_half.data *= self._rng.choice([-1, 1], signed_by_half.nnz)
        apart = np.abs((self.states - self.states.mean()) @ signed_by_half)
        together = np.abs(model.linear + self.states @ model.couplings)
        tensions = np.quantile(apart - together, _TENSION_QUANTILE, axis=0) / 4
        strains = bit_strains(model)
        ratios: FloatArray = tensions / np.where(strains, strains, 1)
        return np.clip(ratios, _USUAL_TENSION / 2, 2 * _USUAL_TENSION)
