"""The plan for a part, once the whole problem has been tried."""

from __future__ import annotations

from dwave_lcge.embeddings.parts import usual_length
from dwave_lcge.search.fitting.plan import Method, run_in_turn
from dwave_lcge.search.parts import annealed, clique, pattern, routed
from dwave_lcge.search.state import Search

METHODS: tuple[Method, ...] = (
    pattern,  # A lattice repeats, and so can its chains.
    clique,  # Any variables fit the template's clique, a good start where most are coupled.
    annealed,  # Crosses, where each chain must meet many others.
    routed,  # Any other problem.
)


def fit_part(search: Search) -> None:
    request = search.request
    usual = usual_length(request.problem, search.chip.graph, request.goal.drops_couplings)
    search.request = request._replace(longest=request.longest or usual)
    search.keep(search.known.chains)
    run_in_turn(METHODS, search)
