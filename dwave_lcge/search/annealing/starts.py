"""Starts for the annealers: one qubit for each variable, with neighbours near each other.

A drawing is an array with the (x, y) of each variable.
"""

from __future__ import annotations

import numpy as np

from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.search.chip import Chip
from dwave_lcge.support.arrays import FloatArray, IntArray


def place_along_diagonal(chip: Chip, drawing: FloatArray, rng: np.random.Generator) -> Chains:
    """Place the variables along a diagonal, where the corners of a clique's chains would lie.

    They come in the order of the drawing's first axis, which is its longest.
    """
    size = len(drawing)
    topology = chip.graph.topology
    qubits = chip.graph.qubits
    side = np.minimum(topology.cells, max(2, size / topology.lanes))
    centre = chip.find_healthiest_centre(side)
    slope = np.array([1, rng.choice([-1, 1])])
    places = chip.positions[qubits]
    is_free = np.ones(len(qubits), dtype=bool)
    chains: Chains = [[] for _ in range(size)]
    for position, variable in enumerate(np.argsort(drawing[:, 0], kind="stable")):
        target = centre + slope * side * ((position + 0.5) / size - 0.5) + rng.normal(size=2)
        nearest = np.where(is_free, np.abs(places - target).sum(axis=1), np.inf).argmin()
        chains[variable] = [int(qubits[nearest])]
        is_free[nearest] = False
    return chains


def spread_over_window(chip: Chip, drawing: FloatArray, qubit_count: float) -> Chains:
    """Stretch the drawing over the healthiest square of about this many qubits."""
    qubits = chip.choose_window(max(qubit_count, len(drawing)))
    if len(qubits) < len(drawing):
        qubits = chip.graph.qubits
    return spread_over_qubits(chip, drawing, qubits)


def spread_over_qubits(chip: Chip, drawing: FloatArray, qubits: IntArray) -> Chains:
    """Spread the variables evenly over these qubits, by halving both again and again."""
    places = chip.positions
    chains: Chains = [[] for _ in drawing]
    pending = [(np.arange(len(drawing)), qubits)]
    while pending:
        variables, room = pending.pop()
        if len(variables) == 1:
            from_middle = np.abs(places[room] - places[room].mean(axis=0)).sum(axis=1)
            chains[variables[0]] = [int(room[from_middle.argmin()])]
            continue
        wider_axis = places[room].std(axis=0).argmax()
        variables = variables[np.argsort(drawing[variables, wider_axis], kind="stable")]
        room = room[np.argsort(places[room, wider_axis], kind="stable")]
        half = len(variables) // 2
        cut = len(room) * half // len(variables)
        pending += [(variables[:half], room[:cut]), (variables[half:], room[cut:])]
    return chains


def fill_empty_chains(chip: Chip, chains: Chains, anchors: list[int]) -> Chains:
    """Give each empty chain the free qubit nearest to its anchor, in place, and return the chains.

    When no qubit is free, the longest chain gives up all but one of its own.
    """
    free = np.setdiff1d(chip.graph.qubits, [qubit for chain in chains for qubit in chain])
    for chain, anchor in zip(chains, anchors, strict=True):
        if chain:
            continue
        if not len(free):
            donor = max(chains, key=len)
            free = np.array(donor[1:])
            del donor[1:]
        nearest = np.abs(chip.positions[free] - chip.positions[anchor]).sum(axis=1).argmin()
        chain.append(int(free[nearest]))
        free = np.delete(free, nearest)
    return chains
