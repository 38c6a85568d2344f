"""The working graph in the forms that the kernels read."""

from __future__ import annotations

import copy
import statistics
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from dwave_lcge.compiled.basics import Adjacency
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.hardware.runs import Runs
from dwave_lcge.hardware.topology import BoolArray, IntArray, Topology
from dwave_lcge.search.annealing.kernels.arms import Grid
from dwave_lcge.search.annealing.kernels.board import NOWHERE


class Terrain:
    """Read-only arrays, shared by all threads."""

    def __init__(self, graph: WorkingGraph) -> None:
        self.graph = graph
        self.qubit_graph = Adjacency.of(graph.topology.num_indices, graph.couplers)
        self.grid = _grid(graph)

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

    def without(self, taken: BoolArray) -> Terrain:
        """The terrain with these indices out of use. It is quick to make, and has no runs."""
        other, grid = copy.copy(self), self.grid
        works = np.append(~taken, False)  # the last one stands for NOWHERE
        offsets, neighbours = self.qubit_graph
        kept = works[neighbours] & np.repeat(works[:-1], np.diff(offsets))
        before = np.concatenate([[0], kept.cumsum()]).astype(np.uint32)
        other.qubit_graph = Adjacency(before[offsets], neighbours[kept])
        ahead, aside, qubit_at = (
            np.where(works[qubits], qubits, NOWHERE)
            for qubits in (grid.ahead, grid.aside, grid.qubit_at)
        )
        other.grid = grid._replace(ahead=ahead, aside=aside, qubit_at=qubit_at)
        return other

    @property
    def degrees(self) -> IntArray:
        """By linear index."""
        degrees: IntArray = np.diff(self.qubit_graph.offsets).astype(np.int64)
        return degrees

    def matrix(self) -> Any:
        """The adjacency matrix, sparse."""
        offsets, neighbours = (part.astype(np.int32) for part in self.qubit_graph)
        return csr_array((np.ones(len(neighbours)), neighbours, offsets), [len(offsets) - 1] * 2)

    def neighbours(self, qubit: int) -> list[int]:
        offsets, neighbours = self.qubit_graph
        found: list[int] = neighbours[offsets[qubit] : offsets[qubit + 1]].tolist()
        return found

    def main_lines(self, chain: list[int]) -> list[int]:
        """The vertical and the horizontal line that a chain uses most, or else touches."""
        grid, lines = self.grid, []
        for side in range(2):
            qubits = [q for q in chain if grid.orientation[q] == side]
            qubits = qubits or [q for q in self.neighbours(chain[0]) if grid.orientation[q] == side]
            lines.append(statistics.mode(grid.line[qubits].tolist() or [grid.first_line[side]]))
        return lines

    def triangles_to_try(self, steps: float) -> int:
        """As many as cost a small part of these steps: each avoids broken couplers differently."""
        topology = self.graph.topology
        cost = 1000 + topology.span * max(topology.cells) ** 3 // 64
        return int(np.clip(steps // (8 * cost), 1, 32))

    def ceiling(self, longest: int) -> int:
        """A size that no clique with chains of this length can exceed."""
        # A chain spends two coupler ends on each of its own links; the rest can reach others.
        degree = max(2, int(self.degrees.max()))
        return min(self.graph.ceiling, longest * (degree - 2) + 3)


def smallest_chip() -> Terrain:
    return Terrain(WorkingGraph.ideal(Topology.of("chimera", [1])))


def _grid(graph: WorkingGraph) -> Grid:
    topology, layout = graph.topology, graph.topology.layout
    pairs = graph.couplers[np.equal(*layout.orientation[graph.couplers].T)]
    source, target = np.concatenate([pairs, pairs[:, ::-1]]).T
    advance = layout.start[target] - layout.start[source]
    straight = layout.line[source] == layout.line[target]
    ahead, aside = np.full((2, topology.num_indices, 2), NOWHERE, dtype=np.int32)
    for direction, onward in enumerate([advance <= 0, advance >= 0]):
        ahead[source[onward & straight], direction] = target[onward & straight]
        aside[source[onward & ~straight], direction] = target[onward & ~straight]

    # Index -1 is the spare cell, which is empty.
    beyond = np.column_stack([layout.start - 1, layout.start + topology.span])
    at_border = layout.qubit_at[layout.line[:, None], beyond] < 0
    if topology.has_twins:
        at_border &= layout.qubit_at[layout.line[:, None] ^ 1, beyond] < 0
    works = np.isin(layout.qubit_at, graph.qubits)
    cells = np.concatenate([np.arange(count) for count in topology.cells])
    return Grid(
        orientation=layout.orientation.astype(np.uint8),
        line=layout.line.astype(np.int32),
        ahead=ahead,
        aside=aside,
        at_border=at_border,
        qubit_at=np.where(works, layout.qubit_at, NOWHERE).astype(np.int32),
        cell_of=np.repeat(cells, topology.lanes).astype(np.int32),
        first_line=np.cumsum([0, *topology.cells], dtype=np.int64) * topology.lanes,
        nearby=max(topology.lanes * topology.span, 2 * topology.lanes),
    )
