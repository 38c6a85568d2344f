"""Chains for one problem. ``fit_problem`` tells the plan, and the rest are its steps."""

from __future__ import annotations

import numpy as np

from dwave_lcge.embeddings.fits import longest_of, qubits_of
from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.search.compiling import FOR_ANNEALING, FOR_ROUTING, load_kernels
from dwave_lcge.search.fitting import plan, routes
from dwave_lcge.search.fitting.arranging import Arrangement, promise_of
from dwave_lcge.search.fitting.core import Core
from dwave_lcge.search.fitting.fitter import Fitter
from dwave_lcge.search.fitting.job import Job, leader
from dwave_lcge.search.fitting.plan import WORK, Task
from dwave_lcge.search.fitting.refining import refine
from dwave_lcge.search.routing import settings
from dwave_lcge.search.routing.native import one_qubit_each
from dwave_lcge.search.routing.router import Router

# Shares of a time limit.
_FOR_A_CLIQUE, _FOR_THE_DRAFT, _FOR_MENDING, _FOR_ANNEALING = 0.4, 0.12, 0.3, 0.7
_LONG_CHAINS = 1.7  # a mean length below which crosses have nothing to offer
_MANY_PARTNERS = 1 / 3  # of a qubit's couplers, likewise. All of them, if the problem is large
_DENSE = 0.9  # of them: here the annealers win without a trial
# The probe's qubits over the draft's at which both methods end level: for a small problem, and for
# a larger one by its mean length, since the router gains most after its draft where that is short.
_SMALL, _LARGE, _LEVEL_WHEN_SMALL = 40, 100, 1.03
_LEVEL_BY_LENGTH = (3, 6), (0.85, 1.08)
_WORTH_MENDING = 0.97  # of the valid chains' qubits, for ones that leave a few edges unmet
_MUCH_MORE = 1.5  # times the work of an arrangement that failed: enough to try afresh
_NEAR_MISS = 0.01  # the share of unmet edges that the router may still find ways for


def fit_problem(job: Job, task: Task) -> None:
    """Leave the best chains found in the job."""
    core = Core(job, task)
    request = core.request
    if not request.problem.size:
        core.keep([])
        return
    load_kernels(job.budget, FOR_ROUTING)
    if _place_natively(job, core) or _mend(job, core):
        return
    consulted = task.clique_is_at_hand or plan.is_nearly_complete(request.problem)
    if consulted:
        core.start_from(core.of_clique(job.budget.part(_FOR_A_CLIQUE)))
    routers = _draft(job, core)
    arrangement = _probe(job, core, routers[0])
    routed = not (arrangement and _leads(job, arrangement, routers[0]))
    if routed:
        _route(job, core, routers)
    if arrangement and not (routed and core.best):
        _arrange(job, core, arrangement)
    if not (consulted and core.best) and plan.clique_may_win(
        request.problem, core.best, core.graph
    ):
        _polish_a_pattern(job, core)


def _place_natively(job: Job, core: Core) -> bool:
    if not core.request.pins:
        core.keep(one_qubit_each(job.chip, core.request.problem, job.crew.seeds(1)[0], job.budget))
    return longest_of(core.best) == 1


def _mend(job: Job, core: Core) -> bool:
    """Whether an earlier graph's chains, or the caller's, could be made valid."""
    if not any(core.given):
        return False
    request = core.request
    routers = routes.resumed(job, request, core.given)
    steps = plan.routing_steps(request, max(routers[0].qubits, qubits_of(core.given)))
    first = job.budget.part(_FOR_MENDING).of_steps(
        max(WORK.mending * steps, plan.drafting_steps(request.problem))
    )
    routers = routes.route(job, routers, settings.MENDING, first, (0, 0.15))
    if request.pins.initial:  # they may be a mere sketch, which deserves the whole effort
        routers = routes.route(
            job, routers, settings.ROUTING, job.budget.part(0.6).of_steps(steps), (0.15, 1)
        )
    core.keep(routers[0].best)
    job.tell("mended", routers[0].best)
    return routers[0].is_valid()


def _draft(job: Job, core: Core) -> list[Router]:
    """Place and route quickly, for a first answer and a measure of the problem."""
    request = core.request
    routers = routes.placed(job, request)
    budget = job.budget.part(_FOR_THE_DRAFT).of_steps(plan.drafting_steps(request.problem))
    routers = routes.route(job, routers, settings.DRAFTING, budget, (0, 0.04))
    core.keep(routers[0].best)
    job.tell("first answer", routers[0].best)
    return routers


def _probe(job: Job, core: Core, draft: Router) -> Arrangement | None:
    """A trial of the annealers, if the draft looks like a case for them and a trial can tell."""
    problem = core.request.problem
    steps = WORK.probing * plan.annealing_steps(core.request, draft.qubits)
    crowded = draft.qubits >= _LONG_CHAINS * problem.size or draft.sweeps < 2
    partners = _partners_per_coupler(job, problem)
    telling = WORK.probing * plan.most_routing_steps(problem) >= WORK.least_probing * problem.size
    suited = crowded and partners >= (_MANY_PARTNERS if telling else 1)
    if not (suited and core.may_anneal) or job.budget.over:
        return None
    load_kernels(job.budget, FOR_ANNEALING)
    probing = job.budget.part(WORK.probing).of_steps(steps)
    return Arrangement(job, core.request, core.start, draft.current, probing)


def _partners_per_coupler(job: Job, problem: Problem) -> float:
    return float(problem.degrees.mean() / job.chip.degrees.max())


def _leads(job: Job, arrangement: Arrangement, draft: Router) -> bool:
    # A trial that a time limit has hurried underrates the annealers.
    if arrangement.hurried and _partners_per_coupler(job, draft.problem) >= _DENSE:
        return True
    size = draft.problem.size
    when_large = np.interp(arrangement.qubits / size, *_LEVEL_BY_LENGTH)
    ratio = float(np.interp(size, (_SMALL, _LARGE), (_LEVEL_WHEN_SMALL, when_large)))
    return draft.sweeps < 2 or arrangement.promise < ratio * draft.promise


def _route(job: Job, core: Core, routers: list[Router]) -> None:
    """The router goes on from its draft, and for longer while its overlaps are falling."""
    request = core.request
    most = plan.most_routing_steps(request.problem)
    steps = plan.routing_steps(request, routers[0].qubits)
    if core.known:
        routers[-1] = routes.resumed(job, request, core.known)[0]
    budget = job.budget.part(1 if routers[0].is_valid() else 0.8).of_steps(steps)
    routers = routes.route(job, routers, settings.ROUTING, budget, (0.04, 1))
    _persist(job, core, routers, min(most / 2, plan.most_annealing_steps(request.problem)))


def _persist(job: Job, core: Core, routers: list[Router], steps: float) -> None:
    nearest = routes.persist(job, routers, job.budget.of_steps(steps))
    core.keep(nearest.best)
    job.tell("routed", nearest.best)
    if not nearest.is_valid():
        core.fall_short(nearest.shortfall(), nearest.current)


def _arrange(job: Job, core: Core, arrangement: Arrangement) -> None:
    """The annealers arrange and refine. The router finds ways for the last edges that run far."""
    request, problem = core.request, core.request.problem
    steps = plan.annealing_steps(request, arrangement.qubits)
    most = request.effort * plan.most_annealing_steps(problem)
    fitters = arrangement.run(job.budget.part(_FOR_ANNEALING).of_steps(0.66 * steps))
    if not (leader(fitters).is_valid() or job.budget.timed) and most >= _MUCH_MORE * steps:
        # Edges that a short run leaves far apart could only be met by very long chains.
        steps = most
        fitters += arrangement.run(job.budget.of_steps(0.66 * steps))
    core.keep(leader(fitters).best)
    rest = 0.3 * steps
    _close_gaps(job, core, min(fitters, key=promise_of), 0.2 * rest)
    if not core.best:
        _repair(job, core, arrangement, leader(fitters), rest)
        rest /= 4
    job.tell("arranged", core.best)
    if core.best:
        core.keep(refine(job, problem, core.best, job.budget.of_steps(rest), progress=(0.7, 1)))
        job.tell("refined", core.best)


def _close_gaps(job: Job, core: Core, fitter: Fitter, steps: float) -> None:
    """Route the few edges that an arrangement leaves unmet, if it would then be the best."""
    if core.best:
        promising = promise_of(fitter) < _WORTH_MENDING * qubits_of(core.best)
    else:  # a repair gives longer chains, but comes to valid ones sooner
        promising = not job.budget.timed
    if promising and _is_near_miss(fitter.unmet, fitter.problem) and not job.budget.over:
        budget = job.budget.part(_FOR_MENDING).of_steps(steps)
        routers = routes.resumed(job, core.request, fitter.current)
        core.keep(routes.route(job, routers, settings.MENDING, budget, (0.7, 0.7))[0].best)


def _repair(job: Job, core: Core, arrangement: Arrangement, nearest: Fitter, steps: float) -> None:
    """Spend most of what was meant for refining on the edges that are still unmet."""
    fitters = arrangement.persist(nearest, job.budget.part(0.6).of_steps(0.75 * steps))
    if core.keep(leader(fitters).best):
        return
    chains, unmet = leader(fitters).current, min(fitter.fewest_unmet for fitter in fitters)
    if _is_near_miss(unmet, core.request.problem):
        _persist(job, core, routes.resumed(job, core.request, chains), steps / 2)
    else:
        core.fall_short(f"left {unmet} of the edges unmet", chains)


def _is_near_miss(unmet: int, problem: Problem) -> bool:
    return unmet <= 2 + _NEAR_MISS * len(problem.edges)


def _polish_a_pattern(job: Job, core: Core) -> None:
    """Start from the template's clique, or from the largest biclique, if that is as short."""
    problem = core.request.problem
    bipartite = not core.best and problem.is_dense_bipartite
    for pattern in [core.of_biclique] * bipartite + [core.of_clique]:
        chains = pattern(job.budget.part(0.8))
        if chains and (not core.best or longest_of(chains) <= longest_of(core.best)):
            core.keep(chains)
            load_kernels(job.budget, FOR_ANNEALING)
            steps = WORK.polishing * plan.annealing_steps(core.request, qubits_of(chains))
            core.keep(refine(job, problem, chains, job.budget.of_steps(steps)))
            job.tell("polished a clique", core.best)
            return
