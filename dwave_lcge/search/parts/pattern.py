"""A part of a lattice: tile the chip, and let the router win back what the faults took."""

from __future__ import annotations

import numpy as np

from dwave_lcge.compiled.loading import load_kernels
from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.parts import kept_variables, met_edges, spread
from dwave_lcge.search import work
from dwave_lcge.search.patterns.tilings import best_pattern
from dwave_lcge.search.routing import settings
from dwave_lcge.search.routing.part_router import routed_part
from dwave_lcge.search.routing.starts import largest_piece
from dwave_lcge.search.routing.warmups import FOR_PARTS
from dwave_lcge.search.state import Search

_SHARES = 0.25, 0.4  # of a time limit: for the cell, and for winning back
_NEARLY_ALL = 0.97  # of the edges: the router alone never keeps so many of a lattice that it missed


def suits(search: Search) -> bool:
    return bool(search.request.labels)


def run(search: Search) -> bool:
    whole, chip, longest = search.request, search.chip, search.request.longest or 1
    lengths = range(min(2, longest), longest + 1)
    if not (chains := best_pattern(search, lengths, False, search.budget.part(_SHARES[0]))):
        return False
    load_kernels(search.budget, FOR_PARTS)
    near, edges = kept_variables(chains), whole.problem.edges
    for _ in range(2):
        near[edges[near[edges].any(axis=1)]] = True
    candidates, budget = np.flatnonzero(near), search.budget.part(_SHARES[1])
    request, start = whole.among(candidates), [largest_piece(chip, chains[v]) for v in candidates]
    effort = work.part_work(request, len(chip.graph.qubits))
    seconds = search.workers.seconds_each(len(settings.WINNING_BACK), budget)

    def won_back(way: settings.Parting) -> Chains:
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

    for found in search.workers.map(won_back, settings.WINNING_BACK):
        search.keep(spread(found, candidates, whole.problem.size))
    search.tell("tiled a part", search.best)
    return (
        bool(met_edges(search.best, whole.problem, chip.graph).mean() >= _NEARLY_ALL)
        and not search.budget.timed
    )
