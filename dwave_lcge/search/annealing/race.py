"""Race annealers of cliques against each other on all cores.

Without a time limit, the number of annealers, their seeds and their steps are fixed, and they are
compared only between rounds. So the result does not depend on the cores or on their speed.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from dwave_lcge.search.annealing.annealers import Annealer
from dwave_lcge.search.workers import Item, Workers
from dwave_lcge.support.budget import Budget

_RACERS = 2  # annealers after the first round: one long run gains more than several short ones


def race(
    workers: Workers,
    make_annealer: Callable[[Item, int], Annealer],
    starts: Sequence[Item],
    budget: Budget,
    rounds: int,
) -> Annealer:
    """Anneal from each start and return the best annealer.

    After each round, copies of the leaders replace those behind. ``make_annealer`` takes a start
    and a seed.
    """
    count = _count_racers(workers, budget)
    first_starts = [starts[index % len(starts)] for index in range(max(count, len(starts)))]
    tasks = zip(first_starts, workers.draw_seeds(len(first_starts)), strict=True)
    racers = workers.map(lambda task: make_annealer(*task), tasks)
    dropped: list[Annealer] = []
    for round_index, part in enumerate(budget.split(*[1] * rounds)):
        if round_index == 1 and len(starts) > 1:
            # One round is too short to show what a start is worth, so the best few go on.
            racers, dropped = _split_off_most_promising(racers, count)
        elif round_index > 0:
            racers = _copy_leaders(workers, racers, count)
        _run_round(workers, racers, part)
        racers.sort(key=lambda annealer: annealer.merit, reverse=True)
        if racers[0].is_finished or budget.over:
            break
    return max([racers[0], *dropped], key=lambda annealer: annealer.size)


def resume(workers: Workers, annealer: Annealer, budget: Budget, rounds: int) -> Annealer:
    """Race copies of an annealer from its present state, and return the best."""
    if annealer.is_finished:
        return annealer
    return race(workers, Annealer.fork, [annealer], budget, rounds)


def _count_racers(workers: Workers, budget: Budget) -> int:
    """Return how many annealers go on after the first round. A time limit fills every core."""
    if budget.timed:
        return workers.cores * math.ceil(_RACERS / workers.cores)
    return _RACERS


def _split_off_most_promising(
    ranked: list[Annealer], count: int
) -> tuple[list[Annealer], list[Annealer]]:
    """Return the best and those with the largest size within reach, and then all the others.

    Locked ones come last: a tight start often leads at first, and leaves no room to grow.
    """
    best, *others = sorted(ranked, key=lambda annealer: annealer.is_locked)
    others.sort(key=lambda annealer: (annealer.is_locked, -annealer.reachable_size))
    return [best, *others[: count - 1]], others[count - 1 :]


def _copy_leaders(workers: Workers, ranked: list[Annealer], count: int) -> list[Annealer]:
    """Return ``count`` annealers: those that are level with the best, and copies of them."""
    best = ranked[0]
    leaders = [best]
    if best.grows:
        leaders = [annealer for annealer in ranked[:count] if annealer.size == best.size]
    seeds = workers.draw_seeds(count - len(leaders))
    copies = [leaders[index % len(leaders)].fork(seed) for index, seed in enumerate(seeds)]
    return leaders + copies


def _run_round(workers: Workers, racers: list[Annealer], budget: Budget) -> None:
    """Advance all annealers, each with an equal share of the budget."""
    share = budget.of_steps(budget.steps / len(racers))
    seconds = workers.seconds_per_task(len(racers), budget)
    taken = workers.map(lambda annealer: annealer.advance(share.lasting(seconds)), racers)
    workers.steps_taken += sum(taken)
