"""A part of a lattice: tile the chip, and let the router win back what the faults took."""

from __future__ import annotations

import numpy as np

from dwave_lcge.compiled.loading import load_kernels
from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.parts import kept_variables, pad_with_empty
from dwave_lcge.search import work
from dwave_lcge.search.patterns.tilings import find_best_pattern
from dwave_lcge.search.routing import settings
from dwave_lcge.search.routing.part_router import run_part_router
from dwave_lcge.search.routing.starts import largest_piece
from dwave_lcge.search.routing.warmups import FOR_PARTS
from dwave_lcge.search.state import Search

_TIME_FOR_THE_PATTERN = 0.45  # of a time limit: a better cell, against less won back
_REACH = 2  # edges from the pattern within which a variable may join: more kept, against time


def tile_parts(search: Search) -> list[Chains]:
    """Return a part for each setting of the router, or none if there is no pattern."""
    whole, chip, budget = search.request, search.chip, search.budget
    max_length = whole.max_length or 1
    lengths = range(min(2, max_length), max_length + 1)
    if not (
        chains := find_best_pattern(search, lengths, False, budget.share(_TIME_FOR_THE_PATTERN))
    ):
        return []
    load_kernels(budget, FOR_PARTS)
    is_near, edges = kept_variables(chains), whole.problem.edges
    for _ in range(_REACH):
        is_near[edges[is_near[edges].any(axis=1)]] = True
    variables = np.flatnonzero(is_near)
    request = whole.among(variables)
    start = [largest_piece(chip, chains[variable]) for variable in variables]
    part_work, seed = work.part_work(request, len(chip.graph.qubits)), search.workers.seed
    seconds = search.workers.seconds_per_task(len(settings.PART_FROM_PATTERN), budget)

    def win_back(routing: settings.PartRoutingSettings) -> Chains:
        own = budget.lasting(seconds)
        return run_part_router(chip, request, start, routing, part_work, seed, own, search.report)

    found = search.workers.map(win_back, settings.PART_FROM_PATTERN)
    return [pad_with_empty(one, variables, whole.problem.size) for one in found]
