"""A problem and its first chains as the arrays that the router's kernels read."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np

from dwave_lcge.compiled.basics import Adjacency, require_indices
from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.fits import Pins
from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.search.chip import Chip
from dwave_lcge.search.routing.kernels.wires import ANYWHERE, LINKS, NEXT, QUBIT, TIES, Nets, Wires
from dwave_lcge.support.arrays import IntArray

_SPARE_ROOM = 16  # in each chain, beyond what its edges call for
_USEFUL_COUPLERS = 0.7  # of a qubit in a hub's chain
_BARRED = 1e9  # the history cost of a fixed chain's qubits


def wires_of(chip: Chip, nets: Nets, start: Chains, seed: int) -> Wires:
    """With the chains laid, and no edge met yet."""
    wires, first = Wires.empty(len(chip.degrees), nets, seed), nets.first
    wires.length[:] = list(map(len, start))
    rows = rows_of(first, wires.length)
    qubits = np.fromiter(itertools.chain.from_iterable(start), np.int32)
    require_indices(len(wires.users), qubits=qubits)
    require_indices(len(wires.nodes) + 1, room_left=np.diff(first) - wires.length)
    wires.nodes[rows, QUBIT] = qubits
    for variable in np.flatnonzero(wires.length > 1):
        _tie(chip, wires.nodes[first[variable] :][: wires.length[variable]])
    fixed = np.repeat(nets.fixed, wires.length)
    wires.nodes[rows, LINKS] = fixed  # a link that is never undone keeps a node
    wires.history[qubits[fixed]] = _BARRED
    np.add.at(wires.users, qubits, 1)
    wires.status["qubits"] = len(qubits)
    wires.status["overlaps"] = len(qubits) - np.count_nonzero(wires.users)
    return wires


def chains_of(nets: Nets, qubits: Any, lengths: Any) -> Chains:
    listed = qubits[rows_of(nets.first, lengths)].tolist()
    return [listed[begin:end] for begin, end in itertools.pairwise([0, *lengths.cumsum().tolist()])]


def rows_of(first: IntArray, lengths: IntArray) -> IntArray:
    """The rows of all nodes, chain by chain."""
    before = lengths.cumsum() - lengths
    rows: IntArray = np.repeat(first[:-1] - before, lengths) + np.arange(lengths.sum())
    return rows


def _tie(chip: Chip, nodes: Any) -> None:
    """Make a tree of a connected chain."""
    loose = {qubit: row for row, qubit in enumerate(nodes[:, QUBIT].tolist())}
    reached = [loose.popitem()]
    for qubit, row in reached:
        for other in chip.neighbours(qubit):
            if other in loose:
                reached.append((other, loose.pop(other)))
                nodes[[row, reached[-1][1]], NEXT] ^= [other, qubit]
                nodes[[row, reached[-1][1]], TIES] += 1


def nets_of(
    chip: Chip, problem: Problem, start: Chains, pins: Pins, longest: int | None = None
) -> Nets:
    """With ``longest``, no chain has room for more qubits."""
    offsets, partner = (part.astype(np.int32) for part in Adjacency.of(problem.size, problem.edges))
    source = np.repeat(np.arange(problem.size), problem.degrees)
    topology, lengths = chip.graph.topology, np.array(list(map(len, start)))
    roots = np.array([chain[0] if chain else 0 for chain in start])
    places = chip.places[roots]
    ways = np.abs(places[source] - places[partner]).sum(axis=1) / topology.span
    ways = np.bincount(source, ways, problem.size) / np.sqrt(np.maximum(1, problem.degrees / 8))
    room = np.minimum(len(chip.degrees), _SPARE_ROOM + lengths + problem.degrees + ways).astype(int)
    room = room if longest is None else np.full(problem.size, longest)

    rule, fixed = np.full(problem.size, ANYWHERE, np.int32), np.zeros(problem.size, dtype=bool)
    allowed = np.zeros((1 + len(pins.restricted), len(chip.degrees)), dtype=bool)
    for row, (variable, qubits) in enumerate(pins.restricted.items(), start=1):
        rule[variable], allowed[row, qubits] = row, True
    for variable in pins.fixed:
        rule[variable], fixed[variable], room[variable] = 0, True, lengths[variable]
    if pins:  # a pin can send a chain a long way round
        room[~fixed] += 2 * sum(topology.cells) // topology.span
    return Nets(
        offsets=offsets,
        partner=partner,
        twin=np.lexsort((source, partner)).astype(np.int32),
        first=np.concatenate([[0], room.cumsum()]).astype(np.int32),
        need=problem.degrees / max(1, _USEFUL_COUPLERS * (chip.degrees.max() - 2)),
        rule=rule,
        allowed=allowed,
        fixed=fixed,
        order=np.lexsort((places[:, 1], places[:, 0] // topology.span)).astype(np.int32),
    )
