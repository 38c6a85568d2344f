"""The largest balanced biclique: start from straight chains, and add to both sides."""

from __future__ import annotations

from functools import partial

import numpy as np

from dwave_lcge.compiled.loading import load_kernels
from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.search.annealing import phases
from dwave_lcge.search.annealing.cooling import cool, leader
from dwave_lcge.search.annealing.problem_annealer import ProblemAnnealer
from dwave_lcge.search.annealing.refining import refine
from dwave_lcge.search.annealing.starts import with_gaps_filled
from dwave_lcge.search.annealing.straight_lines import straight_biclique
from dwave_lcge.search.annealing.warmups import FOR_ANNEALING
from dwave_lcge.search.state import Search
from dwave_lcge.support.budget import Budget

_STEPS, _FULL_EFFORT_QUBITS = 6e6, 3000
_LEAST_STEPS = 1e5
_ATTEMPTS = 8  # that the work allows for, if all of them fail
_GROWING_SHARE = 0.85


def largest_biclique(search: Search) -> Chains:
    """Return the chains of one side, and then as many of the other."""
    load_kernels(search.budget, FOR_ANNEALING)
    graph = search.chip.graph
    longest = min(search.request.max_length or np.inf, 2 * graph.topology.full_chain_length)
    steps = max(_LEAST_STEPS, _STEPS * min(1, len(graph.qubits) / _FULL_EFFORT_QUBITS) ** 1.3)
    best = (
        straight_biclique(search.chip, int(longest)) or np.c_[graph.couplers[:1].ravel()].tolist()
    )
    if not best:
        return []
    parts = search.budget.of_steps(steps).split(_GROWING_SHARE, 1 - _GROWING_SHARE)
    best = _grow(search, best, int(longest), next(parts))
    size = len(best) // 2
    return refine(search, Problem.biclique(size, size), best, next(parts), (_GROWING_SHARE, 1))


def _grow(search: Search, best: Chains, longest: int, budget: Budget) -> Chains:
    """Add chains to both sides and anneal until all meet, for as long as the budget lasts."""
    graph, spent = search.chip.graph, 0.0
    seconds = budget.remaining / _ATTEMPTS
    annealers: list[ProblemAnnealer] = []
    while spent < budget.most_steps and not budget.over:
        size = len(best) // 2 + 1
        if (
            size >= graph.ceiling
            or size * size > len(graph.couplers)
            or 2 * size > len(graph.qubits)
        ):
            break
        annealers = annealers or search.each(partial(_larger, search, best, longest))
        before = max(annealer.steps for annealer in annealers)
        attempt = budget.lasting(seconds / 8).of_steps(budget.steps / _ATTEMPTS / 8)
        cool(search, annealers, phases.REACHING, attempt, ProblemAnnealer.is_valid)
        spent += max(annealer.steps for annealer in annealers) - before
        if leader(annealers).is_valid():
            best, annealers = leader(annealers).best, []
        search.report(_GROWING_SHARE * spent / budget.most_steps)
    return best


def _larger(
    search: Search, chains: Chains, longest: int, _: int, random: np.random.Generator
) -> ProblemAnnealer:
    size = len(chains) // 2
    start = [*chains[:size], [], *chains[size:], []]
    anchors = [chain[0] if chain else 0 for chain in start]
    anchors[size], anchors[-1] = (
        random.choice(chains[side * size + random.integers(size)]) for side in range(2)
    )
    start = with_gaps_filled(search.chip, [list(chain) for chain in start], anchors)
    return ProblemAnnealer(
        search.chip, Problem.biclique(size + 1, size + 1), start, longest, random
    )
