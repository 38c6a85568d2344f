"""Bicliques of straight chains: one side along the rows of a window, and one down its columns.

A line is *whole* in a window if it runs through it unbroken, in few enough qubits for one chain.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.hardware.topology import HORIZONTAL, VERTICAL
from dwave_lcge.search.annealing.cliques.starts import survey_lines
from dwave_lcge.search.annealing.starts import fill_empty_chains
from dwave_lcge.search.chip import Chip
from dwave_lcge.support.arrays import BoolArray, IntArray

# More of each of these may find a better window, and takes longer.
_WINDOWS_TRIED = 12  # the best ones, whose chains are checked for broken couplers
_MAX_WIDTHS = 100  # that are compared; a wider chip skips some
_MAX_SKEW = 0.25  # the share by which a window's height may differ from the one that suits it

_TIE_BREAK = 1e-4  # the weight of the lines of both sides, between windows that are level otherwise


class _Window(NamedTuple):
    """A rectangle of cells. Its pairs are indexed by orientation, and measure across such lines."""

    share: float  # of the wanted chains that it has whole lines for
    corner: tuple[int, int]  # (column, row)
    extent: tuple[int, int]  # (width, height)


def lay_straight_biclique(chip: Chip, max_length: int) -> Chains:
    """Return the largest valid balanced biclique: the chains of one side, and then of the other."""
    best: Chains = []
    finder = _WindowFinder(chip, max_length)
    windows = finder.find_windows(row_chains=1, column_chains=1)
    for window in sorted(windows, key=lambda window: -window.share)[:_WINDOWS_TRIED]:
        rows, columns = _drop_unmet_chains(chip, *finder.lay_chains(window))
        size = min(len(rows), len(columns))
        if 2 * size > len(best):
            best = rows[:size] + columns[:size]
    return best


def lay_straight_start(chip: Chip, problem: Problem, max_length: int) -> Chains:
    """Return a start for a bipartite problem, or an empty list if no window suits it.

    It takes the smallest window with a line for each variable, or else the one with most lines.
    Variables that are left over start as single qubits near its middle.
    """
    sides = problem.sides
    assert sides is not None
    finder = _WindowFinder(chip, max_length)
    windows = finder.find_windows(*map(len, sides))
    if not windows:
        return []
    best = min(
        windows, key=lambda window: (-min(1, window.share), max(window.extent), -window.share)
    )
    chains: Chains = [[] for _ in range(problem.size)]
    for variables, lines in zip(sides, finder.lay_chains(best), strict=True):
        for variable, line in zip(variables, lines, strict=False):
            chains[variable] = line
    middle = np.add(best.corner, np.divide(best.extent, 2))
    anchor = int(np.abs(chip.positions - middle).sum(axis=1).argmin())
    return fill_empty_chains(chip, chains, [anchor] * len(chains))


class _WindowFinder:
    """Counts the whole lines of any window, and finds the windows that have most."""

    def __init__(self, chip: Chip, max_length: int) -> None:
        self._chip = chip
        self._max_length = max_length
        self._lines = survey_lines(chip)
        self._running_counts: dict[tuple[int, int], IntArray] = {}  # by orientation and cells

    def find_windows(self, row_chains: int, column_chains: int) -> list[_Window]:
        """Return the best window of each width and height that suits these numbers of chains."""
        topology = self._chip.graph.topology
        columns, rows = (min(cells, topology.span * self._max_length) for cells in topology.cells)
        windows = []
        for width in range(columns, 0, -math.ceil(columns / _MAX_WIDTHS)):
            ideal_height = width * row_chains / column_chains
            rows_per_column = math.ceil(row_chains / column_chains)
            slack = min(_MAX_SKEW * ideal_height, 2 * topology.span) + rows_per_column
            min_height = min(rows, max(1, math.floor(ideal_height - slack)))
            max_height = min(rows, math.ceil(ideal_height + slack))
            for height in range(min_height, max_height + 1):
                row_shares = self._count_whole(HORIZONTAL, width, height).T / row_chains
                column_shares = self._count_whole(VERTICAL, height, width) / column_chains
                shares = np.minimum(row_shares, column_shares)
                shares = shares + _TIE_BREAK * (row_shares + column_shares)
                column, row = np.unravel_index(shares.argmax(), shares.shape)
                corner = int(column), int(row)
                windows.append(_Window(shares[column, row], corner, (width, height)))
        return windows

    def lay_chains(self, window: _Window) -> tuple[Chains, Chains]:
        """Return the chains along a window's rows, and those down its columns."""
        return self._lay_side(window, HORIZONTAL), self._lay_side(window, VERTICAL)

    def _lay_side(self, window: _Window, orientation: int) -> Chains:
        """Return a chain for each whole line of this orientation, the shortest first."""
        grid = self._chip.grid
        first_across = window.corner[orientation]
        end_across = first_across + window.extent[orientation]
        start = window.corner[1 - orientation]
        cells = window.extent[1 - orientation]
        is_whole = self._find_whole(orientation, cells)[first_across:end_across, :, start]
        first_line = grid.first_line[orientation] + first_across * self._lines.lanes
        lines = grid.qubit_at[first_line + np.flatnonzero(is_whole), start : start + cells]
        # A qubit that spans several cells appears once for each.
        return sorted((list(dict.fromkeys(line)) for line in lines.tolist()), key=len)

    def _find_whole(self, orientation: int, cells: int) -> BoolArray:
        """Return [cell across, lane, first cell] -> whether the line is whole for so many cells."""
        first, end = self._chip.grid.first_line[orientation : orientation + 2]
        starts = self._chip.graph.topology.cells[1 - orientation] - cells + 1
        position = self._lines.position[first:end]
        qubits = position[:, cells - 1 :][:, :starts] - position[:, :starts] + 1
        is_unbroken = self._lines.reach[first:end, :starts] >= cells
        is_whole: BoolArray = is_unbroken & (qubits <= self._max_length)
        return is_whole.reshape(-1, self._lines.lanes, starts)

    def _count_whole(self, orientation: int, cells: int, cells_across: int) -> IntArray:
        """Return [first cell across, first cell] -> the whole lines in a window of this size."""
        if (orientation, cells) not in self._running_counts:
            counts = self._find_whole(orientation, cells).sum(axis=1).cumsum(axis=0)
            self._running_counts[orientation, cells] = np.pad(counts, ((1, 0), (0, 0)))
        running = self._running_counts[orientation, cells]
        return running[cells_across:] - running[:-cells_across]


def _drop_unmet_chains(chip: Chip, rows: Chains, columns: Chains) -> tuple[Chains, Chains]:
    """Drop chains that broken couplers keep from meeting, from the larger side first."""
    column_by_qubit = {qubit: index for index, chain in enumerate(columns) for qubit in chain}
    is_unmet = np.ones((len(rows), len(columns)), dtype=bool)
    for row, chain in enumerate(rows):
        beside = [other for qubit in chain for other in chip.neighbours(qubit)]
        met = [column_by_qubit[other] for other in beside if other in column_by_qubit]
        is_unmet[row, met] = False
    rows, columns = list(rows), list(columns)
    while is_unmet.any():
        side, axis = (columns, 1) if len(columns) > len(rows) else (rows, 0)
        worst = int(is_unmet.sum(axis=1 - axis).argmax())
        del side[worst]
        is_unmet = np.delete(is_unmet, worst, axis=axis)
    return rows, columns
