"""From nearly valid chains to valid ones, and from those to shorter and fewer."""

from __future__ import annotations

from dwave_lcge.embeddings.bounds import least_lengths
from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.fits import longest_of, rank
from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.search.crew import Budget
from dwave_lcge.search.fitting import phases
from dwave_lcge.search.fitting.fitter import Fitter
from dwave_lcge.search.fitting.job import Job, leader

Span = tuple[float, float]

_SQUEEZES = 3
_SQUEEZING_SHARE = 0.45
_LENGTH_WORTH = 0.002  # of the variables, in qubits: for thousands of chains, one must not rule


def repair(job: Job, fitters: list[Fitter], budget: Budget) -> Chains:
    """The first valid chains that these fitters come to, or none."""
    crosses = phases.FIRM._replace(
        heat=(0.9, 0.4), edge_price=(8, 14), rise=0.06, focus=128, jogs=128
    )
    order = [phases.CAREFUL, crosses, phases.CLOSING._replace(edge_price=(14, 30), convexity=0.05)]
    for phase, part in zip(order, budget.split(1, 6, 2), strict=True):
        if not leader(fitters).is_valid():
            job.cool(fitters, phase, part, Fitter.is_valid)
    return leader(fitters).best


def refine(
    job: Job, problem: Problem, chains: Chains, budget: Budget, progress: Span = (0, 1)
) -> Chains:
    """Shorten the longest chain for as long as that works, and then save qubits below it."""

    def fitters_from(start: Chains) -> list[Fitter]:
        return job.each(
            lambda _, random: Fitter(job.terrain, problem, start, longest_of(start), random)
        )

    steps, least = budget.steps, _least_longest(job, problem)
    for attempt in range(_SQUEEZES):
        aim = longest_of(chains) - 1
        if aim < least or budget.clock.over:
            break
        share = _SQUEEZING_SHARE / (1 + attempt)
        parts = Budget(steps * share, budget.clock.part(share)).split(0.85, 0.15)
        steps, fitters = steps * (1 - share), fitters_from(chains)
        for phase in (phases.SQUEEZING, phases.CLOSING):
            job.cool(fitters, phase._replace(aim=aim), next(parts))
        chains = min(chains, leader(fitters).best, key=rank)
        if longest_of(chains) > aim:
            break
    parts = Budget(steps, budget.clock).split(0.6, 0.3, 0.1)
    if longest_of(chains) > 1 and not budget.clock.over:
        fitters = fitters_from(chains)
        job.cool(fitters, phases.THINNING, next(parts), progress=progress)
        job.cool(fitters, phases.POLISHING, next(parts))
        chains = min(chains, leader(fitters).best, key=rank)
        fitters = fitters_from(chains)
        job.cool(fitters, phases.CAREFUL._replace(heat=(0.16, 0.06), convexity=0), next(parts))
        chains = min(chains, leader(fitters).best, key=rank)
    return chains


def refine_carefully(
    job: Job, problem: Problem, chains: Chains, budget: Budget, progress: Span = (0, 1)
) -> Chains:
    """Fewer qubits and no longer a chain, for problems too large to rearrange."""
    worth = _LENGTH_WORTH * problem.size

    def fitters_from(start: Chains) -> list[Fitter]:
        longest = longest_of(start)
        return job.each(
            lambda _, random: Fitter(
                job.terrain, problem, start, longest, random, length_worth=worth
            )
        )

    if longest_of(chains) == 1:
        return chains
    # Crosses gain most where chains are short, and lose the way where they wind.
    warm = phases.CAREFUL._replace(heat=(0.3, 0.16), convexity=0.1)
    loose = phases.THINNING._replace(edge_price=(3, 8), convexity=0.1, patience=8, memory=16)
    parts, fitters = budget.split(0.42, 0.25, 0.13, 0.2), fitters_from(chains)
    job.cool(fitters, [warm, loose], next(parts), progress=progress)
    fitters = fitters_from(leader(fitters).best)
    job.cool(fitters, [phases.SLIDING, warm._replace(heat=(0.22, 0.15))], next(parts))
    job.cool(fitters, phases.CAREFUL._replace(heat=(0.2, 0.12)), next(parts))
    fitters = fitters_from(leader(fitters).best)
    job.cool(fitters, phases.CAREFUL._replace(heat=(0.18, 0.07)), next(parts))
    return leader(fitters).best


def _least_longest(job: Job, problem: Problem) -> int:
    return int(least_lengths(problem, job.terrain.graph).max())
