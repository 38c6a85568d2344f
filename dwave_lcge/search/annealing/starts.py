"""Where the annealers start: one qubit for each variable, with partners near each other."""

from __future__ import annotations

from typing import Any

import numpy as np

from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.search.chip import Chip
from dwave_lcge.support.arrays import IntArray


def along_diagonal(chip: Chip, drawing: Any, random: np.random.Generator) -> Chains:
    """As a clique's corners lie, in the order of the problem's longest extent."""
    size = len(drawing)
    topology, qubits = chip.graph.topology, chip.graph.qubits
    side = np.minimum(topology.cells, max(2, size / topology.lanes))
    centre, slope = chip.healthiest(side), np.array([1, random.choice([-1, 1])])
    places, free = chip.places[qubits], np.ones(len(qubits), dtype=bool)
    chains: Chains = [[] for _ in range(size)]
    for rank, variable in enumerate(np.argsort(drawing[:, 0], kind="stable")):
        aim = centre + slope * side * ((rank + 0.5) / size - 0.5) + random.normal(size=2)
        nearest = np.where(free, np.abs(places - aim).sum(axis=1), np.inf).argmin()
        chains[variable], free[nearest] = [int(qubits[nearest])], False
    return chains


def spread_out(chip: Chip, drawing: Any, qubits: float) -> Chains:
    """The drawing, stretched over about this many qubits."""
    room = chip.window(max(qubits, len(drawing)))
    return covering(chip, drawing, room if len(room) >= len(drawing) else chip.graph.qubits)


def covering(chip: Chip, drawing: Any, qubits: IntArray) -> Chains:
    """A qubit for each point, spread evenly over these by halving both again and again."""
    places = chip.places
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


def with_gaps_filled(chip: Chip, chains: Chains, anchors: list[int]) -> Chains:
    """Empty chains get the free qubit nearest to their anchor, or one off the longest chain."""
    free = np.setdiff1d(chip.graph.qubits, [qubit for chain in chains for qubit in chain])
    for chain, anchor in zip(chains, anchors, strict=True):
        if not chain and not len(free):
            donor = max(chains, key=len)
            free, donor[:] = np.array(donor[1:]), donor[:1]
        if not chain:
            nearest = np.abs(chip.places[free] - chip.places[anchor]).sum(axis=1).argmin()
            chain.append(int(free[nearest]))
            free = np.delete(free, nearest)
    return chains
