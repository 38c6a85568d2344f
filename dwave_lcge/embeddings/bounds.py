"""What counting proves about a problem on a chip, with no search."""

from __future__ import annotations

import functools

import numpy as np

from dwave_lcge.embeddings.fits import NoEmbeddingError, Pins
from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.support.arrays import IntArray


def least_lengths(problem: Problem, graph: WorkingGraph) -> IntArray:
    """For each variable: a chain spends two coupler ends on each of its own links."""
    lengths: IntArray = np.maximum(
        1, -(-(problem.degrees - 2) // max(1, _highest_degree(graph) - 2))
    )
    if problem.density == 1:  # the variables are alike, and only a few can have one qubit each
        few = graph.topology.largest_single_qubit_clique
        lengths[few:] = np.maximum(2, lengths[few:])
    return lengths


def require_room(problem: Problem, graph: WorkingGraph, longest: int | None = None) -> None:
    if reason := _obstacle(problem, graph, longest):
        raise NoEmbeddingError(f"cannot embed {problem.size} variables: {reason}")


def require_couplers(variables: int, edges: int, graph: WorkingGraph) -> None:
    """The first of the checks, for a problem that may be too large to write down."""
    if reason := _shortage(variables, edges, graph):
        raise NoEmbeddingError(f"cannot embed {variables} variables: {reason}")


def unreachable_pair(problem: Problem, graph: WorkingGraph, pins: Pins) -> list[int] | None:
    """Two neighbours with no coupler between the qubits that their pins leave them, if any."""
    if not (pinned := {**pins.restricted, **pins.fixed}):
        return None
    matrix = Problem(graph.topology.num_indices, graph.couplers).matrix()
    free = np.ones(graph.topology.num_indices, dtype=bool)
    free[[qubit for chain in pins.fixed.values() for qubit in chain]] = False
    partners = problem.matrix()
    for variable, qubits in pinned.items():
        reached = np.zeros_like(free)
        reached[matrix[qubits].indices] = True
        for other in partners.indices[
            partners.indptr[variable] : partners.indptr[variable + 1]
        ].tolist():
            if not reached[pinned.get(other, free)].any():
                return [variable, other]
    return None


@functools.lru_cache(maxsize=4)
def _highest_degree(graph: WorkingGraph) -> int:
    return int(np.bincount(graph.couplers.ravel(), minlength=1).max())


def _shortage(qubits: int, couplers: int, graph: WorkingGraph) -> str | None:
    if qubits > len(graph.qubits):
        return f"they need at least {qubits} qubits, and the chip has {len(graph.qubits)}"
    if couplers > len(graph.couplers):
        return f"they need at least {couplers} couplers, and the chip has {len(graph.couplers)}"
    return None


def _obstacle(problem: Problem, graph: WorkingGraph, longest: int | None) -> str | None:
    lengths = least_lengths(problem, graph)
    qubits = int(lengths.sum())
    if shortage := _shortage(qubits, len(problem.edges) + qubits - problem.size, graph):
        return shortage
    if longest is not None and lengths.max(initial=0) > longest:
        return (
            f"one has {problem.degrees.max()} neighbours, which here takes a chain of at least "
            f"{lengths.max()} qubits, above max_chain_length={longest}"
        )
    # No minor has a least degree above the treewidth, which is below the ceiling on cliques.
    ceiling = graph.topology.treewidth_ceiling
    if ceiling and (crowd := _core_size(problem, ceiling)):
        return (
            f"{crowd} of them are each coupled to {ceiling} or more of each other, "
            f"and no clique on this chip has more than {graph.ceiling}"
        )
    return None


def _core_size(problem: Problem, degree: int) -> int:
    """The most variables that each have this many neighbours among each other."""
    edges = problem.edges
    while True:
        stays = np.bincount(edges.ravel(), minlength=problem.size) >= degree
        kept = edges[stays[edges].all(axis=1)]
        if len(kept) == len(edges):
            return int(stays.sum())
        edges = kept
