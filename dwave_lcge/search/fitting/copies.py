"""Disjoint copies of a sparse problem, routed as one large problem.

A few rounds bisect for their number. A round that ends with overlaps still yields its clean copies.
"""

from __future__ import annotations

from dwave_lcge.compiled.loading import load_kernels
from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.embeddings.requests import longest_chain
from dwave_lcge.embeddings.verification import find_embedding_faults
from dwave_lcge.search import work
from dwave_lcge.search.routing import race, settings
from dwave_lcge.search.routing.warmups import FOR_ROUTING
from dwave_lcge.search.state import Search, Span

_TIME_TO_PLACE = 0.25  # of a time limit: a better start, against less time to route


def route_copies(search: Search, problem: Problem, qubits_each: int, progress: Span) -> Chains:
    """Route the request, which is several copies of this problem, and return the valid ones."""
    load_kernels(search.budget, FOR_ROUTING)
    count = search.request.problem.size // problem.size
    steps = work.routing_steps(search.request, count * qubits_each)
    routers = race.start_from_placement(search, search.budget.share(_TIME_TO_PLACE))
    routers = race.route(search, routers, settings.ROUTING, search.budget.of_steps(steps), progress)
    best = routers[0]
    return best.best if best.is_valid() else _keep_clean_copies(search, problem, best.current)


def _keep_clean_copies(search: Search, problem: Problem, chains: Chains) -> Chains:
    """Return the copies that are valid by themselves and share no qubit with an earlier one."""
    kept: Chains = []
    taken: set[int] = set()
    for first in range(0, len(chains), problem.size):
        copy = chains[first : first + problem.size]
        qubits = {qubit for chain in copy for qubit in chain}
        is_short = longest_chain(copy) <= (search.request.max_length or len(qubits))
        is_free = taken.isdisjoint(qubits)
        if is_short and is_free and not find_embedding_faults(copy, problem, search.chip.graph):
            kept += copy
            taken |= qubits
    return kept
