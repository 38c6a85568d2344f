"""Take a problem through the placer and the router, with several runs side by side."""

from __future__ import annotations

import functools

import numpy as np

from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.search.drawing import draw_problem
from dwave_lcge.search.routing import placement
from dwave_lcge.search.routing.router import Router
from dwave_lcge.search.routing.settings import (
    PLACEMENT_RUNS,
    RETRYING,
    WINDOW_FILLS,
    RoutingSettings,
)
from dwave_lcge.search.routing.starts import complete_chains, lay_placement
from dwave_lcge.search.state import STEPS_PER_SECOND, Search, Span
from dwave_lcge.support.arrays import FloatArray
from dwave_lcge.support.budget import Budget

WORK_PER_STEP = 500  # the router's work in the time of one step of a budget

# A run is divided into levels, each with fixed prices. More of them give a smoother schedule.
_WORK_PER_LEVEL = 6e5
_MIN_LEVELS = 6
_MAX_LEVELS = 48

_MIN_SIZE_TO_DRAW = 60  # variables: a smaller problem is placed from random points
_MAX_PROJECTIONS = 400  # that are tried for the drawing: less wire, or a shorter wait
_FULL_PLACING_SIZE = 300  # variables: below it, each gets fewer placing moves in proportion
_FULL_PLACING_DEGREE = 8  # the mean degree above which each gets fewer too

# Further rounds for a run that ends with faults. More of them give more chances, and a longer wait.
_MAX_ROUNDS = 9
_ROUND_TIME_SHARE = 0.6  # of the time that is left, for each round
_SETBACK_SHARE = 0.8  # a round that leaves this share of the faults, or more, is a setback
_FEW_FAULTS = 12  # with more than these, the first setback ends the rounds
_SETBACKS_WITH_FEW_FAULTS = 3  # that are tolerated otherwise


def start_from_placement(search: Search, budget: Budget) -> list[Router]:
    """Place the problem, and return a router for each run that starts from that placement."""
    request = search.request
    points = _place(search, budget)

    def start_run(index: int, rng: np.random.Generator) -> Router:
        fill = WINDOW_FILLS[index % len(WINDOW_FILLS)]
        chains = lay_placement(search.chip, request.problem, points, fill, request.pins, rng)
        return _new_router(search, chains, rng)

    # A tiny problem's first run mostly reaches the bound, and the set-up is most of its cost.
    return search.each(start_run, runs=1 if search.is_tiny else search.runs)


def start_from_chains(search: Search, chains: Chains) -> list[Router]:
    """Return a router for each run, from chains that may be missing, broken or in pieces."""
    start = complete_chains(search.chip, search.request.problem, chains, search.request.pins)
    return search.each(lambda _, rng: _new_router(search, start, rng))


def route(
    search: Search, routers: list[Router], settings: RoutingSettings, budget: Budget, progress: Span
) -> list[Router]:
    """Anneal the runs, and halfway copy the leader over the others. Return them, the best first.

    It ends early once a run reaches the rank that no chains can beat.
    """
    levels = np.linspace(0, 1, _count_levels(budget)).tolist()  # each as a share of the run
    hot_half, cool_half = levels[: len(levels) // 2], levels[len(levels) // 2 :]
    least_rank = min(router.least_rank for router in routers)
    finished_at: dict[Router, float] = {}  # the level at which a run reached that rank

    def anneal(half: list[float], half_budget: Budget, seconds: float, router: Router) -> None:
        own_budget = half_budget.lasting(seconds)
        for level, level_budget in zip(half, own_budget.split(*[1] * len(half)), strict=True):
            # A run that is behind on the clock may yet finish at an earlier level. The levels alone
            # must decide, or the result would not repeat. Other threads write to the dict.
            if own_budget.over or min(finished_at.copy().values(), default=level) < level:
                return
            router.anneal(settings, level, level_budget.most_steps * WORK_PER_STEP, level_budget)
            if router.rank <= least_rank:
                finished_at[router] = level
            if router is routers[0]:
                search.report(float(np.interp(level, (0, 1), progress)))

    for half, half_budget in zip((hot_half, cool_half), budget.split(1, 1), strict=True):
        if half is cool_half:
            # Runs that are still hot are judged by their present chains, not by their best.
            routers = _follow_leader(
                search, sorted(routers, key=lambda router: router.estimated_qubits)
            )
        seconds = search.workers.seconds_per_task(len(routers), half_budget)
        search.workers.map(functools.partial(anneal, half, half_budget, seconds), routers)
        if finished_at:
            return sorted(routers, key=lambda router: finished_at.get(router, np.inf))
    return sorted(routers, key=lambda router: (router.rank, router.fewest_faults))


def route_further_rounds(search: Search, routers: list[Router], budget: Budget) -> Router:
    """Route further rounds until the chains are valid or their faults stop falling.

    Each round gets all of the budget's steps. Return the best router.
    """
    may_give_up = not budget.timed  # a time limit is there to be spent
    setbacks = 0
    for _ in range(_MAX_ROUNDS):
        faults_before = routers[0].fewest_faults
        if routers[0].is_valid() or budget.over:
            break
        round_budget = budget.share(_ROUND_TIME_SHARE).of_steps(budget.steps)
        routers = route(search, _follow_leader(search, routers), RETRYING, round_budget, (0.9, 1))
        if routers[0].fewest_faults >= _SETBACK_SHARE * faults_before:
            setbacks += 1
        tolerated = _SETBACKS_WITH_FEW_FAULTS if faults_before <= _FEW_FAULTS else 0
        if may_give_up and setbacks > tolerated:
            break
    return routers[0]


def _place(search: Search, budget: Budget) -> FloatArray:
    """Return [variable] -> (x, y) in the unit square, from the placement with the least wire."""
    problem, drawing_rng = search.request.problem, search.random()
    drawing: FloatArray = drawing_rng.random((problem.size, 2))
    if problem.size >= _MIN_SIZE_TO_DRAW and not budget.over:
        drawing = draw_problem(
            problem, drawing_rng, min(_MAX_PROJECTIONS, problem.size // 2), budget
        )
    if problem.density >= 1:  # a clique's variables are alike, so any placement will do
        return drawing

    work_factor = min(1, problem.size / _FULL_PLACING_SIZE)
    work_factor /= max(1, problem.degrees.mean() / _FULL_PLACING_DEGREE)
    seconds = search.workers.seconds_per_task(search.runs, budget)

    def place_once(index: int, rng: np.random.Generator) -> placement.Placement:
        settings = PLACEMENT_RUNS[index % len(PLACEMENT_RUNS)]
        settings = settings._replace(moves=int(work_factor * settings.moves))
        own_budget = budget.lasting(seconds)
        return placement.anneal_placement(problem, drawing, search.chip, settings, rng, own_budget)

    return min(search.each(place_once), key=lambda found: found.mean_edge_cost).points


def _count_levels(budget: Budget) -> int:
    """Return the number of levels for a run with this budget."""
    # Under a time limit the steps are not fixed, so they are estimated from the time.
    expected_steps = budget.remaining * STEPS_PER_SECOND if budget.timed else budget.steps
    return int(np.clip(expected_steps * WORK_PER_STEP / _WORK_PER_LEVEL, _MIN_LEVELS, _MAX_LEVELS))


def _follow_leader(search: Search, routers: list[Router]) -> list[Router]:
    """Replace the other routers by forks of the first, which adopts the best chains of all."""
    leader, *others = routers
    for other in others:
        leader.adopt_best(other)
    return [leader, *map(leader.fork, search.workers.draw_seeds(len(others)))]


def _new_router(search: Search, start: Chains, rng: np.random.Generator) -> Router:
    request, seed = search.request, int(rng.integers(1 << 62))
    return Router(search.chip, request.problem, start, seed, request.max_length, request.pins)
