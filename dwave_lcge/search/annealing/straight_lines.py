"""Bicliques of straight chains: one side along the rows of a window, and one down its columns."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.hardware.topology import HORIZONTAL, VERTICAL
from dwave_lcge.search.annealing.cliques.starts import lines_of
from dwave_lcge.search.annealing.starts import with_gaps_filled
from dwave_lcge.search.chip import Chip

_WINDOWS_TRIED = 12
_MOST_WIDTHS = 100
_SKEW = 0.25  # by how much a window's shape may differ from that of the biclique


class _Window(NamedTuple):
    share: float  # of the wanted chains that it has whole lines for
    corner: tuple[int, int]  # (column, row)
    extent: tuple[int, int]


def straight_biclique(chip: Chip, longest: int) -> Chains:
    """The largest valid balanced one: the chains of one side, and then of the other."""
    best: Chains = []
    windows = _Windows(chip, longest)
    for window in sorted(windows.of_shape(1, 1), key=lambda w: -w.share)[:_WINDOWS_TRIED]:
        lines = _all_meeting(chip, *windows.chains(window))
        size = min(map(len, lines))
        if 2 * size > len(best):
            best = lines[0][:size] + lines[1][:size]
    return best


def straight_start(chip: Chip, problem: Problem, longest: int) -> Chains:
    """For a bipartite problem: the smallest window with a line for each variable, or the best."""
    sides = problem.sides
    assert sides is not None
    windows = _Windows(chip, longest)
    found = [*windows.of_shape(*map(len, sides))]
    if not found:
        return []
    window = min(found, key=lambda w: (-min(1, w.share), max(w.extent), -w.share))
    chains: Chains = [[] for _ in range(problem.size)]
    for side, lines in zip(sides, windows.chains(window), strict=True):
        for variable, line in zip(side, lines, strict=False):
            chains[variable] = line
    middle = np.add(window.corner, np.divide(window.extent, 2))
    anchor = int(np.abs(chip.places - middle).sum(axis=1).argmin())
    return with_gaps_filled(chip, chains, [anchor] * len(chains))


class _Windows:
    """Counts, for any window, the lines that run through it whole in few enough qubits."""

    def __init__(self, chip: Chip, longest: int) -> None:
        self._chip, self._longest = chip, longest
        self._lines = lines_of(chip, None)
        self._counts: dict[tuple[int, int], Any] = {}

    def of_shape(self, along_rows: int, down_columns: int) -> list[_Window]:
        """The best place for each width and height that suits these numbers of chains."""
        topology = self._chip.graph.topology
        columns, rows = (min(cells, topology.span * self._longest) for cells in topology.cells)
        found = []
        for width in range(columns, 0, -math.ceil(columns / _MOST_WIDTHS)):
            height = width * along_rows / down_columns
            slack = min(_SKEW * height, 2 * topology.span) + math.ceil(along_rows / down_columns)
            lowest = min(rows, max(1, math.floor(height - slack)))
            for high in range(lowest, min(rows, math.ceil(height + slack)) + 1):
                across = self._count(HORIZONTAL, width, high).T / along_rows
                down = self._count(VERTICAL, high, width) / down_columns
                shares = np.minimum(across, down) + 1e-4 * (across + down)
                column, row = np.unravel_index(shares.argmax(), shares.shape)
                found.append(_Window(shares[column, row], (int(column), int(row)), (width, high)))
        return found

    def chains(self, window: _Window) -> tuple[Chains, Chains]:
        """Those along the rows, and those down the columns."""
        grid, found = self._chip.grid, []
        for side in (HORIZONTAL, VERTICAL):
            start, cells = window.corner[1 - side], window.extent[1 - side]
            whole = self._whole(side, cells)[window.corner[side] :][: window.extent[side], :, start]
            first = grid.first_line[side] + window.corner[side] * self._lines.lanes
            lines = grid.qubit_at[first + np.flatnonzero(whole), start : start + cells]
            found.append(sorted((list(dict.fromkeys(line)) for line in lines.tolist()), key=len))
        return found[0], found[1]

    def _whole(self, side: int, cells: int) -> Any:
        """[cell across, lane, first cell] -> whether the line serves for this many cells."""
        first, end = self._chip.grid.first_line[side : side + 2]
        starts = self._chip.graph.topology.cells[1 - side] - cells + 1
        position = self._lines.position[first:end]
        qubits = position[:, cells - 1 :][:, :starts] - position[:, :starts] + 1
        whole = (self._lines.reach[first:end, :starts] >= cells) & (qubits <= self._longest)
        return whole.reshape(-1, self._lines.lanes, starts)

    def _count(self, side: int, cells: int, across: int) -> Any:
        """[first cell across, first cell] -> the whole lines in a window."""
        if (side, cells) not in self._counts:
            sums = self._whole(side, cells).sum(axis=1).cumsum(axis=0)
            self._counts[side, cells] = np.pad(sums, ((1, 0), (0, 0)))
        sums = self._counts[side, cells]
        return sums[across:] - sums[:-across]


def _all_meeting(chip: Chip, first: Chains, second: Chains) -> tuple[Chains, Chains]:
    """Drop chains that broken couplers keep from meeting, from the larger side first."""
    owner = {qubit: index for index, chain in enumerate(second) for qubit in chain}
    missed = np.ones((len(first), len(second)), dtype=bool)
    for row, chain in zip(missed, first, strict=True):
        row[[owner[o] for qubit in chain for o in chip.neighbours(qubit) if o in owner]] = False
    sides = list(first), list(second)
    while missed.any():
        side = int(len(sides[1]) > len(sides[0]))
        worst = int(missed.sum(axis=1 - side).argmax())
        del sides[side][worst]
        missed = np.delete(missed, worst, axis=side)
    return sides
