"""The router's methods: from a placement, from a pattern, or from chains that are nearly right."""

from __future__ import annotations

from dwave_lcge.compiled.loading import load_kernels
from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.fits import count_qubits
from dwave_lcge.search import work
from dwave_lcge.search.patterns.tilings import best_pattern
from dwave_lcge.search.routing import race, settings
from dwave_lcge.search.routing.router import Router
from dwave_lcge.search.routing.subgraph import one_qubit_each
from dwave_lcge.search.routing.warmups import FOR_ROUTING
from dwave_lcge.search.state import Search

_LONGEST_IN_A_CELL = 4
_EFFORT_FROM_A_PATTERN, _EFFORT_TO_SQUEEZE = 0.4, 0.2  # of the router's usual work


def matched(search: Search) -> Chains:
    """Return one qubit for each variable, or nothing."""
    load_kernels(search.budget, FOR_ROUTING)
    return one_qubit_each(search.chip, search.request.problem, search.workers.seed, search.budget)


def placed(search: Search) -> list[Router]:
    load_kernels(search.budget, FOR_ROUTING)
    return race.placed(search, search.budget)


def drafted(search: Search, routers: list[Router]) -> list[Router]:
    """Route a quick first answer, from which the plan judges the problem."""
    budget = search.budget.of_steps(work.drafting_steps(search.request.problem))
    return race.route(search, routers, settings.DRAFTING, budget, (0, 0.04))


def routed(search: Search, routers: list[Router], start: Chains) -> list[Router]:
    """Go on from the draft. One run takes the start instead, if there is one."""
    budget = search.budget.of_steps(work.routing_steps(search.request, routers[0].qubits))
    if start:
        routers = [*routers[:-1], race.resumed(search, start)[0]]
    return race.route(search, routers, settings.ROUTING, budget, (0.04, 1))


def settled(search: Search, drafts: list[Router]) -> Router:
    steps = _EFFORT_TO_SQUEEZE / 2 * work.routing_steps(search.request, drafts[0].qubits)
    routers = list(map(drafts[0].fork, search.workers.seeds(len(drafts))))
    return race.route(search, routers, settings.SETTLING, search.budget.of_steps(steps), (0, 0))[0]


def squeezed(search: Search, chains: Chains) -> Router:
    """Shorten the few chains that were still long when the router's overlaps ended."""
    steps = _EFFORT_TO_SQUEEZE * work.routing_steps(search.request, count_qubits(chains))
    routers, budget = race.resumed(search, chains), search.budget.of_steps(steps)
    return race.route(search, routers, settings.SQUEEZING, budget, (1, 1))[0]


def persisted(search: Search, routers: list[Router]) -> Router:
    problem = search.request.problem
    steps = min(work.full_routing_steps(problem) / 2, work.most_annealing_steps(problem))
    return race.persist(search, routers, search.budget.of_steps(steps))


def overlapping(search: Search) -> Chains:
    """Return chains that meet every edge, however much they overlap."""
    router, budget = placed(search)[0], search.budget
    portion = race.WORK_PER_STEP * work.drafting_steps(search.request.problem) / 10
    while not (router.sweeps or budget.over):
        router.anneal(settings.DRAFTING, 0, portion, budget)
    return router.current


def repaired(search: Search, given: Chains, in_full: bool) -> Router:
    """Mend these chains. A caller's may be a mere sketch, which deserves the effort ``in_full``."""
    load_kernels(search.budget, FOR_ROUTING)
    routers, budget = race.resumed(search, given), search.budget
    steps = work.routing_steps(search.request, max(routers[0].qubits, count_qubits(given)))
    first = max(work.WORK.repairing * steps, work.drafting_steps(search.request.problem))
    gently = budget.share(0.4).of_steps(first)
    routers = race.route(search, routers, settings.REPAIRING, gently, (0, 0.15))
    if in_full:
        routers = race.route(search, routers, settings.ROUTING, budget.of_steps(steps), (0.15, 1))
    return routers[0]


def tiled(search: Search) -> Chains:
    """Return a pattern for the whole lattice, less what is broken, or nothing."""
    longest = min(_LONGEST_IN_A_CELL, search.request.max_length or _LONGEST_IN_A_CELL)
    return best_pattern(search, range(1, longest + 1), True, search.budget)


def detoured(search: Search, pattern: Chains) -> Router:
    """Lead a pattern's chains round the faults."""
    steps = _EFFORT_FROM_A_PATTERN * work.routing_steps(search.request, count_qubits(pattern))
    routers, budget = race.resumed(search, pattern), search.budget.of_steps(steps)
    return race.route(search, routers, settings.FROM_PATTERN, budget, (0.04, 0.08))[0]
