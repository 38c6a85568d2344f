"""Find the largest balanced biclique: start from straight chains, and add to both sides.

A biclique is a list of the chains of one side, followed by as many of the other.
"""

from __future__ import annotations

import numpy as np

from dwave_lcge.compiled.loading import load_kernels
from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.search.annealing import phases
from dwave_lcge.search.annealing.cooling import best_annealer, run_phase
from dwave_lcge.search.annealing.problem_annealer import ProblemAnnealer
from dwave_lcge.search.annealing.refining import refine
from dwave_lcge.search.annealing.starts import fill_empty_chains
from dwave_lcge.search.annealing.straight_lines import lay_straight_biclique
from dwave_lcge.search.annealing.warmups import FOR_ANNEALING
from dwave_lcge.search.state import Search
from dwave_lcge.support.budget import Budget

# More steps may find a larger biclique, and take longer.
_MAX_STEPS = 6e6
_MIN_STEPS = 1e5
_FULL_WORK_QUBITS = 3000  # a chip of this size gets the most steps
_WORK_EXPONENT = 1.3  # a smaller chip gets its share of that size, to this power

_GROWING_SHARE = 0.85  # of the work, for adding chains; the rest shortens them
_ATTEMPTS = 64  # to meet all edges that this share allows for: more of them, or longer ones
_MAX_CHIP_WIDE_CHAINS = 2  # the limit on a chain, in lengths of a cross that spans the chip


def find_largest_biclique(search: Search) -> Chains:
    """Return the largest biclique found, or an empty list if the chip has no coupler."""
    load_kernels(search.budget, FOR_ANNEALING)
    graph = search.chip.graph
    useful_length = _MAX_CHIP_WIDE_CHAINS * graph.topology.full_chain_length
    max_length = int(min(search.request.max_length or np.inf, useful_length))
    chip_share = min(1, len(graph.qubits) / _FULL_WORK_QUBITS)
    steps = max(_MIN_STEPS, _MAX_STEPS * chip_share**_WORK_EXPONENT)
    best = lay_straight_biclique(search.chip, max_length) or _single_coupler_biclique(graph)
    if not best:
        return []
    parts = search.budget.of_steps(steps).split(_GROWING_SHARE, 1 - _GROWING_SHARE)
    best = _grow(search, best, max_length, next(parts))
    size = len(best) // 2
    return refine(search, Problem.biclique(size, size), best, next(parts), (_GROWING_SHARE, 1))


def _single_coupler_biclique(graph: WorkingGraph) -> Chains:
    """Return the two ends of the first coupler as chains, or an empty list."""
    return [[qubit] for qubit in graph.couplers[:1].ravel().tolist()]


def _grow(search: Search, best: Chains, max_length: int, budget: Budget) -> Chains:
    """Add a chain to each side and anneal until all meet, for as long as the budget lasts."""
    steps_spent = 0.0
    seconds_each = budget.remaining / _ATTEMPTS
    annealers: list[ProblemAnnealer] = []  # after a failed attempt, the same ones go on
    while steps_spent < budget.most_steps and not budget.over:
        if not _may_fit(search.chip.graph, len(best) // 2 + 1):
            break
        annealers = annealers or _make_larger_annealers(search, best, max_length)
        steps_before = max(annealer.steps for annealer in annealers)
        attempt = budget.lasting(seconds_each).of_steps(budget.steps / _ATTEMPTS)
        run_phase(search, annealers, phases.REACHING, attempt, until=ProblemAnnealer.is_valid)
        steps_spent += max(annealer.steps for annealer in annealers) - steps_before
        if best_annealer(annealers).is_valid():
            best = best_annealer(annealers).best
            annealers = []
        search.report(_GROWING_SHARE * steps_spent / budget.most_steps)
    return best


def _may_fit(graph: WorkingGraph, size: int) -> bool:
    """Whether counting allows a biclique with this many chains on each side."""
    return (
        size < graph.clique_bound
        and size * size <= len(graph.couplers)
        and 2 * size <= len(graph.qubits)
    )


def _make_larger_annealers(
    search: Search, chains: Chains, max_length: int
) -> list[ProblemAnnealer]:
    """Make annealers for a biclique with one more chain on each side, beside a random old one."""
    size = len(chains) // 2

    def make_annealer(_: int, rng: np.random.Generator) -> ProblemAnnealer:
        start: Chains = []
        anchors: list[int] = []
        for side in (chains[:size], chains[size:]):
            start += [*map(list, side), []]
            anchor = rng.choice(side[rng.integers(size)])
            anchors += [anchor] * (size + 1)  # only the empty chain uses it
        start = fill_empty_chains(search.chip, start, anchors)
        problem = Problem.biclique(size + 1, size + 1)
        return ProblemAnnealer(search.chip, problem, start, max_length, rng)

    return search.each(make_annealer)
