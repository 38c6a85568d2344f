"""The choice between the router and the annealers, from the router's draft."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dwave_lcge.compiled.loading import load_kernels
from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.search import work
from dwave_lcge.search.annealing.arrangement import Arrangement
from dwave_lcge.search.annealing.warmups import FOR_ANNEALING
from dwave_lcge.search.routing.router import Router
from dwave_lcge.search.state import Search


class Thresholds(NamedTuple):
    """Partners are counted in the mean, as a share of a qubit's couplers."""

    smallest: int = 13  # variables: with fewer, a trial would outlast the router's whole work
    long_chains: float = 1.7  # the draft's mean length below which the annealers can't gain
    many_partners: float = 1 / 3  # likewise, or 1 where the problem is too large for a fair trial
    dense: float = 0.9  # partners from which the annealers win even if their trial is hurried
    # The trial's qubits over the draft's at which both end level. For a large problem that goes by
    # its mean length, since the router gains most after its draft where chains are short.
    sizes: tuple[int, int] = (40, 100)  # small and large
    level_when_small: float = 1.03
    lengths: tuple[int, int] = (3, 6)
    level_by_length: tuple[float, float] = (0.85, 1.08)
    # With few partners the router ends with the shorter longest chain, so the trial must lead.
    partners: tuple[float, float] = (0.6, 0.7)
    lead_by_partners: tuple[float, float] = (0.8, 1)
    # The draft's qubits over the chip's beyond which nothing was ever found. The annealers gain
    # far more on a draft than the router does.
    hopeless_fill: tuple[float, float] = (1.25, 2.1)  # with few partners, and with many
    hopeless_lattice: float = 1.04  # the router gains less on the draft of a lattice
    hopeless_length: float = 1.15  # with few: the draft's mean length over the longest allowed


THRESHOLDS = Thresholds()


def is_hopeless(search: Search, draft: Router, is_lattice: bool) -> bool:
    """The draft needs far more qubits than the chip has, or than the limit on chains allows."""
    problem, limits, longest = search.request.problem, THRESHOLDS, search.request.max_length
    many = bool(problem.degrees.mean() >= limits.many_partners * search.chip.degrees.max())
    few = not many or problem.size > 2 * search.chip.graph.ceiling
    fill = limits.hopeless_lattice if is_lattice and few else limits.hopeless_fill[not few]
    crowded = draft.qubits > fill * len(search.chip.graph.qubits)
    overlong = few and draft.qubits > limits.hopeless_length * (longest or np.inf) * problem.size
    return bool(crowded or overlong) and problem.size > limits.sizes[1]


def winning_arrangement(search: Search, draft: Router, start: Chains) -> Arrangement | None:
    """Return the annealers, after a short trial, if they promise fewer qubits than the router."""
    problem, limits, usual = search.request.problem, THRESHOLDS, work.WORK
    partners = problem.degrees.mean() / search.chip.degrees.max()
    stuck = draft.sweeps < 2  # the router's moves are too slow to say anything
    fair = usual.trial * work.full_routing_steps(problem) >= usual.least_trial * problem.size
    if (
        not (stuck or draft.qubits >= limits.long_chains * problem.size)
        or problem.size < limits.smallest
        or partners < (limits.many_partners if fair else 1)
        or search.request.pins.are_binding
        or search.budget.over
    ):
        return None
    load_kernels(search.budget, FOR_ANNEALING)
    steps = usual.trial * work.annealing_steps(search.request, draft.qubits)
    trial = Arrangement(
        search, start, draft.current, search.budget.share(usual.trial).of_steps(steps)
    )
    when_large = np.interp(trial.qubits / problem.size, limits.lengths, limits.level_by_length)
    level = np.interp(problem.size, limits.sizes, (limits.level_when_small, when_large))
    level *= np.interp(partners, limits.partners, limits.lead_by_partners)
    wins = (
        stuck
        or (trial.hurried and partners >= limits.dense)
        or trial.promise < level * draft.promise
    )
    return trial if wins else None
