"""The simulator's constants, for each generation of QPU and each length of an anneal.

They were fitted to the measurements that docs/answers.rst credits.
"""

from __future__ import annotations

from typing import NamedTuple

from dwave_lcge.support.arrays import FloatArray, IntArray

_USUAL_TIME = 20.0  # microseconds: the anneal that ``ADVANTAGE`` and ``ADVANTAGE2`` describe
_SHORTEST_TIME = 0.5  # microseconds: the lower end of a QPU's range
_LONGEST_TIME = 2000.0  # microseconds: its upper end
# A slower anneal has more sweeps, and stays in equilibrium to lower temperatures.
_SWEEPS_EXPONENT = 0.5  # the sweeps grow with this power of the time
_BETA_EXPONENT = 0.08  # and the final inverse temperatures with this one


class Physics(NamedTuple):
    """One anneal of one generation. Each beta is an inverse temperature, in programmed units."""

    first_beta: float
    last_beta: float
    sweeps: int  # from the first to the last
    long_chain_beta: float  # at which the longest chains stop flipping
    steepness: float  # how quickly chains approach that as they get longer
    softening: float  # the share of a long chain's couplings that is lost at the start
    control_error: float  # the standard deviation of each bias, drawn once for a call
    leak: float  # a field h adds -leak * J * h to that of each qubit that J couples it to

    def cluster_freezing_beta(self, sizes: IntArray | FloatArray) -> FloatArray:
        """Return the inverse temperatures up to which clusters of these sizes flip as a whole."""
        betas: FloatArray = (self.last_beta - self.long_chain_beta) / sizes**self.steepness
        return self.long_chain_beta + betas


ADVANTAGE = Physics(
    first_beta=1.08,
    last_beta=3.7,
    sweeps=700,
    long_chain_beta=1.2,
    steepness=1.15,
    softening=0.28,
    control_error=0.015,
    leak=0.023,
)
# No run of Advantage2 was logged with torn chains, so it keeps Advantage's softening.
ADVANTAGE2 = ADVANTAGE._replace(
    last_beta=8.9,
    long_chain_beta=1.65,
    steepness=1.0,
    control_error=0.008,
)


def fitted_physics(family: str, annealing_time: float | None = None) -> Physics:
    """Return Advantage2's constants for Zephyr, and Advantage's for the other topologies.

    Args:
        annealing_time: In microseconds, 20 by default. Beyond a QPU's range its nearer end counts.
    """
    usual = ADVANTAGE2 if family == "zephyr" else ADVANTAGE
    if annealing_time is None:
        return usual
    slower = min(max(annealing_time, _SHORTEST_TIME), _LONGEST_TIME) / _USUAL_TIME
    colder = slower**_BETA_EXPONENT
    return usual._replace(
        last_beta=colder * usual.last_beta,
        sweeps=round(usual.sweeps * slower**_SWEEPS_EXPONENT),
        long_chain_beta=colder * usual.long_chain_beta,
    )
