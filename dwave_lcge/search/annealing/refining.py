"""Make nearly valid chains valid, and make valid chains shorter."""

from __future__ import annotations

from dwave_lcge.embeddings.bounds import min_chain_lengths
from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.embeddings.requests import longest_chain, rank_chains
from dwave_lcge.search.annealing import phases
from dwave_lcge.search.annealing.cooling import best_annealer, make_annealers, run_phase
from dwave_lcge.search.annealing.problem_annealer import ProblemAnnealer
from dwave_lcge.search.state import Search, Span
from dwave_lcge.support.budget import Budget

# The phases that work on unmet edges, in order, each with its weight in the budget.
_MEETING_PHASES = {phases.CAREFUL: 1, phases.RETRYING_CROSSES: 6, phases.RETRYING_SHAPES: 2}

# A squeeze tries to take one qubit off the longest chain. The work that is left saves qubits.
_MAX_SQUEEZES = 3
_FIRST_SQUEEZE_SHARE = 0.45  # of the work that is left; the nth squeeze gets an nth of this share
_SQUEEZING_SHARE = 0.85  # of one squeeze, for moving crosses
_CLOSING_SHARE = 0.15  # of one squeeze, for meeting the edges again

# Shares of the work on saving qubits, for its three phases.
_THINNING_SHARE = 0.6
_POLISHING_SHARE = 0.3
_CAREFUL_SHARE = 0.1


def meet_edges(search: Search, annealers: list[ProblemAnnealer], budget: Budget) -> Chains:
    """Anneal until all edges are met. Return those chains, or an empty list on failure."""
    parts = budget.split(*_MEETING_PHASES.values())
    for phase, part in zip(_MEETING_PHASES, parts, strict=True):
        if not best_annealer(annealers).is_valid():
            run_phase(search, annealers, phase, part, until=ProblemAnnealer.is_valid)
    return best_annealer(annealers).best


def refine(
    search: Search, problem: Problem, chains: Chains, budget: Budget, progress: Span = (0, 1)
) -> Chains:
    """Shorten the longest chain for as long as that works, and then save qubits below it."""
    steps_left = budget.steps
    lower_bound = int(min_chain_lengths(problem, search.chip.graph).max())
    for attempt in range(_MAX_SQUEEZES):
        target_length = longest_chain(chains) - 1
        if target_length < lower_bound or budget.over:
            break
        share = _FIRST_SQUEEZE_SHARE / (1 + attempt)
        part = budget.share(share).of_steps(steps_left * share)
        steps_left *= 1 - share
        chains = _squeeze(search, problem, chains, target_length, part)
        if longest_chain(chains) > target_length:
            break
    if longest_chain(chains) > 1 and not budget.over:
        chains = _save_qubits(search, problem, chains, budget.of_steps(steps_left), progress)
    return chains


def _squeeze(
    search: Search, problem: Problem, chains: Chains, target_length: int, budget: Budget
) -> Chains:
    """Press all chains down to a length. Return the result, or the given chains if no better."""
    annealers = make_annealers(search, problem, chains, longest_chain(chains))
    parts = budget.split(_SQUEEZING_SHARE, _CLOSING_SHARE)
    for phase in (phases.SQUEEZING, phases.CLOSING):
        run_phase(search, annealers, phase._replace(target_length=target_length), next(parts))
    return min(chains, best_annealer(annealers).best, key=rank_chains)


def _save_qubits(
    search: Search, problem: Problem, chains: Chains, budget: Budget, progress: Span
) -> Chains:
    """Seek chains on fewer qubits, with no chain longer than the longest one given."""
    parts = budget.split(_THINNING_SHARE, _POLISHING_SHARE, _CAREFUL_SHARE)
    annealers = make_annealers(search, problem, chains, longest_chain(chains))
    run_phase(search, annealers, phases.THINNING, next(parts), progress=progress)
    run_phase(search, annealers, phases.POLISHING, next(parts))
    chains = min(chains, best_annealer(annealers).best, key=rank_chains)

    annealers = make_annealers(search, problem, chains, longest_chain(chains))
    run_phase(search, annealers, phases.CAREFUL_POLISHING, next(parts))
    return min(chains, best_annealer(annealers).best, key=rank_chains)
