"""From nearly valid chains to valid ones, and from those to shorter and fewer."""

from __future__ import annotations

from dwave_lcge.embeddings.bounds import least_lengths
from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.fits import longest_chain, rank
from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.search.annealing import phases
from dwave_lcge.search.annealing.cooling import annealers_from, cool, leader
from dwave_lcge.search.annealing.problem_annealer import ProblemAnnealer
from dwave_lcge.search.state import Search, Span
from dwave_lcge.support.budget import Budget

_SQUEEZES = 3
_SQUEEZING_SHARE = 0.45


def meet_edges(search: Search, annealers: list[ProblemAnnealer], budget: Budget) -> Chains:
    """The first valid chains that these annealers come to, or none."""
    crosses = phases.FIRM._replace(
        heat=(0.9, 0.4), edge_price=(8, 14), rise=0.06, focus=128, jogs=128
    )
    # On a crowded chip, weights that rise any faster undo hundreds of edges to meet one.
    closing = phases.CLOSING._replace(edge_price=(14, 30), convexity=0.05, rise=0.02)
    order = [phases.CAREFUL, crosses, closing]
    for phase, part in zip(order, budget.split(1, 6, 2), strict=True):
        if not leader(annealers).is_valid():
            cool(search, annealers, phase, part, ProblemAnnealer.is_valid)
    return leader(annealers).best


def refine(
    search: Search, problem: Problem, chains: Chains, budget: Budget, progress: Span = (0, 1)
) -> Chains:
    """Shorten the longest chain for as long as that works, and then save qubits below it."""

    steps, least = budget.steps, _least_longest(search, problem)
    for attempt in range(_SQUEEZES):
        aim = longest_chain(chains) - 1
        if aim < least or budget.over:
            break
        share = _SQUEEZING_SHARE / (1 + attempt)
        parts = budget.share(share).of_steps(steps * share).split(0.85, 0.15)
        steps *= 1 - share
        annealers = annealers_from(search, problem, chains, longest_chain(chains))
        for phase in (phases.SQUEEZING, phases.CLOSING):
            cool(search, annealers, phase._replace(aim=aim), next(parts))
        chains = min(chains, leader(annealers).best, key=rank)
        if longest_chain(chains) > aim:
            break
    parts = budget.of_steps(steps).split(0.6, 0.3, 0.1)
    if longest_chain(chains) > 1 and not budget.over:
        annealers = annealers_from(search, problem, chains, longest_chain(chains))
        cool(search, annealers, phases.THINNING, next(parts), progress=progress)
        cool(search, annealers, phases.POLISHING, next(parts))
        chains = min(chains, leader(annealers).best, key=rank)
        annealers = annealers_from(search, problem, chains, longest_chain(chains))
        cool(
            search, annealers, phases.CAREFUL._replace(heat=(0.16, 0.06), convexity=0), next(parts)
        )
        chains = min(chains, leader(annealers).best, key=rank)
    return chains


def _least_longest(search: Search, problem: Problem) -> int:
    return int(least_lengths(problem, search.chip.graph).max())
