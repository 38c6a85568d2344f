"""Find the largest clique at one chain length."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from functools import partial

from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.search.annealing.annealers import (
    Annealer,
    make_cross_annealer,
    make_qubit_annealer,
)
from dwave_lcge.search.annealing.cliques.plan import Stage
from dwave_lcge.search.annealing.cliques.starts import (
    MAX_DRIFT,
    lay_staircase,
    lay_triangle,
    lay_wedge,
)
from dwave_lcge.search.annealing.race import race, resume
from dwave_lcge.search.chip import Chip
from dwave_lcge.search.workers import Workers
from dwave_lcge.support.budget import Budget

# A stage ends by letting its chains take any shape.
_MAX_FREEFORM_LENGTH = 3  # up to here, irregular chains beat crosses
_FREEFORM_SHARE = 0.7  # of the work, for that ending at those lengths
_POLISHING_SHARE = 0.03  # the same at greater lengths

# The rest of the work goes to two races of crosses.
_FIRST_RACE_SHARE = 0.45
_SECOND_RACE_SHARE = 0.55
_ROUNDS = 2  # in each race: the second one is for the best starts alone
_REPAIR_ROUNDS = 1
_RESTART_SHARE = 0.6  # of the second race's steps that are spent if it needs new starts
_KEPT_SHARE = 0.92  # of a stalled clique's chains, to grow again: fewer leave more room to change
_STEADY_GAIN = 2  # chains in the second race, from which it gets as much work again
_RESTARTS = 4  # triangles after a stall: few, so that each has the work to catch up

# More fresh starts may include a better one, and leave less work for each.
_STARTS_SHARE = 0.12  # of a race's steps, for laying them
_MIN_STARTS = 2
_MAX_STARTS = 10
# Laying one takes about as long as some fixed steps, and a step for so many units of its size.
_FIXED_STEPS_PER_START = 1000
_START_SIZE_PER_STEP = 80


def lay_staircases(chip: Chip, workers: Workers, max_length: int, count: int) -> list[Chains]:
    """Lay up to this many valid cliques of L shapes, and return them with the largest first."""
    found = workers.map(
        lambda seed: lay_staircase(chip, max_length, seed), workers.draw_seeds(count)
    )
    return sorted(filter(None, found), key=len, reverse=True)


def search_length(
    chip: Chip, workers: Workers, stage: Stage, known: Chains, budget: Budget
) -> Chains:
    """Anneal crosses from the known clique and from fresh starts, then let them take any shape."""
    is_freeform = stage.max_length <= _MAX_FREEFORM_LENGTH
    shapes_share = _FREEFORM_SHARE if is_freeform else _POLISHING_SHARE
    crosses_share = 1 - shapes_share
    parts = budget.split(
        _FIRST_RACE_SHARE * crosses_share, _SECOND_RACE_SHARE * crosses_share, shapes_share
    )
    best = _race_with_fresh_starts(chip, workers, stage, known, next(parts))
    if not best.is_finished and not budget.over:
        best = _race_again(chip, workers, stage, best, next(parts))
    if best.is_finished or budget.over:
        return best.chains
    return race(
        workers,
        lambda start, seed: make_qubit_annealer(chip, start, stage.max_length, seed),
        [best.chains],
        next(parts),
        rounds=1,
    ).chains


def _race_again(
    chip: Chip, workers: Workers, stage: Stage, best: Annealer, budget: Budget
) -> Annealer:
    """Go on with the first race's winner while it grows, and change course once it has stalled."""
    if stage.is_repair or not best.is_stalled:
        size_before, best = best.size, resume(workers, best, budget, _count_rounds(stage))
        gain = best.size - size_before
        if stage.is_repair or stage.fills_gap or budget.over or best.is_finished:
            return best
        if gain >= _STEADY_GAIN:
            return resume(workers, best, budget, _ROUNDS)
        if gain:
            return best
    if stage.fills_gap:
        # Chains that fill the chip can lock each other in, and no new start would catch up.
        starts = [best.chains[: math.ceil(_KEPT_SHARE * best.size)]]
    else:
        # More work on these chains would be wasted, and triangles leave the most room to grow.
        budget = budget.of_steps(_RESTART_SHARE * budget.steps)
        seeds = workers.draw_seeds(min(_RESTARTS, _count_starts(chip, budget)))
        starts = workers.map(
            lambda seed: lay_triangle(chip, stage.max_length, seed, cautious=seed % 2 == 1), seeds
        )
    if not (starts := list(filter(None, starts))):
        return best
    regrown = _race_crosses(chip, workers, stage, starts, budget)
    return max(best, regrown, key=lambda annealer: annealer.size)


def _race_with_fresh_starts(
    chip: Chip, workers: Workers, stage: Stage, known: Chains, budget: Budget
) -> Annealer:
    """Race the known clique against fresh starts, unless this is a repair or time is up."""
    starts = [known]
    if not stage.is_repair and not budget.over:
        count = _count_starts(chip, budget)
        starts += _lay_varied_starts(chip, workers, stage.max_length, count)
        # The best staircase is much the same at every length past the chip's width.
        if stage.max_length <= chip.graph.topology.full_chain_length:
            starts += lay_staircases(chip, workers, stage.max_length, count // 2)[:1]
    return _race_crosses(chip, workers, stage, starts, budget)


def _race_crosses(
    chip: Chip, workers: Workers, stage: Stage, starts: list[Chains], budget: Budget
) -> Annealer:
    return race(
        workers,
        lambda start, seed: make_cross_annealer(chip, start, stage.max_length, seed),
        starts,
        budget,
        _count_rounds(stage),
    )


def _count_rounds(stage: Stage) -> int:
    return _REPAIR_ROUNDS if stage.is_repair else _ROUNDS


def _count_starts(chip: Chip, budget: Budget) -> int:
    """Return how many fresh starts a race with this budget can afford."""
    topology = chip.graph.topology
    # The dynamic programme visits each height, top and left, for a few girths.
    size = max(topology.span, MAX_DRIFT) * max(topology.cells) ** 3
    steps_each = _FIXED_STEPS_PER_START + size // _START_SIZE_PER_STEP
    return int(min(_MAX_STARTS, max(_MIN_STARTS, _STARTS_SHARE * budget.steps // steps_each)))


def _lay_varied_starts(chip: Chip, workers: Workers, max_length: int, count: int) -> list[Chains]:
    """Lay starts of several kinds, since the largest is often not the one that grows furthest."""
    kinds: list[Callable[[int], Chains]] = [
        partial(lay_triangle, chip, max_length, cautious=False),
        partial(lay_wedge, chip, max_length),
        partial(lay_triangle, chip, max_length),
        partial(lay_triangle, chip, max_length - 1, cautious=False),
        partial(lay_triangle, chip, max_length),
    ]
    tasks = [
        partial(lay, seed) for lay, seed in zip(itertools.cycle(kinds), workers.draw_seeds(count))
    ]
    return list(filter(None, workers.map(lambda task: task(), tasks)))
