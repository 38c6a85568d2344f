"""Chains for one problem: arrange its variables, meet every edge, then shorten and thin."""

from __future__ import annotations

import numpy as np

from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.fits import longest_of, qubits_of, rank
from dwave_lcge.embeddings.problems import Problem
from dwave_lcge.search.crew import Budget
from dwave_lcge.search.fitting import layouts, phases
from dwave_lcge.search.fitting.fitter import Fitter, Phase
from dwave_lcge.search.fitting.job import Job, leader
from dwave_lcge.search.fitting.negotiation import negotiate
from dwave_lcge.search.fitting.plan import (
    Task,
    is_large_and_sparse,
    is_sparse,
    sparse_steps_for,
    steps_for,
)
from dwave_lcge.search.fitting.refining import refine, refine_carefully, repair
from dwave_lcge.search.fitting.straight_lines import straight_start

_SHARES = 0.04, 0.62, 0.04, 0.3  # to probe, to arrange, to close and to refine
_MENDING_SHARE, _POLISHING_SHARE = 0.15, 0.4
_CROWDED, _VERY_CROWDED = 2, 25  # the edges that a short gentle run leaves unmet
_WORTH_NEGOTIATING = 0.01  # the share of unmet edges: at least for sparse problems, else at most
_FAR = 0.15  # with this share of its edges unmet, our layout may be no help to minorminer
_SMALL_TREE = 900
_ROOM = 2.0  # qubits to start on, for each one that is expected to be used


def fit_problem(job: Job, task: Task) -> Chains:
    """One chain for each variable, or none. Variables with no edge get the qubits left over."""
    problem, graph = task.request.problem, job.terrain.graph
    coupled = np.flatnonzero(problem.degrees)
    chains: Chains = []
    if len(coupled):
        start = [task.start[variable] for variable in coupled] if task.start else []
        core = task._replace(request=task.request._replace(problem=problem.among(coupled)))
        if not (chains := _fit_coupled(job, core._replace(start=start))):
            return []
    spare = np.setdiff1d(graph.qubits, [qubit for chain in chains for qubit in chain]).tolist()
    if (short := problem.size - len(coupled) - len(spare)) > 0:
        job.shortfall = f"the nearest attempt had no qubits left for {short} uncoupled variables"
        return []
    fitted, spares = iter(chains), iter(spare)
    return [next(fitted) if degree else [next(spares)] for degree in problem.degrees]


def _fit_coupled(job: Job, task: Task) -> Chains:
    problem = task.request.problem
    longest = min(task.request.longest or np.inf, _room_for_chains(job, problem))
    if task.polishes:
        return refine(job, problem, task.start, job.budget(_POLISHING_SHARE * steps_for(problem)))
    if task.mends:
        return _mend(job, problem, task, task.request.longest or longest_of(task.start) + 4)
    if is_large_and_sparse(problem):
        return _fit_sparse(job, problem, task, int(longest))
    parts = job.budget(steps_for(problem)).split(*_SHARES)
    fitters, arranging = _entrants(job, problem, task.start, int(longest), next(parts))
    if not leader(fitters).is_ideal():
        job.cool(fitters, arranging, next(parts), progress=(0.04, 0.66))
        job.cool(fitters, phases.CLOSING, next(parts), progress=(0.66, 0.7))
    rest = Budget(_SHARES[-1] * job.budget(steps_for(problem)).steps, job.clock)
    if not (found := _best_of(fitters, task.start)):
        persisting, rest = rest.split(3, 1)
        found = _persist(job, problem, task, fitters, persisting)
        rest = Budget(rest.steps, job.clock)
    return found and refine(job, problem, found, rest, progress=(0.7, 1))


def _room_for_chains(job: Job, problem: Problem) -> int:
    """A length that no useful chain exceeds."""
    topology = job.terrain.graph.topology
    for_hubs = 3 * int(problem.degrees.max()) // max(1, topology.lanes * topology.span - 1)
    return max(4 * topology.full_chain_length, for_hubs, 8)


def _best_of(fitters: list[Fitter], known: Chains) -> Chains:
    return min(known, *(fitter.best for fitter in fitters), key=rank)


def _entrants(
    job: Job, problem: Problem, known: Chains, longest: int, probing: Budget
) -> tuple[list[Fitter], list[Phase]]:
    """Starts and their phases, chosen by what a short run makes of the problem."""
    terrain = job.terrain
    drawing = layouts.draw(problem, np.random.default_rng(job.crew.seeds(1)))
    orderly = layouts.is_orderly(problem, drawing)
    straight = straight_start(terrain, problem, longest) if problem.is_dense_bipartite else []

    def entrant(index: int, random: np.random.Generator, qubits: float) -> Fitter:
        if index % 2 == 0:
            start = straight or layouts.spread_out(terrain, problem, drawing, qubits)
        else:
            start = known or layouts.along_diagonal(terrain, problem, drawing, random)
        return Fitter(terrain, problem, start, longest, random)

    guess = _ROOM * (problem.size + len(problem.edges) / 4)
    probes = job.each(lambda index, random: entrant(index, random, guess))
    usual = [
        phases.FROM_DRAWING if orderly and i % 2 == 0 else phases.GENTLE for i in range(job.field)
    ]
    if straight:
        usual[::2] = [phases.GENTLE._replace(heat=(0.8, 0.24), jogs=128)] * len(usual[::2])
    job.cool(probes, usual, probing, progress=(0, 0.04))
    if leader(probes).is_ideal() or job.clock.over:
        return probes, usual
    unmet = min(probe.unmet for probe in probes)
    used = min(qubits_of(probe.current) for probe in probes)
    crowded = [unmet > (_CROWDED if i % 2 else _VERY_CROWDED) for i in range(job.field)]
    fitters = job.each(lambda index, random: entrant(index, random, _ROOM * used))
    fitters[0].remember(leader(probes))
    return fitters, [
        phases.FIRM if firm else phase for firm, phase in zip(crowded, usual, strict=True)
    ]


def _persist(
    job: Job, problem: Problem, task: Task, fitters: list[Fitter], budget: Budget
) -> Chains:
    """Spend what was meant for refining on the edges that are still unmet."""
    nearest = leader(fitters)
    fitters = job.each(
        lambda _, random: Fitter(job.terrain, problem, nearest.current, nearest.longest, random)
    )
    found = repair(job, fitters, budget)
    unmet = min(fitter.fewest_unmet for fitter in [nearest, *fitters])
    if not found and (is_sparse(problem) or unmet <= 2 + _WORTH_NEGOTIATING * len(problem.edges)):
        found = _within(
            job, problem, task, negotiate(job, problem, leader(fitters).current, brief=True)
        )
    _note_shortfall(job, unmet, task.request.longest)
    return found


def _fit_sparse(job: Job, problem: Problem, task: Task, longest: int) -> Chains:
    """Anneal from a drawing, and leave the edges that run far to minorminer."""
    drawing = layouts.draw(problem, np.random.default_rng(job.crew.seeds(1)))

    def entrant(index: int, random: np.random.Generator) -> Fitter:
        qubits = (3 + index % 2) * problem.size
        start = layouts.spread_out(job.terrain, problem, drawing, qubits)
        # Chains with no edge met drift, and on a large chip they would never come back.
        window = layouts.window_around(job.terrain, start, qubits)
        return Fitter(job.terrain.without(~window), problem, start, longest, random)

    steps, fitters = sparse_steps_for(problem), job.each(entrant)
    parts = job.budget(steps).split(0.85, 0.15, 2 * job.clock.timed or 1e-9)
    arranging = [phases.FROM_DRAWING, phases.FROM_DRAWING._replace(edge_price=(2.5, 5))]
    job.cool(fitters, arranging, next(parts), progress=(0, 0.3))
    nearest = leader(fitters)
    layout, far = nearest.current, nearest.unmet / len(problem.edges)
    job.cool(fitters, phases.CAREFUL, next(parts), Fitter.is_valid, progress=(0.3, 0.4))
    _note_shortfall(job, min(fitter.fewest_unmet for fitter in fitters), task.request.longest)
    found = [task.start, *(fitter.best for fitter in fitters)]
    thorough = far > _FAR or _is_small_and_treelike(job, problem)
    if (thorough or far > _WORTH_NEGOTIATING or not any(found)) and not leader(fitters).is_ideal():
        found.append(_within(job, problem, task, negotiate(job, problem, layout, thorough)))
    if not any(found):
        return []
    best = min(filter(None, found), key=qubits_of)
    return refine_carefully(job, problem, best, job.budget(1.2 * steps), progress=(0.6, 1))


def _is_small_and_treelike(job: Job, problem: Problem) -> bool:
    """There minorminer is quick, and its rerouting of whole branches beats our single moves."""
    has_hubs = problem.degrees.max() > job.terrain.degrees.max()
    return len(problem.edges) <= min(1.2 * problem.size, _SMALL_TREE) and not has_hubs


def _within(job: Job, problem: Problem, task: Task, chains: Chains) -> Chains:
    """Valid chains that may be too long, brought within the limit if they can be."""
    longest = task.request.longest
    if longest is None or longest_of(chains) <= longest:
        return chains
    fitters = job.each(lambda _, random: Fitter(job.terrain, problem, chains, longest, random))
    return repair(job, fitters, Budget(steps_for(problem) / 10, job.clock))


def _mend(job: Job, problem: Problem, task: Task, longest: int) -> Chains:
    start = layouts.remains(job.terrain, task.start)
    fitters = job.each(lambda _, random: Fitter(job.terrain, problem, start, longest, random))
    parts = job.budget(_MENDING_SHARE * steps_for(problem)).split(1, 1)
    found = repair(job, fitters, next(parts))
    finish = refine_carefully if is_large_and_sparse(problem) else refine
    return found and finish(job, problem, found, next(parts), progress=(0.5, 1))


def _note_shortfall(job: Job, unmet: int, longest: int | None) -> None:
    limit = "" if longest is None else f" with max_chain_length={longest}"
    job.shortfall = f"the nearest attempt{limit} left {max(1, unmet)} of the edges unmet"
