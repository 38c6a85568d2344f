"""The ranges of biases that a QPU accepts, and the scale at which a model fills them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from dwave_lcge.hardware.topology import Topology
from dwave_lcge.sampling.parameters import read_schedule
from dwave_lcge.support.arrays import IntArray

Range = tuple[float, float]


class Ranges(NamedTuple):
    """The defaults are those that ``DWaveCliqueSampler`` assumes for a software solver."""

    linear: Range = (-2, 2)
    quadratic: Range = (-1, 1)
    per_qubit: Range | None = None  # for the sum of a qubit's couplings
    per_group: Range | None = None  # for that sum over each half of a Zephyr qubit
    gauged: bool = False  # spin reversal transforms will flip the signs of some biases
    most_scale: float = math.inf  # 1 if the QPU won't scale the model up to fill the ranges
    gain: float = 1.0  # the greatest of an ``h_gain_schedule``, which comes after any scaling

    @classmethod
    def of(cls, properties: Mapping[str, Any]) -> Ranges:
        found = {
            "linear": properties.get("h_range"),
            "quadratic": properties.get("extended_j_range") or properties.get("j_range"),
            "per_qubit": properties.get("per_qubit_coupling_range"),
            "per_group": properties.get("per_group_coupling_range"),
        }
        given: dict[str, Any] = {
            name: tuple(pair) for name, pair in found.items() if pair is not None
        }
        return cls(**given)

    @property
    def fixed(self) -> bool:
        return self.most_scale < math.inf

    def scale(self, load: float) -> float:
        """Return the factor that biases with this load get on their way to the chip."""
        return min(self.most_scale, 1 / load if load else 1.0)

    def under_spin_reversal(self) -> Ranges:
        """Return the symmetric part of each range, which is all that is safe for either sign."""
        ends = {
            name: min(map(abs, pair))
            for name, pair in self._asdict().items()
            if isinstance(pair, tuple)
        }
        symmetric: dict[str, Any] = {name: (-end, end) for name, end in ends.items()}
        return self._replace(**symmetric, gauged=True)

    def under_gain(self, schedule: Any) -> Ranges:
        """At a fixed scale, the fields must stay in range at every point of the schedule."""
        if (points := read_schedule(schedule)) is None:
            raise ValueError(f"h_gain_schedule must list (time, gain) pairs, not {schedule!r:.60}")
        gain = float(np.abs(points[:, 1]).max())
        end = min(map(abs, self.linear)) / max(1, gain)  # the fields themselves must fit too
        return self._replace(linear=(-end, end) if self.fixed else self.linear, gain=gain)

    def worst_load(
        self, topology: Topology, couplers: IntArray, linear: Any, quadratic: Any
    ) -> float:
        """Return the load under any signs that the couplings may get on their way."""
        return self.load(
            topology, couplers, linear, np.abs(quadratic) if self.gauged else quadratic
        )

    def load(self, topology: Topology, couplers: IntArray, linear: Any, quadratic: Any) -> float:
        """Return the factor by which Ising biases exceed the ranges: above 1 they don't fit."""
        limited = self.limited_values(topology, couplers, linear, quadratic)
        return max(_load(values, allowed) for _, values, allowed in limited)

    def limited_values(
        self, topology: Topology, couplers: IntArray, linear: Any, quadratic: Any
    ) -> Iterator[tuple[str, Any, Range]]:
        """Yield each kind of value that has a range: its name, the values, and the range."""
        yield "a linear bias", linear, self.linear
        yield "a coupling", quadratic, self.quadratic
        ends, both = couplers.T.ravel(), np.tile(quadratic, 2)
        if self.per_qubit:
            yield "the sum of a qubit's couplings", np.bincount(ends, both), self.per_qubit
        if self.per_group and topology.family == "zephyr":
            groups = 2 * ends + _half_of(topology, ends, couplers[:, ::-1].T.ravel())
            yield "the sum of a group's couplings", np.bincount(groups, both), self.per_group


def _load(values: Any, allowed: Range) -> float:
    extremes = values.min(initial=0), values.max(initial=0)
    return max(
        float(value / end) if end else 0.0 for value, end in zip(extremes, allowed, strict=True)
    )


def _half_of(topology: Topology, qubits: IntArray, others: IntArray) -> IntArray:
    """Which of a qubit's two cells holds its coupler to the other."""
    layout = topology.layout
    parallel = layout.orientation[qubits] == layout.orientation[others]
    places = np.where(parallel, layout.start[others], layout.across[others])
    halves: IntArray = (places > layout.start[qubits]).astype(np.int64)
    return halves
