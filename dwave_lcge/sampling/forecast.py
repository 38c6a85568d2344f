"""What can be said of a job before it is submitted, and what to do about any trouble."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from dwave.samplers import SteepestDescentSolver

from dwave_lcge.compiled.errors import NumbaError
from dwave_lcge.sampling.physics import Physics, physics_of
from dwave_lcge.sampling.strength import Laid
from dwave_lcge.sampling.trials import MANY_BREAKS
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
    def of(cls, spins: Any, scale: float, family: str, seed: int) -> Noise:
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
        return cls(share(linear), share(quadratic), share(gaps))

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

    def lines(self, *other_troubles: str) -> list[str]:
        """Return the report. Its first line is on the chains."""
        breaks, time, shrunk = (
            self.expected_breaks,
            self.qpu_access_time,
            self.fixed_scale and self.scale < 1,
        )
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
        troubles = [*other_troubles, *[shrinking_advice(self.scale)] * shrunk]
        if (breaks or 0) > MANY_BREAKS:
            troubles.append('Many chains will break. Raise chain_strength, or use "auto" or tune')
        if self.below_noise.drowns_much:
            troubles.append(self.below_noise.advice(self.fixed_scale and not shrunk))
        return lines + [f"Trouble:  {trouble}" for trouble in troubles]


def shrinking_advice(factor: float) -> str:
    return (
        f"The model with its chains exceeds the QPU's ranges, so it is sent at {factor:.3g} times "
        "its scale. Use smaller biases or a smaller chain_strength to keep the scale"
    )


def expected_breaks(
    laid: Laid, scale: float, gain: float, physics: Physics, seed: int
) -> float | None:
    model = laid.model
    if not len(model.links):
        return 0.0
    try:
        with importing:
            from dwave_lcge.sampling.simulator import simulate

        (pairs, couplings), random = model.with_chains(laid.by_chain), np.random.default_rng(seed)
        fields = gain * scale * model.fields
        states = simulate(fields, pairs, scale * couplings, _READS, random, usable_cores(), physics)
    except NumbaError:
        return None
    return model.wiring.broken_share(model.wiring.votes(states))
