"""Any problem: place and route a draft, and go on with the router or with the annealers."""

from __future__ import annotations

from dwave_lcge.compiled.loading import load_kernels
from dwave_lcge.search import work
from dwave_lcge.search.annealing.arrangement import Arrangement
from dwave_lcge.search.annealing.cooling import leader
from dwave_lcge.search.annealing.refining import refine
from dwave_lcge.search.fitting.choice import is_hopeless, winning_arrangement
from dwave_lcge.search.routing import race, settings
from dwave_lcge.search.routing.router import Router
from dwave_lcge.search.routing.warmups import FOR_ROUTING
from dwave_lcge.search.state import Search

_FOR_THE_DRAFT, _FOR_ANNEALING = 0.12, 0.7  # shares of a time limit


def suits(search: Search) -> bool:
    return True


def run(search: Search) -> bool:
    load_kernels(search.budget, FOR_ROUTING)
    start, routers = search.best, race.placed(search)
    budget = search.budget.part(_FOR_THE_DRAFT).of_steps(
        work.drafting_steps(search.request.problem)
    )
    routers = race.route(search, routers, settings.DRAFTING, budget, (0, 0.04))
    search.keep(routers[0].best)
    search.tell("first answer", routers[0].best)
    if routers[0].rank <= routers[0].least_rank:
        return True
    if is_hopeless(search, routers[0]):
        search.fall_short(routers[0].shortfall(), routers[0].current)
    elif arrangement := winning_arrangement(search, routers[0], start):
        _anneal(search, arrangement)
    else:
        _route(search, routers)
    return False


def overlap(search: Search) -> None:
    """Leave chains that meet every edge, however much they overlap, as the nearest attempt."""
    load_kernels(search.budget, FOR_ROUTING)
    router, budget = race.placed(search)[0], search.budget
    portion = race.WORK_PER_STEP * work.drafting_steps(search.request.problem) / 10
    while not (router.sweeps or budget.over):
        router.anneal(settings.DRAFTING, 0, portion, budget)
    search.nearest = router.current


def _route(search: Search, routers: list[Router]) -> None:
    """The router goes on from its draft, and for longer while its overlaps are falling."""
    problem, steps = search.request.problem, work.routing_steps(search.request, routers[0].qubits)
    if search.known.chains:
        routers[-1] = race.resumed(search, search.known.chains)[0]
    budget = search.budget.part(1 if routers[0].is_valid() else 0.8).of_steps(steps)
    routers = race.route(search, routers, settings.ROUTING, budget, (0.04, 1))
    steps = min(work.full_routing_steps(problem) / 2, work.most_annealing_steps(problem))
    nearest = (
        routers[0] if search.best else race.persist(search, routers, search.budget.of_steps(steps))
    )
    search.keep(nearest.best)
    search.tell("routed", nearest.best)
    if not nearest.is_valid():
        search.fall_short(nearest.shortfall(), nearest.current)


def _anneal(search: Search, arrangement: Arrangement) -> None:
    """The annealers arrange the chains, meet any last edges, and shorten what is valid."""
    problem, steps = (
        search.request.problem,
        work.annealing_steps(search.request, arrangement.qubits),
    )
    nearest = leader(arrangement.run(search.budget.part(_FOR_ANNEALING).of_steps(0.66 * steps)))
    search.keep(nearest.best)
    rest = 0.3 * steps
    if not search.best:
        annealers = arrangement.persist(nearest, search.budget.part(0.6).of_steps(0.75 * rest))
        search.keep(leader(annealers).best)
        rest /= 4
        if not leader(annealers).is_valid():
            unmet = min(annealer.fewest_unmet for annealer in annealers)
            search.fall_short(f"left {unmet} of the edges unmet", leader(annealers).current)
    search.tell("arranged", search.best)
    if search.best:
        search.keep(refine(search, problem, search.best, search.budget.of_steps(rest), (0.7, 1)))
        search.tell("refined", search.best)
