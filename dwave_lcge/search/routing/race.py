"""A problem's way through the placer and the router, with one run on each thread."""

from __future__ import annotations

import functools

import numpy as np

from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.search.drawing import draw
from dwave_lcge.search.routing import placement, settings
from dwave_lcge.search.routing.router import Router
from dwave_lcge.search.routing.starts import completed, pinned_start
from dwave_lcge.search.state import STEPS_PER_SECOND, Search, Span
from dwave_lcge.support.budget import Budget

WORK_PER_STEP = 500  # of the router's, in the time of an annealer's step
_WORK_PER_LEVEL, _FEWEST_LEVELS, _MOST_LEVELS = 6e5, 6, 48
_SMALLEST_DRAWN, _MOST_TRIALS = 60, 400
_FULL_PLACING_SIZE, _ORDINARY_DEGREE = 300, 8
_FALLING = 0.8  # of the faults: a round that leaves more of them has not paid
_FEW_FAULTS, _MOST_ROUNDS = 12, 9
_SECOND_CHANCES = 3  # for rounds that did not pay, where few faults are left


def placed(search: Search, budget: Budget) -> list[Router]:
    """Return routers at the start, from the placement with least wire."""
    problem, chip, random = search.request.problem, search.chip, search.random()
    drawing = random.random((problem.size, 2))
    if problem.size >= _SMALLEST_DRAWN and not budget.over:
        drawing = draw(problem, random, min(_MOST_TRIALS, problem.size // 2), budget)
    effort = min(1, problem.size / _FULL_PLACING_SIZE) / max(
        1, problem.degrees.mean() / _ORDINARY_DEGREE
    )
    seconds = search.workers.seconds_each(search.runs, budget)

    def place(index: int, random: np.random.Generator) -> placement.Placement:
        way = settings.PLACINGS[index % len(settings.PLACINGS)]
        way = way._replace(moves=int(effort * way.moves))
        return placement.annealed(problem, drawing, chip, way, random, budget.lasting(seconds))

    points = drawing  # a clique's variables are alike
    if problem.density < 1:
        points = min(search.each(place), key=lambda found: found.wire).points

    def start(index: int, random: np.random.Generator) -> Router:
        fill = settings.FILLS[index % len(settings.FILLS)]
        chains = pinned_start(chip, problem, points, fill, search.request.pins, random)
        return _router(search, chains, random)

    return search.each(start)


def resumed(search: Search, chains: Chains) -> list[Router]:
    """Routers that start from chains of which some may be missing, broken or in pieces."""
    start = completed(search.chip, search.request.problem, chains, search.request.pins)
    return search.each(lambda _, random: _router(search, start, random))


def route(
    search: Search,
    routers: list[Router],
    way: settings.Routing,
    budget: Budget,
    progress: Span,
) -> list[Router]:
    """Anneal, and halfway copy the leader over the others. The new leader comes first."""
    steps = budget.remaining * STEPS_PER_SECOND if budget.timed else budget.steps
    levels = int(np.clip(steps * WORK_PER_STEP / _WORK_PER_LEVEL, _FEWEST_LEVELS, _MOST_LEVELS))
    shares = np.linspace(0, 1, levels).tolist()
    stages = shares[: levels // 2], shares[levels // 2 :]
    least = min(router.least_rank for router in routers)

    done: dict[Router, float] = {}  # with the share of its run at which each reached the bound

    def run(stage: list[float], whole: Budget, seconds: float, router: Router) -> None:
        own = whole.lasting(seconds)
        for share, part in zip(stage, own.split(*[1] * len(stage)), strict=True):
            # A run that is behind may yet be first by its work, which alone must decide.
            if own.over or min(done.copy().values(), default=share) < share:
                return
            router.anneal(way, share, part.most_steps * WORK_PER_STEP, part)
            if router.rank <= least:
                done[router] = share
            if router is routers[0]:
                search.report(float(np.interp(share, (0, 1), progress)))

    for stage, part in zip(stages, budget.split(1, 1), strict=True):
        if stage is stages[1]:
            routers = _following(search, routers)
        seconds = search.workers.seconds_each(len(routers), part)
        search.workers.map(functools.partial(run, stage, part, seconds), routers)
        if done:
            return sorted(routers, key=lambda router: done.get(router, np.inf))
        routers = _ranked(routers, midway=stage is stages[0])
    return routers


def persist(search: Search, routers: list[Router], budget: Budget) -> Router:
    """The best router, after further rounds of this budget for as long as its faults fall."""
    setbacks = 0
    for _ in range(_MOST_ROUNDS):
        before = routers[0].fewest_faults
        if routers[0].is_valid() or budget.over:
            break
        share = budget.share(0.6).of_steps(budget.steps)
        routers = route(search, _following(search, routers), settings.PERSISTING, share, (0.9, 1))
        setbacks += routers[0].fewest_faults >= _FALLING * before
        if setbacks > _SECOND_CHANCES * (before <= _FEW_FAULTS) and not budget.timed:
            break
    return routers[0]


def _following(search: Search, routers: list[Router]) -> list[Router]:
    """The leader and copies of it, which also hold the best chains of all."""
    for router in routers[1:]:
        routers[0].remember(router)
    return [routers[0], *map(routers[0].fork, search.workers.seeds(len(routers) - 1))]


def _ranked(routers: list[Router], midway: bool) -> list[Router]:
    """The best first. A run that is still hot is judged by what it promises."""
    if midway:
        return sorted(routers, key=lambda router: router.promise)
    return sorted(routers, key=lambda router: (router.rank, router.fewest_faults))


def _router(search: Search, start: Chains, random: np.random.Generator) -> Router:
    seed = int(random.integers(1 << 62))
    return Router(
        search.chip,
        search.request.problem,
        start,
        seed,
        search.request.max_length,
        search.request.pins,
    )
