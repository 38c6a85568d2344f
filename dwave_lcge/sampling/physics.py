"""The simulator's constants, for each generation of QPU and each length of an anneal.

They were fitted to the measurements that docs/answers.rst credits.
"""

from __future__ import annotations

from typing import Any, NamedTuple

_USUAL_TIME, _SHORTEST, _LONGEST = 20.0, 0.5, 2000.0  # in microseconds
# A slower anneal has more sweeps, and stays in equilibrium to lower temperatures.
_SWEEPS_EXPONENT, _BETA_EXPONENT = 0.5, 0.08


class Physics(NamedTuple):
    """Inverse temperatures are in the units of the programmed biases."""

    betas: tuple[float, float]  # the first and the last
    sweeps: int
    freezing: float  # the inverse temperature at which the longest chains stop flipping
    steepness: float  # how quickly chains approach that as they get longer
    softening: float  # the share of a long chain's couplings that is lost at the start
    control_error: float  # the standard deviation of each bias, drawn once for a call
    leak: float  # a field h adds -leak * J * h to that of each qubit that J couples it to

    def freezes_at(self, qubits: Any) -> Any:
        """Return the inverse temperature up to which a cluster of this size flips as a whole."""
        return self.freezing + (self.betas[1] - self.freezing) / qubits**self.steepness


ADVANTAGE = Physics(
    betas=(1.08, 3.7),
    sweeps=700,
    freezing=1.2,
    steepness=1.15,
    softening=0.28,
    control_error=0.015,
    leak=0.023,
)
# No run of Advantage2 was logged with torn chains, so it keeps Advantage's softening.
ADVANTAGE2 = ADVANTAGE._replace(
    betas=(1.08, 8.9), freezing=1.65, steepness=1.0, control_error=0.008
)


def physics_of(family: str, annealing_time: float | None = None) -> Physics:
    """Return Advantage2's constants for Zephyr, and Advantage's for the other topologies.

    Args:
        annealing_time: In microseconds, 20 by default. Beyond a QPU's range its nearer end counts.
    """
    usual = ADVANTAGE2 if family == "zephyr" else ADVANTAGE
    if annealing_time is None:
        return usual
    slower = min(max(annealing_time, _SHORTEST), _LONGEST) / _USUAL_TIME
    colder, (first, last) = slower**_BETA_EXPONENT, usual.betas
    return usual._replace(
        betas=(first, colder * last),
        sweeps=round(usual.sweeps * slower**_SWEEPS_EXPONENT),
        freezing=colder * usual.freezing,
    )
