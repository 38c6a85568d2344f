"""Find one qubit for each variable, where the problem is a subgraph that is cheap to find.

minorminer's ``find_subgraph`` is bounded by whole seconds, so its results would not repeat, and a
miss would cost more than most whole searches.
"""

from __future__ import annotations

import contextlib
import math

import dwave.graphs
import numpy as np

from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.hardware.topology import Topology
from dwave_lcge.search.chip import Chip
from dwave_lcge.search.routing.distances import routing_graph
from dwave_lcge.search.routing.kernels.matcher import UNPLACED, Match, seek_match
from dwave_lcge.search.routing.kernels.state import new_status
from dwave_lcge.search.routing.nets import list_edges
from dwave_lcge.support.budget import Budget

_PATIENCE = 150  # tries that get no deeper before a restart: a thorough search, or more restarts

# The work of one round, in about the qubits looked at: more finds, or a cheaper miss.
_WORK_PER_EDGE = 3000
_MAX_WORK = 3_000_000

# A sparse problem gets far by chance, but a dense one only if it is shaped like the chip. So only a
# dense one that got far has further rounds.
_DENSE_DEGREE = 4.2  # the mean degree from which a problem counts as dense
_MIN_PLACED = 28  # variables that must have been placed at once
_MAX_ROUNDS = 12

_CHIMERA_DEGREE = 6
_CHIMERA_CELL_QUBITS = 8


def find_single_qubit_chains(chip: Chip, problem: Problem, seed: int, budget: Budget) -> Chains:
    """Return a chain of one qubit for each variable, or an empty list if none were found."""
    chains = _match_through_chimera(chip, problem, seed, budget)
    return chains or _match(chip, problem, seed, budget, _MAX_ROUNDS)


def _match_through_chimera(chip: Chip, problem: Problem, seed: int, budget: Budget) -> Chains:
    """Match a piece of Chimera to an ideal Chimera, and map that onto the chip as Ocean does.

    Pegasus and Zephyr offer such a problem too many wrong turns for matching it directly.
    """
    graph, degrees = chip.graph, problem.degrees
    is_like_chimera = degrees.mean() >= _DENSE_DEGREE and degrees.max() <= _CHIMERA_DEGREE
    if graph.topology.family == "chimera" or not is_like_chimera or problem.sides is None:
        return []
    width = math.ceil(math.sqrt(problem.size / _CHIMERA_CELL_QUBITS))
    ideal = WorkingGraph.ideal(Topology.from_shape("chimera", [width]))
    chains = _match(Chip(ideal), problem, seed, budget, max_rounds=1)
    if not chains:
        return []
    target = graph.to_networkx()
    couplers = np.ravel(chains)[problem.edges].tolist()
    list_mappings = getattr(dwave.graphs, f"{graph.topology.family}_sublattice_mappings")
    with contextlib.suppress(ValueError):  # a chip of unusual depth
        for mapping in list_mappings(dwave.graphs.chimera_graph(width), target):
            if all(target.has_edge(mapping(first), mapping(second)) for first, second in couplers):
                return [[mapping(qubit)] for (qubit,) in chains]
    return []


def _match(chip: Chip, problem: Problem, seed: int, budget: Budget, max_rounds: int) -> Chains:
    """Backtrack for one round or more, and return the chains or an empty list."""
    match = _new_match(chip, problem, seed)
    work_per_round = min(_MAX_WORK, _WORK_PER_EDGE * len(problem.edges))
    most_placed = 0
    for rounds in range(1, max_rounds + 1):
        num_placed = seek_match(match, routing_graph(chip), _PATIENCE, rounds * work_per_round)
        most_placed = max(most_placed, num_placed)
        if most_placed == problem.size:
            chains: Chains = match.qubit[:, None].tolist()
            return chains
        if problem.degrees.mean() < _DENSE_DEGREE or most_placed < _MIN_PLACED or budget.over:
            break
    return []


def _new_match(chip: Chip, problem: Problem, seed: int) -> Match:
    """Return the matcher's arrays, with no variable placed."""
    size, num_qubits = problem.size, len(chip.degrees)
    edges = list_edges(problem)
    return Match(
        status=new_status(seed),
        offsets=edges.offsets,
        neighbours=edges.targets,
        starts=np.flatnonzero(chip.degrees),
        qubit=np.full(size, UNPLACED),
        is_taken=np.zeros(num_qubits, dtype=bool),
        base=np.full(size, UNPLACED),
        choices=np.zeros(size, dtype=np.uint64),
        old_choices=np.zeros(len(edges.targets), dtype=np.uint64),
        frontier=np.zeros(size, dtype=np.int64),
        chosen=np.zeros(size, dtype=np.int64),
        untried=np.zeros(size, dtype=np.uint64),
        frontier_size=np.zeros(size + 1, dtype=np.int64),
        seen=np.zeros(num_qubits, dtype=np.int64),
    )
