"""A part by the router: grow a set of variables, place it, and let variables leave and join."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from dwave_lcge.compiled.loading import load_kernels
from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.embeddings.growth import grow_region
from dwave_lcge.embeddings.parts import pad_with_empty
from dwave_lcge.embeddings.requests import Request
from dwave_lcge.search import work
from dwave_lcge.search.drawing import draw_problem
from dwave_lcge.search.routing import placement, settings
from dwave_lcge.search.routing.part_router import run_part_router
from dwave_lcge.search.routing.warmups import FOR_PARTS
from dwave_lcge.search.state import Search
from dwave_lcge.support.arrays import IntArray
from dwave_lcge.support.budget import Budget

_VARIABLES_PER_QUBIT = 2  # that may join, however large the problem: more choice, against time
# The full run starts with so many more variables than a trial kept, as a share of those or of the
# qubits beyond them. More crowds the chip, and fewer leaves it idle.
_SURPLUS = 0.35
_WORTH_PLACING_AGAIN = 0.9  # of the trial's start: with fewer variables, they are placed afresh
_TRIAL_SHARE = 0.15  # of the work: a better estimate, against less for the full run
_TIME_TO_PLACE_A_TRIAL = 0.6  # of its time limit
_TIME_TO_PLACE_AGAIN = 0.2
_PROJECTIONS = 100  # of the drawing that are tried: shorter edges, against time
_PLACING_MOVES = 1000  # for each variable, likewise
_USUAL_DEGREE = 4  # above this mean degree a move costs more, so there are fewer


class PartTrial(NamedTuple):
    """A short run, which tells how many of some chosen variables the chip holds."""

    part: Chains  # for the whole problem
    variables: IntArray
    request: Request  # for those variables alone, as are the next two
    order: IntArray  # in which they were chosen
    start: Chains


def run_part_trials(search: Search) -> list[PartTrial]:
    """Try a compact part and a sparse one, since neither wins on all problems."""
    load_kernels(search.budget, FOR_PARTS)
    whole, qubits = search.request, len(search.chip.graph.qubits)
    runs = max(2, search.runs)
    seconds = search.workers.seconds_per_task(runs, search.budget)

    def run_trial(index: int, rng: np.random.Generator) -> PartTrial:
        budget, is_compact = search.budget.lasting(seconds), index % 2 == 0
        size = _VARIABLES_PER_QUBIT * qubits
        chosen = grow_region(whole.problem, whole.weights, size, is_compact, rng)
        variables = np.sort(chosen)
        request, order = whole.among(variables), np.searchsorted(variables, chosen)
        start = _place(search, request, order[:qubits], rng, budget.share(_TIME_TO_PLACE_A_TRIAL))
        trial = PartTrial([], variables, request, order, start)
        return trial._replace(part=_route(search, trial, _TRIAL_SHARE, rng, budget))

    return search.each(run_trial, runs)


def finish_part_trials(search: Search, trials: list[PartTrial]) -> list[Chains]:
    """Route in full, from a few more variables than each trial kept."""
    qubits = len(search.chip.graph.qubits)
    seconds = search.workers.seconds_per_task(len(trials), search.budget)

    def finish(index: int, rng: np.random.Generator) -> Chains:
        trial, budget = trials[index], search.budget.lasting(seconds)
        kept = sum(map(bool, trial.part))
        size = max(1, kept + math.ceil(_SURPLUS * min(kept, qubits - kept)))
        if size < _WORTH_PLACING_AGAIN * min(qubits, len(trial.order)):
            placing = budget.share(_TIME_TO_PLACE_AGAIN)
            start = _place(search, trial.request, trial.order[:size], rng, placing)
            trial = trial._replace(start=start)
        return _route(search, trial, 1 - _TRIAL_SHARE, rng, budget)

    return search.each(finish, len(trials))


def _route(
    search: Search, trial: PartTrial, share: float, rng: np.random.Generator, budget: Budget
) -> Chains:
    chip, request, seed = search.chip, trial.request, int(rng.integers(1 << 62))
    part_work = share * work.part_work(request, len(chip.graph.qubits))
    report = search.report if share > _TRIAL_SHARE else None
    chains = run_part_router(
        chip, request, trial.start, settings.PART_ROUTING, part_work, seed, budget, report
    )
    return pad_with_empty(chains, trial.variables, search.request.problem.size)


def _place(
    search: Search, request: Request, variables: IntArray, rng: np.random.Generator, budget: Budget
) -> Chains:
    """Return one qubit for each of these variables to start from, and none for the others."""
    problem, chip = request.problem.among(variables), search.chip
    work_factor = min(1, request.work_factor)
    drawing = draw_problem(problem, rng, int(work_factor * _PROJECTIONS), budget)
    moves = int(work_factor * _PLACING_MOVES / max(1, problem.degrees.mean() / _USUAL_DEGREE))
    placements = [
        placement.anneal_placement(
            problem, drawing, chip, placing._replace(moves=moves), rng, share
        )
        for placing, share in zip(settings.PLACEMENT_RUNS, budget.split(1, 1), strict=True)
    ]
    points = min(placements, key=lambda found: found.mean_edge_cost).points
    qubits = placement.choose_starting_qubits(problem, points, chip, settings.WINDOW_FILLS[-1], rng)
    return pad_with_empty(qubits[:, None].tolist(), variables, request.problem.size)
