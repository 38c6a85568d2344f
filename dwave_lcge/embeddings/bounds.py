"""What counting proves about a problem on a chip, with no search."""

from __future__ import annotations

import functools

import numpy as np

from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.embeddings.requests import NoEmbeddingError, Pins
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.support.arrays import IntArray


def min_chain_lengths(problem: Problem, graph: WorkingGraph) -> IntArray:
    """Return for each variable a lower bound on the length of its chain.

    With d couplers to a qubit, a chain of n qubits has at most n * (d - 2) + 2 couplers to other
    chains, because each of its own n - 1 links takes one from two of its qubits.
    """
    gain_per_qubit = max(1, _highest_degree(graph) - 2)
    lengths: IntArray = np.maximum(1, -(-(problem.degrees - 2) // gain_per_qubit))  # rounded up
    if problem.density == 1:  # the variables are alike, and only a few can have one qubit each
        singles = graph.topology.largest_single_qubit_clique
        lengths[singles:] = np.maximum(2, lengths[singles:])
    return lengths


def require_room(problem: Problem, graph: WorkingGraph, max_length: int | None = None) -> None:
    """Raise ``NoEmbeddingError`` if counting proves that the problem can't fit the chip."""
    if reason := _find_obstacle(problem, graph, max_length):
        raise NoEmbeddingError(f"cannot embed {problem.size} variables: {reason}")


def require_couplers(variables: int, edges: int, graph: WorkingGraph) -> None:
    """Raise ``NoEmbeddingError`` unless each variable can have a qubit, and each edge a coupler.

    Unlike ``require_room`` this needs only the counts, so the problem may be too large to build.
    """
    if reason := _find_shortage(variables, edges, graph):
        raise NoEmbeddingError(f"cannot embed {variables} variables: {reason}")


def find_unreachable_pair(problem: Problem, graph: WorkingGraph, pins: Pins) -> list[int] | None:
    """Return two neighbours with no coupler between the qubits that their pins allow, or None."""
    pinned = {**pins.restricted, **pins.fixed}
    if not pinned:
        return None
    couplers = Problem(graph.topology.num_indices, graph.couplers).adjacency_matrix()
    edges = problem.adjacency_matrix()
    is_free = np.ones(graph.topology.num_indices, dtype=bool)
    is_free[[qubit for chain in pins.fixed.values() for qubit in chain]] = False
    for variable, qubits in pinned.items():
        is_reached = np.zeros_like(is_free)
        is_reached[couplers[qubits].indices] = True
        neighbours = edges.indices[edges.indptr[variable] : edges.indptr[variable + 1]]
        for neighbour in neighbours.tolist():
            allowed = pinned.get(neighbour, is_free)  # a list of qubits, or a mask
            if not is_reached[allowed].any():
                return [variable, neighbour]
    return None


@functools.lru_cache(maxsize=4)
def _highest_degree(graph: WorkingGraph) -> int:
    """Return the most couplers that any one qubit has."""
    return int(np.bincount(graph.couplers.ravel(), minlength=1).max())


def _find_shortage(qubits: int, couplers: int, graph: WorkingGraph) -> str | None:
    """Return a reason if the chip has fewer qubits or couplers than this, or else None."""
    if qubits > len(graph.qubits):
        return f"they need at least {qubits} qubits, and the chip has {len(graph.qubits)}"
    if couplers > len(graph.couplers):
        return f"they need at least {couplers} couplers, and the chip has {len(graph.couplers)}"
    return None


def _find_obstacle(problem: Problem, graph: WorkingGraph, max_length: int | None) -> str | None:
    """Return a reason why the problem can't fit, or None if counting finds none."""
    lengths = min_chain_lengths(problem, graph)
    qubits = int(lengths.sum())
    links = qubits - problem.size  # the couplers within chains
    if shortage := _find_shortage(qubits, len(problem.edges) + links, graph):
        return shortage
    if max_length is not None and lengths.max(initial=0) > max_length:
        return (
            f"one has {problem.degrees.max()} neighbours, which here takes a chain of at least "
            f"{lengths.max()} qubits, above max_chain_length={max_length}"
        )
    # Every minor of a graph has a node whose degree is at most the graph's treewidth. So no set of
    # variables fits in which all have more neighbours than that.
    degree = graph.topology.treewidth_bound
    if degree and (core := _core_size(problem, degree)):
        return (
            f"{core} of them are each coupled to {degree} or more of each other, "
            f"and no clique on this chip has more than {graph.clique_bound}"
        )
    return None


def _core_size(problem: Problem, degree: int) -> int:
    """Return the size of the largest set of variables that each have this degree within the set."""
    edges = problem.edges
    while True:
        stays = np.bincount(edges.ravel(), minlength=problem.size) >= degree
        kept = edges[stays[edges].all(axis=1)]
        if len(kept) == len(edges):
            return int(stays.sum())
        edges = kept
