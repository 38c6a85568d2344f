"""The variables of models (E) and (H), and which of them can be set together.

A crossroad is a coupler between a vertical and a horizontal run, and its cross is those two runs.
Two crosses meet if a run of one crosses a run of the other on a working coupler. Model (E) asks
for the most crosses that meet pairwise and share no line; (H) is (E) on fewer crossroads.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.hardware.runs import Runs
from dwave_lcge.hardware.topology import HORIZONTAL, VERTICAL
from dwave_lcge.support.arrays import BoolArray, IntArray


class Solution(NamedTuple):
    """The best solution that a solver found, and what it proved."""

    chosen: list[int]  # crossroads
    bound: int  # no solution of the model is larger


class Crossroads:
    """The available crossroads, numbered by row and then by column.

    Rows and columns are the paper's inner ones: the horizontal and the vertical lines.

    Args:
        max_rectangle_ratio: The m of model (H). With 1 no crossroad is dropped, which is (E).

    Attributes:
        vertical: Each crossroad's vertical run.
        horizontal: Each crossroad's horizontal run.
        row: Each crossroad's row.
        column: Each crossroad's column.
        index_at: [row, column] -> the crossroad there, or -1.
        runs_cross: [run, run] -> whether they cross on a working coupler.
    """

    def __init__(self, graph: WorkingGraph, runs: Runs, max_rectangle_ratio: float = 1.0) -> None:
        topology = graph.topology
        columns, rows = (cells * topology.lanes for cells in topology.cells)
        vertical, horizontal = runs.crossings.T
        self.runs_cross = np.zeros((len(runs), len(runs)), dtype=bool)
        self.runs_cross[vertical, horizontal] = self.runs_cross[horizontal, vertical] = True

        row = runs.line[horizontal] - columns  # the vertical lines are numbered first
        column = runs.line[vertical]
        order = np.lexsort((column, row))
        if max_rectangle_ratio < 1:
            dropped = _find_dropped(graph, max_rectangle_ratio)
            order = order[~dropped[row[order], column[order]]]
        self.vertical = vertical[order]
        self.horizontal = horizontal[order]
        self.row = row[order]
        self.column = column[order]
        self.index_at = np.full((rows, columns), -1)
        self.index_at[self.row, self.column] = np.arange(len(order))
        self._columns = columns
        self._line_by_run = runs.line

    def __len__(self) -> int:
        return len(self.row)

    def run_pairs(self, chosen: Iterable[int]) -> list[list[int]]:
        """Return the vertical and the horizontal run of each of these crossroads."""
        return [[int(self.vertical[index]), int(self.horizontal[index])] for index in chosen]

    def find(self, run_pairs: Iterable[list[int] | IntArray]) -> list[int]:
        """Return the crossroads of these pairs of crossing runs, less any that the model lacks."""
        lines = (sorted(self._line_by_run[pair]) for pair in run_pairs)
        found = (int(self.index_at[row - self._columns, column]) for column, row in lines)
        return [index for index in found if index >= 0]

    def conflicts(
        self, first: Sequence[int] | IntArray, second: Sequence[int] | IntArray
    ) -> BoolArray:
        """Return [i, j] -> whether the crossroads ``first[i]`` and ``second[j]`` conflict.

        Two crossroads conflict if they share a line, or if their crosses don't meet.
        """
        left = np.asarray(first, dtype=np.int64)[:, None]
        right = np.asarray(second, dtype=np.int64)[None, :]
        meet = self.runs_cross[self.vertical[left], self.horizontal[right]]
        meet |= self.runs_cross[self.horizontal[left], self.vertical[right]]
        share = (self.row[left] == self.row[right]) | (self.column[left] == self.column[right])
        result: BoolArray = (share | ~meet) & (left != right)
        return result

    def maximum_matching(self, allowed: BoolArray) -> list[int]:
        """Return a largest set of allowed crossroads that share no row or column."""
        shape = self.index_at.shape
        columns = self.column[allowed].astype(np.int32)
        offsets = np.searchsorted(self.row[allowed], np.arange(shape[0] + 1)).astype(np.int32)
        matrix = csr_array((np.ones(len(columns), dtype=bool), columns, offsets), shape)
        column_by_row = maximum_bipartite_matching(matrix, perm_type="column")
        matched = np.flatnonzero(column_by_row >= 0)
        chosen: list[int] = self.index_at[matched, column_by_row[matched]].tolist()
        return chosen

    @cached_property
    def matching_bound(self) -> int:
        """An upper bound on any solution: the most crossroads that share no row or column."""
        return len(self.maximum_matching(np.ones(len(self), dtype=bool)))

    def repair(self, chosen: Sequence[int]) -> list[int]:
        """Make a solution from any choice of crossroads, which may be empty or have conflicts."""
        return self._extend_greedily(self._drop_conflicts(chosen))

    def _drop_conflicts(self, chosen: Sequence[int]) -> list[int]:
        """Drop the crossroad with the most conflicts, again and again until there are none."""
        conflicts = self.conflicts(chosen, chosen)
        counts = conflicts.sum(axis=1)
        kept = np.ones(len(chosen), dtype=bool)
        while counts[kept].any():
            worst = np.where(kept, counts, 0).argmax()
            kept[worst] = False
            counts -= conflicts[worst]
        return [index for index, keep in zip(chosen, kept, strict=True) if keep]

    def _extend_greedily(self, start: list[int]) -> list[int]:
        """Return a solution with crossroads added for as long as any fits, the longest first."""
        solution = list(start)
        candidates = self._longest_first
        for index in start:
            candidates = self._compatible_with(index, candidates)
        while len(candidates):
            solution.append(int(candidates[0]))
            candidates = self._compatible_with(solution[-1], candidates)
        return solution

    def _compatible_with(self, index: int, candidates: IntArray) -> IntArray:
        """Return the candidates that can be added to a solution with this crossroad."""
        (conflicts,) = self.conflicts([index], candidates)
        compatible: IntArray = candidates[~conflicts & (candidates != index)]
        return compatible

    @cached_property
    def _longest_first(self) -> IntArray:
        """All crossroads, by falling product of the numbers of runs that their two runs cross."""
        crossed = self.runs_cross.sum(axis=1)
        return np.argsort(-crossed[self.vertical] * crossed[self.horizontal], kind="stable")


def _find_dropped(graph: WorkingGraph, ratio: float) -> BoolArray:
    """Return [row, column] -> whether (H) drops the crossroad. The graph must be a Chimera.

    A broken qubit in a row and one in a column cut a rectangle of cells off from their common
    crossroad. It is dropped if that rectangle is at least ``ratio`` of all the unit cells.
    """
    topology = graph.topology
    layout = topology.layout
    broken = graph.broken_qubits
    columns, rows = topology.cells

    def widest_cut(orientation: int, cells_across: int, cells_along: int) -> IntArray:
        """Return [line, crossing line] -> the most cells that a broken qubit cuts off there."""
        qubits = broken[layout.orientation[broken] == orientation]
        broken_at = layout.start[qubits, None]
        seen_from = np.arange(cells_along)
        cut_off = np.select(
            [broken_at < seen_from, broken_at > seen_from], [broken_at + 1, cells_along - broken_at]
        )
        first_line = columns * topology.lanes if orientation == HORIZONTAL else 0
        widest = np.zeros((cells_across * topology.lanes, cells_along), dtype=np.int64)
        np.maximum.at(widest, layout.line[qubits] - first_line, cut_off)
        return np.repeat(widest, topology.lanes, axis=1)

    area = widest_cut(HORIZONTAL, rows, columns) * widest_cut(VERTICAL, columns, rows).T
    dropped: BoolArray = (area > 0) & (area / (rows * columns) >= ratio)
    return dropped
