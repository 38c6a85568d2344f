"""A part of a problem: what its chains keep, what that is worth, and how long they may be."""

from __future__ import annotations

import math

import numpy as np

from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.embeddings.requests import PartWeights, Request
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.support.arrays import BoolArray, FloatArray, IntArray

# These set a part's default limit on its chains. Longer chains keep more, and break more often.
_USEFUL_COUPLER_SHARE = 0.2  # of a qubit's couplers: those that meet a neighbour in a crowded part
_ROUND_UP_BIAS = 0.3  # qubits added to the estimated length before it is rounded
_LONGEST_THAT_SAMPLES_WELL = 6  # qubits: the most that the estimate may give
# A part that may drop couplings can have longer chains, with which it fills the chip:
_SPARE_QUBITS = 2  # beyond a variable's even share of the chip's qubits
_MAX_FULL_LENGTHS = 1.5  # but at most this many times the length of a chain that spans the chip

_VALUE_DECIMALS = 6  # a part's value is rounded, so that rounding errors don't decide between parts


def default_weights(problem: Problem, biases: FloatArray, drops_couplings: bool) -> PartWeights:
    """Return 1 for each variable, and for each edge the size of its bias over the mean size."""
    sizes = np.abs(biases)
    if not np.isfinite(sizes).all():
        raise ValueError("the problem has a coupling that is not a finite number")
    # Dividing by the largest first keeps the mean from overflowing.
    sizes = sizes / sizes.max() if sizes.any() else np.ones(len(sizes))
    mean = sizes.mean() if len(sizes) else 1
    return PartWeights(np.ones(problem.size), sizes / mean, drops_couplings)


def default_max_length(problem: Problem, graph: WorkingGraph, drops_couplings: bool) -> int:
    """Return the limit on a part's chains for a caller who gives none.

    It is about the length that a variable of mean degree needs to meet its neighbours. If couplings
    may be dropped, a problem that nearly fits gets the length that it takes to fill the chip.
    """
    qubit_degree = max(1.0, 2 * len(graph.couplers) / len(graph.qubits))
    variable_degree = 2 * len(problem.edges) / max(1, problem.size)
    needed = 1 + round(variable_degree / qubit_degree / _USEFUL_COUPLER_SHARE + _ROUND_UP_BIAS)
    length = max(2, min(_LONGEST_THAT_SAMPLES_WELL, needed))
    filling = min(
        len(graph.qubits) // problem.size + _SPARE_QUBITS,
        math.ceil(_MAX_FULL_LENGTHS * graph.topology.full_chain_length),
    )
    return max(length, filling) if drops_couplings else length


def pad_with_empty(chains: Chains, variables: IntArray, size: int) -> Chains:
    """Return ``size`` chains: the given ones for these variables, and empty ones for all others."""
    chain_by_variable = dict(zip(variables.tolist(), chains, strict=True))
    return [chain_by_variable.get(variable, []) for variable in range(size)]


def kept_variables(chains: Chains) -> BoolArray:
    """Return for each variable whether it has a chain."""
    return np.fromiter(map(bool, chains), bool, len(chains))


def met_edges(chains: Chains, problem: Problem, graph: WorkingGraph) -> BoolArray:
    """Return for each edge whether a coupler joins its two chains. The chains must not overlap."""
    lengths = np.fromiter(map(len, chains), np.int64, len(chains))
    qubits = [qubit for chain in chains for qubit in chain]
    owner = np.full(graph.topology.num_indices, -1)
    owner[qubits] = np.repeat(np.arange(len(chains)), lengths)
    return met_edges_by_owner(owner, problem, graph)


def met_edges_by_owner(owner: IntArray, problem: Problem, graph: WorkingGraph) -> BoolArray:
    """Return for each edge whether it is met, given each qubit's variable, or -1 for a free one."""
    ends = owner[graph.couplers]
    return problem.mark_edges(ends[np.minimum(*ends.T) >= 0])


def part_value(request: Request, chains: Chains, graph: WorkingGraph) -> float:
    """Return the total weight of the variables and edges that a part keeps. It ranks all parts."""
    weights = request.weights
    met = met_edges(chains, request.problem, graph)
    value = weights.variables[kept_variables(chains)].sum() + weights.edges[met].sum()
    return round(float(value), _VALUE_DECIMALS)
