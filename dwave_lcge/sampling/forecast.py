"""What can be said of a job before it is submitted, and what to do about any trouble."""

from __future__ import annotations

from typing import Any, NamedTuple

import dimod
import numpy as np
from dwave.samplers import SteepestDescentSolver

from dwave_lcge.compiled.errors import NumbaError
from dwave_lcge.sampling.parameters import Parameters
from dwave_lcge.sampling.physics import physics_of
from dwave_lcge.sampling.spins import to_spins
from dwave_lcge.sampling.timing import requested_timing
from dwave_lcge.sampling.trials import MANY_BREAKS
from dwave_lcge.sampling.wiring import Wiring
from dwave_lcge.support.budget import usable_cores
from dwave_lcge.support.threads import importing

_MUCH = 0.5  # of any one of the shares in ``Noise``
_ROUNDING = 1e-13  # of the greatest bias: what is smaller stands for zero
_READS, _DESCENTS = 64, 32


class Noise(NamedTuple):
    """These shares of a model in spin form are smaller than the QPU's errors of control."""

    linear: float
    quadratic: float
    gaps: float  # between its local minima, which show an objective that hides in great penalties

    @classmethod
    def of(cls, spins: Any, scale: float, gain: float, family: str, seed: int) -> Noise:
        linear, (_, _, quadratic), _ = spins.to_numpy_vectors()
        greatest = max(np.abs(part).max(initial=0) for part in (linear, quadratic))
        noise = physics_of(family).control_error / scale if scale else np.inf

        def share(values: Any) -> float:
            sizes = np.abs(values[np.abs(values) > _ROUNDING * greatest])
            return float((sizes < noise).mean()) if len(sizes) else 0.0

        gaps = np.zeros(0)
        if greatest:
            model = spins.copy()
            model.offset = 0
            energies = (
                SteepestDescentSolver()
                .sample(model, num_reads=_DESCENTS, seed=seed % 2**31)
                .record.energy
            )
            gaps = energies - energies.min()
        return cls(share(gain * linear), share(quadratic), share(gaps))

    @property
    def drowns_much(self) -> bool:
        return max(self) > _MUCH

    def advice(self, fixed_scale: bool) -> str:
        cure = "Use smaller penalties, or give a model with constraints to sample_cqm"
        cure = "Scale the model up, or leave auto_scale on" if fixed_scale else cure
        return f"Much of the model is lost in the QPU's noise. {cure}"

    def __str__(self) -> str:
        shares = zip(self, ("linear biases", "couplings", "gaps between minima"), strict=True)
        return ", ".join(f"{share:.0%} of the {name}" for share, name in shares)


class Forecast(NamedTuple):
    qubits: int
    longest_chain: int
    chain_strength: float  # the greatest
    scale: float
    fixed_scale: bool
    expected_breaks: float | None
    below_noise: Noise
    qpu_access_time: float | None
    faults: list[str]  # what the QPU refuses, and what the composites below us spoil

    @property
    def troubles(self) -> list[str]:
        is_shrunk, troubles = self.fixed_scale and self.scale < 1, list(self.faults)
        if is_shrunk:
            troubles.append(shrinking_advice(self.scale))
        if (self.expected_breaks or 0) > MANY_BREAKS:
            troubles.append('Many chains will break. Raise chain_strength, or use "auto" or tune')
        if self.below_noise.drowns_much:
            troubles.append(self.below_noise.advice(self.fixed_scale and not is_shrunk))
        return troubles

    def lines(self) -> list[str]:
        """Return the report. Its first line is on the chains."""
        breaks, time = self.expected_breaks, self.qpu_access_time
        lines = [
            f"Qubits:   {self.qubits}, in chains of up to {self.longest_chain}",
            f"Strength: up to {self.chain_strength:.3g}"
            if self.longest_chain > 1
            else "Strength: none needed",
            f"Scale:    {self.scale:.3g}, " + ("fixed" if self.fixed_scale else "by auto_scale"),
            "Breaks:   "
            + ("unknown" if breaks is None else f"{breaks:.1%} of the chains, in simulation"),
            f"In noise: {self.below_noise}",
            "QPU time: " + ("unknown" if time is None else f"about {time / 1e3:.1f} ms"),
        ]
        return lines + [f"Trouble:  {trouble}" for trouble in self.troubles]


def shrinking_advice(factor: float) -> str:
    return (
        f"The model with its chains exceeds the QPU's ranges, so it is sent at {factor:.3g} times "
        "its scale. Use smaller biases or a smaller chain_strength to keep the scale"
    )


def simulate_breaks(
    model: dimod.BinaryQuadraticModel,
    wiring: Wiring,
    stretch: float,
    gain: float,
    parameters: Parameters,
    seed: int,
) -> float | None:
    """Return the share of chains that break, or None if numba can't run.

    Args:
        stretch: The factor that the QPU's ``auto_scale`` gives the model.
        gain: A further factor on the fields.
    """
    if len(wiring.labels) == len(wiring.variables):
        return 0.0
    asked = requested_timing(parameters, 0.0)
    physics = physics_of(wiring.graph.topology.family, (asked and asked.anneal) or None)
    fields, (rows, columns, couplings), _ = to_spins(model).to_numpy_vectors(wiring.labels)
    pairs, random = np.column_stack([rows, columns]).astype(np.int64), np.random.default_rng(seed)
    fields, couplings = gain * stretch * fields, stretch * couplings
    try:
        with importing:
            from dwave_lcge.sampling.simulator import simulate

        states = simulate(fields, pairs, couplings, _READS, random, usable_cores(), physics)
    except NumbaError:
        return None
    return wiring.broken_share(wiring.votes(states))
