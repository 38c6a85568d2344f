"""A part of a problem: what its chains keep, what that is worth, and how long they may be."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.fits import PartWeights, Request
from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.support.arrays import BoolArray, IntArray

_PARTNERS_PER_QUBIT = 0.2  # of a qubit's couplers: what a chain in a crowded part really meets
_LONGEST_THAT_SAMPLES_WELL = 6


def default_weights(problem: Problem, biases: Any, drops_couplings: bool) -> PartWeights:
    """Each variable counts 1, and each coupling its size over the mean size."""
    sizes = np.abs(biases)
    if not np.isfinite(sizes).all():
        raise ValueError("the problem has a coupling that is not a finite number")
    sizes = sizes / sizes.max() if sizes.any() else np.ones(len(sizes))
    return PartWeights(
        np.ones(problem.size), sizes / (sizes.mean() if len(sizes) else 1), drops_couplings
    )


def default_max_length(problem: Problem, graph: WorkingGraph, drops_couplings: bool) -> int:
    """Longer chains keep more, and break more. A near miss gets what it takes to fill the chip."""
    couplers = max(1.0, 2 * len(graph.couplers) / len(graph.qubits))
    partners = 2 * len(problem.edges) / max(1, problem.size)
    length = min(
        _LONGEST_THAT_SAMPLES_WELL, 1 + round(partners / couplers / _PARTNERS_PER_QUBIT + 0.3)
    )
    filling = min(
        len(graph.qubits) // problem.size + 2, math.ceil(1.5 * graph.topology.full_chain_length)
    )
    return max(2, length, filling * drops_couplings)


def pad_with_empty(chains: Chains, variables: IntArray, size: int) -> Chains:
    """Return the chains of these variables, among empty ones for all others."""
    chain_of = dict(zip(variables.tolist(), chains, strict=True))
    return [chain_of.get(variable, []) for variable in range(size)]


def kept_variables(chains: Chains) -> BoolArray:
    return np.fromiter(map(bool, chains), bool, len(chains))


def met_edges(chains: Chains, problem: Problem, graph: WorkingGraph) -> BoolArray:
    """For chains that share no qubit."""
    owner = np.full(graph.topology.num_indices, -1)
    lengths = np.fromiter(map(len, chains), np.int64, len(chains))
    owner[[qubit for chain in chains for qubit in chain]] = np.repeat(
        np.arange(len(chains)), lengths
    )
    return owned_edges(owner, problem, graph)


def owned_edges(owner: IntArray, problem: Problem, graph: WorkingGraph) -> BoolArray:
    """Return the same from each qubit's variable, or -1."""
    ends = owner[graph.couplers]
    return problem.edges_among(ends[np.minimum(*ends.T) >= 0])


def part_value(request: Request, chains: Chains, graph: WorkingGraph) -> float:
    """Return the worth of what a part keeps, which is the one rule that ranks parts."""
    weights, met = request.weights, met_edges(chains, request.problem, graph)
    return round(
        float(weights.variables[kept_variables(chains)].sum() + weights.edges[met].sum()), 6
    )
