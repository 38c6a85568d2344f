"""The stages of the default search and the work that each one gets.

This is apart from the search so that a cached result can be judged without loading compiled code.
The *full length* is that of a cross that spans the chip. The *gap* is the lengths from there up to
that of the largest clique.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from dwave_lcge.hardware.graph import WorkingGraph

LARGEST = 0  # in place of a length: the stage that seeks the largest clique

# More steps find larger cliques, and take longer. A step takes about a microsecond on one core.
_STEPS_PER_CHAIN = 24_000  # in a stage of weight 1, for each chain that the bounds allow
_FULL_WORK_QUBITS = 1200  # a chip of this size gets all those steps
_WORK_EXPONENT = 1.8  # a smaller chip gets its share of that size, to this power
_MIN_WORK_QUBITS = 220  # less work loses variables and saves only tenths of a second
_MAX_STEPS = 4.8e7  # for all stages together
_LARGEST_METHOD_SHARE = 0.5  # of all stages' steps, for ``method="largest"``
_MIN_STEPS_FOR_LARGEST = 1.5e6  # with fewer, it falls behind the best crosses on small graphs

# A stage's steps are in proportion to its weight.
_SHORT_WEIGHT = 0.25  # for each length below the full one
_LENGTH_WEIGHT = 0.85  # on top of that, times its share of the full length
_FULL_LENGTH_WEIGHT = 1.5
_LARGEST_WEIGHT = 2.8
_NEAR_GAP_WEIGHT = 0.9
_FAR_GAP_WEIGHT = 0.2
_THINNING_WEIGHT = 0.2  # added for saving qubits, up to the full length
_GAP_THINNING_WEIGHT = 0.1  # the same in the gap

# The gap has a near part and a far part, which end at these multiples of the full length.
_NEAR_GAP_END = 1.35
_FAR_GAP_END = 2
# Their stages are the full length over this apart: more stages, or a quicker search.
_NEAR_GAP_DIVISOR = 20
_FAR_GAP_DIVISOR = 7

_REPAIR_STEPS = 8e5  # for each qubit or coupler that has changed
_MAX_CHANGES_TO_REPAIR = 5  # after more, the stages also try fresh starts

# In estimating a length: a chain meets fewer others by the working share of qubits to this power.
_YIELD_EXPONENT = 3
_MIN_YIELD = 0.9  # a lower share counts as this


class Stage(NamedTuple):
    """The search at one chain length, or for the largest clique."""

    max_length: int  # or LARGEST
    steps: float
    thinning_share: float = 0.0  # of the steps, for saving qubits
    fills_gap: bool = False
    is_repair: bool = False  # it works on the known clique alone, with no fresh starts


def plan_stages(graph: WorkingGraph, method: str, changes: int = 0) -> list[Stage]:
    """Plan a search. A repair gets work in proportion to the changes in the graph."""
    stages = _plan_climb(graph)
    max_steps = min(_MAX_STEPS, changes * _REPAIR_STEPS) if changes else _MAX_STEPS
    scale = min(1.0, max_steps / total_steps(stages))
    if method == "largest":
        steps = scale * total_steps(stages) * _LARGEST_METHOD_SHARE
        return [Stage(LARGEST, max(_MIN_STEPS_FOR_LARGEST, steps))]
    is_repair = 0 < changes <= _MAX_CHANGES_TO_REPAIR
    return [stage._replace(steps=stage.steps * scale, is_repair=is_repair) for stage in stages]


def _plan_climb(graph: WorkingGraph) -> list[Stage]:
    """Plan every length up to the full one, then the largest clique, and then the gap."""
    full_length = graph.topology.full_chain_length
    qubits = min(max(len(graph.qubits), _MIN_WORK_QUBITS), _FULL_WORK_QUBITS)
    steps_per_chain = _STEPS_PER_CHAIN * (qubits / _FULL_WORK_QUBITS) ** _WORK_EXPONENT
    steps_per_weight = steps_per_chain * graph.clique_bound

    def make_stage(max_length: int, weight: float, thinning_weight: float) -> Stage:
        total = weight + thinning_weight
        fills_gap = max_length > full_length
        return Stage(max_length, steps_per_weight * total, thinning_weight / total, fills_gap)

    stages = [
        make_stage(length, _SHORT_WEIGHT + _LENGTH_WEIGHT * length / full_length, _THINNING_WEIGHT)
        for length in range(1, full_length)
    ]
    stages.append(make_stage(full_length, _FULL_LENGTH_WEIGHT, _THINNING_WEIGHT))
    stages.append(make_stage(LARGEST, _LARGEST_WEIGHT, thinning_weight=0))
    length = full_length + 1
    while length <= _FAR_GAP_END * full_length:
        is_near = length <= _NEAR_GAP_END * full_length
        weight = _NEAR_GAP_WEIGHT if is_near else _FAR_GAP_WEIGHT
        stages.append(make_stage(length, weight, _GAP_THINNING_WEIGHT))
        length += math.ceil(full_length / (_NEAR_GAP_DIVISOR if is_near else _FAR_GAP_DIVISOR))
    return stages


def total_steps(stages: list[Stage]) -> float:
    return sum(stage.steps for stage in stages)


def estimate_longest_chain(graph: WorkingGraph, size: int) -> int:
    """Estimate the longest chain of the template's clique of this size, and seldom too high."""
    topology = graph.topology
    working_share = max(_MIN_YIELD, len(graph.qubits) / len(topology.fabric()))
    met_per_qubit = topology.lanes * topology.span * working_share**_YIELD_EXPONENT
    return math.ceil(size / met_per_qubit) + 1
