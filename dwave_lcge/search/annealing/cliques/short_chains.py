"""The largest clique at one chain length."""

from __future__ import annotations

from dwave_lcge.embeddings.cliques import Chains
from dwave_lcge.search.annealing import annealers
from dwave_lcge.search.annealing.cliques.plan import Stage
from dwave_lcge.search.annealing.cliques.starts import triangle
from dwave_lcge.search.annealing.race import race, resume
from dwave_lcge.search.chip import Chip
from dwave_lcge.search.workers import Workers
from dwave_lcge.support.budget import Budget

_ROUNDS = 4
_FREEFORM_LENGTH = 3  # up to here, irregular chains beat crosses
_FREEFORM_SHARE, _POLISH_SHARE = 0.7, 0.03


def best_triangles(chip: Chip, workers: Workers, longest: int, count: int) -> list[Chains]:
    """Valid cliques of L shapes, the largest first."""
    found = workers.map(lambda seed: triangle(chip, longest, seed), workers.seeds(count))
    return sorted(filter(None, found), key=len, reverse=True)


def search_length(
    chip: Chip, workers: Workers, stage: Stage, known: Chains, budget: Budget
) -> Chains:
    """Anneal crosses from the known clique and from triangles, then loosen their shape."""
    longest = stage.longest

    def race_from(best: Chains, part: Budget, rounds: int) -> annealers.Annealer:
        fresh = [] if stage.repairs or part.over else _fresh_starts(chip, workers, longest, part)
        return race(
            workers,
            lambda start, seed: annealers.for_crosses(chip, start, longest, seed),
            [best, *fresh],
            part,
            1 if stage.repairs else rounds,
        )

    loose = _FREEFORM_SHARE if longest <= _FREEFORM_LENGTH else _POLISH_SHARE
    parts = budget.split(0.55 * (1 - loose), 0.45 * (1 - loose), loose)
    leader = race_from(known, next(parts), _ROUNDS)
    if not leader.finished and not budget.over:
        # Some starts lead nowhere, however long they are annealed.
        if leader.stalled and not stage.repairs:
            leader = race_from(leader.chains, next(parts), _ROUNDS - 1)
        else:
            leader = resume(workers, leader, next(parts), 1 if stage.repairs else _ROUNDS)
    if leader.finished or budget.over:
        return leader.chains
    return race(
        workers,
        lambda start, seed: annealers.for_qubits(chip, start, longest, seed),
        [leader.chains],
        next(parts),
        rounds=1,
    ).chains


def _fresh_starts(chip: Chip, workers: Workers, longest: int, budget: Budget) -> list[Chains]:
    """The best of several valid triangles, and some that ignore the broken couplers."""
    valid = best_triangles(chip, workers, longest, chip.triangles_to_try(budget.steps))
    rough = workers.map(
        lambda seed: triangle(chip, longest, seed, cautious=False), workers.seeds(3)
    )
    return valid[:2] + list(filter(None, rough))
