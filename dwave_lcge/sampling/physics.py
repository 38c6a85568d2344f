"""The simulator's constants, for each generation of QPU and each length of an anneal."""

from __future__ import annotations

from typing import NamedTuple

_USUAL_TIME = 20.0  # microseconds


class Physics(NamedTuple):
    """Inverse temperatures are in the units of the programmed biases."""

    betas: tuple[float, float]  # the first and the last
    sweeps: int
    freezing: float  # a cluster of L qubits flips while beta < freezing / L ** steepness
    steepness: float
    softening: float = 0.28  # the share of a long chain's couplings that is lost at the start
    control_error: float = 0.015  # the standard deviation of each bias, drawn once for a call


ADVANTAGE = Physics((1.08, 4.3), 700, 2.8, 0.3)
ADVANTAGE2 = Physics((1.08, 7.2), 700, 7.0, 0.7)


def physics_of(family: str, annealing_time: float | None = None) -> Physics:
    """Return Advantage2's constants for Zephyr, and Advantage's for the other topologies."""
    usual = ADVANTAGE2 if family == "zephyr" else ADVANTAGE
    longer = (annealing_time or _USUAL_TIME) / _USUAL_TIME
    return usual._replace(sweeps=round(usual.sweeps * longer**0.5))
