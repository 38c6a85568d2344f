"""Mend the chains that a recalibration damaged, and move as few others as that takes.

Offsets and shims are by qubit, and runs are compared on the same qubits, so a chain that stays is
worth more than a qubit saved.
"""

from __future__ import annotations

import numpy as np

from dwave_lcge.compiled.loading import load_kernels
from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.embeddings.requests import Pins, count_qubits
from dwave_lcge.embeddings.verification import find_embedding_faults
from dwave_lcge.search import work
from dwave_lcge.search.chip import Chip
from dwave_lcge.search.routing import race, settings
from dwave_lcge.search.routing.router import Router
from dwave_lcge.search.routing.starts import complete_chains
from dwave_lcge.search.routing.warmups import FOR_ROUTING
from dwave_lcge.search.state import Search
from dwave_lcge.support.arrays import IntArray

_GROWTH = 2  # of the number of freed chains in each round: fewer rounds, or fewer that move
_MOST_FREED_SHARE = 0.5  # beyond it, a repair of all chains is as good
# A round gets this share of the router's usual steps, times the share of the chains that are free.
_SHARE_TO_MEND = 0.12
_MOST_TRIED_BACK = 5  # chains, at a round each: fewer that move, or a shorter wait
_LEVELS = 12  # of a round, after each of which it may stop: fewer needless moves, or less Python


def mend(search: Search, outdated: Chains, max_length: int) -> Chains:
    """Free the damaged chains and ever more of those beside them, until all are valid.

    Returns:
        Chains of at most ``max_length`` qubits, or nothing.
    """
    load_kernels(search.budget, FOR_ROUTING)
    problem, chip = search.request.problem, search.chip
    faults = find_embedding_faults(outdated, problem, chip.graph)
    damaged = sorted({variable for fault in faults for variable in fault.chains})
    order = _sort_by_nearness(chip, problem, outdated, damaged).tolist()
    steps = _SHARE_TO_MEND * work.routing_steps(search.request, count_qubits(outdated))
    steps_each = max(steps, work.drafting_steps(problem)) / problem.size

    def route(start: Chains, free: list[int]) -> Chains:
        fixed = {v: outdated[v] for v in sorted(set(range(problem.size)).difference(free))}
        chains = _route_around(search, start, fixed, max_length, steps_each * len(free))
        return chains and restore_unmoved(search, outdated, chains, max_length)

    count = len(damaged)
    while not (chains := route(outdated, order[:count])):
        count *= _GROWTH
        if count > _MOST_FREED_SHARE * problem.size or search.budget.over:
            return []

    def list_moved() -> list[int]:
        return [variable for variable in order if chains[variable] != outdated[variable]]

    # With many free, some move for a small gain. So the farthest are tried in their old place.
    for variable in [v for v in reversed(list_moved()) if v not in damaged][:_MOST_TRIED_BACK]:
        if variable in (moved := list_moved()):
            chains = route(chains, [other for other in moved if other != variable]) or chains
    return chains


def restore_unmoved(search: Search, outdated: Chains, chains: Chains, max_length: int) -> Chains:
    """Put back each outdated chain that is sound, has its qubits free, and meets its neighbours."""
    problem, chip = search.request.problem, search.chip
    unlinked = Problem(problem.size, problem.edges[:0])
    broken = {
        v for fault in find_embedding_faults(outdated, unlinked, chip.graph) for v in fault.chains
    }
    chains, matrix = list(chains), problem.adjacency_matrix()
    owner = {qubit: variable for variable, chain in enumerate(chains) for qubit in chain}

    def put_back(variable: int) -> bool:
        old = outdated[variable]
        if set(old) != set(chains[variable]):
            met = {owner.get(other) for qubit in old for other in chip.neighbours(qubit)}
            neighbours = matrix.indices[matrix.indptr[variable] : matrix.indptr[variable + 1]]
            is_free = all(owner.get(qubit, variable) == variable for qubit in old)
            if not (is_free and met.issuperset(neighbours.tolist())):
                return False
            for qubit in chains[variable]:
                del owner[qubit]
            owner.update(dict.fromkeys(old, variable))
        chains[variable] = old
        return True

    moved = [v for v, old in enumerate(outdated) if v not in broken and len(old) <= max_length]
    while len(left := [variable for variable in moved if not put_back(variable)]) < len(moved):
        moved = left
    return chains


def _sort_by_nearness(chip: Chip, problem: Problem, chains: Chains, damaged: list[int]) -> IntArray:
    """Return the variables: the damaged first, and then by how likely they are in the way."""
    lengths = np.array([len(chain) for chain in chains])
    positions = chip.positions[[qubit for chain in chains for qubit in chain]]
    distance = np.full(len(positions), np.inf)
    for variable in damaged:
        to_chain = np.abs(positions[:, None] - chip.positions[chains[variable]]).sum(axis=2)
        distance = np.minimum(distance, to_chain.min(axis=1))
    nearness = np.minimum.reduceat(distance, lengths.cumsum() - lengths)
    is_damaged = np.isin(np.arange(problem.size), damaged)
    nearness -= chip.graph.topology.span * (problem.adjacency_matrix() @ is_damaged > 0)
    return np.lexsort((nearness, ~is_damaged))


def _route_around(
    search: Search, start: Chains, fixed: dict[int, list[int]], max_length: int, steps: float
) -> Chains:
    """Route the chains that aren't fixed, and return the first valid ones, or nothing."""
    problem, pins = search.request.problem, Pins(fixed)
    is_fixed = np.isin(np.arange(problem.size), list(fixed))
    local = Problem(problem.size, problem.edges[~is_fixed[problem.edges].all(axis=1)])
    (seed,) = search.workers.draw_seeds(1)
    start = complete_chains(search.chip, problem, start, pins)
    router = Router(search.chip, local, start, seed, max_length, pins)
    for level in np.linspace(0, 1, _LEVELS).tolist():
        router.anneal(
            settings.REPAIRING, level, steps * race.WORK_PER_STEP / _LEVELS, search.budget
        )
        if router.is_valid():
            break
    return router.best
