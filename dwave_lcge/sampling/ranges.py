"""The ranges of biases that a QPU accepts, and the scale at which a model fills them.

A model's *load* is the factor by which it exceeds the ranges: above 1 it doesn't fit.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from dwave_lcge.hardware.topology import Topology
from dwave_lcge.sampling.parameters import read_schedule
from dwave_lcge.support.arrays import FloatArray, IntArray

Range = tuple[float, float]  # the lowest value and the highest


class LimitedValues(NamedTuple):
    """Values of one kind, with the range that they must lie in."""

    name: str  # of one such value, for messages
    values: FloatArray
    allowed: Range

    @property
    def load(self) -> float:
        low, high = self.allowed
        below = float(self.values.min(initial=0) / low) if low else 0.0
        above = float(self.values.max(initial=0) / high) if high else 0.0
        return max(below, above)


class Ranges(NamedTuple):
    """What a QPU accepts, and how it scales a model to that.

    The defaults are those that ``DWaveCliqueSampler`` assumes for a software solver.
    """

    linear: Range = (-2, 2)
    quadratic: Range = (-1, 1)
    per_qubit: Range | None = None  # for the sum of a qubit's couplings
    per_group: Range | None = None  # for that sum over each half of a Zephyr qubit
    has_spin_reversal: bool = False  # whether such transforms will flip the signs of some biases
    max_scale: float = math.inf  # 1 if the QPU won't scale the model up to fill the ranges
    gain: float = 1.0  # the greatest of an ``h_gain_schedule``, which comes after any scaling

    @classmethod
    def from_properties(cls, properties: Mapping[str, Any]) -> Ranges:
        """Read a solver's properties. Couplings get the extended range, if it has one."""
        found = {
            "linear": properties.get("h_range"),
            "quadratic": properties.get("extended_j_range") or properties.get("j_range"),
            "per_qubit": properties.get("per_qubit_coupling_range"),
            "per_group": properties.get("per_group_coupling_range"),
        }
        stated: dict[str, Any] = {
            name: tuple(pair) for name, pair in found.items() if pair is not None
        }
        return cls(**stated)

    @property
    def has_fixed_scale(self) -> bool:
        """Whether the scale is fixed, so that the QPU won't stretch the model."""
        return self.max_scale < math.inf

    @property
    def max_chain_strength(self) -> float:
        """The size of the most negative coupling."""
        lowest, _ = self.quadratic
        return abs(lowest)

    @property
    def max_field(self) -> float:
        """The greatest size that a linear bias of either sign may have."""
        _, highest = symmetric_part(self.linear)
        return highest

    def scale_for(self, load: float) -> float:
        """Return the factor that biases with this load get on their way to the chip."""
        return min(self.max_scale, 1 / load if load else 1.0)

    def under_spin_reversal(self) -> Ranges:
        """Return the symmetric part of each range, which is all that is safe for either sign."""
        return self._replace(
            linear=symmetric_part(self.linear),
            quadratic=symmetric_part(self.quadratic),
            per_qubit=symmetric_part(self.per_qubit) if self.per_qubit else None,
            per_group=symmetric_part(self.per_group) if self.per_group else None,
            has_spin_reversal=True,
        )

    def under_gain(self, schedule: object) -> Ranges:
        """Return the ranges with the greatest gain of this ``h_gain_schedule``.

        At a fixed scale, the fields must stay in range at every point of the schedule.
        """
        points = read_schedule(schedule)
        if points is None:
            raise ValueError(f"h_gain_schedule must list (time, gain) pairs, not {schedule!r:.60}")
        gain = float(np.abs(points.values).max())
        end = self.max_field / max(1, gain)  # the fields themselves must fit too
        return self._replace(linear=(-end, end) if self.has_fixed_scale else self.linear, gain=gain)

    def load_under_spin_reversal(
        self, topology: Topology, couplers: IntArray, linear: FloatArray, quadratic: FloatArray
    ) -> float:
        """Return the load under any signs that the couplings may get on their way."""
        if self.has_spin_reversal:
            quadratic = np.abs(quadratic)
        return self.measure_load(topology, couplers, linear, quadratic)

    def measure_load(
        self, topology: Topology, couplers: IntArray, linear: FloatArray, quadratic: FloatArray
    ) -> float:
        """Return the load of these Ising biases. The couplers are pairs of linear indices."""
        return max(one.load for one in self.limited_values(topology, couplers, linear, quadratic))

    def limited_values(
        self, topology: Topology, couplers: IntArray, linear: FloatArray, quadratic: FloatArray
    ) -> Iterator[LimitedValues]:
        """Yield each kind of value that has a range."""
        yield LimitedValues("a linear bias", linear, self.linear)
        yield LimitedValues("a coupling", quadratic, self.quadratic)
        ends = couplers.T.ravel()
        by_end = np.tile(quadratic, 2)
        if self.per_qubit:
            sums = np.bincount(ends, by_end).astype(float, copy=False)
            yield LimitedValues("the sum of a qubit's couplings", sums, self.per_qubit)
        if self.per_group and topology.family == "zephyr":
            other_ends = couplers[:, ::-1].T.ravel()
            groups = 2 * ends + _find_coupling_groups(topology, ends, other_ends)
            sums = np.bincount(groups, by_end).astype(float, copy=False)
            yield LimitedValues("the sum of a group's couplings", sums, self.per_group)


def symmetric_part(allowed: Range) -> Range:
    """Return the largest range within this one that is symmetric about zero."""
    low, high = allowed
    end = min(abs(low), abs(high))
    return -end, end


def _find_coupling_groups(topology: Topology, qubits: IntArray, others: IntArray) -> IntArray:
    """Return 0 or 1 for each Zephyr qubit: which of its cells holds its coupler to the other."""
    layout = topology.layout
    is_parallel = layout.orientation[qubits] == layout.orientation[others]
    places = np.where(is_parallel, layout.start[others], layout.across[others])
    return np.where(places > layout.start[qubits], 1, 0)
