"""One qubit for each variable, where the problem is a subgraph that is cheap to find.

minorminer's ``find_subgraph`` is bounded by whole seconds, so its results would not repeat, and a
miss would cost more than most whole searches.
"""

from __future__ import annotations

import contextlib
import math

import dwave.graphs
import numpy as np

from dwave_lcge.compiled.basics import Adjacency
from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.hardware.topology import Topology
from dwave_lcge.search.chip import Chip
from dwave_lcge.search.routing.distances import routing_graph
from dwave_lcge.search.routing.kernels.matcher import OPEN, Match, seek_match
from dwave_lcge.search.routing.kernels.wires import new_status
from dwave_lcge.support.budget import Budget

_PATIENCE = 150
_WORK_PER_EDGE, _MOST_WORK = 3000, 3_000_000
_DENSE_DEGREE, _PROMISING, _MOST_ROUNDS = 4.2, 28, 12
_CHIMERA_DEGREE = 6


def one_qubit_each(chip: Chip, problem: Problem, seed: int, budget: Budget) -> Chains:
    """The chains, or none."""
    return _by_way_of_chimera(chip, problem, seed, budget) or _matched(chip, problem, seed, budget)


def _by_way_of_chimera(chip: Chip, problem: Problem, seed: int, budget: Budget) -> Chains:
    """A richer lattice offers a piece of Chimera too many wrong turns, but Ocean knows the ways."""
    graph, degrees = chip.graph, problem.degrees
    like_chimera = degrees.mean() >= _DENSE_DEGREE and degrees.max() <= _CHIMERA_DEGREE
    if graph.topology.family == "chimera" or not like_chimera or problem.sides is None:
        return []
    cells = math.ceil(math.sqrt(problem.size / 8))
    ideal = WorkingGraph.ideal(Topology.of("chimera", [cells]))
    if not (chains := _matched(Chip(ideal), problem, seed, budget, rounds=1)):
        return []
    target, edges = graph.to_networkx(), np.ravel(chains)[problem.edges].tolist()
    mappings = getattr(dwave.graphs, f"{graph.topology.family}_sublattice_mappings")
    with contextlib.suppress(ValueError):  # a chip of unusual depth
        for image in mappings(dwave.graphs.chimera_graph(cells), target):
            if all(target.has_edge(image(first), image(second)) for first, second in edges):
                return [[image(qubit)] for (qubit,) in chains]
    return []


def _matched(
    chip: Chip, problem: Problem, seed: int, budget: Budget, rounds: int = _MOST_ROUNDS
) -> Chains:
    size, qubits = problem.size, len(chip.degrees)
    offsets, partner = (part.astype(np.int32) for part in Adjacency.of(size, problem.edges))
    match = Match(
        status=new_status(seed),
        offsets=offsets,
        partner=partner,
        starts=np.flatnonzero(chip.degrees),
        qubit=np.full(size, OPEN),
        taken=np.zeros(qubits, dtype=bool),
        base=np.full(size, OPEN),
        choices=np.zeros(size, dtype=np.uint64),
        old_choices=np.zeros(len(partner), dtype=np.uint64),
        frontier=np.zeros(size, dtype=np.int64),
        chosen=np.zeros(size, dtype=np.int64),
        untried=np.zeros(size, dtype=np.uint64),
        frontier_size=np.zeros(size + 1, dtype=np.int64),
        seen=np.zeros(qubits, dtype=np.int64),
    )
    work, most = min(_MOST_WORK, _WORK_PER_EDGE * len(problem.edges)), 0
    for attempt in range(1, rounds + 1):
        most = max(most, seek_match(match, routing_graph(chip), _PATIENCE, attempt * work))
        if most == size:
            chains: Chains = match.qubit[:, None].tolist()
            return chains
        # A sparse problem gets far by chance, but a dense one only if it is shaped like the chip.
        if problem.degrees.mean() < _DENSE_DEGREE or most < _PROMISING or budget.over:
            break
    return []
