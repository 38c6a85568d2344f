"""The router's methods: from a placement, from a pattern, or from chains that are nearly right."""

from __future__ import annotations

from typing import NamedTuple

from dwave_lcge.compiled.loading import load_kernels
from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.requests import Candidate, count_qubits
from dwave_lcge.search import work
from dwave_lcge.search.patterns.tilings import find_best_pattern
from dwave_lcge.search.routing import race, settings
from dwave_lcge.search.routing.router import Router
from dwave_lcge.search.routing.subgraph import find_single_qubit_chains
from dwave_lcge.search.routing.warmups import FOR_ROUTING
from dwave_lcge.search.state import Search, Span
from dwave_lcge.support.budget import Budget

_MAX_LENGTH_IN_A_CELL = 4  # qubits: more lattices get a pattern, against a longer search for one
# Shares of the router's usual steps. More gives fewer qubits, and a longer wait.
_SHARE_TO_REPAIR = 0.15
_SHARE_FOR_DETOURS = 0.4
_SHARE_TO_SQUEEZE = 0.2
_SHARE_TO_SETTLE = 0.1
_SHARE_PER_FURTHER_ROUND = 4  # at most: more finds hardly more, and fails later
_TIME_TO_REPAIR_GENTLY = 0.4  # of the time: the rest is for a caller's chains that need more
_PORTIONS_OF_A_DRAFT = 10  # in which overlapping chains are routed, to stop after one sweep


class Routed(NamedTuple):
    """The outcome of routing. Plans enter its candidate, and only this folder reads its routers."""

    candidate: Candidate
    routers: list[Router]  # the best first
    first_qubits: int  # of the first answer, by which the work is measured out

    @property
    def leader(self) -> Router:
        return self.routers[0]

    @property
    def is_valid(self) -> bool:
        return not self.candidate.fault


def find_subgraph(search: Search) -> Candidate:
    """Seek one qubit for each variable. If that fails, the candidate has no chains."""
    load_kernels(search.budget, FOR_ROUTING)
    problem = search.request.problem
    return Candidate(find_single_qubit_chains(search.chip, problem, search.workers, search.budget))


def repair(search: Search, given: Chains, is_sketch: bool) -> Routed:
    """Mend these chains. A caller's may be a mere sketch, which then gets all the usual work."""
    load_kernels(search.budget, FOR_ROUTING)
    routers, budget = race.start_from_chains(search, given), search.budget
    steps = work.routing_steps(search.request, max(routers[0].qubits, count_qubits(given)))
    gentle_steps = max(_SHARE_TO_REPAIR * steps, work.drafting_steps(search.request.problem))
    gentle = budget.share(_TIME_TO_REPAIR_GENTLY).of_steps(gentle_steps)
    routers = race.route(search, routers, settings.REPAIRING, gentle, (0, 0.15))
    if is_sketch:
        routers = race.route(search, routers, settings.ROUTING, budget.of_steps(steps), (0.15, 1))
    return _conclude(routers, "repaired")


def find_pattern(search: Search) -> Chains:
    """Return a pattern for the whole lattice, less what is broken, or nothing."""
    max_length = min(_MAX_LENGTH_IN_A_CELL, search.request.max_length or _MAX_LENGTH_IN_A_CELL)
    return find_best_pattern(search, range(1, max_length + 1), True, search.budget)


def route_detours(search: Search, pattern: Chains) -> Routed:
    """Lead a pattern's chains round the faults."""
    routers = _resume(search, pattern, settings.FROM_PATTERN, _SHARE_FOR_DETOURS, (0.04, 0.08))
    return _conclude(routers, "tiled")


def improve_detours(search: Search, pattern: Routed) -> Routed:
    return route_detours(search, pattern.leader.current)


def place(search: Search) -> list[Router]:
    """Return routers at their start, from a drawing of the problem."""
    load_kernels(search.budget, FOR_ROUTING)
    return race.start_from_placement(search, search.budget)


def route_draft(search: Search, routers: list[Router]) -> Routed:
    """Route a quick first answer, from which the plan judges the problem."""
    budget = search.budget.of_steps(work.drafting_steps(search.request.problem))
    routers = race.route(search, routers, settings.DRAFTING, budget, (0, 0.04))
    return _conclude(routers, "first answer")


def settle(search: Search, draft: Routed) -> Routed:
    """Cool copies of a draft that has nearly one qubit for each variable."""
    steps = _SHARE_TO_SETTLE * work.routing_steps(search.request, draft.leader.qubits)
    routers = [draft.leader.fork(seed) for seed in search.workers.draw_seeds(len(draft.routers))]
    routers = race.route(search, routers, settings.SETTLING, search.budget.of_steps(steps), (0, 0))
    return _conclude(routers, "settled")


def route_trial(search: Search, draft: Routed) -> Routed:
    """Go on from the draft through a whole run, with only a small share of the work."""
    share = work.LIMITS.router_trial_share
    steps = share * work.contested_steps(search.request, draft.leader.qubits)
    budget = search.budget.share(share).of_steps(steps)
    routers = race.route(search, draft.routers, settings.ROUTING, budget, (0.08, 0.08))
    return _conclude(routers, "tried routing")._replace(first_qubits=draft.first_qubits)


def route_in_full(search: Search, draft: Routed, start: Chains, share: float) -> Routed:
    """Go on from the draft with this share of the work. One run takes any start instead."""
    steps = share * work.routing_steps(search.request, draft.first_qubits)
    forks = map(draft.leader.fork, search.workers.draw_seeds(search.runs - len(draft.routers)))
    budget, routers = search.budget.of_steps(steps), [*draft.routers, *forks]
    if start:
        routers = [*routers[:-1], race.start_from_chains(search, start)[0]]
    return _conclude(race.route(search, routers, settings.ROUTING, budget, (0.04, 1)), "routed")


def take_over(search: Search, chains: Chains, budget: Budget) -> Candidate:
    """Route from the annealers' chains, which may leave edges unmet."""
    routers = race.start_from_chains(search, chains)
    routers = race.route(search, routers, settings.ROUTING, budget, (0.7, 0.9))
    return _conclude(routers, "routed").candidate


def keep_routing(search: Search, routed: Routed) -> Routed:
    """Give a run that ended with overlaps further rounds, while those fall."""
    problem = search.request.problem
    steps = min(
        _SHARE_PER_FURTHER_ROUND * work.routing_steps(search.request, routed.leader.qubits),
        work.most_routing_steps(problem) / 2,
        work.most_annealing_steps(problem),
    )
    router = race.route_further_rounds(search, routed.routers, search.budget.of_steps(steps))
    return _conclude([router], "routed")


def squeeze(search: Search, chains: Chains) -> Routed:
    """Shorten the few chains that were still long when the router's overlaps ended."""
    routers = _resume(search, chains, settings.SQUEEZING, _SHARE_TO_SQUEEZE, (1, 1))
    return _conclude(routers, "squeezed")


def route_with_overlaps(search: Search) -> Chains:
    """Return chains that meet every edge, however much they overlap."""
    router, budget = place(search)[0], search.budget
    draft_work = race.WORK_PER_STEP * work.drafting_steps(search.request.problem)
    while not (router.sweeps or budget.over):
        router.anneal(settings.DRAFTING, 0, draft_work / _PORTIONS_OF_A_DRAFT, budget)
    return router.current


def _resume(
    search: Search, chains: Chains, routing: settings.RoutingSettings, share: float, progress: Span
) -> list[Router]:
    """Route from these chains, with this share of the usual steps."""
    steps = share * work.routing_steps(search.request, count_qubits(chains))
    routers = race.start_from_chains(search, chains)
    return race.route(search, routers, routing, search.budget.of_steps(steps), progress)


def _conclude(routers: list[Router], method: str) -> Routed:
    return Routed(routers[0].candidate()._replace(method=method), routers, routers[0].qubits)
