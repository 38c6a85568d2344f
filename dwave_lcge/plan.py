"""The stages of the default search and the work that each one gets.

This is apart from the search so that a cached result can be judged without loading compiled code.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from dwave_lcge.hardware.graph import WorkingGraph

LARGEST = 0  # in place of a length: the stage that seeks the largest clique

_STEPS_PER_CHAIN = 22_000  # a step takes about a microsecond on one core
_LARGEST_STAGE_WEIGHT = 3
_MOST_STEPS = 9e7
_FULL_EFFORT_QUBITS = 1200
_REPAIR_STEPS = 2e6


class Stage(NamedTuple):
    longest: int
    steps: float
    fills_gap: bool = False  # between the chip-wide crosses and the largest clique


def stages_for(
    graph: WorkingGraph, method: str, changes: int = 0, *, timed: bool = False
) -> list[Stage]:
    """The plan of a search. A repair gets work in proportion to the changes in the graph."""
    stages = _climb(graph, timed)
    most = min(_MOST_STEPS, changes * _REPAIR_STEPS or math.inf)
    scale = min(1.0, most / total_steps(stages))
    if method == "largest":
        return [Stage(LARGEST, scale * total_steps(stages) / 2)]
    return [stage._replace(steps=stage.steps * scale) for stage in stages]


def _climb(graph: WorkingGraph, timed: bool) -> list[Stage]:
    """Every length up to the chip's width, then the largest clique, then the lengths between."""
    full = graph.topology.full_chain_length
    per_chain = _STEPS_PER_CHAIN * min(1.0, len(graph.qubits) / _FULL_EFFORT_QUBITS)
    top = per_chain * graph.ceiling
    stages = [Stage(longest, top * longest / full) for longest in range(1, full + 1)]
    stages.append(Stage(LARGEST, _LARGEST_STAGE_WEIGHT * top))
    longest = full + 1
    while longest <= 2 * full:
        dense = longest <= 1.35 * full
        stages.append(Stage(longest, top * (0.7 if dense else 0.4), fills_gap=True))
        longest += math.ceil(full / (20 if dense else 7))
    return stages


def total_steps(stages: list[Stage]) -> float:
    return sum(stage.steps for stage in stages)
