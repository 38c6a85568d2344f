"""The annealers' methods: arrange a dense problem's chains, or cut a clique down to it."""

from __future__ import annotations

from collections.abc import Iterator

from dwave_lcge.compiled.loading import load_kernels
from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.fits import Candidate, count_qubits
from dwave_lcge.search import work
from dwave_lcge.search.annealing.arrangement import Arrangement
from dwave_lcge.search.annealing.cooling import leader
from dwave_lcge.search.annealing.refining import refine
from dwave_lcge.search.annealing.warmups import FOR_ANNEALING
from dwave_lcge.search.state import Search

_FEW_UNMET, _MOST_ROUNDS = 8, 5  # so near a miss gets further rounds


def arranged(search: Search, arrangement: Arrangement) -> Iterator[Candidate]:
    """Arrange the chains, meet any last edges, and shorten what is valid."""
    steps, budget = work.annealing_steps(search.request, arrangement.qubits), search.budget
    yield Candidate(arrangement.best)
    runs, rest = arrangement.run(budget.share(0.7).of_steps(0.66 * steps)), 0.3 * steps
    nearest, problem = leader(runs), search.request.problem
    for _ in range(_MOST_ROUNDS):
        if nearest.is_valid() or budget.over:
            break
        nearest = arrangement.persist(nearest, budget.share(0.6).of_steps(0.22 * steps))
        rest = 0.08 * steps
        if nearest.unmet > _FEW_UNMET:
            break
    if nearest.is_valid():
        yield Candidate(nearest.best)
        yield Candidate(refine(search, problem, nearest.best, budget.of_steps(rest), (0.7, 1)))
    else:
        unmet = nearest.fewest_unmet
        yield Candidate(nearest.current, f"left {unmet} of the edges unmet", unmet)


def polished(search: Search, chains: Chains) -> Chains:
    """Take from valid chains, such as a clique's, the qubits that the problem doesn't need."""
    load_kernels(search.budget, FOR_ANNEALING)
    steps = work.WORK.polishing * work.annealing_steps(search.request, count_qubits(chains))
    return refine(search, search.request.problem, chains, search.budget.of_steps(steps))
