"""A part of a lattice: tile the chip, and let the router win back what the faults took."""

from __future__ import annotations

import numpy as np

from dwave_lcge.compiled.loading import load_kernels
from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.parts import kept_variables, pad_with_empty
from dwave_lcge.search import work
from dwave_lcge.search.patterns.tilings import best_pattern
from dwave_lcge.search.routing import settings
from dwave_lcge.search.routing.part_router import routed_part
from dwave_lcge.search.routing.starts import largest_piece
from dwave_lcge.search.routing.warmups import FOR_PARTS
from dwave_lcge.search.state import Search


def tiled_parts(search: Search) -> list[Chains]:
    """Return a part for each way of winning back, or none if there is no pattern."""
    whole, chip, longest = search.request, search.chip, search.request.max_length or 1
    lengths = range(min(2, longest), longest + 1)
    if not (chains := best_pattern(search, lengths, False, search.budget.share(0.45))):
        return []
    load_kernels(search.budget, FOR_PARTS)
    near, edges = kept_variables(chains), whole.problem.edges
    for _ in range(2):
        near[edges[near[edges].any(axis=1)]] = True
    candidates, budget = np.flatnonzero(near), search.budget
    request, start = whole.among(candidates), [largest_piece(chip, chains[v]) for v in candidates]
    effort = work.part_work(request, len(chip.graph.qubits))
    seconds = search.workers.seconds_each(len(settings.WINNING_BACK), budget)

    def won_back(way: settings.PartRouting) -> Chains:
        return routed_part(
            chip,
            request,
            start,
            way,
            effort,
            search.workers.seed,
            budget.lasting(seconds),
            search.report,
        )

    found = search.workers.map(won_back, settings.WINNING_BACK)
    return [pad_with_empty(one, candidates, whole.problem.size) for one in found]
