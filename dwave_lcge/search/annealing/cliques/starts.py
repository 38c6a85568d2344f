"""Cliques to start from."""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np

from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.search.annealing.kernels.staircases import Lines, Shape, Tables, best_staircase
from dwave_lcge.search.chip import Chip

_DRIFT = 4  # in cells: how far a staircase may stray from a triangle, to get past faults


class _Arm(NamedTuple):
    """One arm of an L shape. Those that sort first are used first, and are never the longer."""

    overhangs: bool  # its last qubit goes on past the corner
    uses: int  # the bundles that its lane could serve
    line: int
    qubits: list[int]


def single_qubit_clique(chip: Chip) -> Chains:
    """The largest clique whose chains are one qubit each."""
    enough = chip.graph.topology.largest_single_qubit_clique

    @functools.cache
    def later_neighbours(qubit: int) -> set[int]:
        return {other for other in chip.neighbours(qubit) if other > qubit}

    def extend(clique: list[int], candidates: set[int]) -> list[int]:
        best = clique
        for qubit in sorted(candidates):
            best = max(
                best, extend([*clique, qubit], candidates & later_neighbours(qubit)), key=len
            )
            if len(best) == enough:
                break
        return best

    return [[qubit] for qubit in extend([], set(chip.graph.qubits.tolist()))]


def staircase(chip: Chip, longest: int, seed: int) -> Chains:
    """Lay a valid clique of L-shaped chains of at most ``longest`` qubits, on few qubits."""
    return _l_shapes(chip, Shape(longest, stairs=True), seed)


def wedge(chip: Chip, longest: int, seed: int) -> Chains:
    """Lay a staircase that grows to one side only, so that its cuts are staircases too.

    Seeds that follow each other give different sides.
    """
    return _l_shapes(chip, Shape(longest, stairs=True, corners=1 << seed % 4), seed)


def triangle(chip: Chip, longest: int, seed: int, *, cautious: bool = True) -> Chains:
    """Lay a staircase with even steps. It is smaller, but leaves room that annealing can use.

    A cautious clique avoids one end, chosen at random, of each broken coupler between perpendicular
    qubits, and so is valid. Otherwise those couplers are ignored, and a few pairs may not meet.
    """
    return _l_shapes(chip, Shape(longest, stairs=False), seed, cautious=cautious)


def _l_shapes(chip: Chip, shape: Shape, seed: int, *, cautious: bool = True) -> Chains:
    topology, random = chip.graph.topology, np.random.default_rng(seed)
    (columns, rows), span = topology.cells, topology.span
    lines = lines_of(chip, random if cautious else None)
    # The seed decides which corner the clique leans into.
    side, tilt = max(columns, rows), random.uniform(-1, 1, size=2)
    bonus = np.add.outer(tilt[0] * np.arange(rows), tilt[1] * np.arange(columns))
    bonus += random.uniform(0, side * random.random() ** 2, size=bonus.shape)
    bonus /= 5 * side * side * topology.lanes  # so that all of it counts less than a qubit
    # A smaller girth fits a shorter length, and a larger one has few chains that are short enough.
    girth = max(1, min(span * (shape.longest - 1), columns + 1, rows + 1)) + 1
    tables = Tables.empty(lines, max(2, girth - max(span, _DRIFT)), girth, bonus)
    bundles = np.zeros((columns + rows, 5), dtype=np.int64)
    count = best_staircase(lines, tables, shape, bundles)
    return _chains(chip, lines, bundles[:count][::-1].tolist(), shape.longest)


def lines_of(chip: Chip, random: np.random.Generator | None) -> Lines:
    """With ``random``, one end of each broken coupler that crosses counts as broken."""
    graph, layout = chip.graph, chip.graph.topology.layout
    qubit_at = chip.grid.qubit_at
    run_at = np.where(qubit_at >= 0, chip.runs.run_of[qubit_at], -1)
    if random is not None:
        broken = graph.broken_couplers
        avoided, other = random.permuted(
            broken[np.not_equal(*layout.orientation[broken].T)], axis=1
        ).T
        run_at[layout.line[avoided], layout.across[other]] = -1
    cells = np.arange(run_at.shape[1])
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


def _chains(chip: Chip, lines: Lines, bundles: list[list[int]], longest: int) -> Chains:
    """Give each bundle in turn as many chains as its free lanes allow."""
    taken: set[int] = set()
    # Of a column's lanes, those that break soonest must go first.
    uses = np.zeros(len(lines.reach), dtype=int)
    for top, left, height, breadth, corner in bundles:
        column = _lanes(lines, left + corner % 2 * (breadth - 1))
        uses[column] += lines.reach[column, top] >= height

    def arms(across: int, start: int, cells: int, at_end: int) -> list[_Arm]:
        found, corner = [], start + at_end * (cells - 1)
        for line in _lanes(lines, across):
            if line not in taken and lines.reach[line, start] >= cells:
                qubits = dict.fromkeys(chip.grid.qubit_at[line, start : start + cells].tolist())
                at, past = lines.position[line, [corner, corner + 2 * at_end - 1]]
                found.append(_Arm(at == past, uses[line], line, list(qubits)))
        return sorted(found)

    chains = []
    for top, left, height, breadth, corner in bundles:
        bottom, right = divmod(corner, 2)
        alongs = arms(lines.columns + top + bottom * (height - 1), left, breadth, right)
        downs = arms(left + right * (breadth - 1), top, height, bottom)
        for size in range(min(len(alongs), len(downs)), 0, -1):
            pairs = list(zip(downs[:size], reversed(alongs[:size]), strict=True))  # short with long
            if all(len(down.qubits + along.qubits) <= longest for down, along in pairs):
                for down, along in pairs:
                    if along.qubits[-right] in chip.neighbours(down.qubits[-bottom]):
                        taken |= {down.line, along.line}
                        chains.append(down.qubits + along.qubits)
                break
    return chains


def _lanes(lines: Lines, across: int) -> range:
    return range(across * lines.lanes, (across + 1) * lines.lanes)
