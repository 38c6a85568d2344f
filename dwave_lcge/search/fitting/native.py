"""One qubit for each variable."""

from __future__ import annotations

from dwave_lcge.compiled.loading import load_kernels
from dwave_lcge.embeddings.bounds import least_lengths
from dwave_lcge.embeddings.fits import longest_of
from dwave_lcge.search.routing.subgraph import one_qubit_each
from dwave_lcge.search.routing.warmups import FOR_ROUTING
from dwave_lcge.search.state import Search


def suits(search: Search) -> bool:
    lengths = least_lengths(search.request.problem, search.chip.graph)
    return lengths.max() == 1 and not search.request.pins


def run(search: Search) -> bool:
    load_kernels(search.budget, FOR_ROUTING)
    (seed,) = search.workers.seeds(1)
    search.keep(one_qubit_each(search.chip, search.request.problem, seed, search.budget))
    return longest_of(search.best) == 1
