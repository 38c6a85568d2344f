"""The chip as the router reads it, with distances that come from the qubits' coordinates."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np
from scipy.ndimage import uniform_filter
from scipy.sparse import csgraph

from dwave_lcge.compiled.basics import Adjacency
from dwave_lcge.hardware.topology import IntArray, Topology
from dwave_lcge.search.chip import Terrain
from dwave_lcge.search.routing.kernels.wires import RoutingGraph


class Chip:
    """The working qubits in numbers of their own. Read-only, and shared by all threads."""

    def __init__(self, terrain: Terrain) -> None:
        graph = terrain.graph
        self.terrain, layout, qubits = terrain, graph.topology.layout, graph.qubits
        x, y = terrain.places[qubits].T
        strip = x // (2 * graph.topology.span)
        self.qubits = qubits[np.lexsort((x, y, layout.orientation[qubits], strip))]  # by number
        self.number = np.full(graph.topology.num_indices, -1)
        self.number[self.qubits] = np.arange(len(qubits))
        self.places = terrain.places[self.qubits]
        offsets, neighbours = Adjacency.of(len(qubits), self.number[graph.couplers])
        keys = _distance_keys(graph.topology, self.qubits)
        self.routing_graph = RoutingGraph(offsets.astype(np.int32), neighbours, *keys)
        self.degrees = np.diff(self.routing_graph.offsets)
        part = csgraph.connected_components(terrain.matrix(), directed=False)[1][self.qubits]
        self.mainland = np.flatnonzero(part == np.bincount(part).argmax())  # the largest piece
        self._x, self._y = self.places[self.mainland].T.copy()

    def window(self, count: float, centre: Any = None) -> IntArray:
        """About this many connected qubits in a square, by default the one with fewest faults."""
        side = math.sqrt(count / len(self.mainland) * math.prod(self._couplers.shape))
        x, y = self.healthiest(side) if centre is None else centre
        distances = np.maximum(np.abs(self._x - x), np.abs(self._y - y))
        count = min(len(distances), math.ceil(count))
        near = np.flatnonzero(distances <= np.partition(distances, count - 1)[count - 1])
        return self.mainland[near[np.argsort(distances[near], kind="stable")[:count]]]

    def neighbours(self, qubit: int) -> list[int]:
        offsets, neighbours = self.routing_graph[:2]
        found: list[int] = neighbours[offsets[qubit] : offsets[qubit + 1]].tolist()
        return found

    def healthiest(self, side: Any) -> Any:
        """The centre of the square with the most working couplers, in cells."""
        cells = self._couplers.shape
        window = np.ceil(np.minimum(cells, side)).astype(int)
        health = uniform_filter(self._couplers, window, mode="constant")
        # Of nearly equal windows, the middle one leaves room on all sides.
        offsets = np.abs(np.indices(cells).T / cells - 0.5).sum(axis=2).T
        best = np.unravel_index((health * (1 - 0.02 * offsets)).argmax(), cells)
        return np.array(best) + window % 2 / 2

    @cached_property
    def _couplers(self) -> Any:
        """[x, y] -> the couplers of the qubits whose middle lies in that cell."""
        couplers = np.zeros(self.terrain.graph.topology.cells)
        cells = tuple(self.places[self.mainland].astype(int).T)
        np.add.at(couplers, cells, self.degrees[self.mainland])
        return couplers


def _distance_keys(topology: Topology, qubits: IntArray) -> tuple[Any, Any, Any]:
    """The last three arrays of a ``RoutingGraph``.

    On an ideal chip a shortest path runs straight along each axis, so its length is a sum of two
    terms. Each depends only on the qubits' offset along that axis and on which of them lie across
    it. A coordinate counts cells, and below that lanes, spaced so that only twins differ by 1.
    """
    layout, span = topology.layout, topology.span
    lanes = layout.line[qubits] % topology.lanes
    per_cell = 4 * topology.lanes
    across = layout.across[qubits] * per_cell + lanes + lanes // 2
    is_across = layout.orientation[qubits, None] == np.arange(2)
    coordinate = np.where(is_across, across[:, None], layout.start[qubits, None] * per_cell)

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
