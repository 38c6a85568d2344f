"""Disjoint copies of a sparse problem, routed as one large problem."""

from __future__ import annotations

from dwave_lcge.compiled.loading import load_kernels
from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.fits import longest_chain
from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.embeddings.verification import problem_faults
from dwave_lcge.search import work
from dwave_lcge.search.routing import race, settings
from dwave_lcge.search.routing.warmups import FOR_ROUTING
from dwave_lcge.search.state import Search, Span


def routed_copies(search: Search, problem: Problem, each: int, progress: Span) -> Chains:
    """Return the copies that came out valid. The request has all of them, of ``each`` qubits."""
    load_kernels(search.budget, FOR_ROUTING)
    request = search.request
    steps = work.routing_steps(request, request.problem.size // problem.size * each)
    routers = race.placed(search, search.budget.share(0.25))
    router, *_ = race.route(
        search, routers, settings.ROUTING, search.budget.of_steps(steps), progress
    )
    if router.is_valid():
        return router.best
    chains, taken = router.current, set[int]()
    kept: Chains = []
    for first in range(0, len(chains), problem.size):
        copy = chains[first : first + problem.size]
        qubits = {qubit for chain in copy for qubit in chain}
        usable = taken.isdisjoint(qubits) and longest_chain(copy) <= (
            request.max_length or len(qubits)
        )
        if usable and not problem_faults(copy, problem, search.chip.graph):
            kept += copy
            taken |= qubits
    return kept
