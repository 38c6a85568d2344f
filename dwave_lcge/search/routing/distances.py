"""Distances on the chip, worked out from the qubits' coordinates, to guide the router's paths."""

from __future__ import annotations

import functools

import numpy as np

from dwave_lcge.hardware.topology import Topology
from dwave_lcge.search.chip import Chip
from dwave_lcge.search.routing.kernels.state import RoutingGraph
from dwave_lcge.support.arrays import IntArray


def routing_graph(chip: Chip) -> RoutingGraph:
    """Return the chip's couplers and its table of distances, as the kernels read them."""
    offsets, neighbours = chip.qubit_graph
    origin, goal, hops = _tabulate_distances(chip.graph.topology)
    return RoutingGraph(offsets.view(np.int32), neighbours, origin, goal, hops)


@functools.lru_cache(maxsize=4)
def _tabulate_distances(topology: Topology) -> tuple[IntArray, IntArray, IntArray]:
    """Return the arrays ``origin``, ``goal`` and ``hops`` of a ``RoutingGraph``.

    On an ideal chip a shortest path runs straight along each axis, so its length is a sum of two
    terms. Each depends only on the qubits' offset along that axis and on which of them lie across
    it. A coordinate counts cells, and below that lanes, spaced so that only twins differ by 1.
    """
    layout, span = topology.layout, topology.span
    lanes = layout.line % topology.lanes
    per_cell = 4 * topology.lanes
    across = layout.across * per_cell + lanes + lanes // 2
    is_across = layout.orientation[:, None] == np.arange(2)  # [qubit, axis]
    coordinate = np.where(is_across, across[:, None], layout.start[:, None] * per_cell)

    max_offset = per_cell * (max(topology.cells) + 1)
    offsets = np.arange(-max_offset, max_offset + 1)
    cells = (offsets + per_cell // 2) // per_cell

    def qubits_to_cover(gap: IntArray) -> IntArray:
        qubits: IntArray = -(-np.maximum(0, gap) // span)  # rounded up
        return qubits

    both_along = qubits_to_cover(np.abs(cells) - span + 1)
    goal_across = qubits_to_cover(np.maximum(cells, -cells - span + 1))
    origin_across = qubits_to_cover(np.maximum(-cells, cells - span + 1))
    both_across = qubits_to_cover(np.abs(cells) + 1)
    # On one line, the other axis counts the goal too. Twin lines need no qubit between them.
    both_across[max_offset] = -1
    both_across[[max_offset - 1, max_offset + 1]] = 0 if topology.has_twins else 1

    # The four tables lie end to end, and the keys are shifted so that their difference picks one.
    hops = np.concatenate([both_along, goal_across, origin_across, both_across])
    origin = coordinate + np.where(is_across, 2 * len(offsets), 0) + max_offset
    goal = coordinate - np.where(is_across, len(offsets), 0)
    return origin.astype(np.int32), goal.astype(np.int32), hops.astype(np.int16)
