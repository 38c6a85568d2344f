"""Run a search for fitted chains. This loads the compiler, which is slow."""

from __future__ import annotations

import contextlib
from collections.abc import Callable

from dwave_lcge.catalog.effort import Fit
from dwave_lcge.embeddings.fits import Request
from dwave_lcge.hardware.graph import WorkingGraph
from dwave_lcge.search.annealing.bicliques import largest_biclique
from dwave_lcge.search.fitting import general
from dwave_lcge.search.fitting.copies import pack_copies
from dwave_lcge.search.fitting.plan import fit_problem
from dwave_lcge.search.known import Known
from dwave_lcge.search.parts.plan import fit_part
from dwave_lcge.search.state import Search
from dwave_lcge.support.budget import Budget

_SEARCHES = {
    "problem": fit_problem,
    "part": fit_part,
    "biclique": largest_biclique,
    "copies": pack_copies,
    "overlap": general.overlap,
}


def search(
    graph: WorkingGraph,
    request: Request,
    known: Known,
    seed: int,
    budget: Budget,
    report: Callable[[float], None],
) -> Fit:
    """The best chains found by the end of the work, of the time, or of the user's patience."""
    state = Search(graph, request, known, seed, budget, report)
    with contextlib.suppress(KeyboardInterrupt):  # from a search within this one; the budget knows
        _SEARCHES[request.kind](state)
    return Fit(state.best, shortfall=state.shortfall, nearest=None if state.best else state.nearest)
