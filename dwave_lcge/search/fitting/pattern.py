"""A whole lattice: tile the chip, and let the router find ways round the faults."""

from __future__ import annotations

from dwave_lcge.compiled.loading import load_kernels
from dwave_lcge.embeddings.fits import longest_of, qubits_of
from dwave_lcge.search import work
from dwave_lcge.search.patterns.tilings import best_pattern
from dwave_lcge.search.routing import race, settings
from dwave_lcge.search.routing.warmups import FOR_ROUTING
from dwave_lcge.search.state import Search

_LONGEST = 4
_SHARES = 0.15, 0.3  # of a time limit: for the cell, and for routing
_LARGE = 0.15  # variables for each qubit: with fewer, the router alone does as well, and sooner
_CROWDED = 0.7  # of the chip: a lattice that needs more leaves the router alone no room to win
_EFFORT = 0.4  # of the router's usual work


def suits(search: Search) -> bool:
    request = search.request
    large = request.problem.size >= _LARGE * len(search.chip.graph.qubits)
    return large and bool(request.labels) and not request.pins


def run(search: Search) -> bool:
    """It has random numbers of its own, so the later methods find what they would without it."""
    request = search.request
    lengths = range(1, min(_LONGEST, request.longest or _LONGEST) + 1)
    if not (chains := best_pattern(search, lengths, True, search.budget.part(_SHARES[0]))):
        return False
    load_kernels(search.budget, FOR_ROUTING)
    own = search.within(request, search.budget.part(_SHARES[1]), search.workers.seed)
    budget = own.budget.of_steps(_EFFORT * work.routing_steps(request, qubits_of(chains)))
    router = race.route(own, race.resumed(own, chains), settings.FROM_PATTERN, budget, (0, 0.04))[0]
    search.keep(router.best)
    search.tell("tiled", router.best)
    if not router.is_valid():
        search.fall_short(router.shortfall(), router.current)
    crowded = router.qubits > _CROWDED * len(search.chip.graph.qubits)
    return longest_of(search.best) == 1 or (crowded and bool(search.best or request.longest))
