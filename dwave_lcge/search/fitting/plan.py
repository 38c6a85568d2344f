"""Chains for one problem. ``fit_problem`` tells the plan, and the rest are its steps."""

from __future__ import annotations

import numpy as np

from dwave_lcge.compiled.loading import load_kernels
from dwave_lcge.embeddings.fits import longest_of, qubits_of
from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.search import work
from dwave_lcge.search.annealing.arrangement import Arrangement, promise_of
from dwave_lcge.search.annealing.problem_annealer import ProblemAnnealer
from dwave_lcge.search.annealing.refining import refine
from dwave_lcge.search.annealing.warmups import FOR_ANNEALING
from dwave_lcge.search.fitting.core import Core
from dwave_lcge.search.routing import race, settings
from dwave_lcge.search.routing.native import one_qubit_each
from dwave_lcge.search.routing.router import Router
from dwave_lcge.search.routing.warmups import FOR_ROUTING
from dwave_lcge.search.state import Search, leader
from dwave_lcge.search.work import WORK, Task

# Shares of a time limit.
_FOR_A_CLIQUE, _FOR_THE_DRAFT, _FOR_REPAIRING, _FOR_ANNEALING = 0.4, 0.12, 0.3, 0.7
_LONG_CHAINS = 1.7  # a mean length below which crosses have nothing to offer
_MANY_PARTNERS = 1 / 3  # of a qubit's couplers, likewise. All of them, if the problem is large
_DENSE = 0.9  # of them: here the annealers win without a trial
# The probe's qubits over the draft's at which both methods end level: for a small problem, and for
# a larger one by its mean length, since the router gains most after its draft where that is short.
_SMALL, _LARGE, _LEVEL_WHEN_SMALL = 40, 100, 1.03
_LEVEL_BY_LENGTH = (3, 6), (0.85, 1.08)
_WORTH_REPAIRING = 0.97  # of the valid chains' qubits, for ones that leave a few edges unmet
_MUCH_MORE = 1.5  # times the work of an arrangement that failed: enough to try afresh
_NEAR_MISS = 0.01  # the share of unmet edges that the router may still find ways for


def fit_problem(search: Search, task: Task) -> None:
    """Leave the best chains found in the search."""
    core = Core(search, task)
    request = core.request
    if not request.problem.size:
        core.keep([])
        return
    load_kernels(search.budget, FOR_ROUTING)
    if _place_natively(search, core) or _mend(search, core):
        return
    consulted = task.clique_is_at_hand or work.is_nearly_complete(request.problem)
    if consulted:
        core.start_from(core.of_clique(search.budget.part(_FOR_A_CLIQUE)))
    routers = _draft(search, core)
    arrangement = _probe(search, core, routers[0])
    routed = not (arrangement and _leads(search, arrangement, routers[0]))
    if routed:
        _route(search, core, routers)
    if arrangement and not (routed and core.best):
        _arrange(search, core, arrangement)
    if not (consulted and core.best) and work.clique_may_win(
        request.problem, core.best, core.graph
    ):
        _polish_a_pattern(search, core)


def _place_natively(search: Search, core: Core) -> bool:
    if not core.request.pins:
        core.keep(
            one_qubit_each(
                search.chip, core.request.problem, search.workers.seeds(1)[0], search.budget
            )
        )
    return longest_of(core.best) == 1


def _mend(search: Search, core: Core) -> bool:
    """Whether an earlier graph's chains, or the caller's, could be made valid."""
    if not any(core.given):
        return False
    request = core.request
    routers = race.resumed(search, request, core.given)
    steps = work.routing_steps(request, max(routers[0].qubits, qubits_of(core.given)))
    first = search.budget.part(_FOR_REPAIRING).of_steps(
        max(WORK.mending * steps, work.drafting_steps(request.problem))
    )
    routers = race.route(search, routers, settings.REPAIRING, first, (0, 0.15))
    if request.pins.initial:  # they may be a mere sketch, which deserves the whole effort
        routers = race.route(
            search, routers, settings.ROUTING, search.budget.part(0.6).of_steps(steps), (0.15, 1)
        )
    core.keep(routers[0].best)
    search.tell("mended", routers[0].best)
    return routers[0].is_valid()


def _draft(search: Search, core: Core) -> list[Router]:
    """Place and route quickly, for a first answer and a measure of the problem."""
    request = core.request
    routers = race.placed(search, request)
    budget = search.budget.part(_FOR_THE_DRAFT).of_steps(work.drafting_steps(request.problem))
    routers = race.route(search, routers, settings.DRAFTING, budget, (0, 0.04))
    core.keep(routers[0].best)
    search.tell("first answer", routers[0].best)
    return routers


def _probe(search: Search, core: Core, draft: Router) -> Arrangement | None:
    """A trial of the annealers, if the draft looks like a case for them and a trial can tell."""
    problem = core.request.problem
    steps = WORK.probing * work.annealing_steps(core.request, draft.qubits)
    crowded = draft.qubits >= _LONG_CHAINS * problem.size or draft.sweeps < 2
    partners = _partners_per_coupler(search, problem)
    telling = WORK.probing * work.most_routing_steps(problem) >= WORK.least_probing * problem.size
    suited = crowded and partners >= (_MANY_PARTNERS if telling else 1)
    if not (suited and core.may_anneal) or search.budget.over:
        return None
    load_kernels(search.budget, FOR_ANNEALING)
    probing = search.budget.part(WORK.probing).of_steps(steps)
    return Arrangement(search, core.request, core.start, draft.current, probing)


def _partners_per_coupler(search: Search, problem: Problem) -> float:
    return float(problem.degrees.mean() / search.chip.degrees.max())


def _leads(search: Search, arrangement: Arrangement, draft: Router) -> bool:
    # A trial that a time limit has hurried underrates the annealers.
    if arrangement.hurried and _partners_per_coupler(search, draft.problem) >= _DENSE:
        return True
    size = draft.problem.size
    when_large = np.interp(arrangement.qubits / size, *_LEVEL_BY_LENGTH)
    ratio = float(np.interp(size, (_SMALL, _LARGE), (_LEVEL_WHEN_SMALL, when_large)))
    return draft.sweeps < 2 or arrangement.promise < ratio * draft.promise


def _route(search: Search, core: Core, routers: list[Router]) -> None:
    """The router goes on from its draft, and for longer while its overlaps are falling."""
    request = core.request
    most = work.most_routing_steps(request.problem)
    steps = work.routing_steps(request, routers[0].qubits)
    if core.known:
        routers[-1] = race.resumed(search, request, core.known)[0]
    budget = search.budget.part(1 if routers[0].is_valid() else 0.8).of_steps(steps)
    routers = race.route(search, routers, settings.ROUTING, budget, (0.04, 1))
    _persist(search, core, routers, min(most / 2, work.most_annealing_steps(request.problem)))


def _persist(search: Search, core: Core, routers: list[Router], steps: float) -> None:
    nearest = race.persist(search, routers, search.budget.of_steps(steps))
    core.keep(nearest.best)
    search.tell("routed", nearest.best)
    if not nearest.is_valid():
        core.fall_short(nearest.shortfall(), nearest.current)


def _arrange(search: Search, core: Core, arrangement: Arrangement) -> None:
    """The annealers arrange and refine. The router finds ways for the last edges that run far."""
    request, problem = core.request, core.request.problem
    steps = work.annealing_steps(request, arrangement.qubits)
    most = request.effort * work.most_annealing_steps(problem)
    annealers = arrangement.run(search.budget.part(_FOR_ANNEALING).of_steps(0.66 * steps))
    if not (leader(annealers).is_valid() or search.budget.timed) and most >= _MUCH_MORE * steps:
        # Edges that a short run leaves far apart could only be met by very long chains.
        steps = most
        annealers += arrangement.run(search.budget.of_steps(0.66 * steps))
    core.keep(leader(annealers).best)
    rest = 0.3 * steps
    _close_gaps(search, core, min(annealers, key=promise_of), 0.2 * rest)
    if not core.best:
        _repair(search, core, arrangement, leader(annealers), rest)
        rest /= 4
    search.tell("arranged", core.best)
    if core.best:
        core.keep(
            refine(search, problem, core.best, search.budget.of_steps(rest), progress=(0.7, 1))
        )
        search.tell("refined", core.best)


def _close_gaps(search: Search, core: Core, annealer: ProblemAnnealer, steps: float) -> None:
    """Route the few edges that an arrangement leaves unmet, if it would then be the best."""
    if core.best:
        promising = promise_of(annealer) < _WORTH_REPAIRING * qubits_of(core.best)
    else:  # a repair gives longer chains, but comes to valid ones sooner
        promising = not search.budget.timed
    if promising and _is_near_miss(annealer.unmet, annealer.problem) and not search.budget.over:
        budget = search.budget.part(_FOR_REPAIRING).of_steps(steps)
        routers = race.resumed(search, core.request, annealer.current)
        core.keep(race.route(search, routers, settings.REPAIRING, budget, (0.7, 0.7))[0].best)


def _repair(
    search: Search, core: Core, arrangement: Arrangement, nearest: ProblemAnnealer, steps: float
) -> None:
    """Spend most of what was meant for refining on the edges that are still unmet."""
    annealers = arrangement.persist(nearest, search.budget.part(0.6).of_steps(0.75 * steps))
    if core.keep(leader(annealers).best):
        return
    chains, unmet = leader(annealers).current, min(annealer.fewest_unmet for annealer in annealers)
    if _is_near_miss(unmet, core.request.problem):
        _persist(search, core, race.resumed(search, core.request, chains), steps / 2)
    else:
        core.fall_short(f"left {unmet} of the edges unmet", chains)


def _is_near_miss(unmet: int, problem: Problem) -> bool:
    return unmet <= 2 + _NEAR_MISS * len(problem.edges)


def _polish_a_pattern(search: Search, core: Core) -> None:
    """Start from the template's clique, or from the largest biclique, if that is as short."""
    problem = core.request.problem
    bipartite = not core.best and problem.is_dense_bipartite
    for pattern in [core.of_biclique] * bipartite + [core.of_clique]:
        chains = pattern(search.budget.part(0.8))
        if chains and (not core.best or longest_of(chains) <= longest_of(core.best)):
            core.keep(chains)
            load_kernels(search.budget, FOR_ANNEALING)
            steps = WORK.polishing * work.annealing_steps(core.request, qubits_of(chains))
            core.keep(refine(search, problem, chains, search.budget.of_steps(steps)))
            search.tell("polished a clique", core.best)
            return
