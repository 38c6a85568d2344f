"""The annealers' methods: arrange a dense problem's chains, or cut a clique down to it."""

from __future__ import annotations

import math
from collections.abc import Iterator

from dwave_lcge.compiled.loading import load_kernels
from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.requests import Candidate, count_qubits, longest_chain, rank_chains
from dwave_lcge.search import work
from dwave_lcge.search.annealing.arrangement import Arrangement
from dwave_lcge.search.annealing.cooling import best_annealer
from dwave_lcge.search.annealing.refining import refine
from dwave_lcge.search.annealing.warmups import FOR_ANNEALING
from dwave_lcge.search.fitting.by_router import take_over
from dwave_lcge.search.routing.settings import ROUTING
from dwave_lcge.search.state import Search

# Shares of the annealers' steps. Arranging decides most of the length, and refining saves qubits.
_SHARE_TO_ARRANGE = 0.66
_SHARE_TO_REFINE = 0.3
_SHARE_TO_MEET_EDGES = 0.22  # in each further round
_SHARE_TO_REFINE_LATE = 0.08  # after such rounds
_SHARE_TO_POLISH = 0.4
_SHARE_TO_TAKE_OVER = 0.3  # of the lesser of both methods' steps, for the router
# Shares of the time that is left, under a time limit.
_TIME_TO_ARRANGE = 0.7
_TIME_TO_MEET_EDGES = 0.6
_TIME_TO_TAKE_OVER = 0.6
_FEW_UNMET = 8  # edges: so near a miss gets a further round. More finds more, and fails later
_MOST_ROUNDS = 5


def arrange(search: Search, arrangement: Arrangement, may_route: bool) -> Iterator[Candidate]:
    """Arrange the chains, meet any last edges, let the router mend a twist, and shorten."""
    steps, budget = work.annealing_steps(search.request, arrangement.qubits), search.budget
    yield Candidate(arrangement.best, method="annealed")
    arranging = budget.share(_TIME_TO_ARRANGE).of_steps(_SHARE_TO_ARRANGE * steps)
    nearest, refining_share = best_annealer(arrangement.run(arranging)), _SHARE_TO_REFINE
    for _ in range(_MOST_ROUNDS):
        if nearest.is_valid() or budget.over:
            break
        meeting = budget.share(_TIME_TO_MEET_EDGES).of_steps(_SHARE_TO_MEET_EDGES * steps)
        nearest = arrangement.meet_last_edges(nearest, meeting)
        refining_share = _SHARE_TO_REFINE_LATE
        if nearest.unmet > _FEW_UNMET:
            break
    best = Candidate(nearest.best, method="annealed")
    if not nearest.is_valid():
        unmet = nearest.fewest_unmet
        best = Candidate(nearest.current, f"left {unmet} of the edges unmet", unmet, "annealed")
    yield best
    if may_route and (best.fault or _has_stretched_chain(search, best.chains)) and not budget.over:
        routing_steps = work.contested_steps(search.request, arrangement.qubits)
        routing = budget.share(_TIME_TO_TAKE_OVER).of_steps(_SHARE_TO_TAKE_OVER * routing_steps)
        routed = take_over(search, best.chains, routing)
        is_better = best.fault or rank_chains(routed.chains) < rank_chains(best.chains)
        if is_better and not routed.fault:
            best, refining_share = routed, _SHARE_TO_REFINE_LATE
            yield best
    if not best.fault:
        refining = budget.of_steps(refining_share * steps)
        refined = refine(search, search.request.problem, best.chains, refining, (0.7, 1))
        yield Candidate(refined, method="annealed")


def _has_stretched_chain(search: Search, chains: Chains) -> bool:
    """Tell whether a chain is far longer than the mean, and than the highest degree calls for.

    Where their order has a twist, the annealers meet the last edges by leading a chain across all
    others. They can't undo that, and the router can.
    """
    topology = search.chip.graph.topology
    hub_length = search.request.problem.degrees.max() / (topology.lanes * topology.span)
    usual_length = max(hub_length, count_qubits(chains) / len(chains))
    return longest_chain(chains) > math.ceil(ROUTING.evenness * usual_length) + 1


def polish(search: Search, clique: Chains) -> Candidate:
    """Take from a clique's chains the qubits that the problem doesn't need."""
    load_kernels(search.budget, FOR_ANNEALING)
    steps = _SHARE_TO_POLISH * work.annealing_steps(search.request, count_qubits(clique))
    chains = refine(search, search.request.problem, clique, search.budget.of_steps(steps))
    return Candidate(chains, method="polished a clique")
