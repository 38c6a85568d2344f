"""The largest balanced biclique: start from straight chains, and add to both sides."""

from __future__ import annotations

from functools import partial

import numpy as np

from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.search.compiling import FOR_ANNEALING, load_kernels
from dwave_lcge.search.fitting import phases
from dwave_lcge.search.fitting.fitter import Fitter
from dwave_lcge.search.fitting.job import Job, leader
from dwave_lcge.search.fitting.layouts import with_gaps_filled
from dwave_lcge.search.fitting.plan import Task
from dwave_lcge.search.fitting.refining import refine
from dwave_lcge.search.fitting.straight_lines import straight_biclique
from dwave_lcge.support.budget import Budget

_STEPS, _FULL_EFFORT_QUBITS = 6e6, 3000
_LEAST_STEPS = 1e5
_ATTEMPTS = 8  # that the work allows for, if all of them fail
_GROWING_SHARE = 0.85


def largest_biclique(job: Job, task: Task) -> None:
    """Leave the chains of one side, and then as many of the other, in the job."""
    load_kernels(job.budget, FOR_ANNEALING)
    graph = job.terrain.graph
    longest = min(task.request.longest or np.inf, 2 * graph.topology.full_chain_length)
    steps = max(_LEAST_STEPS, _STEPS * min(1, len(graph.qubits) / _FULL_EFFORT_QUBITS) ** 1.3)
    best = (
        straight_biclique(job.terrain, int(longest)) or np.c_[graph.couplers[:1].ravel()].tolist()
    )
    if not best:
        return
    parts = job.budget.of_steps(steps).split(_GROWING_SHARE, 1 - _GROWING_SHARE)
    best = _grow(job, best, int(longest), next(parts))
    size = len(best) // 2
    job.keep(refine(job, Problem.biclique(size, size), best, next(parts), (_GROWING_SHARE, 1)))


def _grow(job: Job, best: Chains, longest: int, budget: Budget) -> Chains:
    """Add chains to both sides and anneal until all meet, for as long as the budget lasts."""
    graph, spent = job.terrain.graph, 0.0
    seconds = budget.remaining / _ATTEMPTS
    fitters: list[Fitter] = []
    while spent < budget.most_steps and not budget.over:
        size = len(best) // 2 + 1
        if (
            size >= graph.ceiling
            or size * size > len(graph.couplers)
            or 2 * size > len(graph.qubits)
        ):
            break
        fitters = fitters or job.each(partial(_larger, job, best, longest))
        before = max(fitter.steps for fitter in fitters)
        attempt = budget.lasting(seconds / 8).of_steps(budget.steps / _ATTEMPTS / 8)
        job.cool(fitters, phases.REACHING, attempt, Fitter.is_valid)
        spent += max(fitter.steps for fitter in fitters) - before
        if leader(fitters).is_valid():
            best, fitters = leader(fitters).best, []
        job.report(_GROWING_SHARE * spent / budget.most_steps)
    return best


def _larger(job: Job, chains: Chains, longest: int, _: int, random: np.random.Generator) -> Fitter:
    size = len(chains) // 2
    start = [*chains[:size], [], *chains[size:], []]
    anchors = [chain[0] if chain else 0 for chain in start]
    anchors[size], anchors[-1] = (
        random.choice(chains[side * size + random.integers(size)]) for side in range(2)
    )
    start = with_gaps_filled(job.terrain, [list(chain) for chain in start], anchors)
    return Fitter(job.terrain, Problem.biclique(size + 1, size + 1), start, longest, random)
