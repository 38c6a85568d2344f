"""The largest clique at one chain length."""

from __future__ import annotations

import itertools
import math
from functools import partial

from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.search.annealing import annealers
from dwave_lcge.search.annealing.cliques.plan import Stage
from dwave_lcge.search.annealing.cliques.starts import staircase, triangle, wedge
from dwave_lcge.search.annealing.race import race, resume
from dwave_lcge.search.chip import Chip
from dwave_lcge.search.workers import Workers
from dwave_lcge.support.budget import Budget

_SECOND_TRY = 0.6  # of the work that is left after a stall
_KEPT = 0.92  # the share of a stalled clique that grows again
_STARTS_SHARE, _LEAST_TRIES, _MOST_TRIES = 0.12, 2, 10
_FREEFORM_LENGTH = 3  # up to here, irregular chains beat crosses
_FREEFORM_SHARE, _POLISH_SHARE = 0.7, 0.03


def best_staircases(chip: Chip, workers: Workers, longest: int, count: int) -> list[Chains]:
    """Valid cliques of L shapes, the largest first."""
    found = workers.map(lambda seed: staircase(chip, longest, seed), workers.seeds(count))
    return sorted(filter(None, found), key=len, reverse=True)


def search_length(
    chip: Chip, workers: Workers, stage: Stage, known: Chains, budget: Budget
) -> Chains:
    """Anneal crosses from the known clique and from fresh starts, then loosen their shape."""
    longest = stage.longest

    def race_from(starts: list[Chains], part: Budget) -> annealers.Annealer:
        return race(
            workers,
            lambda start, seed: annealers.for_crosses(chip, start, longest, seed),
            starts,
            part,
            1 if stage.repairs else 2,
        )

    def race_afresh(best: Chains, part: Budget, *, first: bool) -> annealers.Annealer:
        if stage.repairs or part.over:
            return race_from([best], part)
        return race_from([best, *_fresh_starts(chip, workers, longest, part, first=first)], part)

    loose = _FREEFORM_SHARE if longest <= _FREEFORM_LENGTH else _POLISH_SHARE
    parts = budget.split(0.45 * (1 - loose), 0.55 * (1 - loose), loose)
    leader = race_afresh(known, next(parts), first=True)
    if not leader.finished and not budget.over:
        part = next(parts)
        if stage.repairs or not leader.stalled:
            leader = resume(workers, leader, part, rounds=1 if stage.repairs else 2)
        elif stage.fills_gap:
            # Chains that fill the chip can lock each other in, and no new start would catch up.
            regrown = race_from([leader.chains[: math.ceil(_KEPT * leader.size)]], part)
            leader = max(leader, regrown, key=lambda annealer: annealer.size)
        else:
            # More work on these chains would be wasted, and new starts soon show what they hold.
            part = part.of_steps(_SECOND_TRY * part.steps)
            leader = race_afresh(leader.chains, part, first=False)
    if leader.finished or budget.over:
        return leader.chains
    return race(
        workers,
        lambda start, seed: annealers.for_qubits(chip, start, longest, seed),
        [leader.chains],
        next(parts),
        rounds=1,
    ).chains


def _fresh_starts(
    chip: Chip, workers: Workers, longest: int, budget: Budget, *, first: bool
) -> list[Chains]:
    """Lay starts of several kinds, since the largest is often not the one that grows furthest."""
    topology = chip.graph.topology
    cost = 1000 + max(topology.span, 4) * max(topology.cells) ** 3 // 80  # of each, in steps
    tries = int(min(_MOST_TRIES, max(_LEAST_TRIES, _STARTS_SHARE * budget.steps // cost)))
    kinds = [
        partial(triangle, chip, longest, cautious=False),
        partial(wedge, chip, longest),
        partial(triangle, chip, longest),
        partial(triangle, chip, longest - 1, cautious=False),
        partial(triangle, chip, longest),
    ]
    tasks = zip(itertools.cycle(kinds), workers.seeds(tries))
    starts = list(filter(None, workers.map(lambda task: task[0](task[1]), tasks)))
    # The best staircase is much the same every time, and at every length past the chip's width.
    if first and longest <= topology.full_chain_length:
        starts += best_staircases(chip, workers, longest, tries // 2)[:1]
    return starts
