"""The working graph as the searches read it: arrays by linear index."""

from __future__ import annotations

import copy
import math
import statistics
from functools import cached_property

import numpy as np
from scipy.ndimage import uniform_filter
from scipy.sparse import csgraph, csr_array

from dwave_lcge.compiled.basics import Adjacency
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.hardware.runs import Runs
from dwave_lcge.hardware.topology import HORIZONTAL, VERTICAL, Topology
from dwave_lcge.search.grid import NOWHERE, Grid
from dwave_lcge.support.arrays import BoolArray, FloatArray, IntArray

# The share of its couplers that a window in a corner is marked down by. Of nearly equal windows the
# middle one should win, since it leaves room on all sides.
_CORNER_PENALTY = 0.02


class Chip:
    """A working graph with read-only arrays of its couplers and geometry, shared by all threads."""

    def __init__(self, graph: WorkingGraph) -> None:
        self.graph = graph
        self.qubit_graph = Adjacency.from_edges(graph.topology.num_indices, graph.couplers)
        self.degrees = np.diff(self.qubit_graph.offsets).astype(np.int64)

    @cached_property
    def grid(self) -> Grid:
        return Grid.from_graph(self.graph)

    @cached_property
    def runs(self) -> Runs:
        return Runs.from_graph(self.graph)

    @cached_property
    def positions(self) -> FloatArray:
        """[qubit] -> the (x, y) of its middle, in cells."""
        layout = self.graph.topology.layout
        across = layout.across + 0.5
        along = layout.start + self.graph.topology.span / 2
        return np.where(layout.orientation, (along, across), (across, along)).T

    @cached_property
    def run_graph(self) -> Adjacency:
        """The runs as a graph, in which two are neighbours if a coupler joins them."""
        return Adjacency.from_edges(
            len(self.runs), np.concatenate([self.runs.crossings, self.runs.sides])
        )

    def without(self, taken: BoolArray) -> Chip:
        """Return a copy in which the ``taken`` qubits are out of use.

        To be quick it changes only ``qubit_graph``, ``degrees`` and ``grid``, so it has no runs.
        """
        other, grid = copy.copy(self), self.grid
        works = np.append(~taken, False)  # the last one stands for NOWHERE
        offsets, neighbours = self.qubit_graph
        is_kept = works[neighbours] & np.repeat(works[:-1], np.diff(offsets))
        kept_before = np.concatenate([[0], is_kept.cumsum()]).astype(np.uint32)
        other.qubit_graph = Adjacency(kept_before[offsets], neighbours[is_kept])
        other.degrees = np.diff(other.qubit_graph.offsets).astype(np.int64)

        def drop_taken(qubits: IntArray) -> IntArray:
            return np.where(works[qubits], qubits, NOWHERE)

        other.grid = grid._replace(
            ahead=drop_taken(grid.ahead),
            aside=drop_taken(grid.aside),
            qubit_at=drop_taken(grid.qubit_at),
        )
        return other

    def adjacency_matrix(self) -> csr_array:
        offsets, neighbours = (array.astype(np.int32) for array in self.qubit_graph)
        size = len(offsets) - 1
        return csr_array((np.ones(len(neighbours)), neighbours, offsets), shape=(size, size))

    def neighbours(self, qubit: int) -> list[int]:
        offsets, neighbours = self.qubit_graph
        found: list[int] = neighbours[offsets[qubit] : offsets[qubit + 1]].tolist()
        return found

    @cached_property
    def largest_component(self) -> IntArray:
        """The qubits of the working graph's largest connected component."""
        _, labels = csgraph.connected_components(self.adjacency_matrix(), directed=False)
        component = labels[self.graph.qubits]
        qubits: IntArray = self.graph.qubits[component == np.bincount(component).argmax()]
        return qubits

    def choose_window(self, count: float, centre: FloatArray | None = None) -> IntArray:
        """Return about this many qubits of the largest component that fill a square.

        Args:
            centre: Of the square, in cells. The default is where it has the most couplers.
        """
        qubits = self.largest_component
        if centre is None:
            cells = math.prod(self._couplers_by_cell.shape)
            centre = self.find_healthiest_centre(math.sqrt(count / len(qubits) * cells))
        centre_x, centre_y = centre
        x, y = self.positions[qubits].T
        distances = np.maximum(np.abs(x - centre_x), np.abs(y - centre_y))
        count = min(len(distances), math.ceil(count))
        # Sorting only those within the count's distance is quicker than sorting all.
        near = np.flatnonzero(distances <= np.partition(distances, count - 1)[count - 1])
        return qubits[near[np.argsort(distances[near], kind="stable")[:count]]]

    def find_healthiest_centre(self, side: float | FloatArray) -> FloatArray:
        """Return the centre of the square with the most working couplers. Both are in cells.

        ``side`` may also be the width and the height of a rectangle.
        """
        cells = self._couplers_by_cell.shape
        size = np.ceil(np.minimum(cells, side)).astype(int)
        mean_couplers = uniform_filter(self._couplers_by_cell, size, mode="constant")
        off_centre = np.abs(np.indices(cells).T / cells - 0.5).sum(axis=2).T  # 1 in a corner
        scores = mean_couplers * (1 - _CORNER_PENALTY * off_centre)
        best_cell = np.unravel_index(scores.argmax(), cells)
        # A side of odd length has its centre in the middle of a cell.
        centre: FloatArray = np.array(best_cell) + size % 2 / 2
        return centre

    @cached_property
    def _couplers_by_cell(self) -> FloatArray:
        """[x, y] -> the couplers of the qubits whose middle lies in that cell."""
        couplers = np.zeros(self.graph.topology.cells)
        cells = tuple(self.positions[self.largest_component].astype(int).T)
        np.add.at(couplers, cells, self.degrees[self.largest_component])
        return couplers

    def main_lines(self, chain: list[int]) -> list[int]:
        """Return the vertical and the horizontal line that a chain uses most, or else touches."""
        grid, lines = self.grid, []
        for orientation in (VERTICAL, HORIZONTAL):
            qubits = [qubit for qubit in chain if grid.orientation[qubit] == orientation]
            if not qubits:
                touched = self.neighbours(chain[0])
                qubits = [qubit for qubit in touched if grid.orientation[qubit] == orientation]
            candidates = grid.line[qubits].tolist() or [grid.first_line[orientation]]
            lines.append(statistics.mode(candidates))
        return lines

    def clique_bound(self, max_length: int) -> int:
        """Return a size that no clique with chains of this length can exceed."""
        # A chain spends two coupler ends on each of its own links; the rest can reach others.
        degree = max(2, int(self.degrees.max()))
        return min(self.graph.clique_bound, max_length * (degree - 2) + 3)


def smallest_chip() -> Chip:
    """Return one Chimera cell, on which the kernels are warmed up."""
    return Chip(WorkingGraph.ideal(Topology.from_shape("chimera", [1])))
