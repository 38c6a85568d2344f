"""The stages of the default search and the work that each one gets.

This is apart from the search so that a cached result can be judged without loading compiled code.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from dwave_lcge.hardware.graph import WorkingGraph

LARGEST = 0  # in place of a length: the stage that seeks the largest clique

_STEPS_PER_CHAIN = 24_000  # a step takes about a microsecond on one core
_FULL_WIDTH_WEIGHT, _LARGEST_WEIGHT = 1.5, 2.8
_THINNING_WEIGHT = 0.2
_MOST_STEPS = 4.8e7
_LEAST_STEPS_FOR_LARGEST = 1.5e6  # with fewer, it falls behind the best crosses on small graphs
_FULL_EFFORT_QUBITS = 1200
_LEAST_EFFORT_QUBITS = 220  # less work loses variables and saves only tenths of a second
_REPAIR_STEPS = 8e5  # for each changed part
_FEW_CHANGES = 5


class Stage(NamedTuple):
    longest: int
    steps: float
    thinning: float = 0.0  # the share of the steps that saves qubits
    fills_gap: bool = False  # between the chip-wide crosses and the largest clique
    repairs: bool = False  # works on the known clique alone, with no fresh starts


def stages_for(graph: WorkingGraph, method: str, changes: int = 0) -> list[Stage]:
    """The plan of a search. A repair gets work in proportion to the changes in the graph."""
    stages = _climb(graph)
    most = min(_MOST_STEPS, changes * _REPAIR_STEPS or math.inf)
    scale = min(1.0, most / total_steps(stages))
    if method == "largest":
        return [Stage(LARGEST, max(_LEAST_STEPS_FOR_LARGEST, scale * total_steps(stages) / 2))]
    repairs = 0 < changes <= _FEW_CHANGES
    return [stage._replace(steps=stage.steps * scale, repairs=repairs) for stage in stages]


def _climb(graph: WorkingGraph) -> list[Stage]:
    """Every length up to the chip's width, then the largest clique, then the lengths between."""
    full = graph.topology.full_chain_length
    qubits = min(max(len(graph.qubits), _LEAST_EFFORT_QUBITS), _FULL_EFFORT_QUBITS)
    per_chain = _STEPS_PER_CHAIN * (qubits / _FULL_EFFORT_QUBITS) ** 1.8
    top = per_chain * graph.ceiling

    def stage(longest: int, weight: float, thinning: float = _THINNING_WEIGHT) -> Stage:
        whole = weight + thinning
        return Stage(longest, top * whole, thinning / whole, fills_gap=longest > full)

    stages = [stage(longest, 0.25 + 0.85 * longest / full) for longest in range(1, full)]
    stages += [stage(full, _FULL_WIDTH_WEIGHT), stage(LARGEST, _LARGEST_WEIGHT, 0)]
    longest = full + 1
    while longest <= 2 * full:
        dense = longest <= 1.35 * full
        stages.append(stage(longest, 0.9 if dense else 0.2, _THINNING_WEIGHT / 2))
        longest += math.ceil(full / (20 if dense else 7))
    return stages


def total_steps(stages: list[Stage]) -> float:
    return sum(stage.steps for stage in stages)


def expected_length(graph: WorkingGraph, size: int) -> int:
    """About the longest chain of the template's clique of this size, and seldom more."""
    topology = graph.topology
    working = len(graph.qubits) / len(topology.fabric())
    met_per_qubit = topology.lanes * topology.span * max(0.9, working) ** 3
    return math.ceil(size / met_per_qubit) + 1
