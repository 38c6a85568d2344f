"""The router's first chains, where a caller or an earlier graph decides some of them."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np

from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.fits import Pins
from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.search.chip import Chip
from dwave_lcge.search.routing.placement import starting_qubits


def pinned_start(
    chip: Chip, problem: Problem, points: Any, fill: float, pins: Pins, random: np.random.Generator
) -> Chains:
    """A placement on the chip, moved and turned to where the pinned variables have to be."""
    pinned = {**pins.restricted, **pins.fixed}
    if not pinned:
        chains: Chains = starting_qubits(problem, points, chip, fill, random)[:, None].tolist()
        return _with_hubs_grown(chip, problem, chains)
    aims = np.array([chip.places[qubits].mean(axis=0) for qubits in pinned.values()])
    centre = aims.mean(axis=0)
    turns = [
        0.5 + (points - 0.5)[:, axes] * signs
        for axes in ([0, 1], [1, 0])
        for signs in itertools.product((1, -1), repeat=2)
    ]
    points = max(turns, key=lambda turned: (turned[list(pinned)] * (aims - centre)).sum())
    places = chip.places[starting_qubits(problem, points, chip, fill, random, centre)]
    chains = [largest_piece(chip, pins.fixed.get(variable, [])) for variable in range(problem.size)]
    free = _free(chip, chains)
    for variable in sorted(range(problem.size), key=lambda variable: variable not in pinned):
        chains[variable] = chains[variable] or _nearest(
            chip, variable, places[variable], free, pins
        )
    return chains


def completed(chip: Chip, problem: Problem, given: Chains, pins: Pins) -> Chains:
    """Of each given chain its largest usable piece, or else a qubit near it or its partners."""
    barred = set(itertools.chain.from_iterable(pins.fixed.values()))
    working, chains = set(chip.graph.qubits.tolist()), []
    for variable, chain in enumerate(given):
        usable = working.intersection(chain) - barred
        usable.intersection_update(pins.restricted.get(variable, usable))
        chains.append(largest_piece(chip, pins.fixed.get(variable) or sorted(usable)))
    free, matrix = _free(chip, chains), problem.matrix()
    queue = [variable for variable, chain in enumerate(chains) if chain]
    unreached = iter(range(problem.size))
    for index in range(problem.size):
        if index == len(queue):  # a component with no chain yet
            variable = next(variable for variable in unreached if not chains[variable])
            place = chip.places[given[variable][0]] if given[variable] else None
            place = chip.healthiest(1) if place is None else place
            chains[variable] = _nearest(chip, variable, place, free, pins)
            queue.append(variable)
        for variable in _partners(matrix, queue[index]):
            if not chains[variable]:
                near = [qubit for other in _partners(matrix, variable) for qubit in chains[other]]
                place = chip.places[near].mean(axis=0)
                chains[variable] = _nearest(chip, variable, place, free, pins)
                queue.append(variable)
    return chains


def _with_hubs_grown(chip: Chip, problem: Problem, chains: Chains) -> Chains:
    """A hub with more leaves than a qubit has couplers starts as a long chain, lined with them.

    Moves alone would wall it in: each new qubit of it pays only once many leaves have followed.
    """
    ends = np.concatenate([problem.edges, problem.edges[:, ::-1]])
    leaves, hubs = ends[problem.degrees[ends[:, 0]] == 1].T
    crowded = np.flatnonzero(np.bincount(hubs, minlength=1) > max(1, chip.degrees.max()))
    if not len(crowded):
        return chains
    moving = set(leaves[np.isin(hubs, crowded)].tolist())
    free = _free(chip, [chain for variable, chain in enumerate(chains) if variable not in moving])
    matrix = chip.matrix()
    for hub in crowded:
        own, near = leaves[hubs == hub], np.zeros(len(free), dtype=bool)
        near[chip.neighbours(chains[hub][0])] = True
        while np.count_nonzero(near & free) < len(own):
            gains = np.where(near & free, matrix @ (free & ~near), 0)
            if not gains.any():
                break
            chains[hub].append(best := int(gains.argmax()))
            free[best], near[chip.neighbours(best)] = False, True
        for leaf, qubit in zip(own, np.flatnonzero(near & free).tolist(), strict=False):
            chains[leaf], free[qubit] = [qubit], False
    return chains


def _partners(matrix: Any, variable: int) -> list[int]:
    found: list[int] = matrix.indices[
        matrix.indptr[variable] : matrix.indptr[variable + 1]
    ].tolist()
    return found


def largest_piece(chip: Chip, qubits: list[int]) -> list[int]:
    loose, pieces = set(qubits), []
    while loose:
        pieces.append([min(loose)])
        loose.remove(pieces[-1][0])
        for qubit in pieces[-1]:
            found = sorted(loose.intersection(chip.neighbours(qubit)))
            loose.difference_update(found)
            pieces[-1] += found
    return max(pieces, key=len, default=[])


def _free(chip: Chip, chains: Chains) -> Any:
    free = np.zeros(len(chip.degrees), dtype=bool)
    free[chip.graph.qubits] = True
    free[list(itertools.chain.from_iterable(chains))] = False
    return free


def _nearest(chip: Chip, variable: int, place: Any, free: Any, pins: Pins) -> list[int]:
    """The best qubit near this place that the variable may use, which is then no longer free."""
    restricted = pins.restricted.get(variable)
    qubits = chip.largest_component if restricted is None else np.array(restricted)
    if not free[qubits].any():
        fixed = list(itertools.chain.from_iterable(pins.fixed.values()))
        qubits = np.setdiff1d(chip.graph.qubits if restricted is None else qubits, fixed)
    distances = np.abs(chip.places[qubits] - place).sum(axis=1)
    best = int(
        qubits[np.argmin(distances + 1e6 * ~free[qubits] + 1e3 * (chip.degrees[qubits] < 2))]
    )
    free[best] = False
    return [best]
