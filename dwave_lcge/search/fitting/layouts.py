"""Where a problem's variables start: one qubit each, with partners near each other."""

from __future__ import annotations

import math
from typing import Any

import networkx as nx
import numpy as np
from scipy.ndimage import uniform_filter
from scipy.sparse import csgraph

from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.hardware.topology import BoolArray, IntArray
from dwave_lcge.search.terrain import Terrain

_PIVOTS = 40
_ORDERLY = 0.45
_SMALLEST_WINDOW = 6000  # in qubits


def along_diagonal(
    terrain: Terrain, problem: Problem, drawing: Any, random: np.random.Generator
) -> Chains:
    """As a clique's corners lie, in the order of the problem's longest extent."""
    topology, qubits = terrain.graph.topology, terrain.graph.qubits
    side = np.minimum(topology.cells, max(2, problem.size / topology.lanes))
    centre, slope = _healthiest(terrain, side), np.array([1, random.choice([-1, 1])])
    places, free = terrain.places[qubits], np.ones(len(qubits), dtype=bool)
    chains: Chains = [[] for _ in range(problem.size)]
    for rank, variable in enumerate(np.argsort(drawing[:, 0], kind="stable")):
        aim = centre + slope * side * ((rank + 0.5) / problem.size - 0.5) + random.normal(size=2)
        nearest = np.where(free, np.abs(places - aim).sum(axis=1), np.inf).argmin()
        chains[variable], free[nearest] = [int(qubits[nearest])], False
    return chains


def spread_out(terrain: Terrain, problem: Problem, drawing: Any, qubits: float) -> Chains:
    """The drawing, stretched over about this many qubits. A hub's leaves line its chain."""
    leaves = _leaves_by_hub(terrain, problem)
    others = np.setdiff1d(
        np.arange(problem.size), [leaf for group in leaves.values() for leaf in group]
    )
    room = _square_of(terrain, max(qubits, problem.size))
    chains: Chains = [[] for _ in range(problem.size)]
    for variable, chain in zip(others, covering(terrain, drawing[others], room), strict=True):
        chains[variable] = chain
    for hub, group in leaves.items():
        _grow_hub(terrain, chains, hub, group)
    return with_gaps_filled(terrain, chains, [room[0]] * len(chains))


def remains(terrain: Terrain, chains: Chains) -> Chains:
    """Of each chain from an earlier graph, its largest working piece or else a qubit nearby."""
    works, kept = set(terrain.graph.qubits.tolist()), []
    for chain in chains:
        left = [qubit for qubit in chain if qubit in works]
        works.difference_update(left)
        graph = nx.Graph({qubit: set(terrain.neighbours(qubit)) & set(left) for qubit in left})
        kept.append(sorted(max(nx.connected_components(graph), key=len, default=[])))
    return with_gaps_filled(terrain, kept, [chain[0] if chain else 0 for chain in chains])


def window_around(terrain: Terrain, chains: Chains, count: float) -> BoolArray:
    """A square of at least this many qubits that holds the chains, unless the chip is as small."""
    coupled, count = terrain.degrees > 0, max(_SMALLEST_WINDOW, int(count))
    if 2 * count > np.count_nonzero(coupled):
        return np.ones_like(coupled)
    used = np.concatenate(chains)
    distances = np.abs(terrain.places - terrain.places[used].mean(axis=0)).max(axis=1)
    window: BoolArray = distances <= max(np.sort(distances[coupled])[count], distances[used].max())
    return window


def is_orderly(problem: Problem, drawing: Any) -> bool:
    """Whether partners lie much nearer to each other in the drawing than variables at large."""
    lengths = np.abs(np.subtract(*drawing[problem.edges.T])).mean()
    return bool(lengths < _ORDERLY * np.abs(drawing - drawing.mean(axis=0)).mean())


def covering(terrain: Terrain, drawing: Any, qubits: IntArray) -> Chains:
    """A qubit for each point, spread evenly over these by halving both again and again."""
    places = terrain.places
    chains: Chains = [[] for _ in drawing]
    parts = [(np.arange(len(drawing)), qubits)]
    while parts:
        variables, room = parts.pop()
        if len(variables) == 1:
            offsets = np.abs(places[room] - places[room].mean(axis=0)).sum(axis=1)
            chains[variables[0]] = [int(room[offsets.argmin()])]
            continue
        axis = places[room].std(axis=0).argmax()
        variables = variables[np.argsort(drawing[variables, axis], kind="stable")]
        room = room[np.argsort(places[room, axis], kind="stable")]
        half = len(variables) // 2
        cut = len(room) * half // len(variables)
        parts += [(variables[:half], room[:cut]), (variables[half:], room[cut:])]
    return chains


def _leaves_by_hub(terrain: Terrain, problem: Problem) -> dict[int, list[int]]:
    """For variables with more leaves than a qubit has couplers: moves alone would wall them in."""
    ends = np.concatenate([problem.edges, problem.edges[:, ::-1]])
    leaves, hubs = ends[problem.degrees[ends[:, 0]] == 1].T
    crowded = np.flatnonzero(np.bincount(hubs, minlength=1) > max(1, terrain.degrees.max()))
    return {int(hub): leaves[hubs == hub].tolist() for hub in crowded}


def _grow_hub(terrain: Terrain, chains: Chains, hub: int, leaves: list[int]) -> None:
    """Add the qubit that borders on the most new free ones, until the leaves have room."""
    matrix, chain = terrain.matrix(), chains[hub]
    free = terrain.degrees > 0
    free[[qubit for other in chains for qubit in other]] = False
    near = np.zeros(len(free), dtype=bool)
    near[terrain.neighbours(chain[0])] = True
    while 0 < np.count_nonzero(near & free) < len(leaves):
        gains = np.where(near & free, matrix @ (free & ~near), 0)
        if not gains.any():
            break
        chain.append(int(gains.argmax()))
        free[chain[-1]], near[terrain.neighbours(chain[-1])] = False, True
    for leaf, qubit in zip(leaves, np.flatnonzero(near & free).tolist(), strict=False):
        chains[leaf] = [qubit]


def with_gaps_filled(terrain: Terrain, chains: Chains, anchors: list[int]) -> Chains:
    """Empty chains get the free qubit nearest to their anchor, or one off the longest chain."""
    free = np.setdiff1d(terrain.graph.qubits, [qubit for chain in chains for qubit in chain])
    for chain, anchor in zip(chains, anchors, strict=True):
        if not chain and not len(free):
            donor = max(chains, key=len)
            free, donor[:] = np.array(donor[1:]), donor[:1]
        if not chain:
            nearest = np.abs(terrain.places[free] - terrain.places[anchor]).sum(axis=1).argmin()
            chain.append(int(free[nearest]))
            free = np.delete(free, nearest)
    return chains


def _square_of(terrain: Terrain, count: float) -> IntArray:
    """About this many qubits, in the square of the chip that has the fewest faults."""
    graph = terrain.graph
    side = math.sqrt(count / len(graph.qubits) * math.prod(graph.topology.cells))
    centre = _healthiest(terrain, np.minimum(graph.topology.cells, side))
    distances = np.abs(terrain.places[graph.qubits] - centre).max(axis=1)
    return graph.qubits[np.argsort(distances, kind="stable")[: math.ceil(count)]]


def _healthiest(terrain: Terrain, sides: Any) -> Any:
    """The centre of the window with the most working couplers."""
    cells = terrain.graph.topology.cells
    couplers = np.zeros(cells)
    np.add.at(couplers, tuple(terrain.places.astype(int).T), terrain.degrees)
    window = np.ceil(sides).astype(int)
    health = uniform_filter(couplers, window, mode="constant")
    # Of nearly equal windows, the middle one leaves room on all sides.
    offsets = np.abs(np.indices(cells).T / cells - 0.5).sum(axis=2).T
    best = np.unravel_index((health * (1 - 0.02 * offsets)).argmax(), cells)
    return np.array(best) + window % 2 / 2


def draw(problem: Problem, random: np.random.Generator) -> Any:
    """[variable] -> (x, y). Components lie side by side in rows, the largest first."""
    matrix = problem.matrix()
    _, component = csgraph.connected_components(matrix, directed=False)
    sizes = np.bincount(component)
    groups = np.split(np.argsort(component, kind="stable"), sizes.cumsum()[:-1])
    drawing, corner, row_height = np.zeros((problem.size, 2)), np.zeros(2), 0.0
    for group in sorted(groups, key=len, reverse=True):
        side = math.sqrt(len(group))
        if corner[0] + side / 2 > math.sqrt(problem.size):
            corner, row_height = np.array([0, corner[1] + row_height]), 0.0
        points = _by_distances(matrix[group][:, group], random) if len(group) > 4 else None
        ranks = np.zeros((len(group), 2)) if points is None else points.argsort(0).argsort(0)
        drawing[group] = corner + side * (ranks + 0.5) / len(group)
        corner[0], row_height = corner[0] + side, max(row_height, side)
    return drawing


def _by_distances(matrix: Any, random: np.random.Generator) -> Any:
    """Points whose distances resemble the graph's: pivot MDS (Brandes and Pich, 2006)."""
    size = matrix.shape[0]
    pivots = random.permutation(size)[: max(_PIVOTS, 40_000 // size)]
    squares = csgraph.shortest_path(matrix, "D", unweighted=True, indices=pivots).T ** 2
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    # Power iteration without BLAS, whose rounding varies with the threads and would change chains.
    axes = random.normal(size=(2, size))
    for _ in range(30):
        axes = np.einsum("vp,ap->av", squares, np.einsum("vp,av->ap", squares, axes))
        axes[0] /= np.sqrt((axes[0] ** 2).sum()) or 1
        axes[1] -= axes[0] * (axes[0] * axes[1]).sum()
        axes[1] /= np.sqrt((axes[1] ** 2).sum()) or 1
    return axes.T
