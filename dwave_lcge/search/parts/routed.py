"""A part by the router: grow a set of variables, place it, and let variables leave and join."""

from __future__ import annotations

import math

import numpy as np

from dwave_lcge.compiled.loading import load_kernels
from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.fits import Request
from dwave_lcge.embeddings.parts import spread, value_of
from dwave_lcge.hardware.topology import IntArray
from dwave_lcge.search import work
from dwave_lcge.search.drawing import draw
from dwave_lcge.search.parts.growth import grown
from dwave_lcge.search.routing import placement, settings
from dwave_lcge.search.routing.part_router import routed_part
from dwave_lcge.search.routing.warmups import FOR_PARTS
from dwave_lcge.search.state import Search
from dwave_lcge.support.budget import Budget

_CANDIDATES = 2  # for each qubit: the variables that may join, however large the problem
_SURPLUS = 0.35  # of the variables that a trial kept, or of the qubits beyond those
_TRIAL = 0.15  # its share of the work
_PROJECTIONS, _PLACING_MOVES = 100, 1000


def suits(search: Search) -> bool:
    return True


def run(search: Search) -> bool:
    """One run grows a compact part and one a sparse part, since neither wins on all problems."""
    load_kernels(search.budget, FOR_PARTS)
    seconds = search.workers.seconds_each(max(2, search.runs), search.budget)

    def one(index: int, random: np.random.Generator) -> Chains:
        return _part(search, index % 2 == 0, random, search.budget.lasting(seconds))

    for chains in search.each(one, max(2, search.runs)):
        search.keep(chains)
    search.tell("routed a part", search.best)
    return True


def _part(search: Search, compact: bool, random: np.random.Generator, budget: Budget) -> Chains:
    whole, qubits = search.request, len(search.chip.graph.qubits)
    order = grown(whole.problem, whole.goal, _CANDIDATES * qubits, compact, random)
    candidates = np.sort(order)
    request, order = whole.among(candidates), np.searchsorted(candidates, order)
    effort = work.part_work(request, qubits)

    def routed(start: Chains, share: float, part: Budget) -> Chains:
        seed = int(random.integers(1 << 62))
        return routed_part(
            search.chip,
            request,
            start,
            settings.PARTING,
            share * effort,
            seed,
            part,
            search.report if compact and share > _TRIAL else None,
        )

    start = _placed(search, request, order[:qubits], random, budget.part(0.2))
    trial = routed(start, _TRIAL, budget.part(_TRIAL))
    kept = sum(map(bool, trial))
    size = kept + math.ceil(_SURPLUS * min(kept, qubits - kept))
    if size < 0.9 * min(qubits, len(order)):
        start = _placed(search, request, order[: max(1, size)], random, budget.part(0.2))
    found = trial, routed(start, 1 - _TRIAL, budget)
    best = max(found, key=lambda chains: value_of(request, chains, search.chip.graph))
    return spread(best, candidates, whole.problem.size)


def _placed(
    search: Search,
    request: Request,
    variables: IntArray,
    random: np.random.Generator,
    budget: Budget,
) -> Chains:
    problem, chip, effort = request.problem.among(variables), search.chip, min(1, request.effort)
    drawing = draw(problem, random, int(effort * _PROJECTIONS), budget)
    moves = int(effort * _PLACING_MOVES / max(1, problem.degrees.mean() / 4))
    placements = [
        placement.annealed(problem, drawing, chip, way._replace(moves=moves), random, part)
        for way, part in zip(settings.PLACINGS, budget.split(1, 1), strict=True)
    ]
    points = min(placements, key=lambda found: found.wire).points
    qubits = placement.starting_qubits(problem, points, chip, settings.FILLS[-1], random)
    return spread(qubits[:, None].tolist(), variables, request.problem.size)
