"""Which method should go on. A race decides between the router and the annealers."""

from __future__ import annotations

import math
from typing import NamedTuple

from dwave_lcge.compiled.loading import load_kernels
from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.requests import count_qubits
from dwave_lcge.search import work
from dwave_lcge.search.annealing.arrangement import Arrangement
from dwave_lcge.search.annealing.warmups import FOR_ANNEALING
from dwave_lcge.search.fitting.by_router import Routed, route_trial
from dwave_lcge.search.state import Search


class Thresholds(NamedTuple):
    """A *relative degree* is the problem's mean degree over the couplers of a qubit."""

    # The annealers don't enter the race below either of these.
    least_size: int = 13  # variables: with fewer, a trial would outlast the router's whole work
    least_mean_length: float = 1.7  # of the draft's chains: on shorter ones they can't gain
    # From here they win where their trial is too short to tell, and below it they lose there.
    dense_relative_degree: float = 0.9

    # The draft's qubits over the chip's, beyond which nothing was ever found.
    hopeless_size: int = 100  # variables: a smaller problem fails quickly in any case
    sparse_relative_degree: float = 1 / 3
    hopeless_fill_when_sparse: float = 1.25
    hopeless_fill_when_dense: float = 2.1  # the annealers gain far more on a draft than the router
    hopeless_fill_of_a_lattice: float = 1.04  # the router gains less on the draft of a lattice
    hopeless_length: float = 1.15  # for a sparse problem: the draft's mean length over the limit

    nearly_subgraph: float = 1.03  # qubits for each variable, which a cool run may bring to one
    most_gain_on_a_lattice: float = 1.15  # its draft's qubits over those of the router's result
    far_behind: float = 10  # the router's faults over those of a pattern that fails too


THRESHOLDS = Thresholds()


class Race(NamedTuple):
    """Where both methods stand after their trials."""

    routed: Routed
    arrangement: Arrangement
    annealers_lead: bool
    is_router_out: bool = False  # since it is too slow on this problem to be of any help


def is_pattern_far_ahead(pattern: Routed, draft: Routed) -> bool:
    """Tell whether the draft trails by more than routing has ever gained on a lattice."""
    tiled, drafted = pattern.leader, draft.leader
    is_no_longer = tiled.rank.longest_chain <= drafted.rank.longest_chain
    return (
        is_no_longer
        and drafted.estimated_qubits > THRESHOLDS.most_gain_on_a_lattice * tiled.estimated_qubits
    )


def has_lost_to_pattern(pattern: Routed, trial: Routed) -> bool:
    """Tell whether the router would still trail if it gained as much again as in its trial."""
    if not pattern.is_valid:
        return THRESHOLDS.far_behind * pattern.candidate.distance < trial.candidate.distance
    tiled, routed = pattern.leader, trial.leader
    hoped_for = routed.estimated_qubits - max(0, trial.first_qubits - routed.qubits)
    return tiled.rank.longest_chain <= routed.rank.longest_chain and tiled.rank.qubits < hoped_for


def is_hopeless(search: Search, draft: Routed, is_lattice: bool) -> bool:
    """Tell whether the draft needs far more qubits than the chip or the length limit allows."""
    problem, graph, limits = search.request.problem, search.chip.graph, THRESHOLDS
    if problem.size <= limits.hopeless_size:
        return False
    is_dense = _measure_relative_degree(search) >= limits.sparse_relative_degree
    if is_dense and problem.size <= 2 * graph.clique_bound:
        return draft.leader.qubits > limits.hopeless_fill_when_dense * len(graph.qubits)
    fill = limits.hopeless_fill_of_a_lattice if is_lattice else limits.hopeless_fill_when_sparse
    by_length = limits.hopeless_length * (search.request.max_length or math.inf) * problem.size
    return draft.leader.qubits > min(fill * len(graph.qubits), by_length)


def run_race(search: Search, draft: Routed, start: Chains) -> Race | None:
    """Give each method a short trial, unless the annealers have no chance.

    The one that needs fewer qubits leads. A trial's longest chain says little about the final one,
    which follows the mean length.
    """
    problem, router, limits = search.request.problem, draft.leader, work.LIMITS
    is_dense = _measure_relative_degree(search) >= THRESHOLDS.dense_relative_degree
    is_router_stuck = router.sweeps < 2  # its moves are too slow to say anything
    least_qubits = THRESHOLDS.least_mean_length * problem.size
    if not ((is_router_stuck or router.qubits >= least_qubits) and _may_anneal(search, is_dense)):
        return None
    load_kernels(search.budget, FOR_ANNEALING)
    steps = work.annealing_steps(search.request, router.qubits)
    budget = search.budget.share(limits.trial_share).of_steps(limits.trial_share * steps)
    trial = Arrangement(search, start, router.current, budget)
    if is_router_stuck or (trial.is_hurried and is_dense):
        return Race(draft, trial, annealers_lead=True, is_router_out=True)
    routed = route_trial(search, draft)
    return Race(routed, trial, trial.estimated_qubits < routed.leader.estimated_qubits)


def is_nearly_subgraph(draft: Routed) -> bool:
    router = draft.leader
    most_qubits = THRESHOLDS.nearly_subgraph * router.problem.size
    return router.least_rank.longest_chain == 1 and router.estimated_qubits <= most_qubits


def is_beaten(routed: Routed, best: Chains) -> bool:
    """Tell whether a run that is not valid yet can't catch up with the best."""
    return 0 < count_qubits(best) <= routed.leader.estimated_qubits


def has_uneven_chains(routed: Routed) -> bool:
    return routed.leader.is_uneven()


def _measure_relative_degree(search: Search) -> float:
    return float(search.request.problem.degrees.mean() / search.chip.degrees.max())


def _may_anneal(search: Search, is_dense: bool) -> bool:
    problem, limits = search.request.problem, work.LIMITS
    trial_steps = limits.trial_share * work.most_routing_steps(problem)
    is_fair = trial_steps >= limits.least_trial_per_variable * problem.size
    return (
        problem.size >= THRESHOLDS.least_size
        and (is_fair or is_dense)
        and not search.request.pins.are_binding
        and not search.budget.over
    )
