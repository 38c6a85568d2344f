"""Cliques for the annealers to start from: of single qubits, or of L-shaped chains.

``kernels/staircases.py`` explains staircases, triangles and their bundles.
"""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np

from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.hardware.topology import Topology
from dwave_lcge.search.annealing.kernels.staircases import (
    CORNERS,
    Lines,
    Shape,
    Tables,
    find_staircase,
)
from dwave_lcge.search.chip import Chip
from dwave_lcge.support.arrays import FloatArray, IntArray

# In cells: how far a staircase may stray from a triangle. More gets past more faults, but is slow.
MAX_DRIFT = 4


class _Bundle(NamedTuple):
    """Parallel L-shaped chains along two sides of a rectangle of cells."""

    top: int
    left: int
    height: int
    width: int
    corner: int  # where they turn: 2 for the bottom, plus 1 for the right

    @property
    def is_at_bottom(self) -> bool:
        return bool(self.corner & 2)

    @property
    def is_at_right(self) -> bool:
        return bool(self.corner & 1)

    @property
    def row(self) -> int:
        return self.top + self.height - 1 if self.is_at_bottom else self.top

    @property
    def column(self) -> int:
        return self.left + self.width - 1 if self.is_at_right else self.left


class _Arm(NamedTuple):
    """One arm of an L shape. Those that sort first are used first, and are never the longer."""

    overhangs: bool  # its last qubit goes on past the corner
    uses: int  # the bundles that its lane could serve
    line: int
    qubits: list[int]
    corner_qubit: int


def find_single_qubit_clique(chip: Chip) -> Chains:
    """Return the largest clique whose chains are one qubit each."""
    largest_possible = chip.graph.topology.largest_single_qubit_clique

    @functools.cache
    def later_neighbours(qubit: int) -> set[int]:
        return {other for other in chip.neighbours(qubit) if other > qubit}

    def extend(clique: list[int], candidates: set[int]) -> list[int]:
        best = clique
        for qubit in sorted(candidates):
            larger = extend([*clique, qubit], candidates & later_neighbours(qubit))
            best = max(best, larger, key=len)
            if len(best) == largest_possible:
                break
        return best

    return [[qubit] for qubit in extend([], set(chip.graph.qubits.tolist()))]


def lay_staircase(chip: Chip, max_length: int, seed: int) -> Chains:
    """Lay a valid clique of L-shaped chains of at most ``max_length`` qubits, on few qubits."""
    return _lay_l_shapes(chip, Shape(max_length, has_stairs=True), seed)


def lay_wedge(chip: Chip, max_length: int, seed: int) -> Chains:
    """Lay a staircase that grows to one side only, so that its cuts are staircases too.

    Seeds that follow each other give different sides.
    """
    one_corner = 1 << (seed % CORNERS)
    return _lay_l_shapes(chip, Shape(max_length, has_stairs=True, corners=one_corner), seed)


def lay_triangle(chip: Chip, max_length: int, seed: int, *, cautious: bool = True) -> Chains:
    """Lay a staircase with even steps. It is smaller, but leaves room that annealing can use.

    A cautious clique avoids one end, chosen at random, of each broken coupler between perpendicular
    qubits, and so is valid. Otherwise those couplers are ignored, and a few pairs may not meet.
    """
    return _lay_l_shapes(chip, Shape(max_length, has_stairs=False), seed, cautious=cautious)


def _lay_l_shapes(chip: Chip, shape: Shape, seed: int, *, cautious: bool = True) -> Chains:
    """Run the dynamic programme for a shape, and turn its bundles into chains."""
    topology = chip.graph.topology
    columns, rows = topology.cells
    rng = np.random.default_rng(seed)
    lines = survey_lines(chip, rng if cautious else None)
    bonus = _draw_corner_bonus(topology, rng)
    # A smaller girth fits a shorter length, and a larger one has few chains that are short enough.
    max_girth = max(1, min(topology.span * (shape.max_length - 1), columns + 1, rows + 1)) + 1
    min_girth = max(2, max_girth - max(topology.span, MAX_DRIFT))
    tables = Tables.empty(lines, min_girth, max_girth, bonus)
    found = np.zeros((columns + rows, len(_Bundle._fields)), dtype=np.int64)
    count = find_staircase(lines, tables, shape, found)
    bundles = [_Bundle(*fields) for fields in reversed(found[:count].tolist())]
    return _fill_bundles(chip, lines, bundles, shape.max_length)


def _draw_corner_bonus(topology: Topology, rng: np.random.Generator) -> FloatArray:
    """Return a small random bonus for each [row, column], to break ties between cliques.

    Its slope decides which corner of the chip the clique leans into.
    """
    columns, rows = topology.cells
    side = max(columns, rows)
    row_slope, column_slope = rng.uniform(-1, 1, size=2)
    bonus: FloatArray = np.add.outer(row_slope * np.arange(rows), column_slope * np.arange(columns))
    bonus += rng.uniform(0, side * rng.random() ** 2, size=bonus.shape)
    bonus /= 5 * side * side * topology.lanes  # so that all of it counts less than a qubit
    return bonus


def survey_lines(chip: Chip, rng: np.random.Generator | None = None) -> Lines:
    """Measure how far each line goes on unbroken from each cell.

    With ``rng``, a random end of each broken coupler between perpendicular qubits counts as broken.
    """
    graph = chip.graph
    layout = graph.topology.layout
    qubit_at = chip.grid.qubit_at
    run_at = np.where(qubit_at >= 0, chip.runs.run_of[qubit_at], -1)
    if rng is not None:
        is_perpendicular = np.not_equal(*layout.orientation[graph.broken_couplers].T)
        avoided, other = rng.permuted(graph.broken_couplers[is_perpendicular], axis=1).T
        run_at[layout.line[avoided], layout.across[other]] = -1
    cells = np.arange(run_at.shape[1])
    # A run ends after a cell if the next cell belongs to another, and reaches to its nearest end.
    ends = np.where(run_at != np.roll(run_at, -1, axis=1), cells + 1, len(cells))
    reach = np.minimum.accumulate(ends[:, ::-1], axis=1)[:, ::-1] - cells
    offsets = np.zeros((len(run_at), 1), dtype=int)
    offsets[layout.line, 0] = layout.start % graph.topology.span
    position = (cells - offsets) // graph.topology.span
    return Lines(
        np.ascontiguousarray(np.where(run_at >= 0, reach, 0), dtype=np.int32),
        position.astype(np.int32),
        graph.topology.lanes,
        *graph.topology.cells,
    )


def _fill_bundles(chip: Chip, lines: Lines, bundles: list[_Bundle], max_length: int) -> Chains:
    """Give each bundle in turn as many chains as its free lanes allow."""
    taken_lines: set[int] = set()
    uses = _count_uses(lines, bundles)

    def free_arms(across: int, start: int, cells: int, turns_at_end: bool) -> list[_Arm]:
        """Return the arms that a row or column offers for these cells, the best first."""
        corner, beyond = (start + cells - 1, start + cells) if turns_at_end else (start, start - 1)
        arms = []
        for line in _lanes(lines, across):
            if line not in taken_lines and lines.reach[line, start] >= cells:
                in_cells = chip.grid.qubit_at[line, start : start + cells].tolist()
                qubits = list(dict.fromkeys(in_cells))
                overhangs = lines.position[line, corner] == lines.position[line, beyond]
                corner_qubit = qubits[-1] if turns_at_end else qubits[0]
                arms.append(_Arm(overhangs, uses[line], line, qubits, corner_qubit))
        return sorted(arms)

    chains = []
    for bundle in bundles:
        rows = free_arms(lines.columns + bundle.row, bundle.left, bundle.width, bundle.is_at_right)
        columns = free_arms(bundle.column, bundle.top, bundle.height, bundle.is_at_bottom)
        for column, row in _pair_arms(columns, rows, max_length):
            if row.corner_qubit in chip.neighbours(column.corner_qubit):
                taken_lines |= {column.line, row.line}
                chains.append(column.qubits + row.qubits)
    return chains


def _count_uses(lines: Lines, bundles: list[_Bundle]) -> IntArray:
    """Count the bundles that each vertical line could serve. Those with fewest must go first."""
    uses = np.zeros(len(lines.reach), dtype=int)
    for bundle in bundles:
        lanes = _lanes(lines, bundle.column)
        uses[lanes] += lines.reach[lanes, bundle.top] >= bundle.height
    return uses


def _pair_arms(columns: list[_Arm], rows: list[_Arm], max_length: int) -> list[tuple[_Arm, _Arm]]:
    """Pair as many of the first arms as the limit on chains allows, short ones with long ones."""
    for size in range(min(len(columns), len(rows)), 0, -1):
        pairs = list(zip(columns[:size], reversed(rows[:size]), strict=True))
        if all(len(column.qubits) + len(row.qubits) <= max_length for column, row in pairs):
            return pairs
    return []


def _lanes(lines: Lines, across: int) -> range:
    """Return the lines of one column or row. The rows are numbered after the columns."""
    return range(across * lines.lanes, (across + 1) * lines.lanes)
