"""The variables of models (E) and (H), and which of them can be set together.

A crossroad is a coupler between a vertical and a horizontal run, and its cross is those two runs.
Two crosses meet if a run of one crosses a run of the other on a working coupler. Model (E) asks
for the most crosses that meet pairwise and share no line; (H) is (E) on fewer crossroads.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.hardware.runs import Runs
from dwave_lcge.hardware.topology import HORIZONTAL, VERTICAL
from dwave_lcge.support.arrays import BoolArray, IntArray


class Solution(NamedTuple):
    chosen: list[int]  # crossroads
    bound: int  # no solution of the model is larger


class Crossroads:
    """The available crossroads, numbered by row and then by column.

    Rows and columns are the paper's inner ones: the horizontal and the vertical lines.
    """

    def __init__(self, graph: WorkingGraph, runs: Runs, max_rectangle_ratio: float = 1.0) -> None:
        topology = graph.topology
        columns, rows = (cells * topology.lanes for cells in topology.cells)
        vertical, horizontal = runs.crossings.T
        self.crosses = np.zeros((len(runs), len(runs)), dtype=bool)
        self.crosses[vertical, horizontal] = self.crosses[horizontal, vertical] = True

        row, column = runs.line[horizontal] - columns, runs.line[vertical]
        order = np.lexsort((column, row))
        if max_rectangle_ratio < 1:
            order = order[~_dropped(graph, max_rectangle_ratio)[row[order], column[order]]]
        self.vertical, self.horizontal = vertical[order], horizontal[order]  # runs
        self.row, self.column = row[order], column[order]
        self.at = np.full((rows, columns), -1)
        self.at[self.row, self.column] = np.arange(len(order))
        self._columns, self._line_of_run = columns, runs.line

    def __len__(self) -> int:
        return len(self.row)

    def run_pairs(self, chosen: Iterable[int]) -> list[list[int]]:
        return [[int(self.vertical[index]), int(self.horizontal[index])] for index in chosen]

    def find(self, run_pairs: Iterable[Any]) -> list[int]:
        """The crossroads of those pairs of crossing runs that the model has."""
        lines = (sorted(self._line_of_run[pair]) for pair in run_pairs)
        found = (int(self.at[row - self._columns, column]) for column, row in lines)
        return [index for index in found if index >= 0]

    def conflicts(
        self, first: Sequence[int] | IntArray, second: Sequence[int] | IntArray
    ) -> BoolArray:
        """[crossroad of the first list, of the second] -> whether they exclude each other."""
        left = np.asarray(first, dtype=np.int64)[:, None]
        right = np.asarray(second, dtype=np.int64)[None, :]
        meet = self.crosses[self.vertical[left], self.horizontal[right]]
        meet |= self.crosses[self.horizontal[left], self.vertical[right]]
        share = (self.row[left] == self.row[right]) | (self.column[left] == self.column[right])
        result: BoolArray = (share | ~meet) & (left != right)
        return result

    def matching(self, allowed: BoolArray) -> list[int]:
        """The most allowed crossroads that share no row or column."""
        columns = self.column[allowed].astype(np.int32)
        offsets = np.searchsorted(self.row[allowed], np.arange(len(self.at) + 1)).astype(np.int32)
        matrix = csr_array((np.ones(len(columns), dtype=bool), columns, offsets), self.at.shape)
        partner = maximum_bipartite_matching(matrix, perm_type="column")
        rows = np.flatnonzero(partner >= 0)
        chosen: list[int] = self.at[rows, partner[rows]].tolist()
        return chosen

    @cached_property
    def matching_bound(self) -> int:
        return len(self.matching(np.ones(len(self), dtype=bool)))

    def repaired(self, chosen: Sequence[int]) -> list[int]:
        """A solution made from any choice: drop the worst offenders, then add what still fits."""
        clashes = self.conflicts(chosen, chosen)
        counts, kept = clashes.sum(axis=1), np.ones(len(chosen), dtype=bool)
        while (counts * kept).any():
            worst = (counts * kept).argmax()
            kept[worst] = False
            counts -= clashes[worst]
        solution = [index for index, keep in zip(chosen, kept, strict=True) if keep]
        candidates, placed = self._longest_first, 0
        while placed < len(solution) or len(candidates):
            if placed == len(solution):
                solution.append(int(candidates[0]))
            index = solution[placed]
            candidates = candidates[~self.conflicts([index], candidates)[0] & (candidates != index)]
            placed += 1
        return solution

    @cached_property
    def _longest_first(self) -> IntArray:
        reach = self.crosses.sum(axis=1)
        return np.argsort(-reach[self.vertical] * reach[self.horizontal], kind="stable")


def _dropped(graph: WorkingGraph, ratio: float) -> BoolArray:
    """[row, column] -> whether (H) drops the crossroad. For Chimera.

    A broken qubit in a row and one in a column cut a rectangle of cells off from their common
    crossroad. It is dropped if that rectangle is at least ``ratio`` of all the unit cells.
    """
    topology, layout, broken = graph.topology, graph.topology.layout, graph.broken_qubits
    columns, rows = topology.cells

    def widest_cut(side: int, lines: int, cells: int) -> IntArray:
        """[line, cell] -> the most cells that one broken qubit cuts off from the cell."""
        qubits = broken[layout.orientation[broken] == side]
        at, seen_from = layout.start[qubits, None], np.arange(cells)
        cut_off = np.select([at < seen_from, at > seen_from], [at + 1, cells - at])
        widest = np.zeros((lines * topology.lanes, cells), dtype=np.int64)
        np.maximum.at(widest, layout.line[qubits] - side * columns * topology.lanes, cut_off)
        return np.repeat(widest, topology.lanes, axis=1)

    area = widest_cut(HORIZONTAL, rows, columns) * widest_cut(VERTICAL, columns, rows).T
    dropped: BoolArray = (area > 0) & (area / (rows * columns) >= ratio)
    return dropped
