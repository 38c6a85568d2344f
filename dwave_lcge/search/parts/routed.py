"""A part by the router: grow a set of variables, place it, and let variables leave and join."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from dwave_lcge.compiled.loading import load_kernels
from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.fits import Request
from dwave_lcge.embeddings.growth import grow_region
from dwave_lcge.embeddings.parts import pad_with_empty
from dwave_lcge.search import work
from dwave_lcge.search.drawing import draw
from dwave_lcge.search.routing import placement, settings
from dwave_lcge.search.routing.part_router import routed_part
from dwave_lcge.search.routing.warmups import FOR_PARTS
from dwave_lcge.search.state import Search
from dwave_lcge.support.arrays import IntArray
from dwave_lcge.support.budget import Budget

_CANDIDATES = 2  # for each qubit: the variables that may join, however large the problem
_SURPLUS = 0.35  # of the variables that a trial kept, or of the qubits beyond those
_TRIAL = 0.15  # its share of the work
_PROJECTIONS, _PLACING_MOVES = 100, 1000


class Trial(NamedTuple):
    """A short run tells how many of the candidate variables the chip holds."""

    part: Chains  # for the whole problem
    candidates: IntArray
    request: Request  # for the candidates alone, as are the next two
    order: IntArray  # in which they were taken
    start: Chains


def part_trials(search: Search) -> list[Trial]:
    """One run grows a compact part and one a sparse part, since neither wins on all problems."""
    load_kernels(search.budget, FOR_PARTS)
    whole, qubits, runs = search.request, len(search.chip.graph.qubits), max(2, search.runs)
    seconds = search.workers.seconds_each(runs, search.budget)

    def one(index: int, random: np.random.Generator) -> Trial:
        budget = search.budget.lasting(seconds)
        order = grow_region(
            whole.problem, whole.weights, _CANDIDATES * qubits, index % 2 == 0, random
        )
        candidates = np.sort(order)
        request, order = whole.among(candidates), np.searchsorted(candidates, order)
        start = _placed(search, request, order[:qubits], random, budget.share(0.6))
        trial = Trial([], candidates, request, order, start)
        return trial._replace(part=_routed(search, trial, _TRIAL, random, budget))

    return search.each(one, runs)


def routed_parts(search: Search, trials: list[Trial]) -> list[Chains]:
    """Route in full, from a few more variables than each trial kept."""
    qubits = len(search.chip.graph.qubits)
    seconds = search.workers.seconds_each(len(trials), search.budget)

    def one(index: int, random: np.random.Generator) -> Chains:
        trial, budget = trials[index], search.budget.lasting(seconds)
        kept = sum(map(bool, trial.part))
        size = max(1, kept + math.ceil(_SURPLUS * min(kept, qubits - kept)))
        if size < 0.9 * min(qubits, len(trial.order)):
            start = _placed(search, trial.request, trial.order[:size], random, budget.share(0.2))
            trial = trial._replace(start=start)
        return _routed(search, trial, 1 - _TRIAL, random, budget)

    return search.each(one, len(trials))


def _routed(
    search: Search, trial: Trial, share: float, random: np.random.Generator, budget: Budget
) -> Chains:
    chip, request, seed = search.chip, trial.request, int(random.integers(1 << 62))
    effort = share * work.part_work(request, len(chip.graph.qubits))
    report = search.report if share > _TRIAL else None
    chains = routed_part(
        chip, request, trial.start, settings.PART_ROUTING, effort, seed, budget, report
    )
    return pad_with_empty(chains, trial.candidates, search.request.problem.size)


def _placed(
    search: Search,
    request: Request,
    variables: IntArray,
    random: np.random.Generator,
    budget: Budget,
) -> Chains:
    problem, chip, effort = (
        request.problem.among(variables),
        search.chip,
        min(1, request.work_factor),
    )
    drawing = draw(problem, random, int(effort * _PROJECTIONS), budget)
    moves = int(effort * _PLACING_MOVES / max(1, problem.degrees.mean() / 4))
    placements = [
        placement.annealed(problem, drawing, chip, way._replace(moves=moves), random, part)
        for way, part in zip(settings.PLACINGS, budget.split(1, 1), strict=True)
    ]
    points = min(placements, key=lambda found: found.wire).points
    qubits = placement.starting_qubits(problem, points, chip, settings.FILLS[-1], random)
    return pad_with_empty(qubits[:, None].tolist(), variables, request.problem.size)
