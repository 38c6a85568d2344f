"""Convert a problem and its chains to the arrays that the router's kernels read, and back."""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np

from dwave_lcge.compiled.basics import Adjacency, require_indices
from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.embeddings.requests import Pins
from dwave_lcge.search.chip import Chip
from dwave_lcge.search.routing.kernels.state import (
    ANCHORS,
    ANYWHERE,
    QUBIT,
    TREE_DEGREE,
    TREE_XOR,
    Nets,
    RouterState,
)
from dwave_lcge.support.arrays import BoolArray, FloatArray, IntArray

_SPARE_ROOM = 16  # nodes for each chain beyond what its edges call for: freer moves, or less memory
_SHARED_PATHS_DEGREE = 8  # above it, the room for paths grows only with the root of the degree
_USEFUL_COUPLERS = 0.7  # the share of a qubit's spare couplers that meet edges in a hub's chain
_FIXED_HISTORY = 1e9  # the history cost of a fixed chain's qubits, which keeps other chains off
_NOWHERE_ALLOWED = 0  # the row of Nets.allowed for fixed chains, which may not grow


class DirectedEdges(NamedTuple):
    """A problem's edges, listed from both of their ends and sorted."""

    offsets: IntArray  # [variable] -> its first edge
    sources: IntArray  # [edge] -> the variable that it is listed from
    targets: IntArray  # [edge] -> the variable at its far end


def list_edges(problem: Problem) -> DirectedEdges:
    adjacency = Adjacency.from_edges(problem.size, problem.edges)
    return DirectedEdges(
        offsets=adjacency.offsets.astype(np.int32),
        sources=np.repeat(np.arange(problem.size), problem.degrees),
        targets=adjacency.neighbours.astype(np.int32),
    )


def build_nets(
    chip: Chip, problem: Problem, start: Chains, pins: Pins, max_length: int | None = None
) -> Nets:
    """Return the problem's arrays, with room for each chain to grow from its start.

    With ``max_length``, every chain has room for exactly that many qubits.
    """
    topology, edges = chip.graph.topology, list_edges(problem)
    lengths = np.array([len(chain) for chain in start])
    positions = chip.positions[np.array([chain[0] if chain else 0 for chain in start])]
    is_fixed = np.zeros(problem.size, dtype=bool)
    is_fixed[list(pins.fixed)] = True

    if max_length is None:
        room = _estimate_room(chip, problem, edges, lengths, positions)
    else:
        room = np.full(problem.size, max_length)
    room[is_fixed] = lengths[is_fixed]
    if pins:  # a pin can send a chain a long way round
        room[~is_fixed] += 2 * sum(topology.cells) // topology.span

    restriction, allowed = _tabulate_pins(chip, problem, pins)
    x, y = positions.T
    return Nets(
        offsets=edges.offsets,
        neighbours=edges.targets,
        reverse=np.lexsort((edges.sources, edges.targets)).astype(np.int32),
        first_row=np.concatenate([[0], room.cumsum()]).astype(np.int32),
        needed_length=problem.degrees / max(1, _USEFUL_COUPLERS * (chip.degrees.max() - 2)),
        restriction=restriction,
        allowed=allowed,
        is_fixed=is_fixed,
        sweep_order=np.lexsort((y, x // topology.span)).astype(np.int32),  # strip by strip
    )


def build_state(chip: Chip, nets: Nets, start: Chains, seed: int) -> RouterState:
    """Return a state in which these chains are laid, and no edge is met yet."""
    state = RouterState.empty(len(chip.degrees), nets, seed)
    state.length[:] = [len(chain) for chain in start]
    rows = node_rows(nets, state.length)
    qubits = np.fromiter(itertools.chain.from_iterable(start), np.int32)
    require_indices(len(state.users), qubits=qubits)
    require_indices(len(state.nodes) + 1, room_left=np.diff(nets.first_row) - state.length)
    state.nodes[rows, QUBIT] = qubits
    for variable in np.flatnonzero(state.length > 1):
        first = nets.first_row[variable]
        _join_as_tree(chip, state.nodes[first : first + state.length[variable]])

    is_fixed = np.repeat(nets.is_fixed, state.length)
    state.nodes[rows[is_fixed], ANCHORS] = 1  # an anchor that is never released prevents pruning
    state.history[qubits[is_fixed]] = _FIXED_HISTORY
    np.add.at(state.users, qubits, 1)
    state.status["qubits"] = len(qubits)
    state.status["overlaps"] = len(qubits) - np.count_nonzero(state.users)
    return state


def read_chains(nets: Nets, qubits: IntArray, lengths: IntArray) -> Chains:
    """Return chains as lists, from the qubit of each row and the length of each chain."""
    listed = qubits[node_rows(nets, lengths)].tolist()
    bounds = [0, *lengths.cumsum().tolist()]
    return [listed[begin:end] for begin, end in itertools.pairwise(bounds)]


def node_rows(nets: Nets, lengths: IntArray) -> IntArray:
    """Return the rows that chains of these lengths use, chain by chain."""
    nodes_before = lengths.cumsum() - lengths
    gaps_before = nets.first_row[:-1] - nodes_before
    rows: IntArray = np.repeat(gaps_before, lengths) + np.arange(lengths.sum())
    return rows


def _estimate_room(
    chip: Chip, problem: Problem, edges: DirectedEdges, lengths: IntArray, positions: FloatArray
) -> IntArray:
    """Return [variable] -> nodes enough for its start, and for a path to each of its neighbours."""
    distances = np.abs(positions[edges.sources] - positions[edges.targets]).sum(axis=1)
    path_qubits = np.bincount(edges.sources, distances / chip.graph.topology.span, problem.size)
    sharing = np.sqrt(np.maximum(1, problem.degrees / _SHARED_PATHS_DEGREE))
    wanted = _SPARE_ROOM + lengths + problem.degrees + path_qubits / sharing
    room: IntArray = np.minimum(len(chip.degrees), wanted).astype(int)
    return room


def _tabulate_pins(chip: Chip, problem: Problem, pins: Pins) -> tuple[IntArray, BoolArray]:
    """Return ``Nets.restriction`` and ``Nets.allowed``."""
    restriction = np.full(problem.size, ANYWHERE, np.int32)
    allowed = np.zeros((1 + len(pins.restricted), len(chip.degrees)), dtype=bool)
    for row, (variable, qubits) in enumerate(pins.restricted.items(), start=1):
        restriction[variable] = row
        allowed[row, qubits] = True
    restriction[list(pins.fixed)] = _NOWHERE_ALLOWED
    return restriction, allowed


def _join_as_tree(chip: Chip, nodes: IntArray) -> None:
    """Fill in the tree's columns for the nodes of one connected chain, breadth first."""
    unreached = {qubit: row for row, qubit in enumerate(nodes[:, QUBIT].tolist())}
    reached = [unreached.popitem()]
    for qubit, row in reached:  # it grows meanwhile
        for child in chip.neighbours(qubit):
            if child in unreached:
                child_row = unreached.pop(child)
                reached.append((child, child_row))
                nodes[[row, child_row], TREE_XOR] ^= [child, qubit]
                nodes[[row, child_row], TREE_DEGREE] += 1
