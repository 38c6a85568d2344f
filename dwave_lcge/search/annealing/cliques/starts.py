"""Cliques to start from."""

from __future__ import annotations

import functools
from collections.abc import Iterator

import numpy as np

from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.hardware.topology import HORIZONTAL, VERTICAL, IntArray
from dwave_lcge.search.annealing.kernels.triangles import CHAIN_SCORE, Lines, Tables, best_triangle
from dwave_lcge.search.chip import Chip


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


def triangle(chip: Chip, longest: int, seed: int, *, cautious: bool = True) -> Chains:
    """The largest of :func:`triangles`."""
    return next(triangles(chip, longest, seed, cautious=cautious), [])


def triangles(chip: Chip, longest: int, seed: int, *, cautious: bool = True) -> Iterator[Chains]:
    """For each width, the most L-shaped chains of at most ``longest`` qubits that all cross.

    The largest comes first. The seed decides ties, and so which corner the clique leans into.
    A cautious clique avoids one end, chosen at random, of each broken coupler between perpendicular
    qubits, and so is valid. Otherwise those couplers are ignored, and a few pairs may not meet.
    """
    topology, random = chip.graph.topology, np.random.default_rng(seed)
    (columns, rows), span = topology.cells, topology.span
    lines = lines_of(chip, random if cautious else None)
    widest = min(span * (longest - 1), columns, rows)
    side = max(columns, rows) + 1
    tilt = random.uniform(-1, 1, size=2)
    corners = np.add.outer(tilt[0] * np.arange(rows), tilt[1] * np.arange(columns))
    corners += random.uniform(0, side * random.random() ** 2, size=corners.shape)
    tables = Tables(
        score=np.zeros((2, rows + 1, columns + 1), dtype=np.int64),
        choice=np.zeros((widest, rows + 1, columns + 1), dtype=np.uint8),
        short=np.zeros((2, side, side), dtype=np.int32),
        whole=np.zeros((2, side, side), dtype=np.int32),
        tie_breaker=((corners - corners.min()) * CHAIN_SCORE / (4 * side * side)).astype(np.int64),
    )
    found = []
    # Narrower cliques fit a shorter length; wider ones have no chain that is short enough.
    for width in range(max(1, min(span * (longest - 2) - 1, widest - span)), widest + 1):
        bundles = np.zeros((width, 4), dtype=np.int64)
        found.append((best_triangle(lines, tables, width, longest, bundles), bundles))
    for _, bundles in sorted(found, key=lambda scored: -scored[0]):
        yield _chains(chip, lines, bundles, longest)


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
    position = layout.start[layout.qubit_at] // graph.topology.span
    return Lines(
        np.ascontiguousarray(np.where(run_at >= 0, reach, 0), dtype=np.int32),
        position.astype(np.int32),
        graph.topology.lanes,
        *graph.topology.cells,
        graph.topology.span,
    )


def _chains(chip: Chip, lines: Lines, bundles: IntArray, longest: int) -> Chains:
    def arms(side: int, cell: int, start: int, cells: int) -> Chains:
        first = (side * lines.columns + cell) * lines.lanes
        whole = [
            list(dict.fromkeys(chip.grid.qubit_at[line, start : start + cells].tolist()))
            for line in range(first, first + lines.lanes)
            if lines.reach[line, start] >= cells
        ]
        return sorted(whole, key=len)

    chains = []
    for height, (row, left, column, top) in enumerate(bundles.tolist(), start=1):
        downs = arms(VERTICAL, column, top, height)
        # Longest with longest that fits: that leaves the short arms to those who need them.
        for along in reversed(arms(HORIZONTAL, row, left, len(bundles) - height + 1)):
            for down in reversed(downs):
                if len(down) + len(along) <= longest and along[_corner(chip, along, column)] in (
                    chip.neighbours(down[0 if row == top else -1])
                ):
                    downs.remove(down)
                    chains.append(down + along)
                    break
    return chains


def _corner(chip: Chip, arm: list[int], cell: int) -> int:
    topology = chip.graph.topology
    return int((cell - topology.layout.start[arm[0]]) // topology.span)
