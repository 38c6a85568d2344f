"""Distances on the chip, worked out from the qubits' coordinates, to guide the router's paths."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np

from dwave_lcge.hardware.topology import Topology
from dwave_lcge.search.chip import Chip
from dwave_lcge.search.routing.kernels.wires import RoutingGraph


def routing_graph(chip: Chip) -> RoutingGraph:
    offsets, neighbours = chip.qubit_graph
    return RoutingGraph(offsets.view(np.int32), neighbours, *_distance_keys(chip.graph.topology))


@functools.lru_cache(maxsize=4)
def _distance_keys(topology: Topology) -> tuple[Any, Any, Any]:
    """The last three arrays of a ``RoutingGraph``.

    On an ideal chip a shortest path runs straight along each axis, so its length is a sum of two
    terms. Each depends only on the qubits' offset along that axis and on which of them lie across
    it. A coordinate counts cells, and below that lanes, spaced so that only twins differ by 1.
    """
    layout, span = topology.layout, topology.span
    lanes = layout.line % topology.lanes
    per_cell = 4 * topology.lanes
    across = layout.across * per_cell + lanes + lanes // 2
    is_across = layout.orientation[:, None] == np.arange(2)
    coordinate = np.where(is_across, across[:, None], layout.start[:, None] * per_cell)

    most = per_cell * (max(topology.cells) + 1)
    offset = np.arange(-most, most + 1)
    cells = (offset + per_cell // 2) // per_cell

    def to_cover(gap: Any) -> Any:
        return -(-np.maximum(0, gap) // span)

    both_across = to_cover(np.abs(cells) + 1)
    both_across[most - 1 : most + 2] = [not topology.has_twins, -1, not topology.has_twins]
    tables = [
        to_cover(np.abs(cells) - span + 1),  # both run along this axis
        to_cover(np.maximum(cells, -cells - span + 1)),  # the goal lies across it
        to_cover(np.maximum(-cells, cells - span + 1)),  # the origin does
        both_across,
    ]
    origin = coordinate + 2 * len(offset) * is_across + most
    goal = coordinate - len(offset) * is_across
    return origin.astype(np.int32), goal.astype(np.int32), np.concatenate(tables).astype(np.int16)
