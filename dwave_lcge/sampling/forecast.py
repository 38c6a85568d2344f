"""What can be said of a job before it is submitted, and what to do about any trouble."""

from __future__ import annotations

import math
import sys
from typing import NamedTuple

import dimod
import numpy as np
from dwave.samplers import SteepestDescentSolver
from scipy.sparse.csgraph import connected_components

from dwave_lcge.compiled.errors import NumbaError
from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.sampling.parameters import Parameters
from dwave_lcge.sampling.physics import fitted_physics
from dwave_lcge.sampling.qubit_table import QubitTable
from dwave_lcge.sampling.spins import to_spins
from dwave_lcge.sampling.strength.trials import MANY_BREAKS
from dwave_lcge.sampling.timing import read_timing_from_parameters
from dwave_lcge.support.arrays import FloatArray
from dwave_lcge.support.budget import usable_cores
from dwave_lcge.support.threads import import_lock

_MAX_SHARE_IN_NOISE = 0.5  # any of the ``NoiseShares`` above this is trouble: less warns more often
# An unconnected piece of a model is drowned if its greatest bias reaches the chip below the QPU's
# temperature, and is below this share of the model's greatest. More also counts smaller losses.
_DROWNED_BELOW = 0.25
_MAX_SHARE_DROWNED = 0.1  # of the variables: less also warns of a few stray pairs
_ROUNDING = 1e-13  # of the greatest bias: what is smaller stands for zero
_SIMULATED_READS = 64  # for the share of broken chains: more is surer, but slower to print
_DESCENTS = 32  # to local minima, for the gaps between them: likewise


class NoiseShares(NamedTuple):
    """The shares of a model in spin form that the QPU's control errors, or its heat, hide.

    The command's JSON has these fields by name.
    """

    linear: float
    quadratic: float
    gaps: float  # between its local minima, which show an objective that hides in great penalties
    drowned: float  # of the variables: those in unconnected pieces that larger biases drown

    @classmethod
    def from_spins(
        cls, spins: dimod.BinaryQuadraticModel, scale: float, gain: float, family: str, seed: int
    ) -> NoiseShares:
        """Measure them for a model that reaches a chip of this family at this scale.

        Args:
            gain: A further factor on the linear biases.
        """
        vectors = spins.to_numpy_vectors()
        linear, quadratic = vectors.linear_biases, vectors.quadratic.biases
        greatest = max(np.abs(part).max(initial=0) for part in (linear, quadratic))
        physics = fitted_physics(family)
        noise = physics.control_error / scale if scale else np.inf
        temperature = 1 / physics.last_beta / scale if scale else np.inf

        def share_below_noise(values: FloatArray) -> float:
            sizes = np.abs(values[np.abs(values) > _ROUNDING * greatest])
            return float((sizes < noise).mean()) if len(sizes) else 0.0

        gaps = _find_gaps_between_minima(spins, seed) if greatest else np.zeros(0)
        return cls(
            linear=share_below_noise(gain * linear),
            quadratic=share_below_noise(quadratic),
            gaps=share_below_noise(gaps),
            drowned=_share_in_weak_pieces(spins, min(temperature, _DROWNED_BELOW * greatest)),
        )

    @property
    def is_trouble(self) -> bool:
        is_noisy = max(self.linear, self.quadratic, self.gaps) > _MAX_SHARE_IN_NOISE
        return is_noisy or self.drowned > _MAX_SHARE_DROWNED

    def advice(self, could_scale_up: bool, is_encoded: bool) -> str:
        """Return the warning, for a model that a fixed scale keeps small or for any other."""
        if could_scale_up:
            remedy = "Scale the model up, or leave auto_scale on"
        elif self.drowned > _MAX_SHARE_DROWNED:
            remedy = (
                "Its unconnected pieces differ in scale: give them to sample_many as separate "
                "models, which scales each by itself"
            )
        elif is_encoded:
            remedy = "Narrow the range of its coefficients, or give smaller weights"
        else:
            remedy = "Use smaller penalties, or give a model with constraints to sample_cqm"
        return f"Much of the model is lost in the QPU's noise. {remedy}"

    def __str__(self) -> str:
        shares = (
            f"{self.linear:.0%} of the linear biases, {self.quadratic:.0%} of the couplings, "
            f"{self.gaps:.0%} of the gaps between minima"
        )
        if self.drowned:
            shares += f", and pieces with {self.drowned:.0%} of the variables"
        return shares


class Feasibility(NamedTuple):
    """How many reads of a model with constraints are likely to be feasible."""

    share: float  # in classical anneals
    reads: int

    @property
    def is_trouble(self) -> bool:
        """Whether it is more likely than not that none is."""
        return self.share * min(self.reads, sys.maxsize) < math.log(2)


class Forecast(NamedTuple):
    """What a printed job shows. The command's JSON has these fields by name."""

    qubits: int
    longest_chain: int
    chain_strength: float  # the greatest
    scale: float
    fixed_scale: bool
    expected_breaks: float | None
    below_noise: NoiseShares
    qpu_access_time: float | None  # in microseconds
    faults: list[str]  # what the QPU refuses, and what the composites below us spoil
    feasibility: Feasibility | None = None  # of a model with constraints

    @property
    def troubles(self) -> list[str]:
        """The faults, and advice on a model that is scaled down, breaks, or is lost in noise."""
        troubles = list(self.faults)
        is_shrunk = self.fixed_scale and self.scale < 1
        if is_shrunk:
            troubles.append(explain_shrinking(self.scale))
        if (self.expected_breaks or 0) > MANY_BREAKS:
            troubles.append('Many chains will break. Raise chain_strength, or use "auto" or tune')
        if self.below_noise.is_trouble:
            could_scale_up = self.fixed_scale and not is_shrunk
            troubles.append(self.below_noise.advice(could_scale_up, self.feasibility is not None))
        if self.feasibility and self.feasibility.is_trouble:
            troubles.append(
                "Probably no read will be feasible. Take more reads, narrow any loose bounds of "
                "integers, and check that the constraints can all hold together"
            )
        return troubles

    def lines(self) -> list[str]:
        """Return the report. Its first line is on the chains."""
        strength = f"up to {self.chain_strength:.3g}" if self.longest_chain > 1 else "none needed"
        scaling = "fixed" if self.fixed_scale else "by auto_scale"
        breaks = time = "unknown"
        if self.expected_breaks is not None:
            breaks = f"{self.expected_breaks:.1%} of the chains, in simulation"
        if self.qpu_access_time is not None:
            time = f"about {self.qpu_access_time / 1e3:.1f} ms"
        lines = [
            f"Qubits:   {self.qubits}, in chains of up to {self.longest_chain}",
            f"Strength: {strength}",
            f"Scale:    {self.scale:.3g}, {scaling}",
            f"Breaks:   {breaks}",
            f"In noise: {self.below_noise}",
            f"QPU time: {time}",
        ]
        if self.feasibility:
            lines.append(
                f"Feasible: {self.feasibility.share:.1%} of the reads, in classical anneals"
            )
        return lines + [f"Trouble:  {trouble}" for trouble in self.troubles]


def explain_shrinking(factor: float) -> str:
    """Return the warning for a model that is scaled down by this factor."""
    return (
        f"The model with its chains exceeds the QPU's ranges, so it is sent at {factor:.3g} times "
        "its scale. Use smaller biases or a smaller chain_strength to keep the scale"
    )


def simulate_breaks(
    model: dimod.BinaryQuadraticModel,
    table: QubitTable,
    parameters: Parameters,
    *,
    auto_scale_factor: float,
    gain: float,
    seed: int,
) -> float | None:
    """Return the share of chains that break, or None if numba can't run.

    Args:
        model: The model on the qubits, as it is sent.
        auto_scale_factor: The factor that the QPU's ``auto_scale`` gives it.
        gain: A further factor on the fields.
    """
    if len(table.labels) == len(table.variables):  # every chain is one qubit
        return 0.0
    requested = read_timing_from_parameters(parameters, default_anneal=0.0)
    annealing_time = requested.anneal if requested and requested.anneal else None
    physics = fitted_physics(table.graph.topology.family, annealing_time)
    vectors = to_spins(model).to_numpy_vectors(table.labels)
    rows, columns, couplings = vectors.quadratic
    pairs = np.column_stack([rows, columns]).astype(np.int64)
    fields = gain * auto_scale_factor * vectors.linear_biases
    couplings = auto_scale_factor * couplings
    rng = np.random.default_rng(seed)
    try:
        with import_lock:
            from dwave_lcge.sampling.simulator import simulate

        states = simulate(fields, pairs, couplings, _SIMULATED_READS, rng, usable_cores(), physics)
    except NumbaError:
        return None
    return table.broken_share(table.count_votes(states))


def _share_in_weak_pieces(spins: dimod.BinaryQuadraticModel, limit: float) -> float:
    """Return the share of variables in coupled pieces whose biases are all below the limit."""
    vectors = spins.to_numpy_vectors()
    rows, columns, couplings = vectors.quadratic
    if not couplings.any():
        return 0.0
    coupled = Problem.from_pairs(len(spins.variables), np.c_[rows, columns][couplings != 0])
    count, piece = connected_components(coupled.adjacency_matrix(), directed=False)
    greatest = np.zeros(count)
    np.maximum.at(greatest, piece, np.abs(vectors.linear_biases))
    np.maximum.at(greatest, piece[rows], np.abs(couplings))
    return float(((greatest[piece] < limit) & (coupled.degrees > 0)).mean())


def _find_gaps_between_minima(spins: dimod.BinaryQuadraticModel, seed: int) -> FloatArray:
    """Descend to some local minima, and return how far each lies above the lowest of them."""
    model = spins.copy()
    model.offset = 0  # a great offset would round the gaps away
    minima = SteepestDescentSolver().sample(model, num_reads=_DESCENTS, seed=seed % 2**31)
    gaps: FloatArray = minima.record.energy - minima.record.energy.min()
    return gaps
