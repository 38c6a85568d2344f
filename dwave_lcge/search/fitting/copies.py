"""Disjoint copies of a problem: routed as one large problem, or packed one after the other."""

from __future__ import annotations

import itertools

import numpy as np

from dwave_lcge.compiled.loading import load_kernels
from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.fits import Request, longest_of, qubits_of
from dwave_lcge.embeddings.verification import problem_faults
from dwave_lcge.search import work
from dwave_lcge.search.annealing.packing import packed
from dwave_lcge.search.routing import race, settings
from dwave_lcge.search.routing.warmups import FOR_ROUTING
from dwave_lcge.search.state import Search

# The router finds more copies than packing does where they are sparse, short-chained and not tiny.
_MOST_DENSITY, _MOST_MEAN_LENGTH, _LEAST_QUBITS = 0.5, 4, 8
# Shares of the chip's qubits: for the first round, and below which packing is tried too.
_FIRST_FILL, _POOR_FILL = 0.76, 0.55
_ROUNDS, _MOST_ROUNDS = 3, 7  # those that end at once, with one qubit each, come on top
_PROGRESS = 0.1, 0.4, 0.65, 0.85, 0.9, 0.94, 0.97, 1


def pack_copies(search: Search) -> None:
    """Leave the chains of one copy after the other in the search.

    A count only ends the search early, so every count up to the most that it finds is found.
    """
    problem, single = search.request.problem, search.known.chains
    qubits, each = search.chip.graph.qubits, qubits_of(single)
    wanted = min(search.request.copies or len(qubits), len(qubits) // problem.size)
    if not len(problem.edges):
        search.keep(np.c_[qubits[: wanted * problem.size]].tolist())
        return
    search.keep(single)
    longest = search.request.longest or longest_of(single) + 1
    longest = min(longest, 2 * longest_of(single) + 4)  # more only wastes room
    sparse = problem.density < _MOST_DENSITY and each <= _MOST_MEAN_LENGTH * problem.size
    if wanted > 1 and sparse and each >= _LEAST_QUBITS:
        _route_in_rounds(search, Request("problem", problem, longest), each, wanted)
    found = len(search.best) // problem.size
    if found < wanted and (found == 1 or found * each < _POOR_FILL * len(qubits)):
        search.keep(packed(search, problem, single, longest, wanted))
    search.best = search.best[: wanted * problem.size]


def _route_in_rounds(search: Search, request: Request, each: int, wanted: int) -> None:
    """Bisect for the most copies that the router can part."""
    load_kernels(search.budget, FOR_ROUTING)
    graph, size = search.chip.graph, request.problem.size
    count = max(2, int(_FIRST_FILL * len(graph.qubits) / each))
    too_many, rounds = len(graph.qubits) // each + 1, 0
    *seeds, spare = search.workers.seeds(
        _MOST_ROUNDS + 1
    )  # at once, so that a count changes no round
    if wanted < count:
        search.keep(_routed(search, request, each, wanted, spare, 0.7, (0, 0.1)))
    for seed, span in zip(seeds, itertools.pairwise(_PROGRESS), strict=True):
        if len(search.best) >= size * min(count, wanted) or rounds == _ROUNDS or search.budget.over:
            return
        share = 1 if rounds == _ROUNDS - 1 else 0.6
        chains = _routed(search, request, each, count, seed, share, span)
        search.keep(chains)
        rounds += longest_of(chains) != 1
        if len(chains) == count * size:
            too_many = min(too_many, count * len(graph.qubits) // qubits_of(chains) + 1)
        else:
            too_many = count
        count = (len(search.best) // size + too_many) // 2


def _routed(
    search: Search,
    request: Request,
    each: int,
    count: int,
    seed: int,
    share: float,
    span: tuple[float, float],
) -> Chains:
    """Of this many copies, those that came out valid."""
    problem, together = request.problem, request._replace(problem=request.problem.repeated(count))
    search = search.within(together, search.budget.part(share), seed)
    budget = search.budget.of_steps(work.routing_steps(together, count * each))
    router = race.route(search, race.placed(search), settings.ROUTING, budget, span)[0]
    if router.is_valid():
        return router.best
    chains, taken = router.current, set[int]()
    kept: Chains = []
    for first in range(0, len(chains), problem.size):
        copy = chains[first : first + problem.size]
        qubits = {qubit for chain in copy for qubit in chain}
        usable = taken.isdisjoint(qubits) and longest_of(copy) <= (request.longest or len(qubits))
        if usable and not problem_faults(copy, problem, search.chip.graph):
            kept += copy
            taken |= qubits
    return kept
