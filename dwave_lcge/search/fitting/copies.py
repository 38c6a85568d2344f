"""Disjoint copies of a problem: routed as one large problem, or nestled one after the other."""

from __future__ import annotations

import itertools

import numpy as np

from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.fits import Request, longest_of, qubits_of
from dwave_lcge.embeddings.verification import problem_faults
from dwave_lcge.search.compiling import FOR_ROUTING, load_kernels
from dwave_lcge.search.fitting import plan, routes
from dwave_lcge.search.fitting.job import Job
from dwave_lcge.search.fitting.nestling import nestled
from dwave_lcge.search.fitting.plan import Task
from dwave_lcge.search.routing import settings

# The router packs more copies than nestling where they are sparse, short-chained and not tiny.
_MOST_DENSITY, _MOST_MEAN_LENGTH, _LEAST_QUBITS = 0.5, 4, 8
# Shares of the chip's qubits: for the first round, and below which nestling is tried too.
_FIRST_FILL, _POOR_FILL = 0.76, 0.55
_ROUNDS, _MOST_ROUNDS = 3, 7  # those that end at once, with one qubit each, come on top
_PROGRESS = 0.1, 0.4, 0.65, 0.85, 0.9, 0.94, 0.97, 1


def pack_copies(job: Job, task: Task) -> None:
    """Leave the chains of one copy after the other in the job.

    A count only ends the search early, so every count up to the most that it finds is found.
    """
    problem, single = task.request.problem, task.known
    qubits, each = job.terrain.graph.qubits, qubits_of(single)
    wanted = min(task.request.copies or len(qubits), len(qubits) // problem.size)
    if not len(problem.edges):
        job.keep(np.c_[qubits[: wanted * problem.size]].tolist())
        return
    job.keep(single)
    longest = task.request.longest or longest_of(single) + 1
    longest = min(longest, 2 * longest_of(single) + 4)  # more only wastes room
    sparse = problem.density < _MOST_DENSITY and each <= _MOST_MEAN_LENGTH * problem.size
    if wanted > 1 and sparse and each >= _LEAST_QUBITS:
        _route_in_rounds(job, Request("problem", problem, longest), each, wanted)
    found = len(job.best) // problem.size
    if found < wanted and (found == 1 or found * each < _POOR_FILL * len(qubits)):
        job.keep(nestled(job, problem, single, longest, wanted))
    job.best = job.best[: wanted * problem.size]


def _route_in_rounds(job: Job, request: Request, each: int, wanted: int) -> None:
    """Bisect for the most copies that the router can part."""
    load_kernels(job.budget, FOR_ROUTING)
    graph, size = job.terrain.graph, request.problem.size
    count = max(2, int(_FIRST_FILL * len(graph.qubits) / each))
    too_many, rounds = len(graph.qubits) // each + 1, 0
    *seeds, spare = job.crew.seeds(_MOST_ROUNDS + 1)  # at once, so that a count changes no round
    if wanted < count:
        few = Job(graph, spare, job.budget.part(0.7), job.report)
        job.keep(_routed(few, request, each, wanted, (0, 0.1)))
    for seed, span in zip(seeds, itertools.pairwise(_PROGRESS), strict=True):
        if len(job.best) >= size * min(count, wanted) or rounds == _ROUNDS or job.budget.over:
            return
        budget = job.budget.part(1 if rounds == _ROUNDS - 1 else 0.6)
        chains = _routed(Job(graph, seed, budget, job.report), request, each, count, span)
        job.keep(chains)
        rounds += longest_of(chains) != 1
        if len(chains) == count * size:
            too_many = min(too_many, count * len(graph.qubits) // qubits_of(chains) + 1)
        else:
            too_many = count
        count = (len(job.best) // size + too_many) // 2


def _routed(job: Job, request: Request, each: int, count: int, span: tuple[float, float]) -> Chains:
    """Of this many copies, those that came out valid."""
    problem, together = request.problem, request._replace(problem=request.problem.repeated(count))
    budget = job.budget.of_steps(plan.routing_steps(together, count * each))
    router = routes.route(job, routes.placed(job, together), settings.ROUTING, budget, span)[0]
    if router.is_valid():
        return router.best
    chains, taken = router.current, set[int]()
    kept: Chains = []
    for first in range(0, len(chains), problem.size):
        copy = chains[first : first + problem.size]
        qubits = {qubit for chain in copy for qubit in chain}
        usable = taken.isdisjoint(qubits) and longest_of(copy) <= (request.longest or len(qubits))
        if usable and not problem_faults(copy, problem, job.terrain.graph):
            kept += copy
            taken |= qubits
    return kept
