"""The router's first chains: from a placement, or from a caller's or an earlier graph's chains."""

from __future__ import annotations

import itertools

import numpy as np
from scipy.sparse import csr_array

from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.embeddings.requests import Pins
from dwave_lcge.search.chip import Chip
from dwave_lcge.search.routing.placement import choose_starting_qubits
from dwave_lcge.support.arrays import BoolArray, FloatArray

# Added to a qubit's distance, in cells. Both exceed any real one, so such qubits are a last resort.
_TAKEN_PENALTY = 1e6
_DEAD_END_PENALTY = 1e3  # for a qubit with fewer than two couplers


def lay_placement(
    chip: Chip,
    problem: Problem,
    points: FloatArray,
    fill: float,
    pins: Pins,
    rng: np.random.Generator,
) -> Chains:
    """Return first chains for a placement, moved and turned to where pinned variables have to be.

    Args:
        points: [variable] -> (x, y) in the unit square.
        fill: The share of their window on the chip that the finished chains should use.
    """
    pinned = {**pins.restricted, **pins.fixed}
    if not pinned:
        chains: Chains = choose_starting_qubits(problem, points, chip, fill, rng)[:, None].tolist()
        _grow_hubs(chip, problem, chains)
        return chains

    pin_positions = np.array([chip.positions[qubits].mean(axis=0) for qubits in pinned.values()])
    centre = pin_positions.mean(axis=0)
    points = _turn_toward(points, list(pinned), pin_positions - centre)
    wanted = chip.positions[choose_starting_qubits(problem, points, chip, fill, rng, centre)]
    chains = [largest_piece(chip, pins.fixed.get(variable, [])) for variable in range(problem.size)]
    is_free = _free_qubits(chip, chains)
    pinned_first = sorted(range(problem.size), key=lambda variable: variable not in pinned)
    for variable in pinned_first:
        if not chains[variable]:
            chains[variable] = [_take_nearest(chip, variable, wanted[variable], is_free, pins)]
    return chains


def complete_chains(chip: Chip, problem: Problem, given: Chains, pins: Pins) -> Chains:
    """Return a connected chain for each variable, from chains that may be empty or broken.

    A variable keeps the largest usable piece of its chain. Those with none get one qubit near their
    neighbours, breadth first.
    """
    chains = _usable_pieces(chip, given, pins)
    is_free = _free_qubits(chip, chains)
    matrix = problem.adjacency_matrix()
    queue = [variable for variable, chain in enumerate(chains) if chain]
    unchecked = iter(range(problem.size))

    def start_near(variable: int, position: FloatArray) -> None:
        chains[variable] = [_take_nearest(chip, variable, position, is_free, pins)]
        queue.append(variable)

    for index in range(problem.size):
        if index == len(queue):  # a component with no chain yet
            first = next(variable for variable in unchecked if not chains[variable])
            start_near(
                first,
                chip.positions[given[first][0]] if given[first] else chip.find_healthiest_centre(1),
            )
        for variable in _neighbours(matrix, queue[index]):
            if not chains[variable]:
                near = [qubit for other in _neighbours(matrix, variable) for qubit in chains[other]]
                start_near(variable, chip.positions[near].mean(axis=0))
    return chains


def largest_piece(chip: Chip, qubits: list[int]) -> list[int]:
    """Return the largest connected set among these qubits, in breadth-first order."""
    unreached = set(qubits)
    pieces = []
    while unreached:
        piece = [min(unreached)]
        unreached.remove(piece[0])
        for qubit in piece:  # it grows meanwhile
            found = sorted(unreached.intersection(chip.neighbours(qubit)))
            unreached.difference_update(found)
            piece.extend(found)
        pieces.append(piece)
    return max(pieces, key=len, default=[])


def _turn_toward(points: FloatArray, variables: list[int], directions: FloatArray) -> FloatArray:
    """Turn or mirror the unit square so that these variables lie furthest in these directions."""
    turns = [
        0.5 + (points - 0.5)[:, axes] * signs
        for axes in ([0, 1], [1, 0])
        for signs in itertools.product((1, -1), repeat=2)
    ]
    return max(turns, key=lambda turned: (turned[variables] * directions).sum())


def _usable_pieces(chip: Chip, given: Chains, pins: Pins) -> Chains:
    """Return of each chain the largest piece that works and keeps to the pins. It may be empty."""
    fixed_qubits = set(itertools.chain.from_iterable(pins.fixed.values()))
    working = set(chip.graph.qubits.tolist())
    pieces = []
    for variable, chain in enumerate(given):
        usable = working.intersection(chain) - fixed_qubits
        usable.intersection_update(pins.restricted.get(variable, usable))
        pieces.append(largest_piece(chip, pins.fixed.get(variable) or sorted(usable)))
    return pieces


def _grow_hubs(chip: Chip, problem: Problem, chains: Chains) -> None:
    """Give each hub with more leaves than a qubit has couplers a long chain, lined with its leaves.

    A leaf is a variable with one neighbour. Moves alone would wall the hub in: each new qubit of it
    pays only once many leaves have followed.
    """
    ends = np.concatenate([problem.edges, problem.edges[:, ::-1]])
    leaves, hubs = ends[problem.degrees[ends[:, 0]] == 1].T
    crowded = np.flatnonzero(np.bincount(hubs, minlength=1) > max(1, chip.degrees.max()))
    if not len(crowded):
        return
    moving = set(leaves[np.isin(hubs, crowded)].tolist())
    staying = [chain for variable, chain in enumerate(chains) if variable not in moving]
    is_free = _free_qubits(chip, staying)
    matrix = chip.adjacency_matrix()
    for hub in crowded:
        own_leaves = leaves[hubs == hub]
        is_near = np.zeros(len(is_free), dtype=bool)
        is_near[chip.neighbours(chains[hub][0])] = True
        while np.count_nonzero(is_near & is_free) < len(own_leaves):
            # Add the qubit that brings the most further free qubits next to the chain.
            gains = np.where(is_near & is_free, matrix @ (is_free & ~is_near), 0)
            if not gains.any():
                break
            best = int(gains.argmax())
            chains[hub].append(best)
            is_free[best] = False
            is_near[chip.neighbours(best)] = True
        lining = np.flatnonzero(is_near & is_free).tolist()
        for leaf, qubit in zip(own_leaves, lining, strict=False):
            chains[leaf] = [qubit]
            is_free[qubit] = False


def _neighbours(matrix: csr_array, variable: int) -> list[int]:
    begin, end = matrix.indptr[variable], matrix.indptr[variable + 1]
    neighbours: list[int] = matrix.indices[begin:end].tolist()
    return neighbours


def _free_qubits(chip: Chip, chains: Chains) -> BoolArray:
    """Return [qubit] -> whether it works and is in none of these chains."""
    is_free = np.zeros(len(chip.degrees), dtype=bool)
    is_free[chip.graph.qubits] = True
    is_free[list(itertools.chain.from_iterable(chains))] = False
    return is_free


def _take_nearest(
    chip: Chip, variable: int, position: FloatArray, is_free: BoolArray, pins: Pins
) -> int:
    """Return the best qubit near this position that the variable may use, and mark it as taken."""
    restricted = pins.restricted.get(variable)
    qubits = chip.largest_component if restricted is None else np.array(restricted)
    if not is_free[qubits].any():  # it may have to overlap another chain, but never a fixed one
        fixed = list(itertools.chain.from_iterable(pins.fixed.values()))
        qubits = np.setdiff1d(chip.graph.qubits if restricted is None else qubits, fixed)
    distances = np.abs(chip.positions[qubits] - position).sum(axis=1)
    distances[~is_free[qubits]] += _TAKEN_PENALTY
    distances[chip.degrees[qubits] < 2] += _DEAD_END_PENALTY
    best = int(qubits[np.argmin(distances)])
    is_free[best] = False
    return best
