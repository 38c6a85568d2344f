"""What the routers' state says about the method that should go on. Plans ask these questions."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from dwave_lcge.compiled.loading import load_kernels
from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.requests import count_qubits
from dwave_lcge.search import work
from dwave_lcge.search.annealing.arrangement import Arrangement
from dwave_lcge.search.annealing.warmups import FOR_ANNEALING
from dwave_lcge.search.fitting.by_router import Routed
from dwave_lcge.search.state import Search


class Ramp(NamedTuple):
    """A value that changes evenly between two points, and is level beyond them."""

    start: float
    end: float
    first_value: float
    last_value: float

    def at(self, point: float) -> float:
        return float(np.interp(point, (self.start, self.end), (self.first_value, self.last_value)))


class Thresholds(NamedTuple):
    """A *relative degree* is the problem's mean degree over the couplers of a qubit."""

    # The annealers get no trial below any of these.
    least_size: int = 13  # variables: with fewer, a trial would outlast the router's whole work
    least_mean_length: float = 1.7  # of the draft's chains: on shorter ones they can't gain
    least_relative_degree: float = 1 / 3  # or 1, where the problem is too large for a fair trial
    dense_relative_degree: float = 0.9  # from which they win even if their trial is hurried

    # The trial's qubits over the draft's at which both methods end level. For a large problem that
    # goes by its mean length, since the router gains most after its draft where chains are short.
    small_size: int = 40
    large_size: int = 100
    level_when_small: float = 1.03
    level_by_mean_length: Ramp = Ramp(3, 6, 0.85, 1.08)
    # At a low relative degree the router's longest chain ends shorter, so the trial must lead.
    lead_by_relative_degree: Ramp = Ramp(0.6, 0.7, 0.8, 1)

    # The draft's qubits over the chip's, beyond which nothing was ever found.
    hopeless_fill_when_sparse: float = 1.25
    hopeless_fill_when_dense: float = 2.1  # the annealers gain far more on a draft than the router
    hopeless_fill_of_a_lattice: float = 1.04  # the router gains less on the draft of a lattice
    hopeless_length: float = 1.15  # for a sparse problem: the draft's mean length over the limit

    nearly_subgraph: float = 1.03  # qubits for each variable, which a cool run may bring to one
    most_gain_on_a_lattice: float = 1.15  # its draft's qubits over those of the router's result
    far_behind: float = 10  # the router's faults over those of a pattern that fails too


THRESHOLDS = Thresholds()


def is_pattern_far_ahead(pattern: Routed, draft: Routed) -> bool:
    """Tell whether the draft trails by more than routing has ever gained on a lattice."""
    tiled, drafted = pattern.leader, draft.leader
    is_no_longer = tiled.rank.longest_chain <= drafted.rank.longest_chain
    return (
        is_no_longer
        and drafted.estimated_qubits > THRESHOLDS.most_gain_on_a_lattice * tiled.estimated_qubits
    )


def is_hopeless(search: Search, draft: Routed, is_lattice: bool) -> bool:
    """Tell whether the draft needs far more qubits than the chip or the length limit allows."""
    problem, graph, limits = search.request.problem, search.chip.graph, THRESHOLDS
    if problem.size <= limits.large_size:
        return False
    is_dense = problem.degrees.mean() >= limits.least_relative_degree * search.chip.degrees.max()
    if is_dense and problem.size <= 2 * graph.clique_bound:
        return draft.leader.qubits > limits.hopeless_fill_when_dense * len(graph.qubits)
    fill = limits.hopeless_fill_of_a_lattice if is_lattice else limits.hopeless_fill_when_sparse
    by_length = limits.hopeless_length * (search.request.max_length or math.inf) * problem.size
    return draft.leader.qubits > min(fill * len(graph.qubits), by_length)


def try_annealers(search: Search, draft: Routed, start: Chains) -> Arrangement | None:
    """Give the annealers a short trial, and return them if they should end with fewer qubits."""
    problem, limits, router = search.request.problem, THRESHOLDS, draft.leader
    relative_degree = problem.degrees.mean() / search.chip.degrees.max()
    is_router_stuck = router.sweeps < 2  # its moves are too slow to say anything
    has_long_chains = is_router_stuck or router.qubits >= limits.least_mean_length * problem.size
    if not (has_long_chains and _is_worth_a_trial(search, relative_degree)):
        return None
    load_kernels(search.budget, FOR_ANNEALING)
    share = work.LIMITS.trial_share
    steps = share * work.annealing_steps(search.request, router.qubits)
    trial = Arrangement(search, start, router.current, search.budget.share(share).of_steps(steps))
    if is_router_stuck or (trial.is_hurried and relative_degree >= limits.dense_relative_degree):
        return trial
    level_when_large = limits.level_by_mean_length.at(trial.qubits / problem.size)
    by_size = Ramp(limits.small_size, limits.large_size, limits.level_when_small, level_when_large)
    level = by_size.at(problem.size) * limits.lead_by_relative_degree.at(relative_degree)
    return trial if trial.estimated_qubits < level * router.estimated_qubits else None


def is_nearly_subgraph(draft: Routed) -> bool:
    router = draft.leader
    most_qubits = THRESHOLDS.nearly_subgraph * router.problem.size
    return router.least_rank.longest_chain == 1 and router.estimated_qubits <= most_qubits


def is_beaten(routed: Routed, best: Chains, pattern: Routed | None) -> bool:
    """Tell whether a run that is not valid yet can't catch up with the best or with the pattern."""
    if 0 < count_qubits(best) <= routed.leader.estimated_qubits:
        return True
    pattern_faults = pattern.candidate.distance if pattern else 0
    return 0 < THRESHOLDS.far_behind * pattern_faults < routed.candidate.distance


def has_uneven_chains(routed: Routed) -> bool:
    return routed.leader.is_uneven()


def _is_worth_a_trial(search: Search, relative_degree: float) -> bool:
    problem, limits = search.request.problem, work.LIMITS
    trial_steps = limits.trial_share * work.most_routing_steps(problem)
    is_fair = trial_steps >= limits.least_trial_per_variable * problem.size
    return (
        problem.size >= THRESHOLDS.least_size
        and relative_degree >= (THRESHOLDS.least_relative_degree if is_fair else 1)
        and not search.request.pins.are_binding
        and not search.budget.over
    )
