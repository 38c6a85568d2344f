"""Route from chains that are nearly right: an earlier graph's, or the caller's."""

from __future__ import annotations

from dwave_lcge.compiled.loading import load_kernels
from dwave_lcge.embeddings.fits import qubits_of
from dwave_lcge.search import work
from dwave_lcge.search.routing import race, settings
from dwave_lcge.search.routing.warmups import FOR_ROUTING
from dwave_lcge.search.state import Search

_SHARE = 0.3  # of a time limit


def suits(search: Search) -> bool:
    return bool(search.request.pins.initial or search.known.outdated)


def run(search: Search) -> bool:
    load_kernels(search.budget, FOR_ROUTING)
    request, budget, given = search.request, search.budget, search.known.outdated
    if initial := request.pins.initial:
        given = [initial.get(variable, []) for variable in range(request.problem.size)]
    routers = race.resumed(search, given)
    steps = work.routing_steps(request, max(routers[0].qubits, qubits_of(given)))
    first = max(work.WORK.repairing * steps, work.drafting_steps(request.problem))
    routers = race.route(
        search, routers, settings.REPAIRING, budget.part(_SHARE).of_steps(first), (0, 0.15)
    )
    if initial:  # they may be a mere sketch, which deserves the whole effort
        routers = race.route(
            search, routers, settings.ROUTING, budget.part(0.6).of_steps(steps), (0.15, 1)
        )
    search.keep(routers[0].best)
    search.tell("repaired", routers[0].best)
    return routers[0].is_valid()
