"""The working graph as the searches read it: arrays by linear index."""

from __future__ import annotations

import copy
import math
import statistics
from functools import cached_property
from typing import Any

import numpy as np
from scipy.ndimage import uniform_filter
from scipy.sparse import csgraph, csr_array

from dwave_lcge.compiled.basics import Adjacency
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.hardware.runs import Runs
from dwave_lcge.hardware.topology import Topology
from dwave_lcge.search.grid import NOWHERE, Grid, grid_of
from dwave_lcge.support.arrays import BoolArray, IntArray


class Chip:
    """Read-only arrays, shared by all threads."""

    def __init__(self, graph: WorkingGraph) -> None:
        self.graph = graph
        self.qubit_graph = Adjacency.of(graph.topology.num_indices, graph.couplers)
        self.degrees = np.diff(self.qubit_graph.offsets).astype(np.int64)

    @cached_property
    def grid(self) -> Grid:
        return grid_of(self.graph)

    @cached_property
    def runs(self) -> Runs:
        return Runs.of(self.graph)

    @cached_property
    def places(self) -> Any:
        """[qubit] -> the (x, y) of its middle, in cells."""
        layout = self.graph.topology.layout
        across, along = layout.across + 0.5, layout.start + self.graph.topology.span / 2
        return np.where(layout.orientation, (along, across), (across, along)).T

    @cached_property
    def run_graph(self) -> Adjacency:
        return Adjacency.of(len(self.runs), np.concatenate([self.runs.crossings, self.runs.sides]))

    def without(self, taken: BoolArray) -> Chip:
        """The chip with these indices out of use. It is quick to make, and has no runs."""
        other, grid = copy.copy(self), self.grid
        works = np.append(~taken, False)  # the last one stands for NOWHERE
        offsets, neighbours = self.qubit_graph
        kept = works[neighbours] & np.repeat(works[:-1], np.diff(offsets))
        before = np.concatenate([[0], kept.cumsum()]).astype(np.uint32)
        other.qubit_graph = Adjacency(before[offsets], neighbours[kept])
        other.degrees = np.diff(other.qubit_graph.offsets).astype(np.int64)
        ahead, aside, qubit_at = (
            np.where(works[qubits], qubits, NOWHERE)
            for qubits in (grid.ahead, grid.aside, grid.qubit_at)
        )
        other.grid = grid._replace(ahead=ahead, aside=aside, qubit_at=qubit_at)
        return other

    def matrix(self) -> Any:
        """The adjacency matrix, sparse."""
        offsets, neighbours = (part.astype(np.int32) for part in self.qubit_graph)
        return csr_array((np.ones(len(neighbours)), neighbours, offsets), [len(offsets) - 1] * 2)

    def neighbours(self, qubit: int) -> list[int]:
        offsets, neighbours = self.qubit_graph
        found: list[int] = neighbours[offsets[qubit] : offsets[qubit + 1]].tolist()
        return found

    @cached_property
    def largest_component(self) -> IntArray:
        part = csgraph.connected_components(self.matrix(), directed=False)[1][self.graph.qubits]
        qubits: IntArray = self.graph.qubits[part == np.bincount(part).argmax()]
        return qubits

    def window(self, count: float, centre: Any = None) -> IntArray:
        """About this many connected qubits in a square, by default the one with fewest faults."""
        side = math.sqrt(count / len(self.largest_component) * math.prod(self._couplers.shape))
        x, y = self.healthiest(side) if centre is None else centre
        across, down = self.places[self.largest_component].T
        distances = np.maximum(np.abs(across - x), np.abs(down - y))
        count = min(len(distances), math.ceil(count))
        near = np.flatnonzero(distances <= np.partition(distances, count - 1)[count - 1])
        return self.largest_component[near[np.argsort(distances[near], kind="stable")[:count]]]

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
        couplers = np.zeros(self.graph.topology.cells)
        cells = tuple(self.places[self.largest_component].astype(int).T)
        np.add.at(couplers, cells, self.degrees[self.largest_component])
        return couplers

    def main_lines(self, chain: list[int]) -> list[int]:
        """The vertical and the horizontal line that a chain uses most, or else touches."""
        grid, lines = self.grid, []
        for side in range(2):
            qubits = [q for q in chain if grid.orientation[q] == side]
            qubits = qubits or [q for q in self.neighbours(chain[0]) if grid.orientation[q] == side]
            lines.append(statistics.mode(grid.line[qubits].tolist() or [grid.first_line[side]]))
        return lines

    def ceiling(self, longest: int) -> int:
        """A size that no clique with chains of this length can exceed."""
        # A chain spends two coupler ends on each of its own links; the rest can reach others.
        degree = max(2, int(self.degrees.max()))
        return min(self.graph.ceiling, longest * (degree - 2) + 3)


def smallest_chip() -> Chip:
    return Chip(WorkingGraph.ideal(Topology.of("chimera", [1])))
