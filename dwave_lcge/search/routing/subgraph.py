"""Find one qubit for each variable, where the problem is a subgraph that is cheap to find.

minorminer's ``find_subgraph`` is bounded by whole seconds, so its results would not repeat, and a
miss would cost more than most whole searches.
"""

from __future__ import annotations

import contextlib
import functools
import math

import dwave.graphs
import numpy as np
from numpy.typing import NDArray

from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.hardware.topology import Topology
from dwave_lcge.search.chip import Chip
from dwave_lcge.search.routing.distances import routing_graph
from dwave_lcge.search.routing.kernels.matcher import UNPLACED, Match, seek_match
from dwave_lcge.search.routing.kernels.state import new_status
from dwave_lcge.search.routing.nets import list_edges
from dwave_lcge.search.workers import Workers
from dwave_lcge.support.budget import Budget

_PATIENCE = 150  # tries that get no deeper before a retreat: a thorough search, or more retreats

# The work of one round, in about the qubits looked at: more finds, or a cheaper miss.
_WORK_PER_EDGE = 3000
_MAX_WORK = 3_000_000

# A sparse problem gets far by chance, but a dense one only if it is shaped like the chip. So a
# dense one has further rounds, by the ends of edges that it placed beyond those of a sparse one.
_DENSE_DEGREE = 4.2  # the mean degree from which a problem counts as dense
_MIN_SIZE = 56  # variables: a smaller problem's whole search is hardly longer than those rounds
_MIN_ROUNDS = 3  # the first is without the filter
_VARIABLES_PER_ROUND = 100  # on top of those: a few percent of a whole search that needs chains
_MIN_PLACED = 28  # variables that must have been placed at once, for any more
_ROUNDS_PER_SURPLUS_END = 0.2
_MAX_ROUNDS_PER_DEGREE = 7  # of surplus: lattices get far too, and mostly in vain
_MAX_ROUNDS = 100

_MAX_TABLE_BYTES = 1 << 25  # of neighbours in common: a larger chip gets a coarser filter
_LEAST_IN_COMMON = 2  # for a link between variables that aren't neighbours: one filters little

_CHIMERA_DEGREE = 6
_CHIMERA_CELL_QUBITS = 8


def find_single_qubit_chains(
    chip: Chip, problem: Problem, workers: Workers, budget: Budget
) -> Chains:
    """Return a chain of one qubit for each variable, or an empty list if none were found."""
    if chains := _match_through_chimera(chip, problem, workers.seed):
        return chains
    match = _new_match(chip, problem, workers.seed)
    most_placed = seek_match(match, routing_graph(chip), _PATIENCE, _work_per_round(problem))
    if most_placed == problem.size:
        return _read_chains(match)
    is_worth_more = problem.size >= _MIN_SIZE or most_placed >= _MIN_PLACED
    if problem.degrees.mean() >= _DENSE_DEGREE and is_worth_more and not budget.over:
        return _match_with_filter(chip, problem, most_placed, workers, budget)
    return []


def _match_with_filter(
    chip: Chip, problem: Problem, most_placed: int, workers: Workers, budget: Budget
) -> Chains:
    """Go on with two runs that count neighbours in common, which takes longer to set up."""
    graph, work = routing_graph(chip), _work_per_round(problem)
    runs = [_add_filter(_new_match(chip, problem, s), chip, problem) for s in workers.draw_seeds(2)]
    rounds = 1
    while rounds < _count_rounds(problem, most_placed) and not budget.over:
        seek = functools.partial(
            seek_match, graph=graph, patience=_PATIENCE, until_work=rounds * work
        )
        placed = workers.map(seek, runs)
        if problem.size in placed:
            return _read_chains(runs[placed.index(problem.size)])
        most_placed, rounds = max(most_placed, *placed), rounds + 1
    return []


def _count_rounds(problem: Problem, most_placed: int) -> float:
    """Return the rounds that a problem is worth, of which so many variables were placed at once."""
    surplus_degree = float(problem.degrees.mean()) - _DENSE_DEGREE
    rounds = problem.size / _VARIABLES_PER_ROUND
    if most_placed >= _MIN_PLACED:
        rounds += _ROUNDS_PER_SURPLUS_END * surplus_degree * most_placed
    return _MIN_ROUNDS + int(min(rounds, _MAX_ROUNDS, _MAX_ROUNDS_PER_DEGREE * surplus_degree))


def _work_per_round(problem: Problem) -> int:
    return min(_MAX_WORK, _WORK_PER_EDGE * len(problem.edges))


def _read_chains(match: Match) -> Chains:
    chains: Chains = match.qubit[:, None].tolist()
    return chains


def _match_through_chimera(chip: Chip, problem: Problem, seed: int) -> Chains:
    """Match a piece of Chimera to an ideal Chimera, and map that onto the chip as Ocean does.

    Pegasus and Zephyr offer such a problem too many wrong turns for matching it directly.
    """
    graph, degrees = chip.graph, problem.degrees
    is_like_chimera = degrees.mean() >= _DENSE_DEGREE and degrees.max() <= _CHIMERA_DEGREE
    if graph.topology.family == "chimera" or not is_like_chimera or problem.sides is None:
        return []
    width = math.ceil(math.sqrt(problem.size / _CHIMERA_CELL_QUBITS))
    ideal = Chip(WorkingGraph.ideal(Topology.from_shape("chimera", [width])))
    match = _new_match(ideal, problem, seed)
    if seek_match(match, routing_graph(ideal), _PATIENCE, _work_per_round(problem)) < problem.size:
        return []
    chains = _read_chains(match)
    target = graph.to_networkx()
    couplers = np.ravel(chains)[problem.edges].tolist()
    list_mappings = getattr(dwave.graphs, f"{graph.topology.family}_sublattice_mappings")
    with contextlib.suppress(ValueError):  # a chip of unusual depth
        for mapping in list_mappings(dwave.graphs.chimera_graph(width), target):
            if all(target.has_edge(mapping(first), mapping(second)) for first, second in couplers):
                return [[mapping(qubit)] for (qubit,) in chains]
    return []


def _new_match(chip: Chip, problem: Problem, seed: int) -> Match:
    """Return the matcher's arrays, with no variable placed."""
    size, num_qubits = problem.size, len(chip.degrees)
    edges = list_edges(problem)
    return Match(
        status=new_status(seed),
        degrees=problem.degrees,
        offsets=edges.offsets,
        linked=edges.targets,
        is_edge=np.ones(len(edges.targets), dtype=bool),
        in_common=np.zeros(len(edges.targets), dtype=np.int32),
        most_in_common=np.zeros((1, 1), dtype=np.uint8),
        first=UNPLACED,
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


def _add_filter(match: Match, chip: Chip, problem: Problem) -> Match:
    """Link the variables with neighbours in common, and start where the problem is densest."""
    edges = problem.adjacency_matrix()
    links = (edges @ edges + edges / 2).tocoo()  # a half marks an edge
    is_edge = links.data % 1 > 0
    kept = np.flatnonzero((links.row != links.col) & (is_edge | (links.data >= _LEAST_IN_COMMON)))
    kept = kept[np.lexsort((links.col[kept], links.row[kept]))]
    return match._replace(
        offsets=np.searchsorted(links.row[kept], np.arange(problem.size + 1)).astype(np.int32),
        linked=links.col[kept].astype(np.int32),
        is_edge=is_edge[kept],
        in_common=links.data[kept].astype(np.int32),
        most_in_common=_tabulate_common_neighbours(chip),
        first=int((edges @ problem.degrees).argmax()),
        old_choices=np.zeros(len(kept), dtype=np.uint64),
    )


@functools.lru_cache(maxsize=1)
def _tabulate_common_neighbours(chip: Chip) -> NDArray[np.uint8]:
    """Return ``Match.most_in_common``."""
    couplers, qubits = chip.adjacency_matrix(), len(chip.degrees)
    columns = 1 << (min(2 * qubits, _MAX_TABLE_BYTES // qubits).bit_length() - 1)
    counts = (couplers @ couplers).tocoo()
    table = np.zeros(qubits * columns, dtype=np.uint8)
    places = counts.row * columns + counts.col % columns
    np.maximum.at(table, places, np.minimum(counts.data, 255).astype(np.uint8))
    return table.reshape(qubits, columns)
