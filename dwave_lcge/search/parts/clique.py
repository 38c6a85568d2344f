"""The heaviest variables of a dense problem, on the template's clique."""

from __future__ import annotations

from dwave_lcge.embeddings.parts import spread
from dwave_lcge.search.parts.growth import grown
from dwave_lcge.search.state import Search

_DENSE = 0.5
_SHARE = 0.5  # of a time limit


def suits(search: Search) -> bool:
    return search.request.problem.density >= _DENSE


def run(search: Search) -> bool:
    request, problem = search.request, search.request.problem
    chains = search.known.clique(None, request.longest, search.budget.part(_SHARE))
    variables = grown(problem, request.goal, len(chains), True, search.random())
    search.keep(spread(chains[: len(variables)], variables, problem.size))
    return problem.density == 1 and not request.goal.drops_couplings
